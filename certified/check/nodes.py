"""The graph's nodes in interval arithmetic: their values, their slopes and their ranges."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import starmap

from certified.errors import Rejected
from certified.exact import ZERO, Vector
from certified.functions import FUNCTIONS, Enclosure
from certified.model.loop import PRODUCT, Loop, Node

Enclosures = tuple[Enclosure, ...]


def is_neuron(function: str) -> bool:
    """Whether a node has an activation, and not a product or another function of a formula."""
    return function in FUNCTIONS and FUNCTIONS[function].is_activation


def node_name(loop: Loop, i: int) -> str:
    kind = "product" if loop.activations[i] == PRODUCT else "neuron"
    return f"{kind} {i + 1 - len(loop.disturbances)}"


def enclose_sum(offset: Fraction, weights: Vector, values: Sequence[Enclosure]) -> Enclosure:
    """Enclose offset + weights . values."""
    terms = (value.affine(w) for w, value in zip(weights, values, strict=True) if w)
    return sum(terms, Enclosure.point(offset))


def enclose_nodes(
    loop: Loop, direct: Sequence[Enclosure], disturbances: Sequence[Enclosure] = ()
) -> tuple[Enclosures, Enclosures]:
    """The operands y and the outputs s, given C x + b_y and each disturbance."""
    if len(disturbances) != len(loop.disturbances):
        raise Rejected("this check does not handle a loop with disturbances")
    operands, layered = list(direct), not loop.D.is_zero()
    outputs = list(disturbances)
    for i, node in enumerate(loop.nodes[len(outputs) :], len(outputs)):
        for j in node.operands if layered else ():
            operands[j] += enclose_sum(ZERO, loop.D.rows[j][:i], outputs)
        outputs.append(_enclose_output(node, [operands[j] for j in node.operands]))
    return tuple(operands), tuple(outputs)


def _enclose_output(node: Node, operands: Sequence[Enclosure]) -> Enclosure:
    if node.function != PRODUCT:
        return FUNCTIONS[node.function].image(operands[0])
    a, b = operands
    corners = [p * q for p in (a.low, a.high) for q in (b.low, b.high)]
    return Enclosure(min(corners), max(corners)).shortened()


def enclose_slopes(loop: Loop, operands: Sequence[Enclosure]) -> list[Enclosure | None]:
    """The derivative of each operand's node by that operand; None where there may be none."""
    slopes: list[Enclosure | None] = []
    for node in loop.nodes[len(loop.disturbances) :]:
        if node.function == PRODUCT:
            slopes += [operands[j] for j in reversed(node.operands)]
        else:
            sigma, y = FUNCTIONS[node.function], operands[node.operands[0]]
            kinked = any(y.low <= kink <= y.high for kink in sigma.kinks)
            slopes.append(None if kinked else sigma.slopes(y.low, y.high))
    return slopes


def has_partial_function(loop: Loop) -> bool:
    """Whether some node is undefined at some operand, as a quotient or a root is."""
    functions = (FUNCTIONS.get(name) for name in set(loop.activations))
    return any(f is not None and f.gallina_domain is not None for f in functions)


def output_range(function: str) -> Enclosure | None:
    """All that a function can put out, if that is bounded."""
    low, high = FUNCTIONS[function].range if function in FUNCTIONS else (None, None)
    return None if low is None or high is None else Enclosure(low, high)


def output_ranges(loop: Loop) -> list[Enclosure | None]:
    """All that each node can put out, if that is bounded."""
    functions = loop.activations[len(loop.disturbances) :]
    return [*starmap(Enclosure, loop.disturbances), *map(output_range, functions)]


def enclose_by_ranges(loop: Loop, offset: Fraction, weights: Vector) -> Enclosure | None:
    """Enclose offset + weights . s at every state, if each node that it reads is bounded."""
    total = Enclosure.point(offset)
    for weight, bounds in zip(weights, output_ranges(loop), strict=True):
        if weight:
            if bounds is None:
                return None
            total += bounds.affine(weight)
    return total
