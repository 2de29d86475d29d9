"""What is left to capture, decided at no cost. Importing this loads no flights."""

from dataclasses import dataclass

from certified.check.region import inner_radius
from certified.check.verdict import judge_box
from certified.evidence.certificate import Certificate
from certified.model.loop import Box
from certified.search.basin.effort import MOST_BOX_STATES, Effort


@dataclass(frozen=True)
class Plan:
    effort: Effort
    box: Box | None
    has_ball: bool
    limit: float | None
    """The least distance at which simulation found a state that does not converge."""
    most_steps: int | None = None
    """Within which the box must reach the ellipsoid."""


@dataclass(frozen=True)
class Captured:
    """What the search hands back. The certificate is not checked."""

    certificate: Certificate | None = None
    is_cut_short: bool = False
    """By the time limit."""


def plan_for(
    certificate: Certificate, effort: Effort, limit: float | None, most_steps: int | None = None
) -> Plan | None:
    model, claim = certificate.model, certificate.claim
    states = model.loop.states
    outcome = judge_box(model, claim)
    # A global claim says that the box converges, but not when.
    is_open = outcome and (claim.box is None if model.settling else not outcome.met)
    box = model.initial_box if is_open and states <= MOST_BOX_STATES else None
    is_near = limit is not None and inner_radius(claim.P.floats) >= effort.enough * limit
    has_ball = not (claim.is_global or is_near or states > effort.most_states)
    return Plan(effort, box, has_ball, limit, most_steps) if box or has_ball else None
