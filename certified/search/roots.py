"""The solutions of f(x) = x in floats, by Newton's method from several starts."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from certified.exact import Floats
from certified.functions import FUNCTIONS
from certified.search.leaps import leap_work, settle
from certified.search.simulation import Simulator, directions, spectral_radius

_NEWTON_STEPS = 40
"""Enough for a double root, where each step only halves the error."""
_STEP_LENGTHS = 0.5 ** np.arange(20.0)[:, None]
"""The shares of a Newton step that are tried, all at once."""
_ROUND_OFF = 16 * float(np.finfo(float).eps)
"""The error of one step in floats, as a share of the size of its terms."""
_LOCATED = 1e-6
"""A root is located if its error bound is below this share of each state's size."""
_SAME = 10 * _LOCATED
"""Located roots that differ by less are one."""
_NEARLY_AT_REST = 1e3
"""Times the round-off: the residual up to which a root that is not located may still be one."""
_FARTHEST = 1e9
"""In the states' natural units. Beyond it, round-off swallows a constant drift."""

_START_WORK = 1e8
"""Bounds the starts times n^3, which leaves a loop of hundreds of states no scatter."""
_MOST_STARTS = 24
"""More seldom find an equilibrium that these miss."""
_RADII = (0.03, 100)
"""Of the scatter about the guess: from inside the neurons' linear range to deep saturation."""
_SIMULATED_STEPS = 100
"""Plain steps that let the fast modes die out, before leaps follow the slow ones."""
_SETTLING_WORK = 2e8
"""The multiply-adds for all the leaps: about those of the Newton steps."""
_MOST_LEAPS = 12
"""Simulation need only come near an equilibrium: Newton's method does the rest."""
_SIMULATED_EVERY = 3
"""Nearby starts settle alike, so only one in so many is simulated."""


@dataclass(frozen=True, eq=False)
class Root:
    x: Floats
    is_located: bool
    """Whether a true equilibrium lies within round-off's reach. If not, the Jacobian is nearly
    singular: this is one of a line of equilibria, or only a state that moves slowly."""
    spectral_radius: float


def find_roots(simulator: Simulator, near: Floats) -> list[Root]:
    """Distinct roots, the nearest first."""
    roots: list[Root] = []
    with np.errstate(all="ignore"):
        for start in _starts(simulator, near):
            x = _newton(simulator, start, roots)
            if x is not None and (root := _examined(simulator, x)):
                roots.append(root)
    return sorted(roots, key=lambda root: float(np.linalg.norm(root.x - near)))


def is_same(simulator: Simulator, x: Floats, other: Floats) -> bool:
    return bool((np.abs(x - other) <= _SAME * _sizes(simulator, x)).all())


def newton_step(jacobian: Floats, residual: Floats) -> Floats:
    """What to subtract from x; by least squares where J - I is singular."""
    matrix = jacobian - np.eye(len(residual))
    try:
        return np.linalg.solve(matrix, residual).astype(float)
    except np.linalg.LinAlgError:
        return np.linalg.lstsq(matrix, residual, rcond=None)[0].astype(float)


def _sizes(simulator: Simulator, x: Floats) -> Floats:
    """Each state's size, or if that is more its unit, or what moves a neuron's input by 1."""
    sizes: Floats = np.abs(x) + 1 / np.abs(simulator.C).max(axis=0, initial=1.0)
    return sizes


def _starts(simulator: Simulator, near: Floats) -> Iterator[Floats]:
    """The guess, a scatter about it, and where the loop itself takes those.

    Simulation finds stable equilibria that Newton's method steps over, as at a kink.
    """
    n = len(near)
    count = min(_MOST_STARTS, int(_START_WORK / n**3 / _NEWTON_STEPS))
    rays = directions(count, n, np.random.default_rng(0))
    starts = np.vstack([near, near + rays * np.geomspace(*_RADII, count)[:, None]])
    yield from starts
    ends = simulator.trajectory(starts[::_SIMULATED_EVERY], _SIMULATED_STEPS)[-1]
    leaps = min(_MOST_LEAPS, int(_SETTLING_WORK / (len(ends) * leap_work(simulator))))
    yield from settle(simulator, ends, leaps)


def _newton(simulator: Simulator, x: Floats, known: list[Root]) -> Floats | None:
    """Damped steps until the residual stops falling. None if they lead nowhere new."""
    residual = simulator.step(x) - x
    for _ in range(_NEWTON_STEPS):
        jacobian = simulator.jacobian(x)
        if not (np.isfinite(residual).all() and np.isfinite(jacobian).all()):
            return None
        trials = x - _STEP_LENGTHS * newton_step(jacobian, residual)
        residuals = simulator.step(trials) - trials
        better = np.flatnonzero(np.linalg.norm(residuals, axis=1) < np.linalg.norm(residual))
        if better.size:
            x, residual = trials[better[0]], residuals[better[0]]
        if any(root.is_located and is_same(simulator, x, root.x) for root in known):
            return None
        if not better.size:
            break
    return x


def _is_at_a_pole(simulator: Simulator, x: Floats) -> bool:
    """Whether an operand is as near the edge of its domain as a root can be located.

    Newton's method is drawn to a state where a quotient is 0 / 0, which is no equilibrium.
    """
    y, s = simulator.neurons(x)
    sizes = abs(simulator.C) @ abs(x) + abs(simulator.D) @ abs(s) + abs(simulator.b_y)
    return any(
        (FUNCTIONS[run.function].room_floats(y[run.operands]) <= _SAME * sizes[run.operands]).any()
        for run in simulator.groups
        if run.function in FUNCTIONS
    )


def _examined(simulator: Simulator, x: Floats) -> Root | None:
    """A small residual is no test: a small step makes every residual small, and terms that cancel
    leave a large one. What counts is how far the residual and its round-off could move the root."""
    residual, jacobian = np.abs(simulator.step(x) - x), simulator.jacobian(x)
    if not np.isfinite(jacobian).all() or _is_at_a_pole(simulator, x):
        return None
    pushes = np.abs(simulator.B) @ np.abs(simulator.neurons(x)[1]) + np.abs(simulator.b_x)
    round_off = _ROUND_OFF * (np.abs(x) + np.abs(simulator.A) @ np.abs(x) + pushes)
    try:
        error = np.abs(np.linalg.inv(jacobian - np.eye(len(x)))) @ (residual + round_off)
        is_located = bool((error <= _LOCATED * _sizes(simulator, x)).all())
    except np.linalg.LinAlgError:
        is_located = False
    x = np.where(np.abs(x) <= (2 * error if is_located else round_off.max()), 0.0, x)
    drive = np.abs(simulator.B).sum(axis=1) + np.abs(simulator.b_x)
    is_at_rest = residual.max() <= _NEARLY_AT_REST * (round_off + _ROUND_OFF * drive).max()
    if is_located or (is_at_rest and np.abs(x).max() <= _FARTHEST * (1 + drive.max())):
        return Root(x, is_located, spectral_radius(jacobian))
    return None
