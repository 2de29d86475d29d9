"""Condition 4: on the ellipsoid, the facts about knots hold and no operand passes its ybar."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

from certified.check.center import Center
from certified.check.definite import require_definite
from certified.check.disturbances import deviations
from certified.check.nodes import node_name, output_range
from certified.check.terms import by_operand
from certified.errors import Rejected
from certified.evidence.certificate import Certificate
from certified.exact import ZERO, Matrix, Vector, dot
from certified.functions import FUNCTIONS, Enclosure
from certified.functions.sector import Knot, Sector
from certified.model.loop import PRODUCT, Loop

_ONLY_REGIONAL = "the claim is global, but its sectors hold only in a region"


def check_guards(certificate: Certificate, center: Center) -> None:
    loop, claim, witness = certificate.model.loop, certificate.claim, certificate.witness
    n, S, sectors = loop.states, witness.S, witness.sectors
    if S is not None:
        if S.shape != (n, n):
            raise Rejected(f"S does not fit the model's {n} states")
        identity = Matrix.identity(n)
        require_definite(Matrix.block([[claim.P, identity], [identity, S]]), "[P, I; I, S]")
    narrowed = [(j, sector.ybar) for j, sector in enumerate(sectors) if sector.ybar is not None]
    if claim.is_global and not witness.H.is_zero():
        raise Rejected(_ONLY_REGIONAL)

    knots = [(j, knot) for j, sector in enumerate(sectors) for knot in sector.knots]
    for g, (j, knot) in zip(witness.H.rows, knots, strict=True):
        if not all(stays_within(g, room, S) for room in _rooms(knot, center.inputs[j])):
            name = node_name(loop, loop.owners[j])
            raise Rejected(f"the ellipsoid reaches past the guard of a knot of {name}")
    reaches = _Reaches(
        loop, center, sectors, None if claim.is_global else S, deviations(loop, witness.multipliers)
    )
    for j, ybar in narrowed:
        if not (reaches.by_moves(j, ybar) or reaches.by_slopes(j, ybar)):
            name = node_name(loop, loop.owners[j])
            if claim.is_global:
                raise Rejected(_ONLY_REGIONAL)
            if not reaches.is_bounded[j]:
                raise Rejected(f"{name} has a ybar, but a node that feeds it has none")
            raise Rejected(f"the ellipsoid reaches past ybar of {name}")


def stays_within(g: Vector, bound: Fraction, S: Matrix | None) -> bool:
    """Is |g (x - center)| <= bound on the ellipsoid? S must be known to bound P's inverse."""
    if bound < 0:
        return False
    support = [i for i, value in enumerate(g) if value]
    if not support or S is None:
        return not support
    if len(support) == 1:
        return g[support[0]] ** 2 * S[support[0], support[0]] <= bound**2
    return S.quadratic(g) <= bound**2


def _rooms(knot: Knot, y0: Enclosure) -> list[Fraction]:
    """The distance from y0 to each side that the knot has."""
    below = [] if knot.low is None else [y0.low - knot.low]
    return below + ([] if knot.high is None else [knot.high - y0.high])


class _Reaches:
    """Two proofs that operand j stays within a bound, if those before it stay within theirs."""

    def __init__(
        self, loop: Loop, center: Center, sectors: Sequence[Sector], S: Matrix | None,
        deviations: Vector,
    ) -> None:  # fmt: skip
        self.loop, self.center, self.sectors, self.S = loop, center, sectors, S
        self.deviations = deviations

    def by_moves(self, j: int, ybar: Fraction) -> bool:
        """Every node that it reads is taken to move as far as it can."""
        for weight, move in zip(self.loop.D.rows[j], self._moves, strict=True):
            if weight:
                if move is None:
                    return False
                ybar -= abs(weight) * move
        return stays_within(self.loop.C.rows[j], ybar, self.S)

    def by_slopes(self, j: int, ybar: Fraction) -> bool:
        """It is g (x - center) + sum_k h_k eps_k, where eps_k is what node k's slopes leave out."""
        if not self.is_bounded[j]:
            return False
        g, spreads = self._affine
        return stays_within(g.rows[j], ybar - spreads[j], self.S)

    @cached_property
    def _moves(self) -> list[Fraction | None]:
        """For each node, a bound on |s - s0|."""
        moves: list[Fraction | None] = list(self.deviations)
        m = len(moves)
        for node, s0 in zip(self.loop.nodes[m:], self.center.outputs[m:], strict=True):
            known = []
            if bounds := output_range(node.function):
                known.append(max(bounds.high - s0.low, s0.high - bounds.low))
            ybar = self.sectors[node.operands[0]].ybar
            lipschitz = None if node.function == PRODUCT else FUNCTIONS[node.function].lipschitz
            if lipschitz is not None and ybar is not None:
                known.append(lipschitz * ybar)
            moves.append(min(known, default=None))
        return moves

    @cached_property
    def _errors(self) -> list[Fraction | None]:
        """For each node, a bound on its distance from its middle slopes, where there is one."""
        errors: list[Fraction | None] = list(self.deviations)
        for node in self.loop.nodes[len(errors) :]:
            parts = [_error(self.sectors[j], self.center.inputs[j]) for j in node.operands]
            known = [part for part in parts if part is not None]
            errors.append(sum(known, ZERO) if len(known) == len(parts) else None)
        return errors

    @cached_property
    def is_bounded(self) -> list[bool]:
        """For each operand, whether every node that it reads has a bound on its eps."""
        operands: list[bool] = []
        unbounded: list[int] = []
        for k, node in enumerate(self.loop.nodes):
            rows = [self.loop.D.rows[j] for j in node.operands]
            own = [not any(row[i] for i in unbounded) for row in rows]
            operands += own
            if not (self._moves[k] is not None if self._errors[k] is None else all(own)):
                unbounded.append(k)
        return operands

    @cached_property
    def _affine(self) -> tuple[Matrix, Vector]:
        """Each operand's g, and the most that its sum over k can be."""
        loop = self.loop
        middles = [
            ZERO if self._errors[k] is None else sector.slope - sector.theta / 2
            for k, sector in zip(loop.owners, self.sectors, strict=True)
        ]
        bounds = [
            (move or ZERO) if error is None else error
            for error, move in zip(self._errors, self._moves, strict=True)
        ]
        paths = Matrix.identity(len(middles)) - loop.D @ by_operand(loop, middles)
        erring = [k for k, bound in enumerate(bounds) if bound]
        picks = ((k, column, bounds[k]) for column, k in enumerate(erring))
        h = paths.solve(loop.D @ Matrix.sparse(loop.neurons, len(erring), picks))
        return paths.solve(loop.C), abs(h).apply([Fraction(1)] * len(erring))


def _error(sector: Sector, y0: Enclosure) -> Fraction | None:
    """A bound on the operand's part of s - s0, less (slope - theta / 2) v."""
    ybar = sector.ybar
    if ybar is None:
        return None if sector.gains else ZERO
    overshoots = [max([ZERO, *(ybar - room for room in _rooms(k, y0))]) for k in sector.knots]
    return abs(sector.theta) / 2 * ybar + dot([abs(k.gain) for k in sector.knots], overshoots)
