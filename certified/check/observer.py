"""Condition 9: an observer's estimation error shrinks, whatever the input."""

from certified.check.definite import require_definite
from certified.check.nodes import node_name
from certified.check.sectors import slope_room
from certified.check.terms import Terms
from certified.errors import Rejected
from certified.evidence.certificate import ErrorClaim, ErrorWitness
from certified.exact import ZERO, Matrix
from certified.functions import FUNCTIONS
from certified.model.equations import Observer
from certified.model.loop import PRODUCT, Loop, Model, Rows
from certified.model.lowering import lower

_NOT_TWINS = "the observer is not a copy of the plant that its output error corrects"


def check_error(model: Model, claim: ErrorClaim, witness: ErrorWitness | None) -> None:
    """A sector that holds every secant of its function holds the difference of any two values."""
    observer = model.equations.observer
    if observer is None or witness is None:
        raise Rejected("a claim about the estimation error needs an observer and a witness")
    if model.disturbances or "B_d" in model.document:
        raise Rejected("a claim about the estimation error leaves out the model's disturbances")
    loop, n = _error_loop(observer), observer.states
    if claim.P.shape != (n, n):
        raise Rejected(f"the error's P does not fit the {n} states that are estimated")
    if not 0 <= claim.rate < 1:
        raise Rejected("the error's rate is not in [0, 1)")
    terms = Terms.of(loop, witness.sectors)
    for i, name in enumerate(loop.activations):
        secants, sector = None if name == PRODUCT else FUNCTIONS[name].secants, witness.sectors[i]
        if secants is None:
            raise Rejected(f"the slope of {node_name(loop, i)} has no bound over all reals")
        if sector.knots or sector.ybar is not None or slope_room(sector, secants) < 0:
            raise Rejected(f"a sector of the observer's error misses some slopes of {name}")

    require_definite(claim.P, "the error's P")
    facts = terms.facts(witness.multipliers, Matrix.zeros(0, n))
    M = (claim.P * claim.rate).padded(*facts.shape) - terms.F.T @ claim.P @ terms.F - facts
    require_definite(M, "the matrix inequality of the observer's error")


def _error_loop(observer: Observer) -> Loop:
    """From x - v to its next value. Each node's output is the plant's less the observer's."""
    plant, copy = map(lower, observer.twins())
    if plant.loop.activations != copy.loop.activations:
        raise Rejected(_NOT_TWINS)
    n, operands = observer.states, [Rows(g.C, g.D, g.b_y) for g in (plant.loop, copy.loop)]
    A, C = _on_error(plant.performance, copy.performance, n), _on_error(operands[0], operands[1], n)
    B, D = plant.performance.S, plant.loop.D
    return Loop(A, B, C, D, (ZERO,) * n, (ZERO,) * C.shape[0], plant.loop.activations)


def _on_error(ours: Rows, theirs: Rows, n: int) -> Matrix:
    """The C by which two vectors over (x, v, u) differ, if that is C (x - v) and no more."""
    difference = ours.X - theirs.X
    C = difference @ Matrix.identity(n).padded(difference.shape[1], n)
    only_error = Matrix.hstack(C, -C).padded(*difference.shape)
    if (difference, ours.S, ours.offset) != (only_error, theirs.S, theirs.offset):
        raise Rejected(_NOT_TWINS)
    return C
