"""An equilibrium near a given state, and the loop's Jacobian there, both enclosed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from certified.check.boxes import enclose_affine
from certified.check.center import enclose_center
from certified.check.nodes import enclose_nodes, enclose_slopes
from certified.check.terms import Terms
from certified.errors import Rejected
from certified.exact import ZERO, Matrix, Vector
from certified.functions import Enclosure
from certified.functions.sector import Sector
from certified.model.loop import Loop

_SLOPE_BITS = 80
"""Finer than a double can use, and short enough to multiply through a deep network."""
_LEAST_RADIUS = Fraction(1, 1 << 140)
_INFLATIONS = 4


@dataclass(frozen=True)
class Equilibrium:
    """There is one within `radii` of the state, with a Jacobian within `error` of `jacobian`."""

    radii: Vector
    jacobian: Matrix
    error: Matrix


def enclose_equilibrium(loop: Loop, state: Vector) -> Equilibrium | None:
    """None where none is proved to be near, or where the loop may have no derivative there.

    Krawczyk's test: if x + R (f(x) - x) maps a box into its interior, then R is invertible and f
    has a fixed point in the box.
    """
    try:
        residual = enclose_center(loop, state).residual
        at_state = _on_box(loop, state, (ZERO,) * loop.states)
        if not any(residual):
            return at_state
        identity = Matrix.identity(loop.states)
        R = Matrix.of_floats(np.linalg.inv((identity - at_state.jacobian).floats))
        image = first_step = abs(R).apply(residual)
        for _ in range(_INFLATIONS):
            radii = tuple(Fraction(float(4 * value + _LEAST_RADIUS)) for value in image)
            near = _on_box(loop, state, radii)
            parts = (
                first_step,
                abs(identity - R @ (identity - near.jacobian)).apply(radii),
                abs(R).apply(near.error.apply(radii)),
            )
            image = tuple(a + b + c for a, b, c in zip(*parts, strict=True))
            if all(value < radius for value, radius in zip(image, radii, strict=True)):
                return near
    except (Rejected, np.linalg.LinAlgError, OverflowError, ValueError):
        pass
    return None


def exact_jacobian(loop: Loop, state: Vector) -> Matrix | None:
    """The Jacobian, if the state is exactly an equilibrium and every slope there is rational."""
    found = enclose_equilibrium(loop, state)
    return found.jacobian if found and not any(found.radii) and found.error.is_zero() else None


def _on_box(loop: Loop, state: Vector, radii: Vector) -> Equilibrium:
    """Encloses the Jacobian at every point of the box. Raises Rejected at a kink."""
    box = [Enclosure(x - r, x + r) for x, r in zip(state, radii, strict=True)]
    operands, _ = enclose_nodes(loop, enclose_affine(loop.C, box, loop.b_y))
    slopes = []
    for slope in enclose_slopes(loop, operands):
        if slope is None:
            raise Rejected("the loop may have no derivative")
        slopes.append(slope if slope.is_point else slope.rounded(_SLOPE_BITS))
    jacobian = _jacobian(loop, [slope.middle for slope in slopes])
    if all(slope.is_point for slope in slopes):
        return Equilibrium(radii, jacobian, Matrix.zeros(*jacobian.shape))
    # Each entry is a polynomial in the slopes, so it moves by no more than that polynomial does
    # with every coefficient and slope replaced by its size.
    sizes = replace(loop, B=abs(loop.B), C=abs(loop.C), D=abs(loop.D))
    largest = _jacobian(sizes, [slope.magnitude for slope in slopes])
    return Equilibrium(radii, jacobian, largest - _jacobian(sizes, [abs(s.middle) for s in slopes]))


def _jacobian(loop: Loop, slopes: Sequence[Fraction]) -> Matrix:
    return Terms.of(loop, [Sector(slope, ZERO) for slope in slopes]).F
