import pickle
import subprocess
import sys
from fractions import Fraction as F
from itertools import pairwise

import numpy as np
import pytest
from scipy.optimize import brentq
from searching import assert_simulation_agrees, best, planar, radius, scalar

from certified.check import check
from certified.errors import InputError
from certified.evidence.bundle import dumps
from certified.functions import FUNCTIONS, auxiliary_width, narrowing_reach
from certified.model import esn, lure, rnn
from certified.search.find import NotFound, find
from certified.search.methods.narrowing.common_h import best_h, least_h
from certified.search.options import OBJECTIVES, Options
from certified.search.problem import RegionProblem

TANH_BASIN = brentq(lambda x: np.tanh(x) - x / 6, 1, 10)


@pytest.mark.parametrize(
    ("activation", "method", "basin"),
    [
        ("sat", "saturation", 6),
        ("sat", "auxiliary", 6),
        ("tanh", "narrowing", TANH_BASIN),
        ("softsign", "narrowing", 5),
        ("tanh", "piecewise", TANH_BASIN),
    ],
)
def test_a_scalar_loop_is_certified_to_the_edge_of_its_basin(activation, method, basin):
    found = best(scalar(activation), method=method)
    assert found.certificate.witness.method == method
    assert 0.98 * basin < radius(found) < basin


@pytest.mark.parametrize("name", ["tanh", "softsign"])
def test_auxiliary_takes_the_theta_of_lemma_3(name):
    model = lure([["0.2"]], [["0.9"]], [[1]], activation=name)
    (sector,) = best(model, method="auxiliary").certificate.witness.sectors
    theta = auxiliary_width(FUNCTIONS[name]).high
    assert (sector.slope, [(k.low, k.high, k.gain) for k in sector.knots]) == (1, [(-1, 1, 1)])
    assert theta < sector.theta < theta * F("1.0001")


@pytest.mark.parametrize("name", ["tanh", "sat", "softsign"])
def test_a_fixed_h_takes_the_ybar_of_lemma_4(name):
    found = best(scalar(name), method="narrowing", h=F(1))
    (sector,) = found.certificate.witness.sectors
    ybar = narrowing_reach(FUNCTIONS[name], F(1)).low
    assert sector.slope == 1
    assert ybar * F("0.9998") < sector.ybar < ybar
    assert F("0.4999") < sector.theta <= F(1, 2)
    assert radius(found) == pytest.approx(float(ybar), rel=3e-3)


def test_the_least_h_is_where_the_lmi_becomes_feasible():
    # The lower edge x+ = (0.5 + 0.6 / (1 + h)) x is stable for h > 0.2.
    assert least_h(RegionProblem(scalar(), (F(0),), Options())) == pytest.approx(0.2, rel=0.1)


def test_one_h_per_neuron_beats_the_best_common_h():
    model = lure(np.diag([0.5, 0.5]), np.diag([0.15, 1.2]), np.diag([4.0, 1.0]))
    common = next(best_h(RegionProblem(model, (F(0),) * 2, Options()), 1e12))
    found = best(model, method="narrowing")
    assert len({sector.theta for sector in found.certificate.witness.sectors}) == 2
    assert radius(found) > 1.5 * common.size


def test_auto_improves_step_by_step_and_is_never_worse_than_the_papers_methods():
    steps = list(find(planar(), Options()))
    assert len(steps) > 1
    assert all(radius(a) < radius(b) for a, b in pairwise(steps))
    assert all(check(step.certificate).decrease > 0 for step in steps)
    for method in ("auxiliary", "narrowing"):
        assert radius(steps[-1]) >= radius(best(planar(), method=method))


def test_the_same_input_gives_the_same_certificate():
    first, second = (dumps(best(planar(), method="narrowing").certificate) for _ in range(2))
    assert first == second


def test_a_global_certificate_ends_the_search_and_has_a_useful_rate():
    (found,) = find(lure([["0.5"]], [["0.2"]], [[1]]), Options())
    assert found.certificate.claim.is_global
    assert 0.7**2 < found.certificate.claim.rate < 0.51


