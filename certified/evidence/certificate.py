"""A claim about a model, and the witness from which a checker can prove it.

docs/certificates.md states the conditions that tie the fields together.
"""

from dataclasses import dataclass, field, replace
from fractions import Fraction

from certified.evidence.capture import Capture, Cover
from certified.evidence.sets import Ellipsoid as Ellipsoid
from certified.evidence.sets import Range as Range
from certified.evidence.settling import Settled as Settled
from certified.exact import ZERO, Matrix, Vector
from certified.functions.sector import Sector
from certified.model.loop import Box, Model

METHODS = ("global", "saturation", "auxiliary", "narrowing", "piecewise", "local")
MOST_TERMS = 3000
"""Of one matrix inequality, which takes memory by the square of its order."""
_PAIRS_PER_RELU = 16


@dataclass(frozen=True)
class ErrorClaim:
    """For every state x, estimate v and input, a step multiplies (x - v)' P (x - v) by at most
    `rate`, which is below 1.
    """

    P: Matrix
    rate: Fraction


@dataclass(frozen=True)
class Claim:
    """With V(x) = (x - center)' P (x - center): P is positive definite, rate < 1, the set
    V <= 1 is invariant, and V(x_k) <= rate^k V(x_0) + floor from every x_0 in it, or from
    every x_0 at all when `is_global`.
    """

    P: Matrix
    center: Vector
    rate: Fraction
    floor: Fraction
    is_global: bool
    ranges: tuple[Range, ...] = ()
    """They hold wherever V <= 1."""
    captures: tuple[Capture, ...] = field(default=(), kw_only=True)
    box: Box | None = None
    """A box that lies inside V <= 1."""
    ellipsoid: Ellipsoid | None = None
    """An ellipsoid that lies inside V <= 1."""
    delta: Fraction | None = None
    """A bound on the squared H2 norm of the loop linearised at the center."""
    error: ErrorClaim | None = None
    """About the model's observer."""
    settled: Settled | None = None


@dataclass(frozen=True)
class RangeWitness:
    """The signal is within `radius` of its value at the center, by these multipliers."""

    radius: Fraction
    multipliers: Vector
    weight: Fraction = ZERO
    """The factor on the multipliers of the witness's pairs."""


@dataclass(frozen=True)
class Pair:
    """Two excesses of relu nodes: 2 i is node i's output, and 2 i + 1 that less its input."""

    first: int
    second: int
    multiplier: Fraction
    ratio: Fraction = ZERO
    """The second counts less so many times the first's partner, the other excess of its node."""


def most_pairs(model: Model) -> int:
    """Of one witness. Each costs the checkers about as much as a term."""
    return min(_PAIRS_PER_RELU * model.loop.activations.count("relu"), MOST_TERMS)


@dataclass(frozen=True)
class H2Witness:
    """An observability Gramian bound P, with sectors that enclose the slopes at the center."""

    P: Matrix
    sectors: tuple[Sector, ...]
    multipliers: Vector


@dataclass(frozen=True)
class ErrorWitness:
    """For each of the plant's neurons, a sector that holds every secant of its activation."""

    sectors: tuple[Sector, ...]
    multipliers: Vector


@dataclass(frozen=True)
class Witness:
    """What the search found. Nothing here is believed."""

    method: str
    sectors: tuple[Sector, ...]
    """One per neuron."""
    multipliers: Vector
    """One per term, neuron by neuron."""
    H: Matrix
    """One row per knot, neuron by neuron."""
    rate: Fraction
    """The rate in the matrix inequality. Its gap to the claim's rate pays for the floor."""
    S: Matrix | None = None
    """An upper bound on the inverse of P. Needed for guards and ranges."""
    ranges: tuple[RangeWitness | None, ...] = ()
    """One per claimed range; None where S is enough."""
    covers: tuple[Cover, ...] = field(default=(), kw_only=True)
    """One per claimed capture."""
    box: Vector | None = None
    """One multiplier per state for the claimed box; None to try every vertex."""
    ellipsoid: Fraction | None = None
    """The multiplier for the claimed ellipsoid."""
    h2: H2Witness | None = None
    pairs: tuple[Pair, ...] = ()
    error: ErrorWitness | None = None
    chain: tuple["Link", ...] = ()
    """For the settled ranges."""
    box_chain: tuple["Link", ...] = ()
    """For those from the box, which its first link holds."""
    last_flight: Cover | None = None
    """One cell that holds the chain's last ellipsoid. Its flight narrows the settled ranges."""


@dataclass(frozen=True)
class Link:
    """An invariant ellipsoid that is entered `wait` steps after the one before it in the chain."""

    wait: int
    P: Matrix
    rate: Fraction
    floor: Fraction
    ranges: tuple[Range, ...]
    witness: Witness

    @staticmethod
    def of(wait: int, claim: Claim, witness: Witness) -> "Link":
        """Without what a link has no use for."""
        plain = replace(witness, ellipsoid=None, h2=None, error=None)
        plain = replace(plain, covers=(), chain=(), box_chain=(), last_flight=None)
        return Link(wait, claim.P, claim.rate, claim.floor, claim.ranges, plain)

    def claim(self, center: Vector) -> Claim:
        return Claim(self.P, center, self.rate, self.floor, False, self.ranges)


@dataclass(frozen=True)
class Certificate:
    model: Model
    claim: Claim
    witness: Witness
