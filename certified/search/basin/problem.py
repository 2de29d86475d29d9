"""What a cover is sought for: the ellipsoid to land in, and the limits to keep on the way."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from certified.check.capture.cover import bounds_everywhere
from certified.check.capture.starts import above, below
from certified.check.definite import is_positive_definite
from certified.evidence.certificate import Certificate
from certified.evidence.sets import Range
from certified.exact import ONE, Floats, Matrix
from certified.functions import Enclosure
from certified.model.loop import Signal
from certified.search import rounding
from certified.search.matrices import gramian
from certified.search.outcome import NotFound
from certified.search.simulation import STABLE, Simulator, spectral_radius

_FRAME_ROOM = 1.001
"""The frame's unit ball is this much smaller than the ellipsoid, which pays for its rounding."""
_FRAME_BITS = (20, 52)
_FRAME_DECAY = 0.3
"""The share of the linearised loop's decay that a contracting frame shows at every step."""
_KEPT_PER_STATE, _MOST_KEPT = 4, 24
"""Symbols that a flight keeps. More make its steps dearer by about as much as they save."""
_WINDOW = 8
"""Simulated steps between two looks at who has arrived."""
_FAR = 1e12
"""Times its first distance: a state that is so far out has diverged."""


@dataclass(frozen=True)
class Trips:
    """What became of some starts in simulation, with each disturbance at its middle."""

    steps: Floats
    """Until each is in the ellipsoid; inf if it breaks a limit first, or does not get there."""
    low: Floats
    high: Floats
    """Of each start's states, and then its operands, on the way."""
    longest: int
    total: int
    """The steps that were taken for one start at most, and for all of them."""


class CaptureProblem:
    def __init__(
        self, certificate: Certificate, most_steps: int | None = None, level: Fraction = ONE
    ) -> None:
        model, claim = certificate.model, certificate.claim
        self.certificate, self.loop = certificate, model.loop
        self.most_steps = math.inf if most_steps is None else most_steps
        """Within which every start must be in the ellipsoid."""
        self.target = level
        """The level of V within which flights land."""
        self.simulator = Simulator(model.loop)
        self.center = np.array(claim.center, dtype=float)
        self.kept = min(_KEPT_PER_STATE * model.loop.states, _MOST_KEPT)
        shape = claim.P.floats
        if level < 1:
            shape = _contracting(shape, self.simulator.jacobian(self.center)) / float(level)
        self.frame = frame_for(shape, claim.P * (1 / level))
        self.weights = np.linalg.norm(self.frame.floats, axis=0)
        """The length, in the frame, of a unit along each state."""
        self.signals = [model.signals[proved.signal] for proved in claim.ranges]
        self.bounds = [bounds_everywhere(self.loop, signal) for signal in self.signals]
        limits = list(map(_limits, self.signals, claim.ranges, self.bounds))
        self.low, self.high = np.array(limits, dtype=float).reshape(-1, 2).T
        """What flights must keep each signal within."""
        self.is_limited = bool(np.isfinite([self.low, self.high]).any())
        rows = [(*s.x, *s.s, s.offset) for s in self.signals]
        self._rows = Matrix.of(rows, self.loop.states + self.loop.neurons + 1).floats.T

    def level(self, x: Floats) -> Floats:
        return np.asarray(np.square((x - self.center) @ self.frame.floats.T).sum(axis=-1))

    def trips(self, starts: Floats, horizon: int) -> Trips:
        simulator, horizon = self.simulator, int(min(horizon, self.most_steps))
        steps, live, x = np.full(len(starts), np.inf), np.arange(len(starts)), starts
        low = np.full((len(starts), len(self.center) + len(simulator.b_y)), np.inf)
        high, step, total = -low, 0, 0
        with np.errstate(all="ignore"):
            far = _FAR**2 * np.maximum(self.level(starts), 1)
            for step in range(horizon + 1):
                y, s = simulator.neurons(x)
                total += len(x)
                if self.is_limited:
                    values = np.hstack([x, s]) @ self._rows[:-1] + self._rows[-1]
                    is_within = ((self.low <= values) & (values <= self.high)).all(axis=1)
                    x = np.where(is_within[:, None], x, np.nan)
                if step % _WINDOW == 0 or step == horizon:
                    level, seen = self.level(x), np.hstack([x, y])
                    low[live], high[live] = np.fmin(low[live], seen), np.fmax(high[live], seen)
                    steps[live[level <= 1]] = step
                    going = (level > 1) & (level < far[live])
                    live, x, s = live[going], x[going], s[going]
                    if not len(live):
                        break
                x = x @ simulator.A.T + s @ simulator.B.T + simulator.b_x
        return Trips(steps, low, high, step, total)


def _limits(signal: Signal, inside: Range, bounds: Enclosure | None) -> tuple[float, float]:
    """Without those that the ellipsoid itself breaks, or that the signal never could."""
    low, high = -math.inf, math.inf
    if signal.low is not None and signal.low <= inside.low:
        low = low if bounds and signal.low <= bounds.low else above([signal.low])[0]
    if signal.high is not None and inside.high <= signal.high:
        high = high if bounds and bounds.high <= signal.high else below([signal.high])[0]
    return low, high


def _contracting(P: Floats, jacobian: Floats) -> Floats:
    """A Q >= P in whose norm the linearised loop contracts well. In that of a large ellipsoid it
    barely does, and what a long flight boxes there never dies out."""
    radius = spectral_radius(jacobian)
    if not 0 < radius < STABLE:
        return P
    Q = gramian(jacobian.T / radius**_FRAME_DECAY, P)
    back = np.linalg.inv(np.linalg.cholesky(P))
    return Q / float(np.linalg.eigvalsh(back @ Q @ back.T)[0])


def frame_for(shape: Floats, P: Matrix, room: float = _FRAME_ROOM) -> Matrix:
    """A short upper triangular T with T'T about `shape`, and T'T - P positive definite."""
    try:
        T = np.linalg.cholesky(shape).T * room
    except np.linalg.LinAlgError:
        T = np.zeros(P.shape)
    for bits in _FRAME_BITS:
        rows: list[list[Fraction]] = [[rounding.dyadic(v, bits) for v in row] for row in T]
        frame = Matrix.of(rows)
        if is_positive_definite(frame.T @ frame - P):
            return frame
    raise NotFound("the ellipsoid is too thin for floats")
