"""Reports on captured starts. What is drawn or printed as proved must be what is proved."""

import re
from dataclasses import replace
from fractions import Fraction as F

import numpy as np
import pytest
import scalar_loop
from cover_cases import X, box, parabola, partial, stage, true_cases
from report_cases import result_from, text_of, wide

from certified.check.capture.cells import Cells
from certified.evidence.capture import Capture, Cover, Cut, Flight
from certified.evidence.certificate import Range
from certified.exact import Matrix
from certified.numerals import span_words
from certified.report import render_report
from certified.report.figures.cells import draw_cells
from certified.report.figures.geometry import Plane
from certified.report.figures.region import overview, region_figures
from certified.report.pages import scene_of
from certified.report.plot import Axis, Chart, styles
from certified.report.signals import envelope, start_span


def rectangles(chart, *wanted):
    """Their left, bottom, right and top, in the chart's own units."""
    paths = ("".join(paths) for style, paths in chart.layers.items() if style.paint in wanted)
    pixels = np.array(re.findall(r"M(\S+) ([^H]+)H([^V]+)V([^H]+)H", "".join(paths)), float)
    shares = pixels / np.tile((chart.width, chart.height), 2)
    shares[:, 1::2] = 1 - shares[:, 1::2]
    low, high = (
        np.tile(ends, 2) for ends in ((chart.x.low, chart.y.low), (chart.x.high, chart.y.high))
    )
    return low + shares * (high - low)


def page_of(case):
    return text_of(render_report(result_from(true_cases()[case])))


def test_the_headline_is_the_captured_ball():
    text = page_of("a ball")
    assert "Every state within 0.87 of the origin converges to it." in text
    assert "x 0 -0.87 to 0.87" in text
    assert "Starts outside the proved region" in text
    for word in ("captured", "proved cells", "proved ball", "invariant ellipsoid"):
        assert word in text
    assert "could not be drawn" not in text


def test_cells_end_where_the_cover_does_and_failures_where_the_basin_does():
    chart = overview(scene_of(result_from(true_cases()["a ball"])))
    assert rectangles(chart, styles.PROVED_CELL.paint)[:, 2].max() == pytest.approx(0.875, abs=0.01)
    assert rectangles(chart, styles.FAILING_AREA.paint)[:, 0].min() == pytest.approx(1, abs=0.04)


def test_a_box_that_is_proved_in_part_gives_the_share_and_what_is_left_open():
    certificate = true_cases()["a box that touches an open cell"]
    whole = box(partial().low, partial().high)
    result = result_from(replace(certificate, model=replace(certificate.model, initial_box=whole)))
    text = text_of(render_report(result))
    assert "Every state in 49.68% of the initial box" in text  # (1.6 * 4 + 0.775 * 2) / 16
    assert "Left open: at most 50.4% of the initial box" in text
    assert "x 0 -1.5 to 0.875" in text
    assert styles.OPEN_AREA in overview(scene_of(result)).layers


def test_the_envelope_narrows_stage_by_stage_and_ends_in_the_ellipsoid():
    claim = true_cases()["a whole box, with an envelope"].claim
    inside = next((r.low, r.high) for r in claim.ranges if r.signal == X)
    assert envelope(claim, claim.captures[0], X) == [
        (0, (F("-1.5"), F("0.75"))),
        (1, (F("-0.6"), F("0.7"))),
        (claim.captures[0].steps, inside),
    ]
    text = page_of("a whole box, with an envelope")
    assert "Each signal over time" in text
    assert "x 0 -1.5 to 0.75 -1.5 to 0.75 -0.2 to 0.2" in text


def test_a_range_that_one_capture_lacks_is_not_claimed_for_all_starts():
    certificate = true_cases()["a ball"]
    (ball,), covers = certificate.claim.captures, certificate.witness.covers
    claim = replace(
        certificate.claim, captures=(ball, replace(ball, envelope=(stage(0, X, -2, 2),)))
    )
    witness = replace(certificate.witness, covers=covers * 2)
    text = text_of(render_report(result_from(replace(certificate, claim=claim, witness=witness))))
    assert "x 0 -0.87 to 0.87 -0.2 to 0.2 y" in text


