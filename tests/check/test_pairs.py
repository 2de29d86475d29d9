"""Pairs of relu excesses, before each checker alone."""

from dataclasses import replace
from fractions import Fraction as F

import pytest
from coq_verdicts import verdicts
from relu_loops import CASES, IDENTITY, paired

from certified.check import check
from certified.errors import InputError, Rejected
from certified.evidence.bundle.decode import decode_certificate
from certified.evidence.bundle.encode import encode_certificate
from certified.evidence.bundle.entry import Entry
from certified.evidence.bundle.first_format import first_novelty
from certified.evidence.certificate import Pair
from certified.prover import render_certificate

WORDS = {"Inequality": "makes V fall", "Pairs": "a pair", "Ranges": "range of input"}


@pytest.mark.parametrize("name", CASES)
def test_python_judges_pairs(name):
    certificate, verdict = CASES[name]
    if verdict == "Accepted":
        check(certificate)
    else:
        with pytest.raises(Rejected, match=WORDS[verdict]):
            check(certificate)


@pytest.mark.coq
def test_coq_judges_pairs():
    found = verdicts([certificate for certificate, _ in CASES.values()])
    assert dict(zip(CASES, found, strict=True)) == {name: v for name, (_, v) in CASES.items()}


@pytest.mark.parametrize("judge", [check, render_certificate])
def test_a_negative_index_does_not_count_from_the_end(judge):
    with pytest.raises(Rejected, match="a pair"):
        judge(paired((IDENTITY[0], Pair(1, -1, F(1)))))


def test_a_negative_weight_is_refused_where_the_matrix_would_pass():
    certificate = paired(weight=0)
    how = replace(certificate.witness.ranges[0], radius=F(9), weight=F(-1, 1000))
    wide = replace(certificate.claim.ranges[0], low=F(-9), high=F(9))
    claim = replace(certificate.claim, ranges=(wide,))

    def with_range(how):
        return replace(
            certificate, claim=claim, witness=replace(certificate.witness, ranges=(how,))
        )

    check(with_range(replace(how, weight=-how.weight)))
    with pytest.raises(Rejected, match="range of input"):
        check(with_range(how))


def test_pairs_are_kept_in_a_file_of_format_2():
    certificate = paired(weight=1)
    content = encode_certificate(certificate)
    assert decode_certificate(Entry(content, "file")).witness == certificate.witness
    shifted = CASES["the least ratio after an idle relu"][0]
    assert decode_certificate(Entry(encode_certificate(shifted), "file")).witness == shifted.witness
    assert "pairs" in first_novelty(encode_certificate(paired()))
    assert first_novelty(encode_certificate(paired((), weight=0))) is None


def test_more_pairs_than_a_search_gives_are_refused_unread():
    with pytest.raises(InputError, match="more than 32 pairs"):
        decode_certificate(Entry(encode_certificate(paired(IDENTITY * 17)), "file"))
