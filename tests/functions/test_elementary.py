from fractions import Fraction as F

import pytest
from band_cases import PAIRS, at

from certified.errors import Rejected
from certified.functions import FUNCTIONS, band_failure, secant_bounds


@pytest.mark.parametrize(("name", "y0", "true", "false"), PAIRS.values(), ids=PAIRS)
def test_the_true_sector_is_proved_and_the_false_one_refused(name, y0, true, false):
    assert band_failure(FUNCTIONS[name], y0, true) is None
    assert name in band_failure(FUNCTIONS[name], y0, false)


@pytest.mark.parametrize(
    ("name", "y", "value"),
    [
        *((name, 0, 0) for name in ("sin", "tan", "sqrt", "silu", "gelu", "elu")),
        ("cos", 0, 1),
        ("exp", 0, 1),
        ("log", 1, 0),
        ("sqrt", "9/4", "3/2"),
        ("reciprocal", "-3/7", "-7/3"),
        ("square", "1/3", "1/9"),
        ("elu", "1/3", "1/3"),
    ],
)
def test_a_short_rational_value_is_exact(name, y, value):
    assert FUNCTIONS[name].image(at(y)) == at(value)


@pytest.mark.parametrize(
    ("name", "y", "words"),
    [
        ("log", at(0), "log cannot be taken at 0: it needs a positive number"),
        ("sqrt", at("-1e-50", 1), "not negative"),
        ("reciprocal", at(-1, 2), r"on \[-1, 2\]: a divisor must not be 0"),
        ("tan", at("-4.8", "-4.7"), "pole"),
        ("exp", at(10**300), "enormous"),
        ("square", at(-(10**300)), "enormous"),
    ],
)
def test_a_value_outside_the_domain_is_refused_with_its_cause(name, y, words):
    with pytest.raises(Rejected, match=words):
        FUNCTIONS[name].image(y)


def test_an_image_reaches_the_extremes_between_its_ends():
    assert FUNCTIONS["sin"].image(at(1, 10**9)) == at(-1, 1)
    assert FUNCTIONS["square"].image(at(-1, 2)) == at(0, 4)
    assert F("-0.27847") < FUNCTIONS["silu"].image(at(-9, 9)).low < F("-0.27846")


def test_the_search_is_told_where_a_reach_leaves_the_domain():
    assert secant_bounds(FUNCTIONS["tan"], 1, [0.57, 0.58]).in_domain.tolist() == [True, False]
    assert secant_bounds(FUNCTIONS["log"], [-1, 1, 2], 1).in_domain.tolist() == [False, False, True]
