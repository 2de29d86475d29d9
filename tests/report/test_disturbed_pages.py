"""Reports on loops with disturbances, and on requirements that are refuted."""

import re
from dataclasses import replace
from fractions import Fraction as F

import pytest
from disturbed_models import scalar
from report_cases import HOSTILE, result_for, text_of

import certified
from certified.evidence.capture import Stage
from certified.evidence.certificate import Ellipsoid, Range
from certified.report import render_report
from certified.report.counterexamples import Spell, Start
from certified.report.figures.counterexample import replay_figures
from certified.report.figures.time import worst_runs
from certified.report.pages import scene_of
from certified.report.signals import envelope
from certified.results.audit import AuditResult

BOX = {"low": -1, "high": 1}


def words_of(result):
    """Without the notes, which are the search's."""
    return text_of(render_report(replace(result, notes=())))


@pytest.fixture(scope="module")
def refuted():
    """x+ = w - x / 2 reaches 2 only if w changes its sign at every step."""
    requirements = {"initial_box": BOX, "settled": {"limits": {"x1": ["-1.9", "1.9"]}, "after": 40}}
    loop = certified.feedback(
        {"next": ["-x1 / 2"]}, disturbances={HOSTILE: [-1, 1]}, B_d=[1], requirements=requirements
    )
    return certified.certify(loop, coq=False)


def test_a_refuted_requirement_leads_with_its_state_and_sequence(refuted, visit, tmp_path):
    (tmp_path / "report.html").write_text(render_report(refuted), encoding="utf-8")
    page = visit(tmp_path / "report.html")
    assert page.locator("main h2").all_inner_texts()[:2] == [
        "The counterexample",
        "What is still proved",
    ]
    assert "past its settled limit" in page.inner_text(".lead")
    assert "Theorem refutation" in page.inner_text("#theorem")
    assert page.text_content(".sequence bdi") == HOSTILE
    assert page.locator("script, .missing").count() == 0

    (x,) = map(float, re.findall(r"\((.*)\)", page.inner_text(".state code")))
    values = []
    for spell in page.locator(".spell").all_text_contents():
        value, first, *last = re.findall(r"-?[\d.]+", spell)
        assert len(values) == int(first)
        values += [float(value)] * (
            99 if "from" in spell else int([first, *last][-1]) + 1 - int(first)
        )
    for w in values[: refuted.counterexample["step"]]:
        x = w - x / 2
    assert abs(x) > 1.9
    page.set_viewport_size({"width": 360, "height": 740})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_the_replay_is_under_the_counterexamples_own_sequence(refuted):
    scene = scene_of(refuted)
    (item,) = scene.counterexamples
    assert scene.replay(item.start, 50).signals[item.step, 0, 0] == pytest.approx(item.value)
    assert len(replay_figures(scene, [item])[0].charts) == 2


def test_a_sequence_is_listed_in_spells_and_keeps_its_last_value():
    start = Start((0.0,), {"w": (1.0, 1.0, -1.0, 0.5, 0.5)})
    assert start.spells("w") == [Spell(1, 0, 1), Spell(-1, 2, 2), Spell(0.5, 3, None)]
    assert start.d(7)[:, 0].tolist() == [1, 1, -1, 0.5, 0.5, 0.5, 0.5]


def test_the_settled_range_stands_beside_the_worst_run(refuted):
    assert worst_runs(scene_of(refuted))[0][-1] == pytest.approx([-2, 2], rel=1e-3)
    low, high = re.search(r"(\S+) to (\S+) -2 to 2 ", words_of(refuted)).groups()
    (settled,) = refuted.settled
    assert float(low) <= settled.low < -2 < 2 < settled.high <= float(high)
    assert "worst simulated run" in words_of(refuted)


def test_the_envelope_of_the_initial_box_takes_its_own_stages(refuted):
    scene = scene_of(refuted)
    early = Stage(1, (Range(0, F("-2.5"), F("2.5")),))
    settled = replace(scene.claim.settled, earlier=(), from_box=(early,))
    claim = replace(scene.claim, box=scene.model.initial_box, settled=settled)
    assert (1, (F("-2.5"), F("2.5"))) in envelope(claim, replace(scene, claim=claim).capture, 0)
    assert 1 not in dict(envelope(claim, None, 0))


def test_a_disturbed_loop_is_never_said_to_converge_nor_its_disturbances_not_covered():
    text = words_of(result_for(scalar(), "saturation"))
    assert "however the disturbances vary within their ranges" in text
    assert "d in [-0.1, 0.1]" in text
    assert "Model error, noise and delays beyond those ranges" in text
    assert not re.search(r"(?i)converge|equilibrium|could not be", text)


def test_a_loop_in_which_only_a_parameter_varies_converges():
    loop = certified.feedback({"next": ["a * x1"], "parameters": {"a": ["0.2", "0.6"]}})
    text = words_of(result_for(loop, "local"))
    assert re.search(r"converges to (it|the origin), however the parameters vary", text)
    assert "a , a parameter in [0.2, 0.6]" in text


@pytest.mark.slow
def test_a_refutation_with_no_region_has_a_report(tmp_path):
    loop = certified.feedback(
        {"next": ["x1^2 + 1"]}, requirements={"initial_box": BOX, "limits": {"x1": [-3, 3]}}
    )
    result = certified.certify(loop, coq=False, out=tmp_path / "bundle")
    text = text_of((tmp_path / "bundle" / "report.html").read_text(encoding="utf-8"))
    assert (result.verdict, result.P) == ("refuted", None)
    assert "x1 passes its limit" in text
    for words in ("still proved", "The region", "could not be"):
        assert words not in text


def test_an_audit_keeps_a_broken_requirement_apart_from_its_claim(refuted):
    certificate = refuted._certificate
    claimed = Ellipsoid(certificate.claim.P, certificate.claim.center)
    audit = AuditResult(**vars(refuted), invariant=True, attracted=True, _claimed=claimed)
    text = words_of(replace(audit, verdict="certified", reason=None, _refutation=None))
    assert text.index("The claim is true") < text.index("The counterexample to the requirements")
    assert "settle about one point in it, whatever the disturbances do" in text
    assert not re.search(r"The claim is false|converge|could not be", text)
