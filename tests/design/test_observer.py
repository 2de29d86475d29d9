import json
from pathlib import Path

import numpy as np
import pytest
from command_line import run
from design_plants import PH_PLANT, contracting, step, unstable

import certified
from certified.api.observer import _error_evidence
from certified.check.observer import check_error
from certified.model import model_from_document
from certified.model.observed import Observed
from certified.resources import EXAMPLES
from certified.search.design.observer import find_observer
from certified.search.simulation import Simulator

pytestmark = pytest.mark.usefixtures("ellipsoid_only")


def observer(model, **options):
    return certified.observer(model, **{"coq": False, "method": "auxiliary"} | options)


def test_the_whole_loop_is_the_papers_model_integrator_and_observer():
    path = EXAMPLES / "ph-esn3-setpoint.json"
    result = observer(path)
    assert result, result
    data = json.loads(path.read_text())
    W_x, W_u, W_xy, W_y, K = (np.array(data[key]) for key in ("W_x", "W_u", "W_xy", "W_y", "K"))
    state = np.random.default_rng(0).normal(size=7)
    x, integral, estimate = np.split(state, [3, 4])
    u, y, expected_y = K @ np.r_[estimate, integral], W_y @ x, W_y @ estimate
    following = np.r_[
        np.tanh(W_x @ x + W_u @ u + W_xy @ y),
        integral + 0.4 - y,
        np.tanh(W_x @ estimate + W_u @ u + W_xy @ expected_y + result.L @ (y - expected_y)),
    ]
    assert step(result.model, state) == pytest.approx(following)
    assert not result.L_x.any()
    assert result.center[4:] == pytest.approx(result.center[:3])


@pytest.mark.parametrize(
    "model",
    [
        contracting(W_x=[["1.2", "0.3"], ["0.4", "0.2"]], W_y=[[1, 0]], K=[[-1, 0]], bias=[1, 0]),
        contracting(activation="logistic", W_x=[[5, 1], [1, 2]], leak="0.7", K=[[-1, 0]]),
        unstable(K=[["-0.4", -1]], C=[["0.1", "0.1"]], u_0=["0.1"]),
        certified.rnn(
            [["1.05", "0.2"], [0, "0.5"]],
            [[0, "0.1", 0], ["0.1", 0, "0.3"]],
            [[1, 0], [0, 1], [1, 1]],
            D_sigma=[[0, 0, 0], ["0.5", 0, 0], [0, "-0.5", 0]],
            activation=["softsign", "linear", "relu"],
            C_m=[[1, 0]],
        ),
    ],
    ids=["esn", "logistic", "unstable", "layered"],
)
def test_the_error_shrinks_at_the_proved_rate_from_any_state(model):
    ((L, L_x, proof),) = find_observer(model, None)
    observed = Observed(model, L, L_x)
    check_error(observed.whole_loop(), *_error_evidence(model, proof))
    rate = float(proof.claim.rate)
    generator = np.random.default_rng(0)
    states = generator.normal(size=(3000, 4)) * np.geomspace(0.01, 100, 3000)[:, None]
    following = Simulator(observed.whole_loop().loop).step(states)

    def V(states):
        errors = states[:, :2] - states[:, 2:]
        return ((errors @ proof.claim.P.floats) * errors).sum(axis=1)

    assert (V(following) <= rate * V(states) + 1e-20).all()
    exact = np.hstack([states[:, :2], states[:, :2]])
    assert Simulator(observed.whole_loop().loop).step(exact)[:, :2] == pytest.approx(
        Simulator(model.loop).step(states[:, :2])
    )


def test_round_off_in_a_gain_is_written_as_zero():
    ((_, L_x, _),) = find_observer(certified.load_model(EXAMPLES / "ph-nnarx.json"), None)
    assert L_x.floats.ravel().tolist() == [0, 1, 0]


def test_an_activation_that_falls_gets_a_kalman_gain_and_the_reason():
    result = observer(contracting(activation="silu", K=[["-0.2", "-0.3"]]), method="auto")
    assert (result.verdict, result.error_rate) == ("certified", None)
    assert any("never fall" in note and "silu" in note for note in result.notes)


