"""Evidence far larger than its model needs is refused before any of it is checked."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from command_line import run
from shared_cases import case

import certified
from certified.api.run import Run

pytestmark = pytest.mark.usefixtures("ellipsoid_only")

STORED = Path(__file__).parents[1] / "stored" / "format-1"
LONG = [f"1/{10**200 + i}" for i in range(1, 9)]


@pytest.fixture(scope="module")
def issued(tmp_path_factory):
    out = tmp_path_factory.mktemp("issued") / "b"
    return certified.certify(case("faults/padded-witness/model.json"), coq=False, out=out).bundle


def assert_refused(path, monkeypatch, words="far larger"):
    stages, stage = [], Run.stage
    monkeypatch.setattr(Run, "stage", lambda run, name: stages.append(name) or stage(run, name))
    for options in ([], ["--no-coq"]):
        outcome = run("verify", path, *options)
        assert outcome.code == 2
        assert words in outcome.err
    assert set(stages) == {"load"}


@pytest.mark.parametrize("options", [[], ["--distinct"]])
def test_a_witness_padded_with_knots(issued, options, tmp_path, monkeypatch):
    script = case("faults/padded-witness/make.py")
    subprocess.run([sys.executable, script, issued, tmp_path / "padded", *options], check=True)
    assert_refused(tmp_path / "padded", monkeypatch)


def knots(count, gain):
    return [{"low": f"-{i + 1}", "high": f"{i + 1}", "gain": gain} for i in range(count)]


def many_knots_in_every_sector(data):
    for sector in data["witness"]["sectors"]:
        sector["knots"] += knots(200, "1e-30")


def knots_of_no_gain(data):
    data["witness"]["sectors"][0]["knots"] += knots(50, "0")


def long_knots(data):
    data["witness"]["sectors"][0]["knots"] += knots(100, LONG[0])


def many_ranges(data):
    data["claim"]["ranges"] *= 10
    data["witness"]["ranges"] *= 10


def multipliers_for_every_range(data):
    proof = {"radius": "1", "multipliers": data["witness"]["multipliers"]}
    data["witness"]["ranges"] = [proof] * 8


def unlike_denominators(data):
    data["witness"]["multipliers"] = LONG + data["witness"]["multipliers"][len(LONG) :]


def a_long_rate(data):
    data["claim"]["rate"] += "0" * 3000 + "1"


def a_long_center(data):
    data["claim"]["center"] = LONG[: len(data["claim"]["center"])]


def a_wide_matrix(data):
    data["witness"]["S"] = [["0"] * 600] * 600


def many_steps(data):
    data["audit"]["stray"]["steps"] = 5000


def a_long_period(data):
    stray = data["audit"]["stray"]
    stray["cycle"] = {"low": stray["x"], "high": stray["x"], "period": 5000}
    del stray["escape"]


def a_long_start(data):
    data["audit"]["stray"]["x"] = [f"1/{10**1000 + i}" for i in range(3)]


def a_padded_part(data):
    knots_of_no_gain(data["audit"]["parts"][0]["invariance"])


def many_lemmas(data):
    data["sector"]["reaches"] = [{"h": f"1/{i}", "ybar": "1"} for i in range(1, 2000)]


def a_long_theta(data):
    data["sector"]["theta"] = "0.3" + "1" * 3000


PADDINGS = {
    "certified/ph-esn3": [
        many_knots_in_every_sector,
        knots_of_no_gain,
        long_knots,
        many_ranges,
        multipliers_for_every_range,
        unlike_denominators,
        a_long_rate,
        a_long_center,
        a_wide_matrix,
    ],
    "refuted/audit-false": [a_long_start, a_padded_part],
    "certified/sector-tanh": [many_lemmas, a_long_theta],
}


@pytest.mark.parametrize(
    ("name", "pad"), [(name, pad) for name, pads in PADDINGS.items() for pad in pads]
)
def test_other_paddings(name, pad, tmp_path, monkeypatch):
    data = json.loads((STORED / f"{name}.certificate" / "certificate.json").read_text())
    pad(data)
    (tmp_path / "certificate.json").write_text(json.dumps(data))
    assert_refused(tmp_path, monkeypatch, "too large" if "sector" in name else "far larger")


@pytest.mark.parametrize("pad", [many_steps, a_long_period])
def test_a_long_trajectory_is_not_followed(pad, tmp_path):
    data = json.loads((STORED / "refuted/audit-false.certificate/certificate.json").read_text())
    pad(data)
    (tmp_path / "certificate.json").write_text(json.dumps(data))
    result = certified.verify(tmp_path, coq=False)
    assert result.verdict == "rejected"
    assert "at most" in result.reason


def test_a_repeated_lemma_is_checked_once(tmp_path):
    data = json.loads((STORED / "certified/sector-tanh.certificate/certificate.json").read_text())
    count = len(data["sector"]["reaches"])
    data["sector"]["reaches"] *= 3000
    (tmp_path / "certificate.json").write_text(json.dumps(data))
    assert len(certified.verify(tmp_path, coq=False).ybar) == count


def test_a_model_with_long_numbers_may_have_a_claim_as_long(tmp_path):
    box = {"low": "-0." + "3" * 900, "high": "1"}
    model = certified.rnn(A="1.2", B_sigma="-1", C="0.75", requirements={"initial_box": box})
    result = certified.certify(model, method="auxiliary", coq=False, out=tmp_path / "b")
    assert certified.verify(result.bundle, coq=False).verdict == "certified"
