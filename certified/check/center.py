"""One step of the loop from a rational state, in interval arithmetic (condition 1)."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from certified.exact import Vector
from certified.functions import ACTIVATIONS, Enclosure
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


def enclose_sum(offset: Fraction, weights: Vector, values: Sequence[Enclosure]) -> Enclosure:
    """Enclose offset + weights . values."""
    terms = (value.affine(w) for w, value in zip(weights, values, strict=True) if w)
    return sum(terms, Enclosure.point(offset))


def enclose_center(loop: Loop, center: Vector) -> Center:
    inputs: list[Enclosure] = []
    outputs: list[Enclosure] = []
    layered = not loop.D.is_zero()
    for i, direct in enumerate(loop.C.apply(center)):
        y = Enclosure.point(direct + loop.b_y[i])
        inputs.append(enclose_sum(y.low, loop.D.rows[i][:i], outputs) if layered else y)
        outputs.append(ACTIVATIONS[loop.activations[i]].image(inputs[i]))

    parts = zip(
        loop.A.apply(center),
        loop.B.apply([s.middle for s in outputs]),
        loop.b_x,
        abs(loop.B).apply([s.radius for s in outputs]),
        strict=True,
    )
    successor = tuple(Enclosure(a + b + bias - r, a + b + bias + r) for a, b, bias, r in parts)
    residual = tuple(f.affine(1, -c).magnitude for f, c in zip(successor, center, strict=True))
    return Center(tuple(inputs), tuple(outputs), successor, residual)
