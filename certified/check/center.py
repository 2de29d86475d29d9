"""One step of the loop from a rational state, in interval arithmetic (condition 1)."""

from collections.abc import Sequence
from dataclasses import dataclass

from certified.check.nodes import enclose_nodes
from certified.exact import Vector
from certified.functions import Enclosure
from certified.model.loop import Loop


@dataclass(frozen=True)
class Center:
    inputs: tuple[Enclosure, ...]
    """y at the state."""
    outputs: tuple[Enclosure, ...]
    """s at the state."""
    successor: tuple[Enclosure, ...]
    """f at the state."""
    residual: Vector
    """A bound on |f(state) - state|."""


def enclose_center(loop: Loop, center: Vector, disturbances: Sequence[Enclosure] = ()) -> Center:
    direct = zip(loop.C.apply(center), loop.b_y, strict=True)
    operands = [Enclosure.point(y + bias) for y, bias in direct]
    inputs, outputs = enclose_nodes(loop, operands, disturbances)
    parts = zip(
        loop.A.apply(center),
        loop.B.apply([s.middle for s in outputs]),
        loop.b_x,
        abs(loop.B).apply([s.radius for s in outputs]),
        strict=True,
    )
    successor = tuple(Enclosure(a + b + bias - r, a + b + bias + r) for a, b, bias, r in parts)
    residual = tuple(f.affine(1, -c).magnitude for f, c in zip(successor, center, strict=True))
    return Center(inputs, outputs, successor, residual)
