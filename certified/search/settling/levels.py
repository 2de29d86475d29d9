"""A checked certificate, scaled down to a level set of its V. That takes no solver."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from certified.check.definite import without_sympy
from certified.check.disturbances import supply
from certified.check.stability import check_stability
from certified.deadline import Deadline
from certified.evidence.certificate import Certificate, Claim, Range, RangeWitness
from certified.exact import Floats
from certified.search import limits, rounding
from certified.search.matrices import extents, inverse
from certified.search.ranges import range_witness, widened

_PLAIN_ROOM, _WITNESS_ROOM = 1e-6, 1e-4
"""For rounding: in a radius from S alone, and in one whose matrix must keep a margin."""
_LEAST_RADIUS = 1e-30
"""A witness needs a positive radius, even for a constant signal."""
_INFLATION, _S_BITS = 1 + 1e-3, 40
"""Of S over the inverse of P, where the certificate has none."""


class Levels:
    """P and the multipliers scale together, and the floor with them. The guards only get easier."""

    def __init__(self, certificate: Certificate) -> None:
        self.model = certificate.model
        self.claim, self.witness = certificate.claim, certificate.witness
        with without_sympy():
            self._stable = check_stability(certificate, Deadline())
        self.S = self.witness.S or rounding.symmetric(
            inverse(self.claim.P.floats) * _INFLATION, _S_BITS
        )

    def at(self, level: Fraction) -> Certificate:
        """For V <= level, which must lie between the floor and 1, with every signal's range."""
        claim, witness = self.claim, self.witness
        ranges, proofs = zip(*self._proved(level), strict=True)
        scaled = replace(
            witness,
            multipliers=tuple(value / level for value in witness.multipliers),
            pairs=tuple(replace(p, multiplier=p.multiplier / level) for p in witness.pairs),
            S=self.S * rounding.up(float(level), _S_BITS),
            ranges=proofs,
            box=None,
        )
        own = Claim(
            claim.P * (1 / level), claim.center, claim.rate, claim.floor / level, False, ranges
        )
        return Certificate(self.model, own, scaled)

    def ranges(self, level: Fraction) -> tuple[Range, ...]:
        return tuple(proved for proved, _ in self._proved(level))

    def _proved(self, level: Fraction) -> list[tuple[Range, RangeWitness | None]]:
        return [self._range(index, level) for index in range(len(self.model.signals))]

    def _range(self, index: int, level: Fraction) -> tuple[Range, RangeWitness | None]:
        signal, center = self.model.signals[index], self.claim.center
        x, options = np.array(signal.x, dtype=float), []
        if bounds := limits.by_activations(signal, center, self.model):
            moved = float(extents(x[None], self.S.floats)[0]) * math.sqrt(level)
            plain = widened(index, bounds, rounding.up(moved * (1 + _PLAIN_ROOM)))
            if not limits.reads_functions(signal, self.model):
                return plain, None
            options.append((plain, None))
        return min([self._by_facts(index, level), *options], key=lambda o: o[0].high - o[0].low)

    def _by_facts(self, index: int, level: Fraction) -> tuple[Range, RangeWitness | None]:
        signal, witness, n = self.model.signals[index], self.witness, len(self.claim.center)
        row = np.array(signal.s, dtype=float) @ self._stable.terms.outputs.floats
        row[:n] += np.array(signal.x, dtype=float)
        P, facts = self.claim.P.floats, self._facts.copy()
        # The supply counts as a share of V, which grows as the level falls.
        facts[:n, :n] += (
            float(supply(self._stable.terms.deviations, witness.multipliers) / level) * P
        )
        moved, weight = limits.excursion(row, P, facts)
        radius = rounding.up(max(moved * math.sqrt(level) * (1 + _WITNESS_ROOM), _LEAST_RADIUS))
        own = np.array(witness.multipliers, dtype=float) / float(level)
        proof = range_witness(radius, own, weight, has_pairs=bool(witness.pairs))
        bounds = limits.at_center(signal, self.claim.center, self._stable.center)
        return widened(index, bounds, radius * Fraction(1 + _PLAIN_ROOM)), proof

    @cached_property
    def _facts(self) -> Floats:
        stable = self._stable
        return (stable.terms.facts(self.witness.multipliers, self.witness.H) + stable.paired).floats
