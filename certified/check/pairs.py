"""The facts that tie relu nodes to one another (condition 3).

A relu's output exceeds both 0 and its input. Excess 2 i is the first of these for node i, and
2 i + 1 the second. One that is 0 at the center never falls below its value there.
"""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction

from certified.check.center import Center
from certified.check.terms import Terms
from certified.errors import Rejected
from certified.evidence.certificate import Pair
from certified.exact import ONE, Matrix
from certified.model.loop import Loop


def vanishing_excesses(loop: Loop, center: Center) -> list[int]:
    """The excesses that are known to be 0 at the center."""
    excesses = []
    for i, node in enumerate(loop.nodes):
        if node.function == "relu":
            y0 = center.inputs[node.operands[0]]
            excesses += [2 * i] * (y0.high <= 0) + [2 * i + 1] * (y0.low >= 0)
    return excesses


def pair_facts(loop: Loop, center: Center, terms: Terms, pairs: Sequence[Pair]) -> Matrix:
    """sum mu (a b' + b a'), where a' z and b' z are the changes of a pair's excesses."""
    width = terms.F.shape[1]
    if not pairs:
        return Matrix.zeros(width, width)
    places = {excess: k for k, excess in enumerate(vanishing_excesses(loop, center))}
    if any(pair.first not in places or pair.second not in places for pair in pairs):
        raise Rejected("a pair names something other than a relu's excess that is 0 at the center")
    if any(pair.multiplier < 0 for pair in pairs):
        raise Rejected("the multiplier of a pair is negative")
    count = len(places)
    outputs = ((k, excess // 2, ONE) for excess, k in places.items())
    inputs = ((k, loop.nodes[e // 2].operands[0], ONE) for e, k in places.items() if e % 2)
    rows = Matrix.sparse(count, loop.neurons, outputs) @ terms.outputs
    rows -= Matrix.sparse(count, len(loop.owners), inputs) @ terms.Y
    sums: dict[tuple[int, int], Fraction] = defaultdict(Fraction)
    for pair in pairs:
        sums[places[pair.first], places[pair.second]] += pair.multiplier
    weights = Matrix.sparse(count, count, ((a, b, mu) for (a, b), mu in sums.items()))
    half = rows.T @ (weights @ rows)
    return half + half.T
