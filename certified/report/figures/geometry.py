"""Planes in the state space, and how an ellipsoid or a box looks on one."""

from dataclasses import dataclass

import numpy as np

from certified.exact import Floats, Matrix, Vector

_ANGLES = np.linspace(0, 2 * np.pi, 160, endpoint=False)
CIRCLE = np.array([np.cos(_ANGLES), np.sin(_ANGLES)])


@dataclass(frozen=True)
class Plane:
    """The states origin + basis t. The two columns of the basis are orthonormal."""

    origin: Floats
    basis: Floats

    @staticmethod
    def of_states(pair: tuple[int, int], through: Floats) -> "Plane":
        """Its coordinates are those two states themselves."""
        origin, basis = through.copy(), np.zeros((len(through), 2))
        origin[list(pair)], basis[pair, (0, 1)] = 0, 1
        return Plane(origin, basis)

    def project(self, states: Floats) -> Floats:
        """The two coordinates, along the first axis."""
        return np.moveaxis((states - self.origin) @ self.basis, -1, 0)

    def states(self, coordinates: Floats) -> Floats:
        return self.origin + coordinates.T @ self.basis.T

    def box_shadow(self, low: Floats, high: Floats) -> Floats:
        """The corners of a box's projection."""
        return self.project(np.where(CIRCLE.T @ self.basis.T > 0, high, low))


class Region:
    """The states with V(x) = (x - center)' P (x - center) = |root (x - center)|^2 <= 1."""

    def __init__(self, P: Matrix, center: Vector) -> None:
        self.P, self.center = P.floats, np.array(center, dtype=float)
        # Equilibrated first, so that states in very different units lose no digits.
        scale = np.sqrt(np.diag(self.P))
        values, vectors = np.linalg.eigh(self.P / scale / scale[:, None])
        roots = np.sqrt(np.maximum(values, 1e-16))
        self.root: Floats = (vectors * roots).T * scale
        self.axes: Floats = vectors / roots / scale[:, None]
        """Maps the unit ball onto the region."""
        self.reach: Floats = np.linalg.norm(self.axes, axis=1)
        """How far each state gets from the center."""

    def V(self, states: Floats) -> Floats:
        return np.asarray((((states - self.center) @ self.root.T) ** 2).sum(axis=-1))

    def edge(self, directions: Floats) -> Floats:
        """The states with V = 1 that these directions of the unit ball map to."""
        lengths = np.linalg.norm(directions, axis=-1, keepdims=True)
        return np.asarray(self.center + (directions / lengths) @ self.axes.T)

    def rim(self, plane: Plane, circle: Floats = CIRCLE) -> Floats:
        """The states that project onto the outline of the region's shadow."""
        return self.edge(circle.T @ np.linalg.qr(self.axes.T @ plane.basis)[0].T)

    def shadow(self, plane: Plane) -> Floats:
        return plane.project(self.rim(plane))

    def slice(self, plane: Plane) -> Floats:
        """The outline of the part that lies in the plane. Empty if the plane misses."""
        Q, R = np.linalg.qr(self.root @ plane.basis)
        offset = self.root @ (plane.origin - self.center)
        along = Q.T @ offset
        room = 1 - ((offset - Q @ along) ** 2).sum()
        if room <= 0:
            return np.empty((2, 0))
        return np.linalg.solve(R, np.sqrt(room) * CIRCLE - along[:, None]).astype(float)
