"""The sequences of disturbances under which a start that does not converge is looked for."""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from certified.evidence.refutation import Stray
from certified.exact import Floats, Vector
from certified.model.holding import holding, middle
from certified.model.loop import Box, Loop, Model
from certified.search.audit.frame import ClaimFrame, within
from certified.search.audit.nonconvergence import NonconvergenceSearch
from certified.search.center import Equilibria
from certified.search.follow import Follower
from certified.search.sequences import corners
from certified.search.simulation import Simulator

_MOST_CORNERS = 8
"""Of the box of disturbances. Each may cost a search of its own."""
_SCOUTS = 64
"""The starts that are simulated to see whether a sequence is worth that search."""
_GUSTS = 2 ** np.arange(9)
"""The numbers of steps for which a disturbance is tried before it returns to its middle."""

Framer = Callable[[Loop], ClaimFrame]


def extreme_values(loop: Loop) -> list[Vector]:
    """Corners of the box of disturbances. With no disturbances, its one point."""
    simulator = Simulator(loop)
    chosen = corners(simulator.low, simulator.high, np.random.default_rng(0), _MOST_CORNERS)
    return [within(d, loop.disturbances) for d in chosen]


def find_stray(
    model: Model,
    framer: Framer,
    known: Equilibria | None,
    equilibrium: Vector | None,
    suspect: Vector | None,
    solver: str | None,
) -> Stray | None:
    """`equilibrium` is that of `known`, or another, if it is among the starts."""
    loop, calm = model.loop, middle(model.loop)
    frame = framer(holding(loop, calm))

    def strays() -> Iterator[Stray | None]:
        d: tuple[Vector, ...] = (calm,) if calm else ()
        yield NonconvergenceSearch(model, frame, equilibrium, suspect, solver, d).find(known)
        for corner in extreme_values(loop) if calm else ():
            held = framer(holding(loop, corner))
            search = NonconvergenceSearch(model, held, None, suspect, solver, (corner,))
            if not isinstance(frame.starts, Box):
                yield search.find(None)
                continue
            yield from search.diverging()
            if known and (gust := _gust(frame, held, np.array(known.center, dtype=float))):
                x, d = gust[0], (corner,) * gust[1] + (calm,)
                yield NonconvergenceSearch(model, frame, equilibrium, x, solver, d).find(known)

    with suppress(np.linalg.LinAlgError):
        return next(filter(None, strays()), None)
    return None


def _gust(calm: ClaimFrame, held: ClaimFrame, center: Floats) -> tuple[Vector, int] | None:
    """A start, and the steps of a constant disturbance after which it does not come back."""
    starts = calm.states(calm.scatter(_SCOUTS))
    reached = held.simulator.trajectory(starts, int(_GUSTS[-1]))[_GUSTS]
    escaped = Follower(calm.loop, center).escapes(reached.reshape(-1, len(center)), first_only=True)
    if not escaped.any():
        return None
    length, start = divmod(int(escaped.argmax()), len(starts))
    # One that is only just long enough leaves the state lingering at the edge of the basin.
    return calm.readings(starts[start])[0], 2 * int(_GUSTS[length])
