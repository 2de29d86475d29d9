import math
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from certified.report.picture import render_picture
from certified.report.plot import Axis, Chart, styles

UNIT = Axis("unit", 0, 1)


def points(chart, style):
    return np.array(re.findall(r"[^ Mz]+", " ".join(chart.layers[style])), float).reshape(-1, 2)


def number(label):
    return float(label.replace("\N{MINUS SIGN}", "-"))


@given(st.floats(-1e6, 1e6), st.floats(1e-3, 1e3), st.integers(-40, 40))
def test_each_tick_is_labelled_with_its_own_value(middle, half, exponent):
    axis = Axis("x", (middle - half) * 10.0**exponent, (middle + half) * 10.0**exponent)
    ticks = axis.ticks(7)
    assert 2 <= len(ticks) <= 8
    for value, label in ticks:
        assert number(label) == value
        assert -1e-6 <= axis.share(value) <= 1 + 1e-6


@pytest.mark.parametrize(
    ("low", "high", "labels"),
    [(1e-7, 2, ["10⁻⁶", "10⁻⁴", "0.01", "1"]), (0.9, 30, ["1", "2", "5", "10", "20"])],
)
def test_a_log_axis_has_round_ticks(low, high, labels):
    axis = Axis("V", low, high, log=True)
    assert [label for _, label in axis.ticks(5)] == labels
    assert axis.share(math.sqrt(low * high)) == pytest.approx(0.5)
    assert axis.value(0.5) == pytest.approx(math.sqrt(low * high))


@pytest.mark.parametrize("values", [[0, 0], [3, 3], [1, np.nan, np.inf, 2]])
def test_an_axis_holds_its_finite_values(values):
    assert 0 < Axis.around("x", values).share(values[0]) < 1


def test_an_empty_axis_is_refused():
    with pytest.raises(ValueError, match="no axis"):
        Axis("x", 1, 1)


def test_the_low_ends_are_at_the_bottom_left():
    chart = Chart("", UNIT, UNIT)
    chart.draw(styles.RUN, [0, 1], [0, 1])
    assert points(chart, styles.RUN).tolist() == [[0, chart.height], [chart.width, 0]]


def test_equal_scales_keep_a_circle_round():
    chart = Chart("", UNIT, UNIT, equal=True)
    chart.draw(styles.RUN, [0, 1], [0, 1])
    across, up = np.ptp(points(chart, styles.RUN), axis=0)
    assert across == pytest.approx(up, abs=0.2)


def test_a_diverging_line_leaves_the_chart_and_ends():
    chart = Chart("", UNIT, UNIT)
    chart.draw(styles.RUN, [0.5, 0.6, 1e200, np.inf, np.nan, 0.5], 0.5)
    drawn = points(chart, styles.RUN)
    assert len(drawn) == 3
    assert chart.width < drawn[-1, 0] <= 1e7


def test_what_is_out_of_sight_is_not_in_the_legend():
    chart = Chart("", UNIT, UNIT)
    chart.draw(styles.NEAREST, 2, 0.5)
    chart.across(styles.REQUIRED_LINE, -1)
    chart.draw(styles.CENTER, 0.5, 0.5)
    texts = set(ElementTree.fromstring(render_picture(chart)).itertext())
    assert styles.CENTER.label in texts
    assert not texts & {styles.NEAREST.label, styles.REQUIRED_LINE.label}


def test_a_picture_is_xml_whatever_its_labels():
    picture = render_picture(Chart("</text>\x00", Axis("a<b & \ud800", 0, 1), UNIT))
    texts = set(ElementTree.fromstring(picture.encode()).itertext())
    assert {"</text>\\x00", "a<b & \\ud800"} <= texts


def test_proved_and_simulated_differ_without_colour():
    for style in (styles.PROVED_AREA, styles.PROVED_BAND, styles.PROVED_LINE):
        assert "stroke-dasharray" not in style.paint
    for style in (styles.RUN, styles.FAILING_RUN):
        assert "stroke-dasharray" in style.paint
    for style in (styles.START, styles.FAILING, styles.NEAREST):
        assert style.paint["fill"] in ("none", "#fff")
