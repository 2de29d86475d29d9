"""Which equilibrium the user means, and its value: exact, or very nearly so.

Each disturbance is taken at the middle of its range.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from certified.check.center import enclose_center
from certified.check.disturbances import middles
from certified.errors import InputError, Rejected
from certified.exact import ZERO, Floats, Vector
from certified.model.loop import Loop, Model
from certified.numerals import point
from certified.search.outcome import NotFound
from certified.search.roots import Root, find_roots, is_same, newton_step
from certified.search.simulation import STABLE, Simulator, spectral_radius

_FARTHER_THAN_GUESS = 3.0
"""A stable equilibrium is meant if it is at most this many times as far from the guess as the
nearest one. A guess much nearer to an unstable one asks about that."""
_FARTHER_THAN_ORIGIN = 100.0
"""The same with no guess. An equilibrium so much nearer to the origin is the origin, moved by a
small offset. If it is unstable, a region about some far latch-up would hide that."""
_MOST_DOUBTFUL = 3
"""How many roots with a singular Jacobian are worth a look in exact arithmetic."""

_FINE_BITS = 140
"""The precision at which a rational equilibrium is recognised."""
_KEPT_BITS = 90
"""The precision of a center that is not an exact equilibrium."""
_SIMPLE_DENOMINATOR = 2**56
"""Two fractions with denominators up to this differ by far more than the fine precision."""
_REFINEMENTS = 8
"""Each gains up to 50 bits, and fewer where the Jacobian is ill conditioned."""
_CONVERGED = 2.0 ** (40 - _FINE_BITS)
"""A step or residual this small leaves an error below the fine precision."""
_AT_REST = 2.0 ** (10 - _KEPT_BITS)
"""The residual that trimming a true equilibrium to that precision may leave."""


@dataclass(frozen=True)
class Equilibria:
    center: Vector
    """The one that is meant."""
    others: tuple[Floats, ...]
    """The nearest to the guess first."""
    stable_other: Floats | None = None
    """Where the center is not stable, the nearest that is."""

    @property
    def notes(self) -> tuple[str, ...]:
        if self.stable_other is not None:
            return (
                f"not proved: the loop has a stable equilibrium near {point(self.stable_other)};"
                " if that is the one meant, give it as the guess",
            )
        if not self.others:
            return ()
        return (
            f"not proved: the loop has other equilibria, such as {point(self.others[0])}; this"
            f" result is about {point(self.center)}, and a guess chooses another",
        )


def find_center(model: Model, guess: Vector | None = None) -> Vector:
    """The equilibrium meant by the guess, else by the model's own guess, else by the origin.

    It is exact where it is a simple rational, and within about 2^-90 of the truth elsewhere.
    """
    return find_equilibria(model, guess).center


def nearest_equilibrium(model: Model, state: Vector) -> Vector:
    """Stable or not."""
    return find_equilibria(model, state, prefer_stable=False).center


def find_equilibria(
    model: Model, guess: Vector | None = None, *, prefer_stable: bool = True
) -> Equilibria:
    """The nearest stable equilibrium is the center, unless another is far nearer."""
    loop, guess = model.loop, guess or model.guess
    start = guess or (ZERO,) * loop.states
    if len(start) != loop.states:
        raise InputError(
            f"the guess has {len(start)} entries, but the loop has {loop.states} states"
        )
    simulator, near = Simulator(loop), np.array(start, dtype=float)
    roots = find_roots(simulator, near)
    if is_exact := _is_equilibrium(loop, start):
        with np.errstate(all="ignore"):
            jacobian = simulator.jacobian(near)
        own = Root(near, True, spectral_radius(jacobian) if np.isfinite(jacobian).all() else np.inf)
        roots = [own, *(root for root in roots if not is_same(simulator, root.x, near))]
    roots = list(_confirmed(loop, simulator, roots))
    if not roots:
        raise NotFound(
            "no equilibrium is in reach of the starting guess. A set point that the actuators "
            "cannot hold, or a constant push on an integrator, has none; if the loop does have "
            "one, give a guess near it"
        )
    chosen = roots[0]
    stable = next((root for root in roots if root.spectral_radius < STABLE), None)
    if stable is not None and prefer_stable:
        ratio = _FARTHER_THAN_GUESS if guess else _FARTHER_THAN_ORIGIN
        if np.linalg.norm(stable.x - near) <= ratio * np.linalg.norm(chosen.x - near):
            chosen = stable
    return Equilibria(
        start if is_exact else _refined(loop, simulator, chosen.x),
        tuple(root.x for root in roots if root is not chosen),
        None if stable is None or stable is chosen else stable.x,
    )


def _is_equilibrium(loop: Loop, state: Vector) -> bool:
    return _residual(loop, state) == 0


def _residual(loop: Loop, state: Vector) -> Fraction | float:
    """Infinite where a formula is undefined."""
    try:
        return max(enclose_center(loop, state, middles(loop)).residual)
    except Rejected:
        return np.inf


def _confirmed(loop: Loop, simulator: Simulator, roots: list[Root]) -> Iterator[Root]:
    """Without the states that only move slowly, which exact arithmetic tells from equilibria.

    Deep in saturation even that sees no motion, so only the nearest root may be inexact.
    """
    doubtful: list[Root] = []
    for root in roots:
        if root.is_located:
            yield root
        elif len(doubtful) < _MOST_DOUBTFUL:
            if any(is_same(simulator, root.x, other.x) for other in doubtful):
                continue
            doubtful.append(root)
            refined = _refined(loop, simulator, root.x)
            residual = _residual(loop, refined)
            allowed = _AT_REST if root is roots[0] else 0
            if residual <= allowed and is_same(simulator, root.x, np.array(refined, dtype=float)):
                yield root


def _refined(loop: Loop, simulator: Simulator, root: Floats) -> Vector:
    """Newton steps with exact residuals, for as long as those fall."""
    jacobian = simulator.jacobian(root)
    best = trial = tuple(map(Fraction, root.tolist()))
    least = np.inf
    for _ in range(_REFINEMENTS):
        try:
            image = enclose_center(loop, trial, middles(loop)).successor
        except Rejected:
            break
        residual = np.array([f.middle - c for f, c in zip(image, trial, strict=True)], dtype=float)
        step = newton_step(jacobian, residual)
        if not (size := np.abs(step).max()) < least:
            break
        best, least = trial, size
        trial = _trim(tuple(c - Fraction(d) for c, d in zip(trial, step, strict=True)), _FINE_BITS)
        if size < _CONVERGED:
            best = trial
            break
    simple = tuple(c.limit_denominator(_SIMPLE_DENOMINATOR) for c in best)
    return simple if _is_equilibrium(loop, simple) else _trim(best, _KEPT_BITS)


def _trim(vector: Vector, bits: int) -> Vector:
    return tuple(Fraction(round(value * 2**bits), 2**bits) for value in vector)
