"""What a checked capture is worth: the share of the box, the limits, and the time to the center."""

from dataclasses import replace
from fractions import Fraction

import pytest
from searching import scalar

from certified.check.approach import steps_until_within
from certified.check.share import share_of
from certified.check.verdict import meets_requirements
from certified.evidence.capture import Capture, Stage
from certified.evidence.certificate import Claim, Range
from certified.exact import Matrix
from certified.model.loop import Box


def box(low, high):
    return Box(tuple(map(Fraction, low)), tuple(map(Fraction, high)))


def stage(after, low, high):
    return Stage(after, (Range(0, Fraction(low), Fraction(high)),))


SQUARE, LEFT, RIGHT = box([0, 0], [2, 2]), box([0, 0], [1, 2]), box([1, 0], [2, 2])
CLAIM = Claim(Matrix.of([[1]]), (Fraction(0),), Fraction(1, 2), Fraction(0), False)


@pytest.mark.parametrize(
    ("whole", "parts", "share"),
    [
        (SQUARE, [], 0),
        (SQUARE, [LEFT, RIGHT], 1),
        (SQUARE, [box([-9, -9], [9, 1])], Fraction(1, 2)),
        (SQUARE, [LEFT, LEFT], Fraction(1, 2)),
        (SQUARE, [LEFT, box([0, 0], [2, 1])], Fraction(1, 2)),
        (SQUARE, [LEFT, box([3, 3], [4, 4])], Fraction(1, 2)),
        (box([0, 3], [2, 3]), [SQUARE], 0),
        (box([0, 1], [2, 1]), [LEFT], Fraction(1, 2)),
        (box([0, 1], [2, 1]), [box([0, 0], [1, 1]), box([0, 1], [1, 2])], Fraction(1, 2)),
        (box([1, 1], [1, 1]), [LEFT, RIGHT], 1),
    ],
)
def test_no_part_of_a_box_counts_twice_or_from_outside(whole, parts, share):
    assert share_of(whole, tuple(parts)) == share


@pytest.mark.parametrize(
    ("high", "envelope", "is_met"),
    [
        (3, [stage(0, -4, 4)], True),
        (2, [stage(0, -4, 4)], False),
        (3, [stage(0, -4, 5), stage(1, -4, 4)], False),
        (3, [stage(1, -4, 4)], False),
        (3, [], False),
    ],
)
def test_a_capture_meets_limits_only_if_they_hold_from_the_first_step(high, envelope, is_met):
    model = scalar(requirements={"initial_box": {"low": -3, "high": 3}, "limits": {"x1": [-4, 4]}})
    capture = Capture(None, (box([-3], [high]),), 5, tuple(envelope))
    claim = replace(CLAIM, ranges=stage(0, -1, 1).ranges, captures=(capture,))
    assert meets_requirements(model, claim) == is_met


@pytest.mark.parametrize(
    ("floor", "distance", "steps"),
    [(0, "0.3", 4), (0, 2, 0), ("0.08", "0.3", 7), ("0.09", "0.3", None)],
)
def test_the_steps_to_a_distance_follow_from_the_rate_and_the_floor(floor, distance, steps):
    claim = replace(CLAIM, floor=Fraction(floor))
    assert steps_until_within(claim, Fraction(distance), Fraction(1)) == steps
