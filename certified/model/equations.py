"""A model as its owner wrote it: what Certificate.v states, and what the loop is lowered from."""

from dataclasses import dataclass
from fractions import Fraction

from certified.exact import Matrix
from certified.model.expressions import (
    NOTHING,
    Binding,
    Definition,
    Entries,
    Entry,
    Expression,
    Scalar,
    Variable,
    stacked,
)


class Bindings:
    """Collects named values, in the order in which they are computed."""

    def __init__(self) -> None:
        self._made: list[Binding] = []

    def let(self, name: str, value: Expression) -> Variable:
        self._made.append(Binding(Variable(name, value.size), value))
        return self._made[-1].variable

    def let_scalar(self, name: str, value: Scalar) -> Entry:
        self._made.append(Binding(Variable(name, 1, is_scalar=True), Entries((value,))))
        return Entry(self._made[-1].variable)

    @property
    def made(self) -> tuple[Binding, ...]:
        return tuple(self._made)


@dataclass(frozen=True)
class Disturbance:
    """A number that may take any value from `low` to `high`, and another at every step."""

    name: str
    low: Fraction
    high: Fraction
    is_parameter: bool = False
    """It was given in the plant's `parameters`."""


@dataclass(frozen=True, eq=False)
class Observer:
    """y = output(x), x+ = plant(x, u), and the estimate's v+ = estimate(v, u, y)."""

    output: Definition
    plant: Definition
    estimate: Definition
    L: Matrix
    L_x: Matrix

    @property
    def states(self) -> int:
        return self.plant.parameters[0].size

    @property
    def inputs(self) -> int:
        return self.plant.parameters[1].size

    def twins(self) -> tuple["Equations", "Equations"]:
        """x+ and v+, each as the `performance` of a loop that stands still in (x, v, u)."""
        n = self.states
        state = Variable("state", 2 * n + self.inputs)
        x, v, u = state[:n], state[n : 2 * n], state[2 * n :]
        return (
            Equations(state, (), state[:], performance=self.plant(x, u)),
            Equations(state, (), state[:], performance=self.estimate(v, u, self.output(x))),
        )


@dataclass(frozen=True, eq=False)
class Equations:
    """One step of a loop. Every expression may read the state, `d` and the bindings."""

    state: Variable
    bindings: tuple[Binding, ...]
    next: Expression
    outputs: Expression = NOTHING
    inputs: Expression = NOTHING
    performance: Expression = NOTHING
    """The output z whose H2 norm a design bounds."""
    control: Variable | None = None
    """The binding u = K state + u_0, at which the loop can be opened."""
    d: Variable = Variable("d", 0)  # noqa: RUF009 (immutable)
    disturbances: tuple[Disturbance, ...] = ()
    """The entries of `d`."""
    observer: Observer | None = None
    """The definitions that `next` calls, where the last states are an estimate of the first."""

    @property
    def disturbance_box(self) -> tuple[tuple[Fraction, Fraction], ...]:
        return tuple((given.low, given.high) for given in self.disturbances)

    @property
    def whole_state(self) -> Expression:
        return self.state[:]

    @property
    def signals(self) -> Expression:
        """Every state, then every output, then every input."""
        return stacked(self.whole_state, self.outputs, self.inputs)

    @property
    def results(self) -> tuple[Expression, ...]:
        """All that is computed after the bindings, in order."""
        return self.next, self.signals, self.performance