def test_a_states_starts_stop_at_a_gap_and_at_a_box_off_its_axis():
    boxes = [([0, -1], [1, 1]), ([1, -1], [2, 1]), ([3, -1], [4, 1]), ([-9, 1], [0, 2])]
    capture = Capture(F(1, 2), tuple(box(*corners) for corners in boxes), 1, ())
    assert start_span(replace(parabola().claim, captures=(capture,)), X) == (F(-1, 2), 2)


def test_a_range_is_rounded_to_its_safe_side_and_a_narrow_one_keeps_its_width():
    span = F("-1.23456"), F("7.65432")
    assert span_words(span) == "-1.235 to 7.655"
    assert span_words(span, is_inner=True) == "-1.234 to 7.654"
    assert span_words((F("1000.00101"), F("1000.00299"))) == "1000.001 to 1000.003"


def even_cover(states, depth, is_proved):
    """The cube [-1, 1]^states in 2^depth cells. `is_proved` takes a cell's number."""
    numbers = iter(range(2**depth))

    def tree(level):
        if level == depth:
            return [Flight(0, 0) if is_proved(next(numbers)) else None]
        return [Cut(level % states), *tree(level + 1), *tree(level + 1)]

    return Cover((-1.0,) * states, (1.0,) * states, tuple(tree(0)), Matrix.identity(states), 0, ())


def test_a_hundred_thousand_cells_make_a_small_drawing_of_the_same_set():
    cells = Cells.of(even_cover(2, 17, lambda number: number < 2**16))
    chart = Chart("", Axis("x", -2, 2), Axis("y", -2, 2))
    draw_cells(chart, cells, Plane.of_states((0, 1), np.zeros(2)))
    assert sum(len(path) for paths in chart.layers.values() for path in paths) < 10_000
    left, bottom, right, top = rectangles(chart, styles.PROVED_CELLS.paint).T
    assert (left.min(), right.max()) == pytest.approx((-1, 0), abs=0.03)
    assert ((right - left) * (top - bottom)).sum() == pytest.approx(2, rel=0.05)


def test_a_slice_shows_only_the_cells_that_it_cuts():
    """Of eight cells, the one with x > 0, y < 0 and z > 0 is proved."""
    cells = Cells.of(even_cover(3, 3, lambda number: number == 0b101))
    for z, expected in ((0.5, [[0, -1, 1, 0]]), (-0.5, None)):
        chart = Chart("", Axis("x", -2, 2), Axis("y", -2, 2))
        draw_cells(chart, cells, Plane.of_states((0, 1), np.array([0, 0, z])))
        if expected is None:
            assert not chart.layers
        else:
            drawn = rectangles(chart, styles.PROVED_CELL.paint)
            assert drawn == pytest.approx(np.array(expected), abs=0.01)


def test_more_than_two_states_are_drawn_as_slices_with_their_cells():
    scene = scene_of(wide(3))
    claim = replace(scene.claim, captures=(Capture(F(1), (), 0, ()),))
    (figure,) = region_figures(replace(scene, claim=claim, covers=(even_cover(3, 6, bool),)))
    assert "slices" in figure.caption
    assert all("proved cells" in {style.label for style in c.layers} for c in figure.charts)


def test_an_equilibrium_that_is_zero_within_its_enclosure_shows_as_zero():
    claim = {"center": (F(1, 10**18),), "floor": F(1, 10**30), "rate": F("0.95")}
    text = text_of(render_report(result_from(scalar_loop.certificate(claim))))
    assert "of the origin converges" in text
    assert "e-18" not in text


def test_flat_bounds_are_not_drawn():
    ranges = (Range(0, F("-1.9"), F("1.9")),)
    quick, slow = (
        scalar_loop.certificate({"rate": F(rate), "ranges": ranges}, {"ranges": (None,)})
        for rate in ("0.9", "0.9999")
    )
    assert "V over time" in render_report(result_from(quick))
    for title in ("V over time", "Each signal over time"):
        assert title not in render_report(result_from(slow))
