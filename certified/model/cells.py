"""The equations of a GRU cell and an LSTM cell, with PyTorch's weights and order of gates."""

from dataclasses import dataclass

from certified.exact import Matrix, Vector
from certified.model.equations import Bindings
from certified.model.expressions import Constant, Expression, Neurons, Table, Unary, Variable

GATES = {"gru": 3, "lstm": 4}


@dataclass(frozen=True)
class Cell:
    """Its state is h, and for an LSTM [h; c]. Its output is the new h."""

    kind: str
    W_ih: Matrix
    W_hh: Matrix
    b_ih: Vector
    b_hh: Vector
    has_memory: bool = True
    """Otherwise it starts from zero at every step, and has no state."""

    @property
    def width(self) -> int:
        return self.W_hh.shape[1]

    @property
    def size(self) -> int:
        return self.width * (2 if self.kind == "lstm" else 1)

    @property
    def states(self) -> int:
        return self.size if self.has_memory else 0

    def step(
        self, body: Bindings, u: Expression, state: Expression, suffix: str = ""
    ) -> list[Variable]:
        """The parts of the next state. Every name that is made ends in `suffix`."""
        width = self.width

        def let(name: str, value: Expression) -> Variable:
            return body.let(name + suffix, value)

        def affine(name: str, W: Matrix, b: Vector, operand: Expression) -> Expression:
            value = Table(f"W_{name}{suffix}", W) @ operand
            return value + Constant(f"b_{name}{suffix}", b) if any(b) else value

        def gate(value: Variable, index: int) -> Expression:
            return value[index * width : (index + 1) * width]

        def each(function: str, value: Expression) -> Expression:
            return Neurons((Unary(function),) * width, value)

        h = let("h", state[:width])
        of_u, of_h = affine("ih", self.W_ih, self.b_ih, u), affine("hh", self.W_hh, self.b_hh, h)
        if self.kind == "gru":
            a, b = let("from_input", of_u), let("from_state", of_h)
            r = let("r", each("logistic", gate(a, 0) + gate(b, 0)))
            z = let("z", each("logistic", gate(a, 1) + gate(b, 1)))
            n = let("n", each("tanh", gate(a, 2) + r * gate(b, 2)))
            return [let("h_next", n + z * (h - n))]
        c, gates = let("c", state[width:]), let("gates", of_u + of_h)
        i = let("i", each("logistic", gate(gates, 0)))
        f = let("f", each("logistic", gate(gates, 1)))
        g = let("g", each("tanh", gate(gates, 2)))
        o = let("o", each("logistic", gate(gates, 3)))
        c_next = let("c_next", f * c + i * g)
        return [let("h_next", o * each("tanh", c_next)), c_next]
