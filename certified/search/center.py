"""Equilibria: found in floats, then made exact or very nearly so."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from certified.check.center import enclose_center
from certified.errors import InputError
from certified.exact import ZERO, Floats, Vector
from certified.model.loop import Loop, Model
from certified.search.outcome import NotFound
from certified.search.simulation import Simulator, directions

_FINE_BITS = 140
"""The precision at which a rational equilibrium is recognised."""
_KEPT_BITS = 90
"""The precision of a center that is not an exact equilibrium."""


@dataclass(frozen=True)
class Equilibria:
    center: Vector
    """The equilibrium nearest the guess."""
    others: tuple[Floats, ...]


def find_center(model: Model, guess: Vector | None = None) -> Vector:
    """The equilibrium nearest the guess, else the model's own guess, else the origin.

    It is exact where it is a simple rational, and within about 2^-90 of the truth elsewhere.
    """
    return find_equilibria(model, guess).center


def find_equilibria(model: Model, guess: Vector | None = None) -> Equilibria:
    loop = model.loop
    start = guess or model.guess or (ZERO,) * loop.states
    if len(start) != loop.states:
        raise InputError(
            f"the guess has {len(start)} entries, but the loop has {loop.states} states"
        )
    simulator, near = Simulator(loop), np.array(start, dtype=float)
    with np.errstate(all="ignore"):
        roots = _distinct_roots(simulator, near)
    if _is_equilibrium(loop, start):
        return Equilibria(start, tuple(x for x in roots if not _same(x, near)))
    if not roots:
        raise NotFound(
            "no equilibrium is in reach of the starting guess. A set point that the actuators "
            "cannot hold, or a constant push on an integrator, has none; if the loop does have "
            "one, give a guess near it"
        )
    return Equilibria(_sharpen(loop, simulator, roots[0]), tuple(roots[1:]))


def _is_equilibrium(loop: Loop, state: Vector) -> bool:
    return not any(enclose_center(loop, state).residual)


def _same(x: Floats, other: Floats) -> bool:
    return bool(np.abs(x - other).max() <= 1e-6 * (1 + np.abs(x).max()))


def _distinct_roots(simulator: Simulator, near: Floats) -> list[Floats]:
    roots: list[Floats] = []
    for start in _starts(simulator, near):
        root = _newton(simulator, start)
        if root is not None and not any(_same(root, known) for known in roots):
            roots.append(root)
    return sorted(roots, key=lambda x: float(np.linalg.norm(x - near)))


def _starts(simulator: Simulator, near: Floats) -> Iterator[Floats]:
    """The guess, where the loop itself takes it, and a scatter around it."""
    n = len(near)
    yield near
    yield simulator.trajectory(near, 500)[-1]
    count = 24 if n <= 20 else 6 if n <= 150 else 0
    rays = directions(count, n, np.random.default_rng(0))
    yield from near + rays * np.geomspace(0.1, 100, count)[:, None]


def _newton(simulator: Simulator, x: Floats) -> Floats | None:
    """Damped Newton steps on f(x) - x, by least squares where the Jacobian is singular."""
    residual = simulator.step(x) - x
    lengths = 0.5 ** np.arange(20.0)[:, None]
    for _ in range(40):
        if not np.isfinite(residual).all():
            return None
        trials = x - lengths * _correction(simulator.jacobian(x), residual)
        residuals = simulator.step(trials) - trials
        better = np.flatnonzero(np.linalg.norm(residuals, axis=1) < np.linalg.norm(residual))
        if not better.size:
            break
        x, residual = trials[better[0]], residuals[better[0]]
    outputs = np.abs(simulator.neurons(x)[1])
    size = np.abs(simulator.A) @ np.abs(x) + np.abs(simulator.B) @ outputs + np.abs(simulator.b_x)
    # Far out, round-off swallows a constant drift and every state looks like an equilibrium.
    drive = np.abs(simulator.B).sum(axis=1) + np.abs(simulator.b_x)
    settled = np.abs(residual).max() <= 1e-11 * size.max() + 1e-30
    return x if settled and np.abs(x).max() <= 1e9 * (1 + drive.max()) else None


def _correction(jacobian: Floats, residual: Floats) -> Floats:
    matrix = jacobian - np.eye(len(residual))
    try:
        return np.linalg.solve(matrix, residual).astype(float)
    except np.linalg.LinAlgError:
        return np.linalg.lstsq(matrix, residual, rcond=None)[0].astype(float)


def _sharpen(loop: Loop, simulator: Simulator, root: Floats) -> Vector:
    """Newton steps with exact residuals, each of which gains the precision of a float."""
    jacobian = simulator.jacobian(root)
    center = tuple(map(Fraction, root.tolist()))
    for _ in range(8):
        image = enclose_center(loop, center).successor
        residual = [f.middle - c for f, c in zip(image, center, strict=True)]
        step = _correction(jacobian, np.array(residual, dtype=float))
        center = _trim(
            tuple(c - Fraction(d) for c, d in zip(center, step, strict=True)), _FINE_BITS
        )
        if np.abs(step).max() < 2.0 ** (40 - _FINE_BITS):
            break
    simple = tuple(c.limit_denominator(2**56) for c in center)
    return simple if _is_equilibrium(loop, simple) else _trim(center, _KEPT_BITS)


def _trim(vector: Vector, bits: int) -> Vector:
    return tuple(Fraction(round(value * 2**bits), 2**bits) for value in vector)
