"""The facts that tie relu nodes to one another (condition 3).

A relu's output exceeds both 0 and its input. Excess 2 i is the first of these for node i, and
2 i + 1 the second. Neither is ever negative, and their product is 0. So for an excess a with its
partner a', and any other b, a (b - ratio a') >= 0. If a is 0 at the center, and b - ratio a' is at
most 0 there, the same holds of the changes.
"""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction

from certified.check.center import Center
from certified.check.terms import Terms
from certified.errors import Rejected
from certified.evidence.certificate import Pair
from certified.exact import ONE, ZERO, Matrix
from certified.functions import Enclosure
from certified.model.loop import Loop


def enclose_excesses(loop: Loop, center: Center) -> dict[int, Enclosure]:
    """The value of each excess at the center."""
    excesses = {}
    for i, node in enumerate(loop.nodes):
        if node.function == "relu":
            y0 = center.inputs[node.operands[0]]
            excesses[2 * i] = Enclosure(max(ZERO, y0.low), max(ZERO, y0.high))
            excesses[2 * i + 1] = Enclosure(max(ZERO, -y0.high), max(ZERO, -y0.low))
    return excesses


def pair_facts(loop: Loop, center: Center, terms: Terms, pairs: Sequence[Pair]) -> Matrix:
    """The form in z that adds up twice each pair's product, times its multiplier."""
    width = terms.F.shape[1]
    if not pairs:
        return Matrix.zeros(width, width)
    at_center = enclose_excesses(loop, center)
    places = {excess: k for k, excess in enumerate(at_center)}
    sums: dict[tuple[int, int], Fraction] = defaultdict(Fraction)
    for pair in pairs:
        a, b, partner = pair.first, pair.second, pair.first ^ 1
        if a not in places or b not in places:
            raise Rejected("a pair names something other than an excess of a relu")
        if pair.multiplier < 0 or pair.ratio < 0:
            raise Rejected("a pair has a negative multiplier or ratio")
        if at_center[a].high > 0 or at_center[b].high > pair.ratio * at_center[partner].low:
            raise Rejected("a pair has an excess that is too large at the center")
        sums[places[a], places[b]] += pair.multiplier
        sums[places[a], places[partner]] -= pair.multiplier * pair.ratio

    count = len(places)
    outputs = ((k, excess // 2, ONE) for excess, k in places.items())
    inputs = ((k, loop.nodes[e // 2].operands[0], ONE) for e, k in places.items() if e % 2)
    rows = Matrix.sparse(count, loop.neurons, outputs) @ terms.outputs
    rows -= Matrix.sparse(count, len(loop.owners), inputs) @ terms.Y
    weights = Matrix.sparse(count, count, ((a, b, mu) for (a, b), mu in sums.items()))
    half = rows.T @ (weights @ rows)
    return half + half.T
