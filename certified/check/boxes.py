"""Steps of the loop, and values of V, on a box of states."""

from collections.abc import Sequence
from fractions import Fraction

from certified.check.center import enclose_sum
from certified.deadline import Deadline
from certified.errors import Rejected
from certified.evidence.certificate import Ellipsoid
from certified.exact import Matrix, Vector, dot
from certified.functions import ACTIVATIONS, Enclosure
from certified.functions.enclosure import BITS
from certified.model.loop import Box, Loop

States = tuple[Enclosure, ...]

MOST_STEPS = 5000
_LARGEST = 10**100


def at(x: Vector) -> States:
    return tuple(map(Enclosure.point, x))


def of_box(box: Box) -> States:
    return tuple(map(Enclosure, box.low, box.high))


def lies_in(inner: States, outer: States) -> bool:
    return all(b.low <= a.low and a.high <= b.high for a, b in zip(inner, outer, strict=True))


def _affine(M: Matrix, values: Sequence[Enclosure], offset: Vector) -> States:
    middles = M.apply([value.middle for value in values])
    radii = abs(M).apply([value.radius for value in values])
    parts = zip(middles, radii, offset, strict=True)
    return tuple(Enclosure(m + b - r, m + b + r) for m, r, b in parts)


def _short(value: Enclosure) -> Enclosure:
    long = max(value.low.denominator, value.high.denominator) > 1 << BITS
    return value.rounded(BITS) if long else value


def enclose_step(loop: Loop, states: States) -> States:
    outputs: list[Enclosure] = []
    layered = not loop.D.is_zero()
    for i, y in enumerate(_affine(loop.C, states, loop.b_y)):
        if layered:
            y += enclose_sum(Fraction(0), loop.D.rows[i][:i], outputs)
        outputs.append(ACTIVATIONS[loop.activations[i]].image(y))
    following = _affine(Matrix.hstack(loop.A, loop.B), [*states, *outputs], loop.b_x)
    return tuple(map(_short, following))


def enclose_steps(loop: Loop, states: States, steps: int, deadline: Deadline) -> States:
    if not 0 <= steps <= MOST_STEPS:
        raise Rejected(f"a number of steps must lie between 0 and {MOST_STEPS}")
    for _ in range(steps):
        deadline.enforce("following a trajectory")
        states = enclose_step(loop, states)
        if any(value.magnitude > _LARGEST for value in states):
            raise Rejected("the enclosure of a trajectory grows past 1e100")
    return states


def enclose_V(ellipsoid: Ellipsoid, states: States) -> Enclosure:
    """Exact at a point. P is symmetric, and may have any sign."""
    e = [value.middle - c for value, c in zip(states, ellipsoid.center, strict=True)]
    radii = [value.radius for value in states]
    reach = [2 * abs(offset) + r for offset, r in zip(e, radii, strict=True)]
    middle, error = ellipsoid.P.quadratic(e), dot(reach, abs(ellipsoid.P).apply(radii))
    return Enclosure(middle - error, middle + error)


def enclose_drive(loop: Loop) -> States | None:
    """Enclose B s + b_x over all states, if every neuron that it reads is bounded."""
    outputs = []
    for name, column in zip(loop.activations, loop.B.T.rows, strict=True):
        low, high = ACTIVATIONS[name].range
        if low is None or high is None:
            if any(column):
                return None
            low = high = Fraction(0)
        outputs.append(Enclosure(low, high))
    return _affine(loop.B, outputs, loop.b_x)
