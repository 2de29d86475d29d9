"""The exact loop that every model kind lowers to, and what a model says beside it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Literal

from certified.exact import Matrix, Vector

SignalKind = Literal["state", "output", "input"]


@dataclass(frozen=True)
class Loop:
    """x+ = A x + B s + b_x,  s_i = sigma_i(C_i x + D_i s + b_y,i),  D strictly lower triangular."""

    A: Matrix
    B: Matrix
    C: Matrix
    D: Matrix
    b_x: Vector
    b_y: Vector
    activations: tuple[str, ...]

    def __post_init__(self) -> None:
        n, nu = self.states, self.neurons
        shapes = (self.A.shape, self.B.shape, self.C.shape, self.D.shape, len(self.b_y))
        if shapes != ((n, n), (n, nu), (nu, n), (nu, nu), nu):
            raise ValueError("the loop's matrices do not fit together")
        if not self.D.is_zero() and any(any(row[i:]) for i, row in enumerate(self.D.rows)):
            raise ValueError("D is not strictly lower triangular")

    @property
    def states(self) -> int:
        return len(self.b_x)

    @property
    def neurons(self) -> int:
        return len(self.activations)


@dataclass(frozen=True)
class Signal:
    """The scalar `x . state + s . neuron outputs + offset`, and the limits required of it."""

    kind: SignalKind
    index: int
    name: str
    unit: str
    x: Vector
    s: Vector
    offset: Fraction
    low: Fraction | None = None
    high: Fraction | None = None


@dataclass(frozen=True)
class Box:
    """The states with low <= x <= high in every coordinate."""

    low: Vector
    high: Vector


@dataclass(frozen=True)
class Plant:
    """The loop with its gain taken out: closing it adds B_u K to A and D_u K to C."""

    loop: Loop
    B_u: Matrix
    D_u: Matrix
    K: Matrix | None


@dataclass(frozen=True)
class Performance:
    """The output z = Q x + R u whose H2 norm a design bounds."""

    Q: Matrix
    R: Matrix


@dataclass(frozen=True)
class Model:
    """A model, checked and lowered. Make one with `load_model` or a kind's constructor."""

    name: str
    kind: str
    document: Mapping[str, Any] = field(repr=False)
    """The model file as JSON data: every reference resolved, every number a string."""
    loop: Loop = field(repr=False)
    signals: tuple[Signal, ...] = field(repr=False)
    """Every state, then every output, then every input."""
    initial_box: Box | None = field(default=None, repr=False)
    plant: Plant | None = field(default=None, repr=False)
    performance: Performance | None = field(default=None, repr=False)
    guess: Vector | None = field(default=None, repr=False)
    """Where the search for an equilibrium starts."""
    notes: tuple[str, ...] = field(default=(), repr=False)
    """What a reader of any result must be told, such as how the plant was discretised."""
