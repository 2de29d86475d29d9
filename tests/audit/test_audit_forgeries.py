"""False evidence, which `verify` and Coq must each refuse by themselves."""

import json
from dataclasses import replace
from fractions import Fraction

import pytest
from audit_loops import CLAIMS, audited, bistable, document, evidence
from hypothesis import given
from hypothesis import strategies as st

import certified
from certified.check.audit import check_audit, naming_attraction
from certified.deadline import Deadline
from certified.errors import Rejected
from certified.evidence.bundle.audit import decode_audit
from certified.evidence.bundle.text import open_document
from certified.evidence.refutation import Proof
from certified.prover.refutation import prove_audit

FORGERIES = {
    "a wider claim": ("small", "claim.P", [["1/9"]]),
    "another model": ("small", "model.A", [["1.5"]]),
    "a leaver that stays": ("runaway", "audit.counterexample.x", ["1"]),
    "a leaver from outside": ("runaway", "audit.counterexample.x", ["3"]),
    "a narrower claim": ("runaway", "claim.P", [["1"]]),
    "a stable plant": ("runaway", "model.A", [["0.5"]]),
    "a stray that converges": ("runaway", "audit.stray.x", ["1.9"]),
    "an escape set that holds the basin": ("runaway", "audit.stray.escape.region.P", [["4"]]),
    "an escape with no growth": ("runaway", "audit.stray.escape.factor", "1"),
    "a larger part": ("runaway", "audit.parts.0.scaling", "0.9"),
    "a box that moves": ("two equilibria", "audit.stray.cycle.high", ["4.4"]),
    "a false equilibrium": ("marginal", "model.A", [["0.9", "0"], ["0", "0.5"]]),
    "a false period": ("flip-flop", "audit.stray.cycle.period", 1),
    "a fence around too little": ("flip-flop", "claim.P", [["0.24"]], "model.B_sigma", [["-3"]]),
    "a negative wall": ("flip-flop", "audit.fence.walls", ["-1"]),
    "a basin with no equilibrium": ("spiral", "audit.stray.basin.claim.center", ["17", "0"]),
    "a start outside the basin": ("spiral", "audit.stray.x", ["0.1", "0"]),
    "a limit inside the claim": (
        "wrong center",
        "claim.P",
        [["1/9"]],
        "audit.counterexample",
        None,
    ),
    "one limit twice": (
        *("marginal", "audit.stray.x", ["0", "0"]),
        *("audit.stray.cycle", {"low": ["0", "0"], "high": ["0", "0"], "period": 1}),
    ),
    "an attraction with a high floor": ("rounded center", "audit.attraction.claim.floor", "1e-6"),
}


def forged(name, *edits):
    data = document(name)
    for path, value in zip(edits[::2], edits[1::2], strict=True):
        *parents, last = (int(key) if key.isdigit() else key for key in path.split("."))
        place = data
        for key in parents:
            place = place[key]
        place[last] = value
    return data


def verified(data, folder, **options):
    (folder / "certificate.json").write_text(json.dumps(data))
    return certified.verify(folder, coq=False, **options)


@pytest.mark.parametrize("forgery", FORGERIES)
def test_verify_rejects(forgery, tmp_path):
    result = verified(forged(*FORGERIES[forgery]), tmp_path)
    assert (result.verdict, result.exit_code, result.level) == ("rejected", 1, None)


_VARIED = ("spiral", "flip-flop", "rounded center", "off center")
_QUICK = ("a leaver that stays", "one limit twice")


@pytest.mark.coq
@pytest.mark.parametrize(
    "forgery",
    [pytest.param(name, marks=() if name in _QUICK else pytest.mark.slow) for name in FORGERIES],
)
def test_coq_rejects_with_no_help_from_the_exact_checker(forgery):
    audit = decode_audit(open_document(forged(*FORGERIES[forgery]), "forged"))
    # Naming would drop a forged attraction that the exact checker does not accept.
    unjudged = audit if audit.proof.attraction else naming_attraction(audit)
    with pytest.raises(Rejected, match="Coq refuses"):
        prove_audit(unjudged, Deadline(300))


@pytest.mark.coq
@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=() if name in _VARIED else pytest.mark.slow) for name in CLAIMS],
)
def test_coq_proves_true_evidence_about_the_claimed_ellipsoid(name):
    result = certified.verify(audited(name).bundle)
    assert (result.verdict, result.level) == (audited(name).verdict, "coq")
    theorem = result._theorem
    assert ("~ is_invariant model claimed" in theorem) == (result.invariant is False)
    assert ("  is_invariant model claimed" in theorem) == (result.invariant is True)
    assert ("~ is_attracted model claimed" in theorem) == (result.attracted is False)
    assert theorem in (result.bundle / "Certificate.v").read_text()


