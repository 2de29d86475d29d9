"""Each checker, alone, on true and false claims of settled ranges; and their file format."""

import json
from dataclasses import replace
from fractions import Fraction as F

import pytest
from hypothesis import given
from hypothesis import strategies as st
from settled_cases import (
    forged_flights,
    forgeries,
    soon,
    stiff,
    with_flight,
    with_link,
    with_settled,
)

from certified.check import check
from certified.check.settling import power_above
from certified.deadline import Deadline
from certified.errors import InputError, Rejected
from certified.evidence import bundle
from certified.evidence.settling import MOST_LINKS, MOST_STEPS
from certified.prover import prove_certificate, render_certificate, theorem_text


def test_the_exact_checker_rejects_every_forgery():
    check(soon())
    check(stiff())
    for forged, words, _ in (forgeries() | forged_flights()).values():
        with pytest.raises(Rejected, match=words):
            check(forged)


def assert_coq_rejects(name):
    forged, _, words = forgeries().get(name) or forged_flights()[name]
    with pytest.raises(Rejected, match=f"Coq's checker finds .*{words}"):
        prove_certificate(forged, Deadline())


@pytest.mark.coq
def test_coq_alone_rejects_a_settled_range_that_is_narrowed_past_the_truth():
    assert_coq_rejects("narrowed past the truth")


@pytest.mark.coq
@pytest.mark.slow
def test_coq_alone_accepts_the_truth_and_rejects_every_forgery():
    prove_certificate(soon(), Deadline())
    prove_certificate(stiff(), Deadline())
    for name in forgeries() | forged_flights():
        assert_coq_rejects(name)


def test_the_theorem_has_each_stage_from_its_own_starts():
    settled, theorem = soon().claim.settled, theorem_text(soon())
    assert f"V region x0 <= 1)%R model {settled.steps}%N Model.signals" in theorem
    assert f"(in_box (real_box box)) model {settled.from_box[0].after}%N" in theorem


def test_parts_that_do_not_belong_together_are_rejected():
    true = soon()
    for forged in (
        replace(true, claim=replace(true.claim, box=None)),
        replace(true, witness=replace(true.witness, box_chain=())),
        with_link(true, 0, wait=-1),
        with_settled(true, steps=-1),
        with_flight(stiff(), tree=(None,)),
        with_flight(stiff(), low=(0.0,)),
        with_flight(stiff(), kept=10**9),
    ):
        with pytest.raises(Rejected):
            check(forged)
        with pytest.raises(Rejected):
            render_certificate(forged)


@given(st.fractions(F(1, 1000), F(999, 1000), max_denominator=10**6), st.integers(0, 300))
def test_a_power_is_bounded_from_above_and_closely(rate, steps):
    assert rate**steps <= power_above(rate, steps) <= rate**steps + F(1, 2**200)


def test_the_longest_wait_is_judged_at_once():
    check(with_settled(with_link(soon(), -1, wait=MOST_STEPS // 2), steps=MOST_STEPS))


@pytest.mark.parametrize("make", [soon, stiff])
def test_a_chain_is_read_back_as_it_was_written(make):
    text = bundle.dumps(make())
    read = bundle.loads(text)
    assert json.loads(text)["format"] == 2
    assert (read.claim, read.witness) == (make().claim, make().witness)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda d: d["claim"]["settled"].update(steps=-1), "must lie between"),
        (lambda d: d["claim"]["settled"].update(steps="soon"), "whole number"),
        (lambda d: d["witness"]["chain"][0].update(wait=10**16), "must lie between"),
        (lambda d: d["witness"]["chain"].extend([{}] * MOST_LINKS), "far larger"),
        (lambda d: d["witness"]["chain"][0]["witness"].update(chain=[]), "chain"),
        (lambda d: d["witness"]["chain"][0].update(rate=f"1/{3**900}"), "denominator"),
    ],
)
def test_a_hostile_chain_is_refused_unread(spoil, words):
    document = json.loads(bundle.dumps(soon()))
    spoil(document)
    with pytest.raises(InputError, match=words):
        bundle.loads(json.dumps(document))
