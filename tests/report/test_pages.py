import hashlib
import json
import logging
import re
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction as F
from pathlib import Path
from xml.etree import ElementTree

import pytest
import scalar_loop
from report_cases import HOSTILE, model, result_for, result_from, text_of, wide

import certified
from certified import prover
from certified.api.audit.judge import judge_audit
from certified.api.run import Run
from certified.errors import InputError
from certified.evidence import bundle
from certified.evidence.certificate import Ellipsoid, Range
from certified.evidence.refutation import Audit, Finding, Proof
from certified.exact import Matrix
from certified.model import model_from_document
from certified.numerals import show_rate
from certified.report import render_report
from certified.report.figures.geometry import Region
from certified.results.base import Result
from certified.results.certify import CertifyResult

MISSING = "could not be drawn"


@pytest.fixture(scope="module")
def pendulum():
    return replace(result_for(model()), bundle=Path("/some where/it's.certificate"))


def test_bounds_are_rounded_to_their_safe_side():
    ranges = (Range(0, F("-1.90001"), F("1.90001")),)
    certificate = scalar_loop.certificate(
        {"rate": F("0.90001"), "floor": F("1.01e-20"), "ranges": ranges}, {"ranges": (None,)}
    )
    text = text_of(render_report(result_from(certificate)))
    assert "within 1.889 of" in text  # 1 / sqrt(0.28) = 1.88982
    assert "0.9001 k" in text
    assert "+ 1.1e-20" in text
    assert "x1 0 -1.889 to 1.889 -1.901 to 1.901" in text


def test_the_level_says_whether_coq_checked_the_theorem(pendulum):
    exact = text_of(render_report(pendulum))
    assert "Coq has not checked this statement" in exact
    assert "proved in Coq" not in exact
    assert " ".join(prover.theorem_text(pendulum._certificate).split()) in exact
    coq = text_of(render_report(replace(pendulum, level="coq")))
    assert "Coq checked this statement" in coq
    assert "has not checked" not in coq


def test_the_report_says_what_is_not_covered(pendulum):
    text = text_of(render_report(pendulum))
    for words in ("Model error", "own round-off", "Starts outside the ellipsoid"):
        assert words in text


def test_the_hash_is_that_of_the_stored_model(pendulum):
    stored = json.loads(bundle.dumps(pendulum._certificate))["model"]
    text = json.dumps(stored, sort_keys=True, separators=(",", ":"))
    assert hashlib.sha256(text.encode()).hexdigest() in render_report(pendulum)


def test_the_report_holds_no_path_and_does_not_vary(pendulum):
    page = render_report(pendulum)
    assert "some where" not in page
    assert page == render_report(replace(pendulum, bundle=Path("other"), seconds=9.0))


def test_an_unmet_requirement_comes_first_and_says_by_how_much():
    requirements = {"initial_box": {"low": "-2", "high": "2"}, "limits": {"speed": ["-90", "90"]}}
    text = text_of(render_report(result_for(model(requirements=requirements))))
    assert "Inconclusive" in text
    assert "Certified" not in text
    assert "1 of 2 met ✗ not met the initial box" in text
    assert "times as far out" in text


def test_a_global_claim_has_no_radius_and_no_failures():
    text = text_of(
        render_report(
            result_for(model(A=[["0.5", "0"], ["0", "0.2"]], B_sigma=[["0"], ["0.1"]]), "global")
        )
    )
    assert "Every state converges to the origin" in text
    assert "proved: every state" in text
    for words in ("radius", "fails in simulation", "Starts outside", MISSING):
        assert words not in text


def linear():
    plant = {"A": [["1", "0.1"], ["0", "1"]], "B": [["0"], ["0.1"]]}
    layers = [{"W": [["-1", "-2"]], "activation": "linear"}]
    return model({"kind": "feedback", "plant": plant, "controller": {"layers": layers}})


def no_neurons():
    certificate = scalar_loop.certificate({"is_global": True}, {"sectors": (), "multipliers": ()})
    empty = {"B": Matrix.zeros(1, 0), "C": Matrix.zeros(0, 1), "D": Matrix.zeros(0, 0)}
    loop = replace(
        certificate.model.loop, A=scalar_loop.scalar("0.5"), **empty, b_y=(), activations=()
    )
    signals = tuple(replace(signal, s=()) for signal in certificate.model.signals)
    return replace(certificate, model=replace(certificate.model, loop=loop, signals=signals))


def every_activation():
    names = ["tanh", "sat", "softsign", "logistic", "relu", "linear"]
    rows = {"A": [["0.3"]], "B_sigma": [["0.05"] * 6], "C": [["1"]] * 6}
    return model({"kind": "rnn", "activation": names, **rows})


@pytest.mark.parametrize(
    ("make", "method", "words"),
    [
        (scalar_loop.certificate, None, ["its region is an interval"]),
        (no_neurons, None, ["1 state and 0 neurons"]),
        (linear, "global", ["Global"]),
        (every_activation, "global", [f"{name}: neuron" for name in ("sat", "logistic", "relu")]),
        (lambda: model(A=[["0", "0"], ["0", "0"]], B_sigma=[["0"], ["0"]]), "global", ["Global"]),
        (lambda: model(b_y=["0.3"]), "auxiliary", ["not known exactly"]),
        (
            lambda: model(
                A=[["1", "5e-8"], ["5e5", "0.98"]], B_sigma=[["0"], ["5e5"]], C=[["-2.2", "-7e-7"]]
            ),
            "auxiliary",
            ["fails in simulation"],
        ),
    ],
    ids=["one state", "no neurons", "linear", "mixed", "deadbeat", "biased", "badly scaled"],
)
def test_every_figure_is_drawn(make, method, words):
    result = result_for(make(), method) if method else result_from(make())
    page = render_report(result)
    assert MISSING not in page
    assert not re.search(r"\b(nan|inf|None)\b", page)
    assert len(page) < 200_000
    for phrase in words:
        assert phrase in text_of(page)
    assert "<img" in Run(coq=False).finish(result)._repr_html_()


