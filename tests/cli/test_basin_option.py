"""What a user sees of capture."""

import json
from dataclasses import replace
from fractions import Fraction

import pytest
from command_line import run
from searching import best, scalar

import certified
from certified.api import basin
from certified.api.run import Run
from certified.errors import ResourceError
from certified.results.certify import CertifyResult
from certified.search.basin.effort import EFFORTS, effort_of
from certified.search.basin.find import find_captures
from certified.search.basin.plan import plan_for


def certify(tmp_path, model, *options):
    certified.save_model(model, tmp_path / "model.json")
    out = ["--out", tmp_path / "bundle", "--no-coq"]
    return run("certify", tmp_path / "model.json", "--method", "auxiliary", *out, *options)


def boxed(low, high):
    return scalar(requirements={"initial_box": {"low": low, "high": high}})


def test_a_captured_box_is_the_headline_and_verify_agrees(tmp_path):
    outcome = certify(tmp_path, boxed(-5, "5.5"), "--basin", "auto")
    assert outcome.code == 0
    assert "capturing the initial box" in outcome.err
    first, second, third = outcome.out.splitlines()[1:4]
    assert first.startswith("  all of the initial box converges to the origin, and is within the")
    assert second.startswith("  every state within 5.")
    assert third.startswith("  the ellipsoid is invariant")
    result = run("verify", tmp_path / "bundle", "--no-coq", "--json").result
    assert result["verdict"] == "certified"
    assert sorted(result["basin"]) == ["cells", "radius", "share", "steps"]
    assert result["basin"]["share"] == 1
    assert result["radius"] < 5 < result["basin"]["radius"] < 6
    assert result["approach_steps"] >= result["basin"]["steps"] > 0
    assert json.loads((tmp_path / "bundle" / "certificate.json").read_text())["format"] == 2


def test_a_box_that_is_proved_in_part_gives_its_share_and_what_is_left_open(tmp_path):
    outcome = certify(tmp_path, boxed(0, 8), "--basin", "auto")
    assert outcome.code != 0
    assert "% of the initial box converges to the origin" in outcome.out
    assert "left open: at most 2" in outcome.out
    assert "its largest cell is from (6) to (8)" in outcome.out


def test_more_effort_is_advised_for_a_box_that_simulation_sees_converge(tmp_path):
    outcome = certify(tmp_path, boxed(-5, "5.5"))
    assert outcome.code == 3
    assert "note: --basin full works harder at covering the initial box" in outcome.out


def test_a_design_is_extended_too():
    plant = certified.rnn(A=1.2, B_sigma=1, C=0, D_u=1)
    result = certified.design(plant, method="auxiliary", basin="auto", coq=False)
    assert result.verdict == "certified"
    assert result.radius < result.basin.radius < 5


def test_naming_a_method_turns_capture_off():
    assert effort_of(None, is_method_named=True, timeout=None) is None
    assert effort_of(None, is_method_named=False, timeout=None) is EFFORTS["auto"]
    assert effort_of("full", is_method_named=True, timeout=None) is EFFORTS["full"]
    assert effort_of("off", is_method_named=False, timeout=None) is None


def test_an_unknown_effort_is_an_error(tmp_path):
    outcome = certify(tmp_path, scalar(), "--basin", "most")
    assert outcome.code == 2
    assert "unknown basin 'most'; choose from auto, off, full" in outcome.err


@pytest.fixture(scope="module")
def certificates():
    plain = best(scalar(), method="auxiliary").certificate
    plan = plan_for(plain, replace(EFFORTS["auto"], rungs=((0.9, 1),)), 6.0)
    return plain, next(find_captures(plain, plan)).certificate


def judged(monkeypatch, plain, extended):
    monkeypatch.setattr(basin, "with_captures", lambda *_: extended)
    session = Run(coq=False)
    result, document = basin.judge_with_basin(CertifyResult, plain, EFFORTS["auto"], session)
    assert (result.verdict, result.basin, json.loads(document)["format"]) == ("certified", None, 1)
    return " ".join(session.notes)


def test_a_refused_cover_leaves_the_ellipsoid_and_a_note(monkeypatch, certificates):
    plain, extended = certificates
    too_large = replace(extended.claim.captures[0], radius=Fraction(7))
    forged = replace(extended, claim=replace(extended.claim, captures=(too_large,)))
    assert "its cover was refused" in judged(monkeypatch, plain, forged)


def test_a_cover_whose_check_runs_out_leaves_the_ellipsoid_and_a_note(monkeypatch, certificates):
    def fail(*_, **__):
        raise ResourceError("out of memory")

    monkeypatch.setattr(basin, "judge", fail)
    assert "its check failed (out of memory)" in judged(monkeypatch, *certificates)


def test_no_capture_starts_with_no_time_left(certificates):
    plain, session = certificates[0], Run(coq=False, timeout=1)
    assert basin.with_captures(plain, EFFORTS["auto"], 6.0, session) is plain
    assert session.notes == ["the time limit left no time to extend the ellipsoid by capture"]
