"""Steps of the loop, and values of V, on a box of states."""

from collections.abc import Sequence

from certified.check.nodes import enclose_nodes, has_partial_function, output_range
from certified.deadline import Deadline
from certified.errors import Rejected
from certified.evidence.certificate import Ellipsoid
from certified.exact import ZERO, Matrix, Vector, dot
from certified.functions import Enclosure
from certified.model.loop import Box, Loop, Signal

States = tuple[Enclosure, ...]

MOST_STEPS = 5000
_LARGEST = 10**100


def at(x: Vector) -> States:
    return tuple(map(Enclosure.point, x))


def of_box(box: Box) -> States:
    return tuple(map(Enclosure, box.low, box.high))


def lies_in(inner: States, outer: States) -> bool:
    return all(b.low <= a.low and a.high <= b.high for a, b in zip(inner, outer, strict=True))


def enclose_affine(M: Matrix, values: Sequence[Enclosure], offset: Vector) -> States:
    middles = M.apply([value.middle for value in values])
    radii = abs(M).apply([value.radius for value in values])
    parts = zip(middles, radii, offset, strict=True)
    return tuple(Enclosure(m + b - r, m + b + r) for m, r, b in parts)


def enclose_outputs(loop: Loop, states: States, d: Vector) -> States:
    return enclose_nodes(loop, enclose_affine(loop.C, states, loop.b_y), at(d))[1]


def enclose_signal(loop: Loop, signal: Signal, states: States, d: Vector) -> Enclosure:
    values = [*states, *enclose_outputs(loop, states, d)]
    return enclose_affine(Matrix.of([signal.x + signal.s]), values, (signal.offset,))[0]


def enclose_step(loop: Loop, states: States, d: Vector = ()) -> States:
    outputs = enclose_outputs(loop, states, d)
    following = enclose_affine(Matrix.hstack(loop.A, loop.B), [*states, *outputs], loop.b_x)
    return tuple(value.shortened() for value in following)


def enclose_steps(
    loop: Loop, states: States, steps: int, deadline: Deadline, d: Sequence[Vector] = ()
) -> States:
    """The disturbances take the values of `d` in turn, and keep the last."""
    if not 0 <= steps <= MOST_STEPS:
        raise Rejected(f"a number of steps must lie between 0 and {MOST_STEPS}")
    for k in range(steps):
        deadline.enforce("following a trajectory")
        states = enclose_step(loop, states, d[min(k, len(d) - 1)] if d else ())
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
    """Enclose B s + b_x over all states, if it is bounded and every node is defined there."""
    if loop.disturbances or has_partial_function(loop):
        return None
    outputs = []
    for function, column in zip(loop.activations, loop.B.T.rows, strict=True):
        bounds = output_range(function)
        if bounds is None and any(column):
            return None
        outputs.append(bounds or Enclosure.point(ZERO))
    return enclose_affine(loop.B, outputs, loop.b_x)
