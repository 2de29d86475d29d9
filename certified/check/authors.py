"""The authors' own solution, held exactly against the paper's LMIs and lemmas."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from certified.check.definite import definite_margin
from certified.evidence.refutation import AuthorsSolution, Finding
from certified.exact import ONE, Matrix, Vector
from certified.functions import FUNCTIONS, auxiliary_width, narrowing_reach
from certified.functions.function import clip
from certified.functions.lemmas import reach_holds, width_holds
from certified.model import limits
from certified.model.loop import Loop
from certified.numerals import shorten, show

RESULTS = {
    "global": "the global condition",
    "saturation": "the saturation condition",
    "auxiliary": "Theorem 1",
    "narrowing": "Theorem 2",
}

_LARGEST = Fraction(10**300)
_ROUND_OFF = 1e-6
"""A relative miss up to this size is what solvers and printed digits leave."""
_UNDECIDED = 1e-11
"""Nearer to singular than this, a large matrix can be definite and yet not be proved so."""


def method_of(solution: AuthorsSolution) -> str:
    """Which of the paper's results these unknowns belong to."""
    if solution.R is not None:
        return "auxiliary"
    if solution.h is not None:
        return "narrowing"
    return "global" if solution.L is None else "saturation"


def is_the_papers(loop: Loop) -> bool:
    """One layer of sigmoids, with no biases."""
    sigmoids = all(name in FUNCTIONS and FUNCTIONS[name].is_sigmoid for name in loop.activations)
    return sigmoids and loop.D.is_zero() and not any(loop.b_x + loop.b_y)


def least_theta(loop: Loop) -> Vector:
    widths = {name: auxiliary_width(FUNCTIONS[name]).high for name in set(loop.activations)}
    return tuple(shorten(widths[name], 16, "up") for name in loop.activations)


def greatest_ybar(loop: Loop, h: Vector) -> Vector:
    pairs = list(zip(loop.activations, h, strict=True))
    reaches = {pair: narrowing_reach(FUNCTIONS[pair[0]], pair[1]).low for pair in set(pairs)}
    return tuple(shorten(reaches[pair], 16, "down") for pair in pairs)


def check_solution(loop: Loop, P: Matrix, solution: AuthorsSolution) -> tuple[Finding, ...]:
    """P must be positive definite. The authors' S is its exact inverse."""
    if solution == AuthorsSolution():
        return ()
    return tuple(_findings(loop, P, solution))


def _findings(loop: Loop, P: Matrix, solution: AuthorsSolution) -> Iterator[Finding]:
    if not is_the_papers(loop):
        text = "the paper's conditions cover one layer of tanh, sat or softsign with no biases"
        text += " and no disturbances" if loop.disturbances else ""
        yield Finding("scope", f"the authors' solution is not checked: {text}")
        return
    method, h = method_of(solution), solution.h
    if h is not None and min(h) <= 0:
        yield Finding("h", f"h must be positive, but one is {show(min(h))}", False, float(min(h)))
        return
    theta = None if solution.theta is None else _theta(loop, solution.theta)
    if theta:
        yield theta
    if solution.ybar is not None:
        yield _ybar(loop, h, solution.ybar)
    if solution.U is None:
        yield Finding("LMI", 'the authors\' LMI is not checked: the claim has no "U"')
        return
    if method == "saturation" and set(loop.activations) != {"sat"}:
        text = 'the saturation condition holds for sat alone; other sigmoids need Theorem 1\'s "R"'
        yield Finding("scope", text, False)

    name, S = f"the LMI of {RESULTS[method]}", P.inverse()
    if max(S[i, i] for i in range(loop.states)) > 10**limits.MAGNITUDE:
        yield Finding("LMI", f"{name} is not checked: S has entries past 1e{limits.MAGNITUDE}")
        return
    valid = replace(solution, theta=least_theta(loop))
    if method == "auxiliary" and solution.theta is None:
        yield _definite("LMI", f"{name}, with the least valid theta,", _lmi(loop, S, valid))
    else:
        yield _definite("LMI", name, _lmi(loop, S, solution))
    if method == "auxiliary" and theta and not theta.holds:
        name = f"{name}, with the least valid theta in place of theirs,"
        yield _definite("corrected LMI", name, _lmi(loop, S, valid))
    if method == "narrowing" and h is not None:
        ybar = solution.ybar or greatest_ybar(loop, h)
        yield _guards("[S, S C_i'; C_i S, ybar_i^2]", S, loop.C, ybar)
    elif method != "global" and solution.L is not None:
        yield _guards("[S, L_i'; L_i, 1]", P, solution.L, (ONE,) * loop.neurons)