def test_the_loop_is_the_one_that_the_first_release_proved():
    stored = Path(__file__).parents[1] / "stored/format-1/certified/ph-esn3-observer.certificate"
    gains = json.loads((stored / "observer.json").read_text())
    del gains["format"]
    plant = certified.load_model(EXAMPLES / "ph-esn3.json")
    whole = model_from_document({**plant.document, "observer": gains}, "test")
    released = certified.load_model(stored / "model.json")
    assert (whole.loop, whole.plant) == (released.loop, released.plant)
    assert certified.verify(stored / "error.json", coq=False).is_global


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ({"observer": {}}, 'neither "L" nor "L_x"'),
        ({"observer": {"L": [1, 2, 3]}}, "observer.L"),
        ({"observer": {"L_x": [[1, 2], [3, 4]]}}, "observer.L_x"),
        ({"observer": {"L": [1, 2]}, "W_y": None}, "no output for it to read"),
    ],
)
def test_a_bad_observer_entry_is_named(entries, message):
    with pytest.raises(certified.InputError, match=message):
        contracting(**entries)


def test_a_design_does_not_drop_the_observer_in_silence():
    with pytest.raises(certified.InputError, match='has an "observer"'):
        certified.design(contracting(observer={"L": [0, 0]}), coq=False)


def test_with_no_global_observer_the_claim_is_regional_and_says_so():
    """The second state shows in the output only through a neuron that can saturate."""
    model = certified.rnn(
        [[0, 0], [0, "1.1"]], [[1], [0]], [[0, 1]], B_u=[[0], [1]], C_m=[[1, 0]], K=[[0, "-0.6"]]
    )
    result = observer(model, method="narrowing")
    assert (result.verdict, result.error_rate, result.is_global) == ("certified", None, False)
    assert any("on the region alone" in note for note in result.notes)


def test_the_requirements_cover_the_first_estimate_too():
    box = {"low": "-0.01", "high": "0.01"}
    model = unstable(K=[["-0.4", -1]], requirements={"initial_box": box, "limits": {"u1": [-1, 1]}})
    result = observer(model)
    assert result, result
    assert len(result.model.initial_box.low) == 4
    assert len(result.requirements) == 2


def test_a_gain_that_does_not_stabilise_is_refuted():
    result = observer(unstable(K=[[0, 0]]))
    assert result.verdict == "refuted"
    assert result.error_rate < 1


def test_an_unstable_mode_that_no_output_shows_is_named():
    result = observer(unstable(K=[["-0.4", -1]], C_m=[[0, 1]]))
    assert result.exit_code == 3
    assert "outputs do not show" in result.reason


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (PH_PLANT, "certified design"),
        (unstable(C_m=None, K=[[0, 0]]), "C_m"),
        (certified.lure([["0.5"]], [[1]], [[1]]), "no plant to observe"),
        (certified.gru([[1]] * 3, [[1]] * 3, W_y=[[1]], K=[[0]]), '"gru" cannot be given an obs'),
        (certified.feedback(([[1]], [[1]])), '"feedback" cannot be given an observer'),
        (contracting(K=[[0, 0]], observer={"L": [0, 0]}), '"observer" already'),
    ],
)
def test_bad_input_is_named(model, message):
    with pytest.raises(certified.InputError, match=message):
        observer(model)


def test_the_command_writes_a_bundle_that_verifies(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    certified.save_model(contracting(K=[["-0.2", "-0.3"]]), "net.json")
    result = run("observer", "net.json", "--no-coq", "--json").result
    bundle = tmp_path / "net-observer.certificate"
    gains = json.loads((bundle / "observer.json").read_text())
    assert np.array(gains["L"], float).tolist() == result["L"]
    again = run("verify", bundle, "--model", bundle / "model.json", "--no-coq", "--json")
    assert (again.code, again.result["error_rate"]) == (0, result["error_rate"])
    error = run("verify", bundle / "error.json", "--no-coq", "--json").result
    assert (error["global"], error["P"]) == (True, result["error_P"])
