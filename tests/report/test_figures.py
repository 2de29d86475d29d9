"""The figures are no proof, but they must not contradict one."""

import re
from fractions import Fraction as F

import numpy as np
import pytest
from report_cases import model, result_for, wide

from certified.exact import Matrix
from certified.functions import FUNCTIONS
from certified.report.figures.geometry import Plane, Region
from certified.report.figures.region import region_figures
from certified.report.figures.sectors import Band
from certified.report.pages import scene_of
from certified.report.plot import styles
from certified.search.simulation import directions

P = np.array([[4.0, 1.5, -1], [1.5, 2, 0.5], [-1, 0.5, 3]])
CENTER = (F(1), F(-2), F(3))


@pytest.mark.parametrize("units", [(1, 1, 1), (1e-9, 1, 1e9)])
def test_a_shadow_is_the_ellipse_of_the_inverse_of_P(units):
    units = np.array(units)
    region = Region(Matrix.of_floats(P / units / units[:, None]), (F(0),) * 3)
    outline = region.shadow(Plane.of_states((0, 2), region.center)) / units[[0, 2], None]
    shape = np.linalg.inv(np.linalg.inv(P)[np.ix_([0, 2], [0, 2])])
    assert (outline * (shape @ outline)).sum(axis=0) == pytest.approx(1)


@pytest.mark.parametrize("shift", [0, 0.2])
def test_a_slice_lies_on_the_edge_of_the_region(shift):
    region = Region(Matrix.of_floats(P), CENTER)
    plane = Plane.of_states((0, 1), region.center + shift)
    offsets = plane.states(region.slice(plane)) - region.center
    assert offsets[:, 2] == pytest.approx(shift)
    assert ((offsets @ P) * offsets).sum(axis=1) == pytest.approx(1)


def test_a_plane_that_misses_the_region_has_no_slice():
    region = Region(Matrix.of_floats(P), CENTER)
    assert region.slice(Plane.of_states((0, 1), region.center + 5)).size == 0


def test_the_shadow_of_a_box_is_its_rectangle():
    plane = Plane.of_states((0, 2), np.ones(3))
    corners = plane.box_shadow(np.array([-1.0, -2, -3]), np.array([4.0, 5, 6]))
    assert set(map(tuple, corners.T.tolist())) == {(-1, -3), (-1, 6), (4, -3), (4, 6)}


@pytest.fixture(scope="module")
def biased():
    return result_for(model(b_y=["0.3"]), "auxiliary")


def test_the_runs_start_on_the_edge_and_stay_under_the_bound(biased):
    scene = scene_of(biased)
    V = scene.proved.V(scene.runs)
    assert V[0] == pytest.approx(1)
    assert (V.max(axis=1) <= biased.rate ** np.arange(len(V)) + 1e-9).all()


def test_the_activation_is_drawn_inside_its_band(biased):
    (sector,) = biased._certificate.witness.sectors
    y0 = scene_of(biased).simulator.neurons(biased.center)[0][0]
    y = np.linspace(-8, 8, 401)
    edges = np.array(Band(FUNCTIONS["tanh"], y0, sector).edges(y))
    assert sector.knots
    assert (edges.min(axis=0) - 1e-12 <= np.tanh(y)).all()
    assert (np.tanh(y) <= edges.max(axis=0) + 1e-12).all()
    assert np.ptp(edges, axis=0) == pytest.approx(abs(float(sector.theta) * (y - y0)))


def test_signals_are_drawn_in_the_models_units():
    output = {"name": "degrees", "scale": "57", "offset": "90"}
    result = result_for(model(C_m=[["1", "0"]], outputs=[output]))
    scene = scene_of(result)
    states = scene.proved.edge(directions(50, 2, np.random.default_rng(0)))
    assert scene.values(result.model.signals[2], states) == pytest.approx(90 + 57 * states[:, 0])


def marks(chart, style):
    """Where the markers are, in the chart's own units."""
    pixels = np.array(re.findall(r"M(\S+) ([^m]+)m", "".join(chart.layers[style])), float)
    shares = pixels / (chart.width, chart.height)
    return np.array([[chart.x.value(a), chart.y.value(1 - b)] for a, b in shares])


def test_crosses_are_where_the_loop_diverges():
    """x1+ = 1.1 x1 - 0.6 tanh x1 diverges exactly when |x1| > 5.9999."""
    shadows, slices = region_figures(scene_of(wide(3)))
    assert "projections" in shadows.caption
    assert styles.FAILING.label not in [style.label for style in shadows.legend]
    chart = slices.charts[-1]
    along = np.abs(marks(chart, styles.FAILING)[:, 0])
    assert 5.95 < along.min() < 6.9
    assert marks(chart, styles.NEAREST)[0] == pytest.approx([6, 0], abs=0.2)
