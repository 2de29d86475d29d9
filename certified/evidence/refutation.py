"""What proves or refutes a claimed ellipsoid, and what refutes a model's requirements.

The ellipsoid is *invariant* if no step leaves it, and *attracted* if all its states converge to
one point in it or, under disturbances, end and stay in it.
docs/audit.md states the conditions that tie the fields together.
"""

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from certified.evidence.capture import Cover
from certified.evidence.certificate import Certificate, Ellipsoid
from certified.exact import Matrix, Vector, dot
from certified.model.loop import Box, Model

TOLERANCE = Fraction(1, 10**16)
"""How near an irrational equilibrium, in the claimed V, the attracted states are proved to come."""
SETTLING_TOLERANCE, SETTLING_OFFSET = Fraction(4, 5), Fraction(1, 100)
"""Under disturbances: how near the states come to a point, and that to the claimed center. The
roots add up to less than 1, so the states end inside the claimed ellipsoid."""
MOST_BREACHES = 3
"""One refutes the model. A few more tell its owner more, and each costs Coq up to some seconds."""


@dataclass(frozen=True)
class Fence:
    """Multipliers that bound V after a step, using only the ranges of the activations."""

    factor: Fraction
    walls: Vector
    """One per state, for the range of its entry of B s + b_x."""


@dataclass(frozen=True)
class Proof:
    """What is proved of one ellipsoid."""

    invariance: Certificate | Fence | Cover | None = None
    """A certificate has the ellipsoid's own P and center. A cover's flights have one step."""
    attraction: Certificate | None = None
    """One that holds or captures the ellipsoid. None where `invariance` serves, or nothing does."""


@dataclass(frozen=True)
class Cycle:
    """A box that `period` steps map into itself. An equilibrium is a point with period 1."""

    box: Box
    period: int


@dataclass(frozen=True)
class Escape:
    """The states with V > 1, for a P of any sign. From there V grows without bound."""

    region: Ellipsoid
    fence: Fence


Ray = tuple[Fraction | None, Fraction | None]
"""An interval. None is an open side."""


@dataclass(frozen=True)
class Drift:
    """A box that no step leaves, in which one state rises for ever, or with sign -1 falls."""

    sides: tuple[Ray, ...]
    state: int
    sign: int


Trap = Cycle | Escape | Drift | Certificate


@dataclass(frozen=True)
class Trajectory:
    """A start, and the trap that holds it after so many steps, if any."""

    x: Vector
    steps: int
    trap: Trap | None
    d: tuple[Vector, ...] = ()
    """The disturbances at steps 0, 1, ... The last is kept from then on: the trap is under it."""

    @property
    def last(self) -> Vector:
        return self.d[-1] if self.d else ()

    def at(self, step: int) -> Vector:
        return self.d[step] if step < len(self.d) else self.last


@dataclass(frozen=True)
class Stray:
    """A state that converges to no claimed point, or at least not to where `other` does."""

    trajectory: Trajectory
    other: Trajectory | None = None
    separation: Fraction = Fraction(0)
    """The multiplier that keeps the two possible limits apart."""


@dataclass(frozen=True)
class Breach:
    """A signal past a limit: after the trajectory's steps or, with a trap, again and again."""

    trajectory: Trajectory
    requirement: Literal["limits", "settled"]
    signal: int
    side: Literal["low", "high"]
    level: Fraction = Fraction(0)
    radius: Fraction = Fraction(0)
    """Of a trap that is a certificate: V <= level lies within this distance of its center."""

    def limit(self, model: Model) -> Fraction | None:
        """None if the model has no such requirement."""
        settled = model.settling.limits if model.settling else ()
        signals = model.signals if self.requirement == "limits" else settled
        if not 0 <= self.signal < len(signals):
            return None
        return signals[self.signal].low if self.side == "low" else signals[self.signal].high


@dataclass(frozen=True)
class Refutation:
    """Starts in the initial box that break the model's requirements."""

    model: Model
    breaches: tuple[Breach, ...] = ()
    stray: Stray | None = None
    """No one point attracts the box."""
    certificate: Certificate | None = None
    """What is proved of the loop all the same."""

    @property
    def starts(self) -> Box | None:
        """With no box, limits are about a region, and any region holds its center."""
        if self.model.initial_box is not None or self.certificate is None:
            return self.model.initial_box
        return Box(self.certificate.claim.center, self.certificate.claim.center)

    def __bool__(self) -> bool:
        return bool(self.breaches or self.stray)


@dataclass(frozen=True)
class AuthorsSolution:
    """The authors' unknowns beside S, by the paper's names. A diagonal is a vector."""

    U: Vector | None = None
    R: Vector | None = None
    L: Matrix | None = None
    h: Vector | None = None
    theta: Vector | None = None
    ybar: Vector | None = None


@dataclass(frozen=True)
class Part:
    """A proof about the claimed ellipsoid, shrunk by `scaling` about its center."""

    scaling: Fraction
    proof: Proof


@dataclass(frozen=True)
class Audit:
    """Nothing here is believed: the verdict follows from what passes its check."""

    model: Model
    claimed: Ellipsoid
    proof: Proof = Proof()
    leaves: Vector | None = None
    """A claimed state whose successor is not claimed."""
    stray: Stray | None = None
    parts: tuple[Part, ...] = ()
    authors: AuthorsSolution = AuthorsSolution()
    leaves_under: Vector = ()
    """The disturbances in that step."""
    requirements: Certificate | None = None
    """For the model's requirements, where they take more than the ellipsoids of `proof`."""
    breaches: tuple[Breach, ...] = ()
    """Of the model's requirements, from `starts`."""

    @property
    def starts(self) -> Box | Ellipsoid:
        return self.model.initial_box or self.claimed


def only_settles(certificate: Certificate) -> bool:
    """Whether disturbances hold its floor up, so that no state is proved to converge."""
    return bool(certificate.model.disturbances) and certificate.claim.floor > TOLERANCE


def scaled(ellipsoid: Ellipsoid, scaling: Fraction) -> Ellipsoid:
    return Ellipsoid(ellipsoid.P * (1 / scaling**2), ellipsoid.center)


def cube(center: Vector, radius: Fraction) -> Box:
    return Box(tuple(c - radius for c in center), tuple(c + radius for c in center))


def around(cycle: Cycle) -> tuple[Ellipsoid, Fraction]:
    """A ball about the box's low corner that holds the box, and the level of V on its edge."""
    low, high = cycle.box.low, cycle.box.high
    diagonal = [b - a for a, b in zip(low, high, strict=True)]
    return Ellipsoid(Matrix.identity(len(low)), low), dot(diagonal, diagonal)


@dataclass(frozen=True)
class Finding:
    """One fact about a design or about its authors' solution. No verdict rests on it."""

    topic: str
    text: str
    holds: bool | None = None
    """None where there is nothing to pass or fail, or where it could not be decided."""
    value: float | None = None
