"""What `certify` returns, and what `verify` returns for the same bundle."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeVar

import numpy as np

from certified.check import Margins
from certified.check.approach import region_radius
from certified.check.region import Residual, inner_radius, residual_of
from certified.check.verdict import certifies
from certified.evidence.certificate import Certificate, Range
from certified.evidence.refutation import Refutation
from certified.exact import Floats
from certified.model.loop import Model
from certified.numerals import show, show_root
from certified.plaintext import listed
from certified.results.base import Level, Result
from certified.results.basin import (
    Basin,
    approach_of,
    approach_sentence,
    basin_of,
    headlines,
    lines_left_open,
    lines_on_the_way,
)
from certified.results.requirements import Requirement, misses, requirement_lines, requirements_of
from certified.results.settled import disturbance_lines, settled_lines, settled_ranges, settled_step
from certified.results.words import method_words, rate_sentence, region_sentence, span, starts_words


@dataclass(frozen=True)
class SignalRange:
    """A state, output or input stays in [low, high] from every state of the ellipsoid."""

    kind: str
    name: str
    unit: str
    low: float
    high: float


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CertifyResult(Result):
    r"""With :math:`V(x) = (x - c)^\top P (x - c)`, no step leaves the ellipsoid V <= 1, and

    .. math::

        V(x_k) \le \mathrm{rate}^k\, V(x_0) + \mathrm{floor}

    from every start in it. The fields are None where nothing was proved.

    Attributes
    ----------
    method
        What gave the ellipsoid.
    is_global
        Whether the bound holds from every start at all.
    P, center, rate, floor
        Those of the bound, rounded to floats. The exact values are in the bundle.
    radius
        Of the largest ball inside the ellipsoid. None when global.
    margin
        A proved lower bound on the least eigenvalue of the matrix inequality.
    ranges
        The `low` and `high` of each state, output and input on the ellipsoid.
    requirements
        The `description` of each of the model's requirements, and whether it is `met`.
    simulated_limit
        The least distance at which simulation found a state that does not converge. Not proved.
    basin
        The larger set that reaches the ellipsoid: its `radius`, its `share` of the initial box, the
        most `steps` that a state needs, and the proof's `cells`.
    approach_steps
        From this step on, every covered state is within 5% of the region's radius of the center.
    settled
        The range that each signal enters and keeps. None without disturbances.
    settled_steps
        From this step on those ranges hold, for every start in the ellipsoid or captured.
    counterexamples
        Each has a start `x`, any `disturbances` by name, and the requirement that it `refutes`.
    model
        The model that the claim is about.
    """

    method: str | None = None
    is_global: bool | None = None
    P: Floats | None = None
    center: Floats | None = None
    rate: float | None = None
    floor: float | None = None
    radius: float | None = None
    margin: float | None = None
    ranges: tuple[SignalRange, ...] = ()
    requirements: tuple[Requirement, ...] = ()
    simulated_limit: float | None = None
    basin: Basin | None = None
    approach_steps: int | None = None
    settled: tuple[SignalRange, ...] | None = None
    settled_steps: int | None = None
    counterexamples: tuple[dict[str, Any], ...] = ()
    model: Model | None = None
    _certificate: Certificate | None = None
    _residual: Residual | None = None
    """Of `_certificate`."""
    _margin_of_P: Fraction | None = None
    _escape: Floats | None = None
    """The state at `simulated_limit`."""
    _refutation: Refutation | None = None
    _sentences: tuple[str, ...] = ()
    """Of a refutation, one for each counterexample. Of an audit, what it found."""
    _theorem: str | None = None
    """That of Certificate.v, where it is not the certificate's own."""

    @property
    def counterexample(self) -> dict[str, Any] | None:
        """The first of `counterexamples`."""
        return self.counterexamples[0] if self.counterexamples else None

    def _data(self) -> dict[str, Any]:
        return {
            "method": self.method,
            "global": self.is_global,
            "P": None if self.P is None else self.P.tolist(),
            "center": None if self.center is None else self.center.tolist(),
            "rate": self.rate,
            "floor": self.floor,
            "radius": self.radius,
            "margin": self.margin,
            "simulated_limit": self.simulated_limit,
            "ranges": [dict(vars(item)) for item in self.ranges],
            "basin": None if self.basin is None else dict(vars(self.basin)),
            "approach_steps": self.approach_steps,
            "settled": None if self.settled is None else [dict(vars(s)) for s in self.settled],
            "settled_steps": self.settled_steps,
            "requirements": [dict(vars(item)) for item in self.requirements],
            "counterexample": self.counterexample,
            "counterexamples": list(self.counterexamples),
        }

    def _findings(self) -> list[str]:
        return _describe(self)


