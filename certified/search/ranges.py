"""The range of every state, output and input on a region, with its witness."""

import math
from fractions import Fraction

import numpy as np

from certified.evidence.certificate import Range, RangeWitness
from certified.exact import Floats
from certified.model.loop import Signal
from certified.search import limits, rounding
from certified.search.candidate import Candidate
from certified.search.matrices import extents

_PLAIN_ROOM, _WITNESS_ROOM = 1e-6, 1e-4
"""For rounding: in a radius from S alone, and in one whose matrix must keep a margin."""
_LEAST_RADIUS = 1e-12
"""A witness needs a positive radius, even for a constant signal."""
_MULTIPLIER_BITS = 44
"""Finer than the margin of the decrease condition, whose multipliers these are."""
_ENCLOSURE_ROOM = Fraction(1, 10**8)
"""Coq's enclosure of the value at the center differs a little from ours."""
_DIGITS = 5
"""A range's ends have so many digits below its radius's first: more than are printed."""


def prove_ranges(
    candidate: Candidate, S: Floats
) -> tuple[tuple[Range, ...], tuple[RangeWitness | None, ...]]:
    """`S` is the witness's bound on the inverse of P."""
    signals = enumerate(candidate.problem.model.signals)
    proved = [_prove(candidate, S, index, signal) for index, signal in signals]
    return tuple(claimed for claimed, _ in proved), tuple(witness for _, witness in proved)


def _prove(
    candidate: Candidate, S: Floats, index: int, signal: Signal
) -> tuple[Range, RangeWitness | None]:
    """Through S and the activations' ranges where that will do: a witness costs a matrix check."""
    problem, x = candidate.problem, np.array(signal.x, dtype=float)
    plain = None
    if bounds := limits.by_activations(signal, problem.center, problem.model):
        radius = rounding.up(float(extents(x[None], S)[0]) * (1 + _PLAIN_ROOM))
        plain = widened(index, bounds, radius)
        is_enough = signal.kind == "input" and limits.room(signal, (plain.low, plain.high)) >= 0
        if is_enough or not limits.reads_functions(signal, problem.model):
            return plain, None
    row = limits.signal_row(x, np.array(signal.s, dtype=float), candidate.form)
    moved, weight = limits.excursion(row, candidate.P, candidate.facts)
    radius = rounding.up(max(moved * (1 + _WITNESS_ROOM), _LEAST_RADIUS))
    own, of_pairs = np.split(candidate.multipliers, [candidate.form.terms])
    witness = range_witness(
        radius, candidate.with_held(own), weight, has_pairs=bool(of_pairs.any())
    )
    center = limits.at_center(signal, problem.center, problem.enclosure)
    tight = widened(index, center, radius * (1 + _ENCLOSURE_ROOM))
    if plain is not None and _miss(signal, plain) <= _miss(signal, tight):
        return plain, None
    return tight, witness


def range_witness(
    radius: Fraction, multipliers: Floats, weight: float, *, has_pairs: bool
) -> RangeWitness:
    """From the decrease condition's own facts, with the weight that `excursion` gave them."""
    weights = np.append(multipliers, float(has_pairs)) * weight * float(radius) ** 2
    *own, of_pairs = (rounding.dyadic(value, _MULTIPLIER_BITS) for value in weights)
    return RangeWitness(radius, tuple(own), of_pairs)


def _miss(signal: Signal, proved: Range) -> tuple[float, Fraction]:
    return max(0.0, -limits.room(signal, (proved.low, proved.high))), proved.high - proved.low


def widened(index: int, bounds: tuple[Fraction, Fraction], radius: Fraction) -> Range:
    """The bounds, widened by `radius` and then outward to short decimals."""
    if not radius:
        return Range(index, *bounds)
    grid = Fraction(10) ** (math.floor(math.log10(radius)) - _DIGITS)
    low, high = math.floor((bounds[0] - radius) / grid), math.ceil((bounds[1] + radius) / grid)
    return Range(index, low * grid, high * grid)