def test_ranges_past_the_first_ten_fold_away():
    shown, folded = render_report(wide(20)).split("<details>", 1)
    assert "<bdi>x10</bdi>" in shown
    assert "<bdi>x11</bdi>" in folded
    assert "<summary>10 more" in folded


def test_an_audit_shows_the_authors_flaws_apart_from_its_verdict():
    certificate = scalar_loop.certificate()
    claimed = Ellipsoid(certificate.claim.P, certificate.claim.center)
    audit = Audit(certificate.model, claimed, proof=Proof(invariance=certificate))
    flaw = Finding("theta", "theta = 0.2384 is too small", False)
    text = text_of(render_report(replace(judge_audit(audit, Run(coq=False)), authors=(flaw,))))
    assert "✓ proved Invariant" in text
    assert "✓ proved Attracted" in text
    assert "✗ flaw theta = 0.2384 is too small" in text
    assert "The proved region is that same ellipsoid" in text
    assert MISSING not in text


def test_a_refutation_with_no_region_draws_none_as_proved():
    loop = wide(3).model
    audit = Audit(
        loop, Ellipsoid(Matrix.identity(3) * F(1, 100), (F(0),) * 3), leaves=(F(10), F(0), F(0))
    )
    text = text_of(render_report(judge_audit(audit, Run(coq=False))))
    assert "✗ refuted Invariant" in text
    assert "? undecided Attracted" in text
    assert "Through the counterexample" in text
    for words in ("proved region", "proved bound", MISSING):
        assert words not in text


def test_an_observer_report_gives_the_gains_and_the_claim_about_the_error():
    result = certified.observer(model(C_m=[[1, 0]]), method="auxiliary", coq=False)
    gains = {"L": ["0.125"], "L_x": ["1/4", "-1/3"]}
    shown = model_from_document({**result.model.document, "observer": gains}, "test")
    text = text_of(render_report(replace(result, model=shown)))
    assert "L_x, a column 0.25, -1/3" in text
    assert f"at most {show_rate(result.error_rate)}" in text
    assert "That is error_shrinks in the theorem" in text
    assert "error_shrinks 2 0 Model.output" in text


def test_a_failing_figure_does_not_lose_the_report(pendulum, monkeypatch, caplog):
    def overflow(*arguments):
        raise OverflowError

    monkeypatch.setattr(Region, "shadow", overflow)
    with caplog.at_level(logging.WARNING, "certified"):
        text = text_of(render_report(pendulum))
    assert text.count(MISSING) == 1
    assert "Certified" in text
    assert "tanh: neuron 1" in text
    assert MISSING in caplog.text
    assert "<img" not in Run(coq=False).finish(pendulum)._repr_html_()


def test_control_characters_are_spelled_out(pendulum):
    page = render_report(replace(pendulum, name="a\x00b\x1b\u202ec\ud800"))
    assert "a\\x00b\\x1b\\u202ec\\ud800" in page.encode().decode()


@pytest.mark.parametrize(
    ("given", "shown", "left_out"),
    [
        ({}, ["What is proved", "Theorem width :", "Theorem reach_1 :"], ["False"]),
        ({"theta": "0.2384"}, ["False: Lemma 3", "Theorem width_fails"], ["Lemma 4"]),
        ({"ybar": "1.92"}, ["False: Lemma 4", "at y = 1.92", "Theorem reach_fails"], ["Lemma 3"]),
    ],
)
def test_a_sector_report_states_only_what_was_decided(given, shown, left_out):
    text = text_of(render_report(certified.sector("tanh", 1, coq=False, **given)))
    assert "0.238405844044235111 0.238405844044235112" in text
    for words in shown:
        assert words in text
    for words in (*left_out, MISSING):
        assert words not in text


@pytest.mark.parametrize(
    "result",
    [
        Result._of_error(HOSTILE, InputError(HOSTILE)),
        CertifyResult(name=HOSTILE, verdict="rejected", reason=HOSTILE),
        CertifyResult(
            name=HOSTILE, verdict="refuted", level="exact", reason=HOSTILE, model=model()
        ),
    ],
    ids=lambda result: result.verdict,
)
def test_a_result_with_no_certificate_shows_its_reason_as_text(result):
    for page in (result._repr_html_(), render_report(result)):
        assert "<script" not in page
        assert text_of(page).count(" ".join(HOSTILE.split())) >= 2
        assert result.verdict in text_of(page)
        assert "What is proved" not in page


def test_the_card_says_what_print_says(pendulum):
    text = text_of(pendulum._repr_html_())
    assert "checked in exact arithmetic, not in Coq" in text
    for line in str(pendulum).splitlines()[1:]:
        assert line.strip() in text


@pytest.mark.slow
@pytest.mark.coq
def test_the_readme_picture_can_be_drawn_again():
    script = Path(__file__).parents[2] / "docs" / "figures" / "region.py"
    drawn = subprocess.run([sys.executable, script], capture_output=True, check=True).stdout
    stored = script.with_suffix(".svg").read_bytes()
    new, old = ("".join(ElementTree.fromstring(svg).itertext()).split() for svg in (drawn, stored))
    assert new == old
