"""The loop as a linear map of z = (x - center, w), and the facts that w obeys (condition 3)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import compress

from certified.errors import Rejected
from certified.exact import ONE, Matrix, Vector
from certified.functions.sector import Sector
from certified.model.loop import Loop


def by_operand(loop: Loop, slopes: Sequence[Fraction]) -> Matrix:
    """The map from y to s in which each node adds up its operands, times their slopes."""
    entries = ((i, j, slope) for j, (i, slope) in enumerate(zip(loop.owners, slopes, strict=True)))
    return Matrix.sparse(loop.neurons, len(slopes), entries)


@dataclass(frozen=True)
class Terms:
    """y - y0 = Y z,  s - s0 = outputs z,  f(x) - f(center) = F z."""

    sectors: tuple[Sector, ...]
    Y: Matrix
    outputs: Matrix
    F: Matrix
    deviations: Vector
    """Of the disturbances. Each that has one opens w with its d - d0."""

    @staticmethod
    def of(loop: Loop, sectors: Sequence[Sector], deviations: Vector = ()) -> Terms:
        n, ny = loop.states, len(loop.owners)
        if len(sectors) != ny:
            raise Rejected(f"there are {len(sectors)} sectors for {ny} operands")
        if len(deviations) != len(loop.disturbances):
            raise Rejected("this check does not handle a loop with disturbances")
        terms = [(i, -ONE) for i, deviation in enumerate(deviations) if deviation]
        terms += [(i, gain) for i, s in zip(loop.owners, sectors, strict=True) for gain in s.gains]
        width = n + len(terms)
        slopes = by_operand(loop, [sector.slope for sector in sectors])
        entries = ((i, n + j, gain) for j, (i, gain) in enumerate(terms))
        gains = Matrix.sparse(loop.neurons, width, entries)

        # s - s0 = slopes (y - y0) - gains z, and y - y0 = C (x - center) + D (s - s0).
        Y = loop.C.padded(ny, width)
        if not loop.D.is_zero():
            Y = (Matrix.identity(ny) - loop.D @ slopes).solve(Y - loop.D @ gains)
        outputs = slopes @ Y - gains
        F = loop.A.padded(n, width) + loop.B @ outputs
        return Terms(tuple(sectors), Y, outputs, F, deviations)

    def facts(self, multipliers: Vector, H: Matrix) -> Matrix:
        """sum_j lambda_j (a_j b_j' + b_j a_j'), a form that is >= 0 at z wherever the guards hold.

        Here a_j' z = w_j and b_j' z = v_i - w_j + H_j (x - center). A disturbance's term has
        v = 0, and then the form is only >= minus their `supply`.
        """
        n, width = self.F.shape
        terms = [
            (i, k < len(sector.knots))
            for i, sector in enumerate(self.sectors)
            for k in range(len(sector.gains))
        ]
        m, first = len(self.deviations), width - n - len(terms)
        knots = [j for j, (_, is_knot) in enumerate(terms, first) if is_knot]
        if len(multipliers) != m + len(terms):
            raise Rejected(f"there are {len(multipliers)} multipliers for {m + len(terms)} terms")
        if H.shape != (len(knots), n):
            raise Rejected(f"H must have {len(knots)} rows, one per knot, and {n} columns")
        if any(multiplier < 0 for multiplier in multipliers):
            raise Rejected("a multiplier is negative")
        multipliers = (*compress(multipliers, self.deviations), *multipliers[m:])

        def weighted(columns: int, picks: Sequence[tuple[int, int]]) -> Matrix:
            """lambda_j in the row of w_j, at each given (j, column)."""
            return Matrix.sparse(width, columns, ((n + j, k, multipliers[j]) for j, k in picks))

        half = (
            weighted(len(self.sectors), [(j, i) for j, (i, _) in enumerate(terms, first)]) @ self.Y
            - weighted(width, [(j, n + j) for j in range(width - n)])
            + (weighted(len(knots), [(j, k) for k, j in enumerate(knots)]) @ H).padded(width, width)
        )
        return half + half.T
