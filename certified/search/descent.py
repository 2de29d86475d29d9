"""Limited-memory BFGS for a function that is undefined outside an unknown open set.

SciPy's line searches need a finite value at every point that they try.
"""

from collections import deque
from collections.abc import Callable

import numpy as np

from certified.exact import Floats
from certified.search.rounding import TINY

_MEMORY = 20
"""Past steps that shape the next. They cost nothing beside one evaluation."""
_FIRST_STEP = 0.1
"""The unknowns are logarithms or of order 1, and the domain's edge may be near."""
_FLAT = 1e-9
"""A promised fall this small is not worth an evaluation."""
_ARMIJO, _BACKTRACK = 1e-4, 0.4
"""The usual share of the promised fall that a step must reach, and how it shrinks if not."""
_LEAST_CURVATURE = 1e-12
"""A step that shows less would spoil the estimate of the Hessian."""

CostFunction = Callable[[Floats], tuple[float, Floats] | None]
"""The value and the gradient, or None outside the domain."""


def descend(cost: CostFunction, x: Floats, evaluations: int) -> Floats:
    """The best point reached from `x` within so many evaluations."""
    start = cost(x)
    if start is None:
        return x
    value, gradient = start
    history: deque[tuple[Floats, Floats]] = deque(maxlen=_MEMORY)
    step = -_FIRST_STEP * gradient / max(float(np.linalg.norm(gradient)), TINY)
    for _ in range(evaluations):
        promised = gradient @ step
        if promised > -_FLAT:
            break
        trial = cost(x + step)
        if trial is None or trial[0] > value + _ARMIJO * promised:
            step = step * _BACKTRACK
            continue
        change = trial[1] - gradient
        x, (value, gradient) = x + step, trial
        if step @ change > _LEAST_CURVATURE:
            history.append((step, change))
        step = _direction(gradient, history) if history else 2 * step
    return x


def _direction(gradient: Floats, history: deque[tuple[Floats, Floats]]) -> Floats:
    direction, weights = -gradient, []
    for step, change in reversed(history):
        weights.append(step @ direction / (step @ change))
        direction = direction - weights[-1] * change
    step, change = history[-1]
    direction = direction * (step @ change / (change @ change))
    for (step, change), weight in zip(history, reversed(weights), strict=True):
        direction = direction + (weight - change @ direction / (step @ change)) * step
    limited: Floats = direction / max(1.0, np.abs(direction).max() / 2)
    return limited
