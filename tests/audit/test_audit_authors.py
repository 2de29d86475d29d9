"""The authors' LMIs, theta and ybar."""

import json
from fractions import Fraction

import numpy as np
import pytest
from audit_loops import biased, runaway
from command_line import run

import certified
from certified.check.authors import check_solution
from certified.evidence.certificate import Ellipsoid
from certified.evidence.refutation import AuthorsSolution
from certified.model import load_claim
from certified.resources import EXAMPLES
from certified.search.audit.solution import authors_certificate

pytestmark = pytest.mark.usefixtures("ellipsoid_only")

PLANT, CLAIM = EXAMPLES / "unstable-plant.json", EXAMPLES / "unstable-plant.claim.json"
STABLE = certified.lure(A=[["0.5"]], B=[["0.25"]], C=[["1"]])

# x+ = x/2 + q(x) with S = 1, so each matrix can be written down and decided by hand.
SATURATION = {"S": [[1]], "U": 0.5, "L": [[-1]]}
NARROWING = {"S": [[1]], "U": 0.25, "h": 3}


def stated(model, claim):
    c = load_claim(claim, model)
    return Ellipsoid(c.P, (Fraction(0),) * c.P.shape[0]), AuthorsSolution(
        c.U, c.R, c.L, c.h, c.theta, c.ybar
    )


def findings(model, claim):
    claimed, solution = stated(model, claim)
    return {item.topic: item for item in check_solution(model.loop, claimed.P, solution)}


@pytest.mark.parametrize(
    ("model", "claim", "matrix"),
    [
        (STABLE, {"S": [[1]], "U": 1}, [[1, -1, 0.5], [-1, 2, 0.25], [0.5, 0.25, 1]]),
        (runaway("sat"), SATURATION, [[1, 0, 0.5], [0, 1, 0.5], [0.5, 0.5, 1]]),
        (runaway("sat"), NARROWING, [[1, -1, 0.5], [-1, 2, 0.25], [0.5, 0.25, 1]]),
    ],
)
def test_the_margin_is_the_least_eigenvalue_and_the_solution_is_a_certificate(model, claim, matrix):
    found, least = findings(model, claim), np.linalg.eigvalsh(matrix)[0]
    assert all(item.holds for item in found.values())
    assert least * 0.999 < found["LMI"].value <= least
    assert authors_certificate(model, *stated(model, claim)) is not None


def test_theorem_1_is_the_matrix_that_the_paper_prints():
    claim, plant = json.loads(CLAIM.read_text()), json.loads(PLANT.read_text())
    A, B, C = (np.array(plant[key]) for key in "ABC")
    S, L, U, R = (
        np.array(claim["S"]),
        np.array(claim["L"]),
        np.diag(claim["U"]),
        np.diag(claim["R"]),
    )
    zero, theta = np.zeros((2, 2)), claim["theta"]
    M = np.block(
        [
            [S, -L.T - S @ C.T, -theta * S @ C.T, S @ A.T],
            [-L - C @ S, 2 * U, zero, U @ B.T],
            [-theta * C @ S, zero, 2 * R, R @ B.T],
            [A @ S, B @ U, B @ R, S],
        ]
    )
    found = findings(certified.load_model(PLANT), CLAIM)
    assert found["LMI"].value == pytest.approx(np.linalg.eigvalsh(M)[0], rel=1e-3)
    assert found["guards"].value == pytest.approx(1 - np.diag(L @ np.linalg.inv(S) @ L.T).max())


def test_theta_0_2384_is_flagged_in_text_and_json_though_the_region_is_proved(tmp_path):
    words = ("audit", PLANT, "--claim", CLAIM, "--no-coq", "--out", tmp_path / "bundle")
    outcome = run(*words)
    assert outcome.code == 0
    assert "FLAW: theta = 0.2384 is too small for tanh" in outcome.out
    result = run("verify", tmp_path / "bundle", "--no-coq", "--json").result
    assert {item["topic"]: item["holds"] for item in result["authors"]} == {
        "theta": False,
        "LMI": True,
        "corrected LMI": True,
        "guards": True,
    }


@pytest.mark.parametrize(
    ("activation", "claim", "topic", "holds"),
    [
        ("tanh", {"theta": "0.238405844"}, "theta", False),
        ("tanh", {"theta": "0.238405845"}, "theta", True),
        ("softsign", {"theta": "0.5"}, "theta", True),
        ("softsign", {"theta": "-1"}, "theta", False),
        ("tanh", {"h": 1, "ybar": "1.915008"}, "ybar", True),
        ("tanh", {"h": 1, "ybar": "1.915009"}, "ybar", False),
        ("sat", {"h": 1, "ybar": 2}, "ybar", True),
        ("sat", {"h": 1, "ybar": 0}, "ybar", False),
        ("sat", {"ybar": 2}, "ybar", None),
        ("sat", {"h": 0}, "h", False),
        ("sat", {"L": [[-1]]}, "LMI", None),
        ("tanh", SATURATION, "scope", False),
        ("sat", SATURATION | {"U": 5}, "LMI", False),
        ("sat", SATURATION | {"U": -1}, "LMI", False),
        ("sat", SATURATION | {"L": [["-1.1"]]}, "guards", False),
        ("sat", NARROWING | {"ybar": "0.9"}, "guards", False),
    ],
)
def test_each_condition_is_decided_exactly(activation, claim, topic, holds):
    assert findings(runaway(activation), {"S": [[1]]} | claim)[topic].holds is holds


def test_a_miss_by_round_off_is_told_from_a_real_one():
    slight, real = (
        findings(runaway("sat"), SATURATION | {"L": [[L]]})["guards"] for L in ("-1.00000001", -2)
    )
    assert (slight.holds, real.holds) == (False, False)
    assert "round-off" in slight.text
    assert "round-off" not in real.text


def test_false_multipliers_give_way_to_new_ones_for_the_same_P():
    model, claim = runaway("sat"), SATURATION | {"U": 5}
    assert authors_certificate(model, *stated(model, claim)) is None
    result = certified.audit(model, claim, coq=False)
    assert (result.verdict, result.P[0, 0]) == ("certified", 1)
    assert "FLAW: the LMI of the saturation condition fails" in str(result)


def test_a_solution_for_a_loop_outside_the_paper_is_said_to_be_unchecked():
    assert findings(biased(), {"S": [[1]], "U": 1})["scope"].holds is None


def test_an_optimum_on_the_edge_of_its_lmi_is_proved_with_no_multipliers_given():
    claim = {"S": [[str(Fraction("1.99999999") ** 2)]]}
    assert certified.audit(runaway("sat"), claim, coq=False).verdict == "certified"