# The JSON key is a reserved word in Python; getattr(result, "global") still finds it.
setattr(CertifyResult, "global", property(lambda result: result.is_global))

C = TypeVar("C", bound=CertifyResult)


def result_of(kind: type[C], certificate: Certificate, margins: Margins, level: Level) -> C:
    """The result for a certificate that has passed the checks of this level."""
    model, claim = certificate.model, certificate.claim
    requirements = requirements_of(model, claim)
    residual = residual_of(certificate, margins.P)
    center = np.array(claim.center, dtype=float)
    center.flags.writeable = False
    settled = settled_ranges(model, claim)
    approach = approach_of(claim, margins.P)
    return kind(
        name=model.name,
        verdict="certified" if certifies(model, claim, residual) else "inconclusive",
        level=level,
        reason=_reason(residual, requirements),
        method=certificate.witness.method,
        is_global=claim.is_global,
        P=claim.P.floats,
        center=center,
        rate=_float(claim.rate, math.inf),
        floor=_float(claim.floor, math.inf),
        radius=None if claim.is_global else inner_radius(claim.P.floats),
        margin=_float(margins.decrease, 0),
        ranges=_signal_ranges(model, claim.ranges),
        settled=None if settled is None else _signal_ranges(model, settled),
        settled_steps=settled_step(model, claim),
        requirements=requirements,
        basin=basin_of(certificate),
        approach_steps=None if approach is None else approach[1],
        model=model,
        _certificate=certificate,
        _residual=residual,
        _margin_of_P=margins.P,
    )


def _signal_ranges(model: Model, ranges: tuple[Range, ...]) -> tuple[SignalRange, ...]:
    return tuple(
        SignalRange(s.kind, s.name, s.unit, _float(r.low, -math.inf), _float(r.high, math.inf))
        for r, s in ((r, model.signals[r.signal]) for r in ranges)
    )


def _reason(residual: Residual, requirements: tuple[Requirement, ...]) -> str | None:
    if not (residual.is_negligible or residual.is_disturbed):
        return (
            "convergence is not proved: the floor leaves a distance of"
            f" {show_root(residual.square)}, which is not negligible, so the center need not be an"
            " equilibrium. `certified certify` on the model looks for a better certificate"
        )
    if missed := misses(requirements):
        return (
            f"stability is proved, but not every requirement: {missed}."
            " Relax the requirements, retune the controller, or try another --method"
        )
    return None


def _float(value: Fraction, toward: float) -> float:
    """The nearest float on the side of `toward`."""
    near = float(value)
    wrong_side = near < value if toward > value else near > value
    return math.nextafter(near, toward) if wrong_side else near


def _describe(result: CertifyResult) -> list[str]:
    certificate, residual = result._certificate, result._residual
    if certificate is None or residual is None:
        return []
    claim, signals = certificate.claim, certificate.model.signals
    lines = _region_lines(certificate, residual, result.radius)
    lines += disturbance_lines(certificate.model)
    if result.simulated_limit is not None:
        outcome = "some sequence drives away" if residual.is_disturbed else "does not converge"
        lines.append(
            f"not proved: simulation finds a state that {outcome}"
            f" at distance {show(result.simulated_limit, 4, 'up')}"
        )
    lines.append(rate_sentence(claim))
    if approach := approach_of(claim, result._margin_of_P):
        lines.append(approach_sentence(certificate, *approach))
    if claim.delta is not None:
        lines.append(f"the squared H2 norm is at most {show(claim.delta, 6, 'up')}")
    if claim.is_global and claim.ranges:
        lines.append(f"ranges and limits are not global: they hold {starts_words(claim)}")
    for kind in ("state", "output", "input"):
        spans = [
            f"{signals[r.signal].name} in {span(r.low, r.high, signals[r.signal])}"
            for r in claim.ranges
            if signals[r.signal].kind == kind
        ]
        if spans:
            lines.append(f"{kind}s on the ellipsoid: {listed(spans)}")
    lines += lines_on_the_way(certificate)
    lines += settled_lines(certificate)
    lines += requirement_lines(result.requirements)
    if result.margin is not None:
        lines.append(f"the matrix inequality holds with margin {show(result.margin, 2, 'down')}")
    return lines


def _region_lines(certificate: Certificate, residual: Residual, radius: float | None) -> list[str]:
    """The larger region comes first."""
    claim, method = certificate.claim, f"({method_words(certificate)})"
    captured = headlines(certificate, residual) + lines_left_open(certificate)
    if radius is None or region_radius(claim) == radius:
        own = f"{region_sentence(claim, residual, radius)} {method}"
        return [own, *captured] if radius is None else [*captured, own]
    size = show(radius, 4, "down")
    return [*captured, f"the ellipsoid is invariant, and holds every state within {size} {method}"]
