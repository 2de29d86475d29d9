"""Certificates on the very edge of their LMI, where an author's optimum lies."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np

from certified import sdp
from certified.check import check
from certified.check.authors import greatest_ybar, is_the_papers, least_theta, method_of
from certified.errors import Rejected
from certified.evidence.certificate import Certificate, Claim, Ellipsoid, Witness
from certified.evidence.refutation import AuthorsSolution
from certified.exact import ONE, ZERO, Matrix, Vector
from certified.functions.sector import Knot, Sector
from certified.model.loop import Loop, Model
from certified.numerals import shorten
from certified.search import lmi
from certified.search.candidate import Candidate
from certified.search.matrices import inverse

_SLACKS = tuple(Fraction(1, 10**k) for k in range(2, 14))
"""Ever less of the LMI's margin goes to the rate, the guards and the sectors."""
_SECTOR_SLACK = 100
"""A sector is widened by so many times less than the slack, which it must not use up."""
_DIGITS, _MATRIX_DIGITS = 20, 24
"""Far finer than the least slack, also after a matrix's entries are summed."""
_LARGEST_U = 1e4
"""Keeps the optimum finite. The frame makes a typical U about 1."""
_GAP = 1e-10
"""The margin itself may be almost this thin."""


def authors_certificate(
    model: Model, claimed: Ellipsoid, solution: AuthorsSolution
) -> Certificate | None:
    """A false theta or ybar gives way to the valid one, which may leave the LMI true."""
    loop, U, method = model.loop, solution.U, method_of(solution)
    if U is None or any(claimed.center) or not is_the_papers(loop):
        return None
    if min(U + (solution.R or ()) + (solution.h or ())) <= 0:
        return None
    L = solution.L or Matrix.zeros(loop.neurons, loop.states)
    H = L @ claimed.P if method in ("saturation", "auxiliary") else Matrix.zeros(0, loop.states)

    def witness(slack: Fraction) -> Witness:
        terms = list(_terms(loop, solution, U, slack / _SECTOR_SLACK))
        multipliers = tuple(shorten(v, _DIGITS) for _, values in terms for v in values)
        return Witness(method, tuple(sector for sector, _ in terms), multipliers, H, ONE)

    return _tight(model, claimed, witness)


def widest_margin(claimed: Ellipsoid, near: Candidate) -> Certificate | None:
    """The multipliers that prove the whole ellipsoid by the widest margin, however thin that is."""
    problem, form = near.problem, near.form
    unknowns, margin = lmi.Lmi(problem, form, inverse(claimed.P.floats)), sdp.scalar()
    order = 2 * form.states + form.terms
    constraints: list[sdp.Constraint] = [
        sdp.psd(unknowns.decrease(1.0, 0.0) - margin * np.eye(order)),
        sdp.at_most(form.states, sdp.trace(unknowns.S)),
        sdp.at_most(sdp.trace(unknowns.U), _LARGEST_U * form.terms),
        unknowns.inside(form.guard_rows, form.guard_bounds),
    ]
    if form.knots.size:
        rows = np.diag(unknowns.d[form.knots] / form.knot_bounds) @ unknowns.L
        constraints.append(sdp.guards(unknowns.S, rows, 1.0))
    solution = lmi.run(problem, form, sdp.maximize(margin, constraints), gap=_GAP)
    found = unknowns.candidate(solution) if solution.found else None
    if found is None:
        return None
    found = found.scaled(1 / found.size)
    multipliers = tuple(map(Fraction, found.multipliers.tolist()))
    witness = Witness(near.method, form.sectors, multipliers, Matrix.of_floats(found.H), ONE)
    return _tight(problem.model, claimed, lambda _: witness)


def _tight(
    model: Model, claimed: Ellipsoid, witness_at: Callable[[Fraction], Witness]
) -> Certificate | None:
    """Complete a witness whose inequalities may have next to no margin."""
    S = claimed.P.inverse()
    for slack in _SLACKS:
        proposed = witness_at(slack)
        is_global = proposed.method == "global"
        witness = replace(
            proposed,
            H=_short(proposed.H * (1 - slack)),
            rate=1 - slack,
            S=None if is_global else _short(S * (1 + slack / 2)),
        )
        claim = Claim(claimed.P, claimed.center, witness.rate, ZERO, is_global)
        with suppress(Rejected):
            check(certificate := Certificate(model, claim, witness))
            return certificate
    return None


def _short(M: Matrix) -> Matrix:
    return Matrix.of([[shorten(v, _MATRIX_DIGITS) for v in row] for row in M.rows], M.shape[1])


def _terms(
    loop: Loop, solution: AuthorsSolution, U: Vector, hair: Fraction
) -> Iterator[tuple[Sector, Vector]]:
    """Each neuron's sector and multipliers. The paper's psi and q are theta times our terms."""
    knots = (Knot(-ONE, ONE, ONE),)
    if solution.R is not None:
        stated = solution.theta or (ZERO,) * loop.neurons
        for u, r, theta in zip(U, solution.R, map(max, least_theta(loop), stated), strict=True):
            theta *= 1 + hair
            yield Sector(ONE, theta, None, knots), (1 / u, theta**2 / r) if theta else (1 / u,)
    elif solution.h is not None:
        for u, h, ybar in zip(U, solution.h, greatest_ybar(loop, solution.h), strict=True):
            theta = shorten((1 + hair) / (1 + h), _DIGITS, "up")
            yield Sector(ONE, theta, ybar), (theta / u,)
    else:
        sector = Sector(ONE, ONE) if solution.L is None else Sector(ONE, ZERO, None, knots)
        yield from ((sector, (1 / u,)) for u in U)
