"""Round a candidate to short rationals, and write it out as a certificate."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from certified.errors import Rejected
from certified.evidence.certificate import Certificate, Claim, Witness
from certified.exact import ZERO, Floats, Matrix, Vector
from certified.search import rounding
from certified.search.candidate import Candidate
from certified.search.matrices import scaled_margin
from certified.search.pairs.form import PairedForm
from certified.search.ranges import prove_ranges

_AMPLE = 2e-8
"""The margin after diagonal scaling with which both checkers stay on their fast paths."""
LEAST_MARGIN = 1e-9
"""Below this margin the checkers need their slow paths, so another solve is tried first."""
_LIMIT_ROOM = 1.0002
"""Leaves room under a limit for the outward rounding of the proved range."""
_ROUNDING_ROOM = 1e-5
"""The share by which a guard or the box is cleared before rounding to 24 bits."""
_GUARD_ROOM = 1e-7
"""What must be left of that afterwards."""
_INFLATION_PLANNED, _INFLATION_NEEDED = 1.03, 1.02
"""The multiples of S's inflation that the guards allow for, before rounding and after."""
_INFLATIONS = (1e-6, 1e-3)
"""The least that survives rounding, and the most that is given up only for the checkers' speed."""
_INFLATION_PER_MARGIN = 4
"""[P, I; I, S] keeps about half of the inflation as margin, and rounding may take half of that."""
_THINNEST = 1e-13
"""The least scaled eigenvalue of a P whose inverse floats still give to a few digits."""
_BITS = (24, 32, 40, 52)
"""Tried in turn, up to all that a float has. Short numbers make Coq quicker."""
_FINER_THAN_MARGIN = 100
"""S is rounded so much more finely than its margin."""
_RATE_LOSS = 0.02
"""The share of the decay that rounding may cost."""
_KEPT_DECAY = (0.998, 0.98, 0.8, 0.3)
"""The shares of the decay that are claimed, in turn, until the rest makes an ample margin."""
_DECAY_BITS, _FLOOR_BITS = 12, 8
"""Enough for the digits that are printed."""
_WIDEST_P = 1e-200
"""Down to this diagonal entry the least floor shrinks with P, to stay small as a distance."""
_DRIFT_DIVISOR = 256
"""A center that is not exact takes one part in so many of the decay, to absorb its drift."""
_NEGLIGIBLE_FLOOR = 1e-24
"""Above this the rate is chosen for the least floor, and not for its own sake."""
_RATE_BITS = 48
"""Resolves a rate within 1e-12 of 1."""
_FLOOR_ROOM, _LEAST_FLOOR = 1.001, 1e-60
"""The checkers' enclosures of the drift differ a little from ours."""
_FLAT_SIDE_WEIGHT = 16
"""Keeps the couplings of a box's flat sides to a small part of the spare level."""


def assemble(
    candidate: Candidate, P: Matrix | None = None, least_margin: float = LEAST_MARGIN
) -> Certificate:
    """A certificate, not yet checked. `P` is the candidate's own, where that must not be rounded.

    Raises Rejected if the candidate lies too near the boundary of its conditions.
    """
    problem, form = candidate.problem, candidate.form
    inflation = _inflation(candidate.P)
    if P is None:
        candidate = candidate.shrunk(lambda each: _planned_load(each, inflation))
    if candidate.floor >= 1:
        raise Rejected("the disturbances are too large for this ellipsoid")
    candidate, P, H, bits = _rounded(candidate, P, inflation)
    inner_rate = _inner_rate(candidate, least_margin)
    rate, floor = _rate_and_floor(candidate, P, inner_rate)
    claim = Claim(P, problem.center, rate, floor, form.is_global)
    multipliers = tuple(map(Fraction, candidate.multipliers.tolist()))
    own = tuple(map(Fraction, candidate.with_held(candidate.multipliers[: form.terms]).tolist()))
    witness = Witness(candidate.method, form.sectors, own, H, inner_rate)
    if isinstance(form, PairedForm):
        witness = replace(witness, pairs=form.witnessed(multipliers[form.terms :]))
    limited = any(s.low is not None or s.high is not None for s in problem.model.signals)
    if limited or problem.box is not None or not form.is_global or candidate.floor:
        S = rounding.symmetric(candidate.S * (1 + inflation), max(bits, _bits_for(inflation, P)))
        ranges, proofs = prove_ranges(candidate, S.floats)
        claim, witness = replace(claim, ranges=ranges), replace(witness, S=S, ranges=proofs)
    if problem.box is not None and candidate.cover > 1 + _ROUNDING_ROOM:
        claim = replace(claim, box=problem.model.initial_box)
        witness = replace(witness, box=_box_multipliers(candidate))
    return Certificate(problem.model, claim, witness)


def _planned_load(candidate: Candidate, inflation: float) -> float:
    loads = [load * _LIMIT_ROOM for load, _ in candidate.limit_loads]
    inflated = math.sqrt(1 + _INFLATION_PLANNED * inflation)
    return max([candidate.guard_load, *loads]) * inflated * (1 + _ROUNDING_ROOM)


