"""A network that is no chain: named steps, each of which may read any value before it."""

from dataclasses import dataclass

from certified.exact import Matrix, Vector
from certified.functions import FUNCTIONS
from certified.model import expressions as e
from certified.model.activations import ALIASES, NAMES
from certified.model.dynamics import unless_zero
from certified.model.equations import Bindings

STEP_FUNCTIONS = tuple(dict.fromkeys((*NAMES, *ALIASES, *(n for n in FUNCTIONS if n != "pi"))))


@dataclass(frozen=True)
class Input:
    """With `next` it is memory: what that value was one step of the loop earlier."""

    name: str
    size: int
    next: str | None = None


@dataclass(frozen=True)
class Step:
    """times * function(W [reads] + b), entry by entry. With no W, the identity."""

    name: str
    reads: tuple[str, ...]
    W: Matrix | None
    b: Vector
    functions: tuple[e.Unary, ...]
    times: str | None = None

    @property
    def is_linear(self) -> bool:
        return self.functions[0].name == "linear"

    def value(self, body: Bindings, known: dict[str, e.Variable]) -> e.Expression:
        value: e.Expression = e.Constant(f"b_{self.name}", self.b)
        if self.reads:
            value = e.stacked(*(known[name] for name in self.reads))
            value = value if self.W is None else e.Table(f"W_{self.name}", self.W) @ value
            value = e.summed(value, unless_zero(f"b_{self.name}", self.b))
        function = FUNCTIONS.get(self.functions[0].name)
        if function and function.gallina_domain:
            # Only scalars carry the condition that a function is defined.
            y = body.let(f"y_{self.name}", value)
            applied = (e.Application(f, e.Entry(y, i)) for i, f in enumerate(self.functions))
            value = e.Entries(tuple(applied))
        elif not self.is_linear:
            value = e.Neurons(self.functions, value)
        return value if self.times is None else known[self.times] * value


@dataclass(frozen=True)
class Graph:
    """Its output is its last step, and its state is its memory, in the order of `inputs`."""

    inputs: tuple[Input, ...]
    steps: tuple[Step, ...]

    @property
    def arguments(self) -> list[Input]:
        return [given for given in self.inputs if given.next is None]

    @property
    def width(self) -> int:
        return len(self.steps[-1].b)

    @property
    def states(self) -> int:
        return sum(given.size for given in self.inputs if given.next is not None)

    @property
    def is_affine(self) -> bool:
        return all(step.is_linear and step.times is None for step in self.steps)

    def step(
        self, body: Bindings, arguments: list[e.Expression], state: e.Expression = e.NOTHING
    ) -> tuple[e.Variable, list[e.Variable]]:
        """The output, and the parts of the next state."""
        pairs = zip(self.arguments, arguments, strict=True)
        known, start = {given.name: body.let(given.name, value) for given, value in pairs}, 0
        for given in self.inputs:
            if given.next is not None:
                known[given.name] = body.let(given.name, state[start : start + given.size])
                start += given.size
        for step in self.steps:
            known[step.name] = body.let(step.name, step.value(body, known))
        following = [known[given.next] for given in self.inputs if given.next is not None]
        return known[self.steps[-1].name], following
