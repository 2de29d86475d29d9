"""Gains for gated cells, and for `feedback` plants that come without a controller."""

import json

import numpy as np
import pytest
from design_plants import boundary
from scipy import linalg

import certified
from certified.check.stabilisable import is_unstabilisable
from certified.model import model_from_document
from certified.resources import EXAMPLES
from certified.search.simulation import Simulator

pytestmark = pytest.mark.usefixtures("ellipsoid_only")

LINEAR = {"A": [["1.1", "0.5"], [0, "0.9"]], "B": [[0], [1]]}
SCALAR = {"states": ["x"], "inputs": ["u"]}


def formulas(text, **entries):
    return certified.feedback({"next": [text]}, **SCALAR, **entries)


def cell(make, gates, **entries):
    weights = np.random.default_rng(0).normal(size=(3, gates, 1)).round(2)
    return make(weights[0], weights[1], b_ih=weights[2].ravel(), W_y=[[1]], **entries)


def without(name, key):
    document = json.loads((EXAMPLES / f"{name}.json").read_text())
    return model_from_document(document | {key: None, "requirements": None}, name)


def assert_sound(result):
    """The H2 norm by differences and SciPy, and V on the region's boundary by simulation."""
    assert result, result
    step, moves = Simulator(result.model.loop).step, 1e-6 * np.eye(len(result.center))
    A = (step(result.center + moves) - step(result.center - moves)).T / 2e-6
    Z = np.vstack([np.eye(len(A)), result.K])
    assert np.abs(np.linalg.eigvals(A)).max() < 1
    assert np.trace(linalg.solve_discrete_lyapunov(A.T, Z.T @ Z)) < result.delta
    after = step(boundary(result)) - result.center
    assert ((after @ result.P) * after).sum(axis=1).max() <= result.rate + 1e-9


@pytest.mark.parametrize(
    ("model", "method", "is_global"),
    [
        (certified.feedback(LINEAR), "auto", True),
        (certified.feedback(LINEAR, input_limit={"low": -1, "high": 2}), "auxiliary", False),
        (formulas("x + 0.3 * sin(x) + u"), "global", True),
        (formulas("1.2 * x + x^2 + u * cos(x)", input_limit=1), "local", False),
        pytest.param(cell(certified.gru, 3), "auto", False, marks=pytest.mark.slow),
    ],
    ids=["linear", "lopsided limit", "sine", "products", "gru"],
)
def test_the_true_loop_is_proved_with_its_h2_bound(model, method, is_global):
    result = certified.design(model, method=method, coq=False)
    assert_sound(result)
    assert result.is_global == is_global
    assert "A_o" not in str(result)


@pytest.mark.coq
@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        certified.feedback(LINEAR, input_limit=1),
        without("cart-pole", "controller"),
        without("ph-gru6", "K"),
        cell(certified.lstm, 4),
    ],
    ids=["saturated", "cart-pole", "gru", "lstm"],
)
def test_a_design_reaches_coq_and_its_bundle_verifies(model, tmp_path):
    result = certified.design(model, out=tmp_path / "b")
    assert_sound(result)
    assert result.level == "coq"
    again = certified.verify(tmp_path / "b", model=tmp_path / "b" / "model.json", coq=False)
    assert (again.verdict, again.K.tolist()) == ("certified", result.K.tolist())


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"method": "auxiliary"}, "auxiliary does not apply to a loop with a product"),
        ({"method": "global"}, "global does not apply to a loop with a product"),
        ({"weight": 1}, "weighted objective needs"),
    ],
)
def test_a_method_that_does_not_apply_says_so(options, reason):
    result = certified.design(formulas("1.2 * x + x * u + u"), coq=False, **options)
    assert result.verdict == "inconclusive"
    assert reason in result.reason


def test_an_input_with_no_hold_at_the_origin_is_refuted():
    assert certified.design(formulas("2 * x + x * u"), coq=False).verdict == "refuted"


def test_an_input_with_an_irrational_hold_is_not_taken_for_none():
    assert not is_unstabilisable(formulas("2 * x + exp(1) * u"))


def test_no_global_result_is_explained_in_the_models_own_words():
    model = certified.feedback(
        LINEAR, [{"W": [["-0.2", "-0.4"]], "activation": "linear"}], input_limit=1
    )
    notes = " ".join(certified.certify(model, method="saturation", coq=False).notes)
    assert "no global result can exist: the loop with its activations saturated" in notes
