"""The search for a claimed state that one step takes out of the ellipsoid."""

from collections.abc import Iterator

import numpy as np

from certified.check.refutation import check_leaves
from certified.errors import Rejected
from certified.exact import Floats, Vector
from certified.functions import FUNCTIONS
from certified.model.loop import PRODUCT
from certified.search.audit.frame import ClaimFrame, readings
from certified.search.rounding import TINY
from certified.search.simulation import finite

_WORK = 4e9
"""The multiply-adds of each stage."""
_ROUNDS = 300
"""Of ascent, and of following the scatter: the step lengths have collapsed by then."""
_STARTS = (16, 200)
"""The fewest ascents that find anything, and the most that still help."""
_SCATTER_PER_START = 100
"""A scattered state costs one step, where an ascent costs hundreds."""
_FIRST_STEP, _LONGEST_STEP, _SHORTEST_STEP = 0.1, 0.5, 1e-8
"""In the unit ball. At the shortest, V changes by round-off alone."""
_LENGTHEN, _SHORTEN = 1.5, 0.4
"""After a success and after a failure. Their product is below 1, so that the steps die out."""
_ON_THE_BOUNDARY = 1 - 1e-9
"""V there, round-off aside."""


def find_leaving(frame: ClaimFrame) -> Vector | None:
    """A short decimal state, checked exactly both as it is written and as floats."""
    u, values = _ascend(frame, _starts(frame))
    best = int(values.argmax())
    if not values[best] > 1:
        return None
    # The best may lie against a pole or the edge of a domain, which rounding would cross.
    mildest = int(np.where(values > 1, values, np.inf).argmin())
    return _short(frame, u[best], values[best]) or _short(frame, u[mildest], values[mildest])


def find_undefined(frame: ClaimFrame) -> tuple[Floats, str] | None:
    """A claimed state at which floats see an operand outside its function's domain."""
    simulator = frame.simulator

    def outside(x: Floats) -> Iterator[tuple[Floats, str]]:
        y = simulator.neurons(x)[0]
        for group in simulator.groups:
            if group.function != PRODUCT:
                rooms = FUNCTIONS[group.function].room_floats(y[:, group.operands])
                fails = ((rooms <= 0) & np.isfinite(y[:, group.operands])).any(axis=1)
                yield from ((state, group.function) for state in x[fails][:1])

    with np.errstate(all="ignore"):
        scatter = frame.scatter(_SCATTER_PER_START * _STARTS[0])
        return next(outside(np.vstack([frame.center, frame.states(scatter)])), None)


def _short(frame: ClaimFrame, u: Floats, value: float) -> Vector | None:
    for x in frame.short_states(frame.states(u)):
        if frame.V(frame.simulator.step(x)) - 1 > min(value - 1, 1) / 2:
            try:
                for reading in readings(x):
                    check_leaves(frame.loop, frame.claimed, reading)
            except Rejected:
                continue
            return readings(x)[0]
    return None


def _after(frame: ClaimFrame, u: Floats) -> Floats:
    """V after one step; 0 where a formula is undefined or overflows, as no proof starts there."""
    values = frame.V(frame.simulator.step(frame.states(u)))
    return np.where(np.isfinite(values), values, 0.0)


def _starts(frame: ClaimFrame) -> Floats:
    """The best of a scatter and of the states that it leads to, and a share of the rest."""
    count = int(np.clip(_WORK / (_ROUNDS * frame.simulator.step_work), *_STARTS))
    scatter = frame.scatter(_SCATTER_PER_START * count)
    linear = frame.T @ frame.simulator.jacobian(frame.center).T @ frame.root
    stretched = np.linalg.svd(finite(linear))[0].T[:2]
    followed = scatter[:: _SCATTER_PER_START // 2]
    for _ in range(_ROUNDS):
        following = frame.units(frame.simulator.step(frame.states(followed)))
        followed = np.where((following**2).sum(axis=1, keepdims=True) <= 1, following, followed)
    pool = np.vstack([scatter, followed])
    best = pool[np.argsort(-_after(frame, pool))[: count // 2]]
    return np.vstack([best, stretched, -stretched, scatter[:: 2 * _SCATTER_PER_START]])


def _gradient(frame: ClaimFrame, u: Floats) -> Floats:
    """Of V after one step, by back-propagation."""
    loop, x = frame.simulator, frame.states(u)
    pull, slopes = finite(frame.units(loop.step(x)) @ frame.root.T), finite(loop.slopes(x))
    wave = slopes * (pull @ loop.B_y)
    on_inputs = wave
    while (wave := finite(slopes * (wave @ loop.D_y))).any():
        on_inputs = on_inputs + wave
    gradient: Floats = (pull @ loop.A + on_inputs @ loop.C) @ frame.T.T
    return gradient


def _ascend(frame: ClaimFrame, u: Floats) -> tuple[Floats, Floats]:
    """Projected ascent in the unit ball, each start with its own step length."""
    values, lengths = _after(frame, u), np.full(len(u), _FIRST_STEP)
    for _ in range(_ROUNDS):
        gradient = _gradient(frame, u)
        outward = np.maximum((gradient * u).sum(axis=1), 0) * (
            (u**2).sum(axis=1) > _ON_THE_BOUNDARY
        )
        gradient -= outward[:, None] * u
        trial = u + gradient * (lengths / (np.linalg.norm(gradient, axis=1) + TINY))[:, None]
        trial /= np.maximum(np.linalg.norm(trial, axis=1, keepdims=True), 1)
        tried = _after(frame, trial)
        better = tried > values
        u, values = np.where(better[:, None], trial, u), np.maximum(tried, values)
        lengths = np.minimum(lengths * np.where(better, _LENGTHEN, _SHORTEN), _LONGEST_STEP)
        if lengths.max() < _SHORTEST_STEP:
            break
    return u, values
