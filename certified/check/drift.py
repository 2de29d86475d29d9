"""A drift, by interval arithmetic with open sides. coq/Audit/Drifts.v does the same."""

from collections.abc import Sequence
from fractions import Fraction

from certified.check.nodes import output_range
from certified.errors import Rejected
from certified.evidence.refutation import Drift, Ray
from certified.exact import Vector
from certified.functions import FUNCTIONS, Enclosure
from certified.model.loop import PRODUCT, Loop

Rays = tuple[Ray, ...]


def check_drift(loop: Loop, drift: Drift) -> None:
    """Prove that no step leaves the box, and that each moves one state on by a set amount."""
    i, sides = drift.state, drift.sides
    if len(sides) != loop.states or not 0 <= i < loop.states or drift.sign not in (-1, 1):
        raise Rejected(f"a drift does not fit the model's {loop.states} states")
    if any(low is not None and high is not None and low > high for low, high in sides):
        raise Rejected("a drift's box needs low <= high for each state")
    values = (*sides, *_outputs(loop, sides))
    if not lies_on(_following(loop, values), sides):
        raise Rejected("a drift's box is not proved to map into itself")
    move = [a - (j == i) for j, a in enumerate(loop.A.rows[i] + loop.B.rows[i])]
    gain = _least([drift.sign * a for a in move], values, drift.sign * loop.b_x[i])
    if gain is None or gain <= 0:
        raise Rejected("the state is not proved to drift")


def enclose_step(loop: Loop, sides: Rays) -> Rays:
    return _following(loop, (*sides, *_outputs(loop, sides)))


def lies_on(inner: Sequence[Ray], outer: Rays) -> bool:
    return all(
        (low is None or (a is not None and low <= a))
        and (high is None or (b is not None and b <= high))
        for (a, b), (low, high) in zip(inner, outer, strict=True)
    )


def _following(loop: Loop, values: Sequence[Ray]) -> Rays:
    rows = zip(loop.A.rows, loop.B.rows, loop.b_x, strict=True)
    return tuple(_sum(on_x + on_s, values, offset) for on_x, on_s, offset in rows)


def _least(weights: Sequence[Fraction], values: Sequence[Ray], total: Fraction) -> Fraction | None:
    """Later nodes, which are not among the values yet, have no weight."""
    for weight, (low, high) in zip(weights, values, strict=False):
        if weight:
            if (end := low if weight > 0 else high) is None:
                return None
            total += weight * end
    return total


def _sum(weights: Vector, values: Sequence[Ray], offset: Fraction) -> Ray:
    opposite = _least([-weight for weight in weights], values, -offset)
    return _least(weights, values, offset), None if opposite is None else -opposite


def _outputs(loop: Loop, sides: Rays) -> list[Ray]:
    values = list(sides)
    for node in loop.nodes:
        y = [_sum(loop.C.rows[j] + loop.D.rows[j], values, loop.b_y[j]) for j in node.operands]
        values.append(_product(*y) if node.function == PRODUCT else _image(node.function, *y))
    return values[len(sides) :]


def _product(first: Ray, second: Ray) -> Ray:
    corners = [a * b for a in first for b in second if a is not None and b is not None]
    if len(corners) < 4:
        return None, None
    product = Enclosure(min(corners), max(corners)).shortened()
    return product.low, product.high


def _image(name: str, y: Ray) -> Ray:
    function, (low, high) = FUNCTIONS[name], y
    if low is not None and high is not None:
        image = function.image(Enclosure(low, high))
        return image.low, image.high
    if function.gallina_domain is not None:
        raise Rejected(f"{name} is not proved to be defined throughout a drift's box")
    whole = output_range(name)
    least, most = (whole.low, whole.high) if whole else (None, None)
    if function.secants is None or function.secants.low < 0:
        return least, most
    return (
        least if low is None else function.image(Enclosure.point(low)).low,
        most if high is None else function.image(Enclosure.point(high)).high,
    )