def test_a_large_contracting_reservoir_gets_a_diagonal_P():
    generator = np.random.default_rng(0)
    W = generator.normal(size=(60, 60))
    model = esn(0.6 * W / np.linalg.norm(W, 2), bias=generator.normal(size=60), leak="0.9")
    claim = best(model).certificate.claim
    assert claim.is_global
    assert np.count_nonzero(claim.P.floats) == 60
    assert 0 < claim.floor < 1e-30


def test_a_relu_kink_at_the_equilibrium_takes_the_whole_sector():
    model = rnn([["0.5"]], [["0.3"]], [[1]], activation="relu")
    (sector,) = best(model).certificate.witness.sectors
    assert (sector.slope, sector.theta, sector.ybar) == (1, 1, None)


def test_each_objective_wins_by_its_own_measure():
    measures = {
        "radius": lambda P: -np.linalg.eigvalsh(P)[-1],
        "volume": lambda P: -np.linalg.det(P),
        "trace": lambda P: -np.trace(P),
        "output": lambda P: np.linalg.inv(P)[0, 0],
    }
    results = {
        objective: best(planar(), method="narrowing", h=F(1), objective=objective)
        for objective in OBJECTIVES
    }
    for objective, measure in measures.items():
        values = {name: measure(r.certificate.claim.P.floats) for name, r in results.items()}
        assert values[objective] >= max(values.values()) - 0.01 * abs(values[objective])
        assert values[objective] > min(values.values()) + 0.02 * abs(values[objective])


def test_a_rate_is_met_at_the_cost_of_size():
    found = best(scalar("sat"), rate=F("0.64"))
    assert found.certificate.claim.rate <= F("0.64")
    assert radius(found) == pytest.approx(2, rel=2e-3)  # where 1.1 - 0.6 / x = 0.8
    assert_simulation_agrees(found.certificate)


def test_an_unbounded_region_is_capped_and_says_so():
    found = best(lure([["0.5"]], [["0.2"]], [[1]]), method="auxiliary")
    assert 500 < radius(found) < 2000
    assert any("cap" in note for note in found.notes)


def test_a_barely_stable_smooth_loop_still_gets_a_region():
    found = best(rnn([["50.9999"]], [["-50"]], [[1]]))
    assert 0 < radius(found) < 0.0025  # the other equilibria are at x^2 = 6e-6
    assert_simulation_agrees(found.certificate)


def test_a_general_solver_reaches_the_same_radius():
    ours, general = (best(planar(), method="auxiliary", solver=s) for s in (None, "clarabel"))
    assert radius(general) == pytest.approx(radius(ours), rel=5e-3)


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        (scalar(), {"method": "saturation"}, "does not apply to tanh"),
        (scalar(), {"method": "global"}, "try the method auto"),
        (scalar(), {"method": "narrowing", "h": F("0.1")}, "try a larger h"),
        (
            rnn([[0]], [["1.5"]], [[1]], activation="relu"),
            {"method": "piecewise", "solver": "scs"},
            "or the built-in solver",
        ),
        (scalar(), {"rate": F("0.2")}, "under 0.25"),
        (lure([["1.01"]], [[1]], [[1]]), {}, "not Schur"),
        (rnn([[0]], [["1.5"]], [[1]], activation="relu"), {}, "kink"),
        (rnn([[1]], [[1]], [[1]], b_x=[2]), {}, "no equilibrium"),
    ],
)
def test_a_search_that_finds_nothing_says_why(model, options, words):
    with pytest.raises(NotFound, match=words) as caught:
        best(model, **options)
    assert pickle.loads(pickle.dumps(caught.value)).reason == caught.value.reason


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "best"}, "unknown method"),
        ({"objective": "area"}, "unknown objective"),
        ({"h": F(0)}, "h must be positive"),
        ({"h": F(1), "method": "auxiliary"}, "belongs to the method narrowing"),
        ({"rate": F(1)}, "strictly between"),
        ({"solver": "guesswork"}, "unknown solver"),
        ({"guess": (F(0), F(0))}, "2 entries"),
        ({"objective": "output"}, "needs a model with outputs"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        best(scalar(), **options)


def test_importing_the_front_door_loads_no_solver():
    code = "import sys, certified.search.find; sys.exit('certified.sdp' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
