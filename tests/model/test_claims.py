from fractions import Fraction

import numpy as np
import pytest
from model_files import refusal
from shared_cases import case, expected

from certified.exact import Matrix
from certified.model import load_claim, load_model, lure

MODEL = lure(np.eye(2), np.ones((2, 3)), np.ones((3, 2)))
P = [[2, 1], [1, 3]]


def test_the_inverse_of_S_is_exact():
    claim = load_claim({"S": P, "center": [1, "1/2"]}, MODEL)
    assert Matrix.identity(2) == claim.P @ claim.S
    assert (claim.center, claim.U, claim.notes) == ((1, Fraction(1, 2)), None, ())


def test_multipliers_as_a_number_a_vector_or_a_diagonal():
    given = {"U": np.diag([1, 2, 3]), "R": [[1], [2], [3]], "h": 2, "L": np.ones((3, 2))}
    claim = load_claim({"P": P, "theta": "0.2384", **given}, MODEL)
    assert claim.U == claim.R == (1, 2, 3)
    assert (claim.h, claim.theta) == ((2, 2, 2), (Fraction(2384, 10000),) * 3)
    assert claim.L.shape == (3, 2)


def test_round_off_asymmetry_is_symmetrised_with_a_note():
    claim = load_claim({"P": [[2, "1.000000000002"], [1, 3]]}, MODEL)
    assert claim.P[0, 1] == claim.P[1, 0] == Fraction("1.000000000001")
    assert "round-off" in claim.notes[0]


@pytest.mark.parametrize(
    ("claim", "message"),
    [
        ({"P": [[2, 1.001], [1, 3]]}, '"P" is not symmetric: row 1, column 2 is 1.001'),
        ({"P": [[1e-9, 1e-10], [0, 1e-9]]}, "not symmetric"),
        ({"P": P, "S": P}, "not both"),
        ({}, "must be given"),
        ({"S": [[1, 1], [1, 1]]}, "singular"),
        ({"S": [["1e-200", 0], [0, 1]]}, "inverse past the limit"),
        ({"P": 1}, "the loop has 2 states"),
        ({"P": P, "U": np.ones((3, 3))}, '"U" must be diagonal'),
        ({"P": P, "ybar": [1, 2]}, "the loop has 3 neurons"),
        ({"P": P, "centre": [0, 0]}, 'did you mean "center"?'),
        ({"kind": "rnn"}, "this is a model file"),
    ],
)
def test_a_bad_claim_is_refused(claim, message):
    assert message in refusal(load_claim, claim, MODEL)


@pytest.mark.parametrize("name", ["yin-vehicle", "yin-aircraft", "yin-imitation-pendulum"])
def test_published_claims_have_their_published_radius(name):
    model = load_model(case(f"networks/{name}.json"))
    claim = load_claim(case(f"networks/{name}.claim.json"), model)
    radius = np.linalg.eigvalsh(claim.P.floats).max() ** -0.5
    assert radius == pytest.approx(expected(f"networks/{name}.json")["claimed"], rel=1e-3)
    assert claim.P == claim.P.T