def _inflation(P: Floats) -> float:
    """By what share S must exceed the inverse of P, for [P, I; I, S] to have a margin."""
    roundness = scaled_margin(P)
    if roundness < _THINNEST:
        raise Rejected("the ellipsoid is too thin for floats")
    (least, most), per_margin = _INFLATIONS, _INFLATION_PER_MARGIN / roundness
    return max(least, min(most, per_margin * _AMPLE), per_margin * LEAST_MARGIN)


def _bits_for(inflation: float, P: Matrix) -> int:
    resolution = _FINER_THAN_MARGIN * P.shape[0] / (inflation * scaled_margin(P.floats))
    return min(_BITS[-1], math.ceil(math.log2(resolution)))


def _rounded(
    candidate: Candidate, fixed: Matrix | None, inflation: float
) -> tuple[Candidate, Matrix, Matrix, int]:
    """The fewest bits that leave nearly all the margins."""
    ceiling = float(candidate.problem.worst_rate)
    columns = rounding.power_of_two(np.sqrt(np.diag(candidate.P)))
    sizes = np.outer(rounding.power_of_two(candidate.form.knot_bounds), columns)
    for bits in _BITS:
        P = fixed or rounding.symmetric(candidate.P, bits)
        H = rounding.on_grid(candidate.H, sizes, bits)
        multipliers = np.array([rounding.dyadic(v, bits) for v in candidate.multipliers], float)
        rounded = replace(candidate, P=P.floats, multipliers=multipliers, H=H.floats)
        if (
            rounded.rate < candidate.rate + _RATE_LOSS * (ceiling - candidate.rate)
            and rounded.guard_load**2 * (1 + _INFLATION_NEEDED * inflation) < 1 - _GUARD_ROOM
            and all(load * _LIMIT_ROOM < 1 for load, _ in rounded.limit_loads)
        ):
            return rounded, P, H, bits
    raise Rejected("the solution does not survive rounding")


def _inner_rate(candidate: Candidate, least_margin: float) -> Fraction:
    """Just above the least rate that P supports, by enough to leave a margin."""
    ceiling = candidate.problem.worst_rate
    spare = float(ceiling) - max(candidate.rate, 0.0)
    # A global result has only its rate to show, so it never gives up most of that.
    for kept in _KEPT_DECAY[: -1 if candidate.form.is_global else None]:
        rate = ceiling - rounding.down(kept * spare, _DECAY_BITS)
        matrix = candidate.form.decrease(
            candidate.P, candidate.multipliers, candidate.H, float(rate)
        )
        if (margin := scaled_margin(matrix)) >= _AMPLE:
            break
        if candidate.floor and margin >= least_margin:  # a slower rate would raise the floor
            break
    if margin < least_margin:
        raise Rejected("the solution lies too near the boundary of its matrix inequality")
    return rate


def _rate_and_floor(
    candidate: Candidate, P: Matrix, inner_rate: Fraction
) -> tuple[Fraction, Fraction]:
    residual = candidate.problem.enclosure.residual
    if candidate.floor:
        return _under_disturbances(candidate, abs(P).quadratic(residual), inner_rate)
    if not any(residual):
        return inner_rate, ZERO
    drift, ceiling = abs(P).quadratic(residual), candidate.problem.worst_rate
    rate = inner_rate + (ceiling - inner_rate) / _DRIFT_DIVISOR
    if drift > _NEGLIGIBLE_FLOOR * (rate - inner_rate) * (1 - rate):
        rate = min(
            ceiling, rounding.down(math.sqrt(inner_rate), _RATE_BITS)
        )  # which gives the least floor
    floor = rate * drift / ((rate - inner_rate) * (1 - rate))
    least = _LEAST_FLOOR * float(np.clip(P.floats.diagonal().min(), _WIDEST_P, 1))
    return rate, rounding.up(max(_FLOOR_ROOM * float(min(floor, Fraction(2))), least), _FLOOR_BITS)


def _under_disturbances(
    candidate: Candidate, drift: Fraction, inner_rate: Fraction
) -> tuple[Fraction, Fraction]:
    """The center's drift is nothing beside the supply, so it gets only a sliver of the decay."""
    rate, floor = inner_rate, candidate.form.supply(candidate.multipliers) / float(inner_rate)
    if drift:
        rate += (candidate.problem.worst_rate - inner_rate) / _DRIFT_DIVISOR**2
        floor += _FLOOR_ROOM * float(drift / (rate - inner_rate))
    floor *= float(rate / (1 - rate)) * (1 + _ROUNDING_ROOM)
    return rate, rounding.up(floor, _DECAY_BITS + _FLOOR_BITS)


def _box_multipliers(candidate: Candidate) -> Vector | None:
    box, covering = candidate.problem.model.initial_box, candidate.problem.box
    if box is None or covering is None or covering.vertices is not None:
        return None
    halves: Floats = (np.array(box.high, dtype=float) - np.array(box.low, dtype=float)) / 2
    long = halves > 0
    tau = covering.multipliers(candidate.P)
    spare = 1 - tau.sum()
    multipliers = np.zeros(len(halves))
    multipliers[long] = (tau[1:] + spare / (2 * len(tau))) / halves[long] ** 2
    # A side of no length costs nothing, so its multiplier only has to outweigh its couplings.
    multipliers[~long] = _FLAT_SIDE_WEIGHT * len(halves) ** 2 / spare * np.diag(candidate.P)[~long]
    return tuple(rounding.up(value, rounding.FINE_BITS) for value in multipliers)
