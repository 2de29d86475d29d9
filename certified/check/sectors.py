"""Condition 2: every node keeps to the sectors of its operands."""

from collections.abc import Sequence
from fractions import Fraction

from certified.check.nodes import node_name
from certified.deadline import Deadline
from certified.errors import Rejected
from certified.functions import FUNCTIONS, Enclosure, band_failure
from certified.functions.sector import Sector
from certified.model.loop import PRODUCT, Loop

CHECKING = "checking the certificate"


def check_sectors(
    loop: Loop, operands: Sequence[Enclosure], sectors: Sequence[Sector], deadline: Deadline
) -> None:
    """`operands` encloses y at the center."""
    for i, node in enumerate(loop.nodes):
        deadline.enforce(CHECKING)
        if not node.operands:
            continue
        j = node.operands[0]
        if node.function == PRODUCT:
            failure = product_failure(operands[j], operands[j + 1], sectors[j], sectors[j + 1])
        else:
            failure = band_failure(FUNCTIONS[node.function], operands[j], sectors[j])
        if failure:
            raise Rejected(f"the sector of {node_name(loop, i)} is not proved: {failure}")


def slope_room(sector: Sector, slopes: Enclosure) -> Fraction:
    """How far these slopes can move either way, and stay between the sector's two."""
    least, most = sorted((sector.slope, sector.slope - sector.theta))
    return min(slopes.low - least, most - slopes.high)


def product_failure(a0: Enclosure, b0: Enclosure, of_a: Sector, of_b: Sector) -> str | None:
    """None when the sectors hold, since for every t

    a b - a0 b0 = (a0 + t da) db + (b0 + (1 - t) db) da.
    """
    if of_a.knots or of_b.knots:
        return "a product has no knots"
    room_a, room_b = slope_room(of_a, b0), slope_room(of_b, a0)
    if room_a < 0 or room_b < 0:
        return "the slopes of one factor do not contain the other's value at the center"
    ra, rb = of_a.ybar, of_b.ybar
    if (ra is not None and ra <= room_b) or (rb is not None and rb <= room_a):
        return None
    if ra is not None and rb is not None and room_b * rb + room_a * ra >= ra * rb:
        return None  # both are positive, since each exceeds a room
    return "the factors can move further than their slopes allow"
