"""The authors' own multipliers, as a certificate for their ellipsoid."""

from collections.abc import Iterator
from fractions import Fraction

from certified.certificate import Certificate, Claim, Ellipsoid, Knot, Sector, Witness
from certified.check import check
from certified.check.authors import greatest_ybar, is_the_papers, least_theta, method_of
from certified.errors import Rejected
from certified.exact import ONE, ZERO, Matrix, Vector
from certified.model.loop import Loop, Model
from certified.numerals import shorten
from certified.refutation import Solution

_SLACKS = tuple(Fraction(1, 10**k) for k in (2, 4, 6, 8, 10, 12))
"""Ever less of the LMI's margin goes to the rate, the guards and the sectors."""


def authors_certificate(model: Model, claimed: Ellipsoid, solution: Solution) -> Certificate | None:
    """A false theta or ybar gives way to the valid one, which may leave the LMI true."""
    loop, U, method = model.loop, solution.U, method_of(solution)
    if U is None or any(claimed.center) or not is_the_papers(loop):
        return None
    if min(U + (solution.R or ()) + (solution.h or ())) <= 0:
        return None
    S, n = claimed.P.inverse(), loop.states
    has_knots = method in ("saturation", "auxiliary")
    L = (solution.L or Matrix.zeros(loop.neurons, n)) if has_knots else Matrix.zeros(0, n)
    for slack in _SLACKS:
        terms = list(_terms(loop, solution, U, slack / 100))
        witness = Witness(
            method,
            sectors=tuple(sector for sector, _ in terms),
            multipliers=tuple(shorten(v, 20) for _, values in terms for v in values),
            H=_short(L @ claimed.P * (1 - slack)),
            rate=1 - slack,
            S=None if method == "global" else _short(S * (1 + slack / 2)),
        )
        claim = Claim(claimed.P, claimed.center, witness.rate, ZERO, method == "global")
        try:
            check(certificate := Certificate(model, claim, witness))
        except Rejected:
            continue
        return certificate
    return None


def _short(M: Matrix) -> Matrix:
    return Matrix.of([[shorten(v, 24) for v in row] for row in M.rows], M.shape[1])


def _terms(
    loop: Loop, solution: Solution, U: Vector, hair: Fraction
) -> Iterator[tuple[Sector, Vector]]:
    """Each neuron's sector and multipliers. The paper's psi and q are theta times our terms."""
    knots = (Knot(-ONE, ONE, ONE),)
    if solution.R is not None:
        given = solution.theta or (ZERO,) * loop.neurons
        for u, r, theta in zip(U, solution.R, map(max, least_theta(loop), given), strict=True):
            theta *= 1 + hair
            yield Sector(ONE, theta, None, knots), (1 / u, theta**2 / r) if theta else (1 / u,)
    elif solution.h is not None:
        for u, h, ybar in zip(U, solution.h, greatest_ybar(loop, solution.h), strict=True):
            theta = shorten((1 + hair) / (1 + h), 20, "up")
            yield Sector(ONE, theta, ybar), (theta / u,)
    else:
        sector = Sector(ONE, ONE) if solution.L is None else Sector(ONE, ZERO, None, knots)
        yield from ((sector, (1 / u,)) for u in U)
