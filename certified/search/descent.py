"""Limited-memory BFGS for a function that is undefined outside an unknown open set.

SciPy's line searches need a finite value at every point that they try.
"""

from collections import deque
from collections.abc import Callable

import numpy as np

from certified.exact import Floats

CostFunction = Callable[[Floats], tuple[float, Floats] | None]
"""The value and the gradient, or None outside the domain."""


def descend(cost: CostFunction, x: Floats, evaluations: int) -> Floats:
    """The best point reached from `x` within so many evaluations."""
    start = cost(x)
    if start is None:
        return x
    value, gradient = start
    history: deque[tuple[Floats, Floats]] = deque(maxlen=20)
    step = -0.1 * gradient / max(float(np.linalg.norm(gradient)), 1e-300)
    for _ in range(evaluations):
        promised = gradient @ step
        if promised > -1e-9:
            break
        trial = cost(x + step)
        if trial is None or trial[0] > value + 1e-4 * promised:
            step = step * 0.4
            continue
        change = trial[1] - gradient
        x, (value, gradient) = x + step, trial
        if step @ change > 1e-12:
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
