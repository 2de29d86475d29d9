"""An audit with no claim, and the command line."""

import numpy as np
import pytest
from audit_loops import marginal
from command_line import run

import certified
from certified.resources import EXAMPLES
from certified.search.audit.findings import about_design
from certified.search.center import find_equilibria

pytestmark = pytest.mark.usefixtures("ellipsoid_only")


def topics(findings):
    return {item.topic: item for item in findings}


def test_a_design_is_certified_and_its_methods_are_compared(tmp_path):
    model = certified.rnn(A=[["1.5"]], B_sigma=[["-1"]], C=[["1"]])
    result = certified.audit(model, coq=False, out=tmp_path / "bundle")
    found = topics(result.findings)
    assert (result.verdict, result.invariant, result.counterexample) == ("certified", True, None)
    assert found["linearisation"].value == pytest.approx(0.5)
    assert found["other equilibrium"].value == pytest.approx(1.915008, rel=1e-6)
    assert found["global"].value is None
    radii = [found[method].value for method in ("auxiliary", "narrowing", "piecewise")]
    assert radii[0] < min(radii[1:]) <= max(radii) <= result.radius * 1.001 < 1.917
    assert certified.verify(result.bundle, coq=False).radius == result.radius


def test_an_unstable_design_is_refuted_and_still_described():
    result = certified.audit(marginal(), coq=False)
    assert (result.verdict, topics(result.findings)["linearisation"].holds) == ("refuted", False)


def test_dead_and_saturated_neurons_are_named():
    D = np.zeros((6, 6))
    D[5, 4] = 1
    model = certified.rnn(
        A=[[0.5]],
        B_sigma=[[0.1, 0, 0.1, 0, 0, 0.01]],
        C=[[0], [1], [1], [1], [1], [0]],
        D_sigma=D,
        b_y=[0, 0, -5, 9, 0, 0],
        activation=["tanh", "tanh", "relu", "tanh", "tanh", "tanh"],
    )
    found = topics(about_design(model, find_equilibria(model)))
    assert found["dead"].text == (
        "dead neurons: 1, whose input is constant; 2, 4, whose output is never used"
    )
    assert found["saturated"].text.endswith("saturated neurons: 4; relu neurons that are off: 3")


@pytest.mark.slow
def test_the_command_refutes_writes_its_bundle_and_prints_one_object(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    claim = EXAMPLES / "unstable-plant.claim-too-large.json"
    outcome = run("audit", EXAMPLES / "unstable-plant.json", "--claim", claim, "--no-coq", "--json")
    result = outcome.result
    assert (outcome.code, result["verdict"], result["bundle"]) == (
        1,
        "refuted",
        "unstable-plant.certificate",
    )
    assert (result["invariant"], result["attracted"]) == (False, False)
    assert len(result["counterexample"]["x"]) == 3
    assert run("verify", result["bundle"], "--no-coq").code == 1


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("--claim", "absent.json"), "absent.json"),
        (("--claim", EXAMPLES / "ph-esn3.json"), "this is a model file"),
        (("--claim", ""), "path"),
        (("--claim", EXAMPLES / "unstable-plant.claim.json", "--solver", "nope"), "unknown solver"),
    ],
)
def test_bad_input_is_an_error_that_names_its_cause(words, message, tmp_path):
    outcome = run("audit", EXAMPLES / "unstable-plant.json", *words, "--out", tmp_path / "bundle")
    assert outcome.code == 2
    assert message in outcome.err
