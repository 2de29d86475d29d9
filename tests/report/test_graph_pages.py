"""Reports on loops with products and a formula's functions."""

import re
from functools import cache

import numpy as np
from report_cases import HOSTILE, model, result_for, text_of

from certified.report import render_report
from certified.report.figures.sectors import _bands
from certified.report.pages import scene_of

SWING = {
    "name": "swing",
    "kind": "feedback",
    "states": ["angle", "speed"],
    "outputs": [HOSTILE],
    "plant": {
        "derivative": ["speed", "-sin(angle) - speed / (1 + angle) + angle * speed"],
        "output": ["sin(pi / 4) * sqrt(1 + angle)"],
        "sampling_time": "0.1",
        "scheme": "euler",
    },
}


@cache
def swing():
    return result_for(model(SWING), "local")


def test_every_figure_is_drawn_and_the_theorem_explained():
    page = render_report(swing())
    words = text_of(page)
    assert "could not be drawn" not in words
    assert not re.search(r"\b(nan|inf)\b", page)
    assert "<script" not in page
    for phrase in (
        "sin of angle",
        "product of angle and speed",
        "no divisor is zero",
        "The differential equation.",
        "0 neurons",
        SWING["plant"]["derivative"][1],
    ):
        assert phrase in words


def test_each_band_that_is_drawn_holds_its_own_function():
    bands = [band for _, band in _bands(scene_of(swing()), swing()._certificate)]
    assert {band.sigma.name for band in bands} == {"sin", "reciprocal", "sqrt", "product"}
    for band in bands:
        y = band.y0 + float(band.sector.ybar) * np.linspace(-1, 1, 41)
        edges, values = np.array(band.edges(y)), band.sigma.floats(y)
        assert (edges.min(axis=0) - 1e-9 <= values).all()
        assert (values <= edges.max(axis=0) + 1e-9).all()