@pytest.mark.parametrize(
    ("name", "path", "value"),
    [
        ("runaway", "claim.P", [["-1"]]),
        ("runaway", "claim.center", ["0", "0"]),
        ("runaway", "audit.counterexample.x", ["2.4", "0"]),
        ("runaway", "audit.stray.steps", -1),
        ("runaway", "audit.stray.steps", 10**9),
        ("runaway", "audit.stray.steps", 5000),
        ("runaway", "audit.stray.escape.walls", []),
        ("runaway", "audit.parts.0.scaling", "0"),
        ("flip-flop", "audit.stray.cycle.period", 0),
        ("flip-flop", "audit.stray.cycle.low", ["100"]),
        ("flip-flop", "audit.stray.cycle.low", []),
        ("flip-flop", "audit.stray.separation", "-1"),
        ("flip-flop", "audit", {}),
    ],
)
def test_parts_that_do_not_fit_are_rejected(name, path, value, tmp_path):
    assert verified(forged(name, path, value), tmp_path).verdict == "rejected"


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda audit: audit.update(verdict="certified"), "verdict"),
        (lambda audit: audit["stray"].pop("escape"), "exactly one"),
        (lambda audit: audit.update(parts=audit["parts"] * 3), "limit of 2"),
        (lambda audit: audit.update(authors={"U": ["1", "1"]}), "does not fit"),
    ],
)
def test_a_malformed_audit_is_an_error_that_names_the_place(edit, message, tmp_path):
    data = document("runaway")
    edit(data["audit"])
    with pytest.raises(certified.InputError, match=message):
        verified(data, tmp_path)


def test_the_verdict_follows_from_the_evidence_that_is_left(tmp_path):
    result = verified(forged("rounded center", "audit.attraction", None), tmp_path)
    assert (result.verdict, result.invariant, result.attracted) == ("inconclusive", True, None)
    result = verified(forged("runaway", "audit.stray", None), tmp_path)
    assert (result.verdict, result.invariant, result.attracted) == ("refuted", False, None)


def test_an_audit_of_another_model_is_rejected(tmp_path):
    assert verified(document("runaway"), tmp_path, model=bistable()).verdict == "rejected"


def test_a_region_that_does_not_hold_the_claim_proves_no_attraction():
    audit = evidence("runaway")
    with pytest.raises(Rejected, match="does not cover"):
        check_audit(replace(audit, proof=Proof(None, audit.parts[0].proof.invariance)))


def test_a_floor_counts_in_the_claimed_units_and_not_in_its_own():
    audit = evidence("rounded center")
    outer, tiny = audit.proof.attraction, Fraction(1, 10**20)
    multipliers = tuple(m * tiny for m in outer.witness.multipliers)
    flat = replace(
        outer,
        claim=replace(outer.claim, P=outer.claim.P * tiny, floor=tiny),
        witness=replace(outer.witness, multipliers=multipliers),
    )
    with pytest.raises(Rejected, match="too high a floor"):
        check_audit(replace(audit, proof=Proof(audit.proof.invariance, flat)))


def test_global_stability_about_a_point_outside_the_claim_proves_no_attraction():
    outer = evidence("rounded center").proof.attraction
    with pytest.raises(Rejected, match="center outside"):
        check_audit(replace(evidence("wrong center"), proof=Proof(None, outer)))


def paths(value, prefix=""):
    items = value.items() if isinstance(value, dict) else enumerate(value)
    for key, item in items:
        yield f"{prefix}{key}"
        if isinstance(item, dict | list):
            yield from paths(item, f"{prefix}{key}.")


@given(st.data())
def test_no_edit_of_a_refutation_crashes_verify_or_passes_it(tmp_path, data):
    name = data.draw(st.sampled_from(["runaway", "flip-flop", "marginal"]))
    places = [path for path in paths(document(name)) if not path.startswith("model")]
    junk = ["", "x", "1e99", "-3/7", -7, 3, True, [], [[]], ["2", "3"], [["2", "3"]], {"x": 1}]
    edit = data.draw(st.sampled_from(places)), data.draw(st.sampled_from(junk))
    try:
        result = verified(forged(name, *edit), tmp_path)
    except certified.InputError:
        return
    assert result.verdict != "certified"