def _lmi(loop: Loop, S: Matrix, solution: AuthorsSolution) -> Matrix:
    """The matrix as the paper prints it, for x+ = A x + B (y - sigma(y)) and y = C x."""
    assert solution.U is not None
    method, nu = method_of(solution), loop.neurons
    A, B, CS = loop.A + loop.B @ loop.C, -loop.B, loop.C @ S
    U = Matrix.diagonal(solution.U)
    coupling, middle, BU = -CS, U * 2, B @ U
    if method == "narrowing" and solution.h is not None:
        middle = Matrix.diagonal([h + 1 for h in solution.h]) @ middle
    elif solution.L is not None:
        coupling -= solution.L
    if solution.R is not None and solution.theta is not None:
        R, zero = Matrix.diagonal(solution.R), Matrix.zeros(nu, nu)
        coupling = Matrix.vstack(coupling, -Matrix.diagonal(solution.theta) @ CS)
        middle, BU = Matrix.block([[middle, zero], [zero, R * 2]]), Matrix.hstack(BU, B @ R)
    return Matrix.block([[S, coupling.T, S @ A.T], [coupling, middle, BU.T], [A @ S, BU, S]])


def _definite(topic: str, name: str, M: Matrix) -> Finding:
    if margin := definite_margin(M):
        text = f"{name} holds, with least eigenvalue at least {show(margin, 3, 'down')}"
        return Finding(topic, text, True, _float(margin))
    sizes = np.sqrt(np.maximum(np.abs(np.diag(M.floats)), 1e-100))
    relative = np.linalg.eigvalsh(M.floats / np.outer(sizes, sizes))[0]
    least = min(float(np.linalg.eigvalsh(M.floats)[0]), 0.0)
    if M.shape[0] > 120 and relative > -_UNDECIDED:
        return Finding(topic, f"{name} is too near singular to be decided", None, least)
    extent = _extent(-relative) if topic == "LMI" else ""
    text = f"{name} fails{extent}: its least eigenvalue is about {show(least, 3)}"
    return Finding(topic, text, False, least)


def _float(value: Fraction) -> float:
    return float(clip(value, -_LARGEST, _LARGEST))


def _extent(miss: float | Fraction) -> str:
    return " by round-off" if miss <= _ROUND_OFF else ""


def _guards(name: str, form: Matrix, rows: Matrix, bounds: Vector) -> Finding:
    """By its Schur complement, each block is semidefinite exactly when its slack is >= 0."""
    slacks = [b**2 - form.quadratic(row) for row, b in zip(rows.rows, bounds, strict=True)]
    slack = min(slacks)
    i = slacks.index(slack)
    where = f"its least Schur complement is {show(slack, 3, 'down')}, at neuron {i + 1}"
    verb = "holds" if slack >= 0 else f"fails{_extent(-slack / (bounds[i] ** 2 or ONE))}"
    return Finding("guards", f"{name} >= 0 {verb}: {where}", slack >= 0, _float(slack))


def _theta(loop: Loop, theta: Vector) -> Finding:
    least = least_theta(loop)
    margin = _float(min(given - needed for given, needed in zip(theta, least, strict=True)))
    for name, given, needed in zip(loop.activations, theta, least, strict=True):
        if not width_holds(FUNCTIONS[name], given):
            text = (
                f"theta = {show(given, 12)} is too small for {name}: Lemma 3 fails at y = 1, so a"
                f" proof that relies on it is void; {show(needed, 9, 'up')} is valid"
            )
            return Finding("theta", text, False, margin)
    return Finding("theta", "theta is valid: Lemma 3 holds with it", True, max(margin, 0.0))


def _ybar(loop: Loop, h: Vector | None, ybar: Vector) -> Finding:
    if h is None:
        return Finding("ybar", 'ybar is not checked: the claim has no "h"')
    if min(ybar) <= 0:
        return Finding("ybar", f"ybar must be positive, but one is {show(min(ybar))}", False)
    greatest = greatest_ybar(loop, h)
    margin = _float(min(most - given for most, given in zip(greatest, ybar, strict=True)))
    for name, h_i, given, most in zip(loop.activations, h, ybar, greatest, strict=True):
        if not reach_holds(FUNCTIONS[name], h_i, given):
            text = (
                f"ybar = {show(given, 12)} is too large for {name} with h = {show(h_i, 12)}: Lemma"
                f" 4 fails there, so a proof that relies on it is void; {show(most, 9, 'down')} is"
                " valid"
            )
            return Finding("ybar", text, False, margin)
    return Finding("ybar", "ybar is valid: Lemma 4 holds with it", True, max(margin, 0.0))
