"""The share of a box's volume that some other boxes cover."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache

import numpy as np

from certified.evidence.capture import MOST_CAPTURES
from certified.exact import ZERO
from certified.model.loop import Box


@lru_cache(maxsize=2 * MOST_CAPTURES)  # a result asks again for each of its sentences
def share_of(box: Box, parts: tuple[Box, ...]) -> Fraction:
    """A lower bound, which is 1 only if the parts cover the box. Flat sides have length 1."""
    long = [i for i, (low, high) in enumerate(zip(box.low, box.high, strict=True)) if low < high]
    clipped = [
        Box(tuple(map(max, box.low, part.low)), tuple(map(min, box.high, part.high)))
        for part in parts
    ]
    clipped = [part for part in clipped if all(map(Fraction.__le__, part.low, part.high))]
    shares = [
        Fraction(math.prod((p.high[i] - p.low[i]) / (box.high[i] - box.low[i]) for i in long))
        for p in clipped
    ]
    return max(shares) if _overlap(clipped, long) else sum(shares, ZERO)


def _overlap(boxes: Sequence[Box], axes: Sequence[int]) -> bool:
    """Do two boxes share more than a face? Each end is replaced by its place among all the ends."""
    low, high = np.zeros((2, len(boxes), len(axes)), dtype=np.int32)
    for column, axis in enumerate(axes):
        ends = sorted({end[axis] for box in boxes for end in (box.low, box.high)})
        place = {end: i for i, end in enumerate(ends)}
        low[:, column] = [place[box.low[axis]] for box in boxes]
        high[:, column] = [place[box.high[axis]] for box in boxes]
    return any(
        ((low[:i] < high[i]) & (low[i] < high[:i])).all(axis=1).any() for i in range(len(boxes))
    )
