"""The exact graph that every model kind lowers to, and what a model says beside it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, pairwise, starmap
from typing import Any, Literal

from certified.exact import Matrix, Vector
from certified.model.equations import Disturbance, Equations
from certified.model.provenance import SourceFile

SignalKind = Literal["state", "output", "input"]

PRODUCT = "product"
DISTURBANCE = "disturbance"


@dataclass(frozen=True)
class Node:
    """s_i: a function of one operand, the product of two, or a disturbance, which has none."""

    function: str
    operands: range
    """Its entries of y."""


@dataclass(frozen=True)
class Loop:
    """The graph. Its nodes' outputs s and operands y obey

        x+ = A x + B s + b_x,    y = C x + D s + b_y,

    where an operand reads only the nodes before its own. With no product and no disturbance
    every node is a neuron: s_i = sigma_i(y_i), and D is strictly lower triangular.
    """

    A: Matrix
    B: Matrix
    C: Matrix
    D: Matrix
    b_x: Vector
    b_y: Vector
    activations: tuple[str, ...]
    """Each node's function, or PRODUCT, or DISTURBANCE. The disturbances come first."""
    disturbances: tuple[tuple[Fraction, Fraction], ...] = ()
    """The least and greatest value of each."""

    def __post_init__(self) -> None:
        n, nu, m = self.states, self.neurons, len(self.disturbances)
        ny = sum(len(node.operands) for node in self.nodes)
        shapes = (self.A.shape, self.B.shape, self.C.shape, self.D.shape, len(self.b_y))
        if shapes != ((n, n), (n, nu), (ny, n), (ny, nu), ny):
            raise ValueError("the loop's matrices do not fit together")
        if [i for i, name in enumerate(self.activations) if name == DISTURBANCE] != [*range(m)]:
            raise ValueError("the disturbances are not the first nodes")
        if not self.D.is_zero() and any(
            any(self.D.rows[j][i:]) for i, node in enumerate(self.nodes) for j in node.operands
        ):
            raise ValueError("a node reads itself or a later one")

    @cached_property
    def nodes(self) -> tuple[Node, ...]:
        counts = ({PRODUCT: 2, DISTURBANCE: 0}.get(name, 1) for name in self.activations)
        spans = pairwise(accumulate(counts, initial=0))
        return tuple(map(Node, self.activations, starmap(range, spans)))

    @cached_property
    def owners(self) -> tuple[int, ...]:
        """The node of each operand."""
        return tuple(i for i, node in enumerate(self.nodes) for _ in node.operands)

    @property
    def states(self) -> int:
        return len(self.b_x)

    @property
    def neurons(self) -> int:
        """The number of nodes."""
        return len(self.activations)


@dataclass(frozen=True)
class Rows:
    """The vector X x + S s + offset, of the state x and the nodes' outputs s."""

    X: Matrix
    S: Matrix
    offset: Vector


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
class Settling:
    """From step `after` on, or from some step on, the limits hold for every start in the box."""

    limits: tuple[Signal, ...]
    """The model's signals, in their order, with these limits as `low` and `high`."""
    after: int | None = None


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
    z: Rows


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
    settling: Settling | None = field(default=None, kw_only=True, repr=False)
    """The model's `requirements.settled`."""
    equations: Equations = field(kw_only=True, repr=False, compare=False)
    """The model as written, from which `loop` and `signals` are lowered."""
    _sources: tuple[SourceFile, ...] = field(default=(), kw_only=True, repr=False, compare=False)
    """The files that were read. They are no part of `document`, so a bundle does not keep them."""
    sampling_time: Fraction | None = field(default=None, kw_only=True, repr=False, compare=False)
    """The time that one step takes, where it is known."""

    @property
    def disturbances(self) -> tuple[Disturbance, ...]:
        """In the order of `loop`: the model's disturbances, then its uncertain parameters."""
        return self.equations.disturbances
