import json
from fractions import Fraction as F

import pytest
from command_line import run

import certified


@pytest.mark.coq
def test_the_constants_of_tanh_are_proved_to_15_digits(tmp_path):
    out = tmp_path / "tanh"
    outcome = run("sector", "tanh", "--h", 0.5, 1, 2, "--json", "--out", out)
    result = outcome.result
    assert (outcome.code, result["verdict"], result["level"]) == (0, "certified", "coq")
    values = ["0.238405844044235", "2.9847045853578868", "1.9150080481545375", "1.2878394549601655"]
    for ends, value in zip([result["theta"], *result["ybar"]], values, strict=True):
        assert F(value) - F(1, 10**15) < F(ends["low"]) < F(ends["high"]) < F(value) + F(1, 10**15)
    assert "Theorem" in (out / "Certificate.v").read_text()


@pytest.mark.coq
def test_the_papers_theta_is_refuted_in_coq():
    outcome = run("sector", "tanh", "--theta", "0.2384", "--json")
    assert (outcome.code, outcome.result["level"]) == (1, "coq")
    assert outcome.result["counterexample"] == {"y": "1"}


@pytest.mark.parametrize(
    ("words", "code"),
    [
        ("tanh --theta 0.2385", 0),
        ("softsign --theta 1/2", 0),
        ("softsign --theta 0.4999", 1),
        ("sat --theta 0", 0),
        ("sat --h 2 --ybar 1.5", 0),
        ("sat --h 2 --ybar 1.5001", 1),
        ("TanSig --h 1 --ybar 1.916", 1),
        ("relu", 2),
        ("tanh --h 0", 2),
        ("tanh --h -1e-3", 2),
        ("tanh --h nan", 2),
        ("tanh --ybar 1", 2),
        ("tanh --theta -1", 2),
    ],
)
def test_given_values_are_judged(words, code):
    assert run("sector", *words.split(), "--no-coq").code == code


def test_a_float_option_means_the_decimal_that_was_typed():
    assert certified.sector("softsign", 0.1, ybar=10, coq=False).verdict == "certified"


def test_a_sector_bundle_verifies_until_its_theta_is_made_false(tmp_path):
    certified.sector("tanh", [1], coq=False, out=tmp_path / "s")
    assert certified.verify(tmp_path / "s", coq=False).verdict == "certified"
    file = tmp_path / "s" / "certificate.json"
    data = json.loads(file.read_text())
    data["sector"]["theta"] = "0.2384"
    file.write_text(json.dumps(data))
    assert certified.verify(file, coq=False).verdict == "rejected"
