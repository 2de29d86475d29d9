"""The claim about the estimation error: each checker alone must refuse a false one."""

from dataclasses import replace
from fractions import Fraction as F

import pytest
from coq_verdicts import verdicts
from design_plants import contracting

import certified
from certified.check import check
from certified.errors import Rejected
from certified.evidence import bundle
from certified.evidence.certificate import Certificate
from certified.exact import Matrix
from certified.functions.sector import Sector
from certified.model import dynamics, model_from_document
from certified.model.expressions import Constant, Table
from certified.search.find import find
from certified.search.options import Options

TINY = F(1, 10**30)


@pytest.fixture(scope="module")
def true():
    result = certified.observer(contracting(K=[["-0.2", "-0.3"]]), method="global", coq=False)
    return result._certificate


def with_error(certificate, claim=None, **witness):
    error = replace(certificate.claim.error, **claim or {})
    how = replace(certificate.witness.error, **witness)
    return Certificate(
        certificate.model,
        replace(certificate.claim, error=error),
        replace(certificate.witness, error=how),
    )


def with_other_gain(true):
    """The whole loop is proved afresh, so only the claim about the error is false."""
    model = model_from_document({**true.model.document, "observer": {"L": [0, 0]}}, "blind")
    found = next(find(model, Options(method="auxiliary"))).certificate
    claim = replace(found.claim, error=true.claim.error)
    return Certificate(model, claim, replace(found.witness, error=true.witness.error))


def with_stray_term(true, term):
    """The observer adds a term that is too small to upset the whole loop's inequality."""
    honest = dynamics._observer

    def straying(plant, gains):
        observer = honest(plant, gains)
        result = observer.estimate.result + term(*observer.estimate.parameters)
        return replace(observer, estimate=replace(observer.estimate, result=result))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(dynamics, "_observer", straying)
        model = model_from_document(true.model.document, "stray")
    claim = replace(true.claim, rate=(1 + true.claim.rate) / 2, floor=F(1, 10**20), ranges=())
    return Certificate(model, claim, replace(true.witness, ranges=()))


@pytest.fixture(scope="module")
def false(true):
    """Each with the words in which the exact checker refuses it."""
    column, sectors = Table("stray", Matrix.column([TINY, F(0)])), true.witness.error.sectors
    narrow = Sector(F(0), F("-0.999"))
    return [
        (with_other_gain(true), "inequality of the observer's error"),
        (with_error(true, {"rate": F(1, 1000)}), "inequality of the observer's error"),
        (with_error(true, {"rate": F(1)}), "rate"),
        (with_error(true, {"P": -true.claim.error.P}), "error's P"),
        (with_error(true, {"P": Matrix.identity(3)}), "does not fit"),
        (with_error(true, sectors=(narrow, sectors[1])), "misses some slopes of tanh"),
        (with_error(true, sectors=(replace(sectors[0], ybar=F(9)), sectors[1])), "misses some"),
        (with_error(true, multipliers=(F(-1), F(1))), "negative"),
        (with_stray_term(true, lambda v, u, y: column @ y), "not a copy"),
        (with_stray_term(true, lambda v, u, y: column @ u), "not a copy"),
        (with_stray_term(true, lambda v, u, y: Constant("stray", (TINY, F(0)))), "not a copy"),
    ]


def test_the_exact_checker_says_no(true, false):
    check(true)
    for certificate, words in false:
        with pytest.raises(Rejected, match=words):
            check(certificate)


@pytest.mark.coq
def test_coq_alone_says_no(true, false):
    found = verdicts([true, *(certificate for certificate, _ in false)])
    assert found == ["Accepted"] + ["Estimation_error"] * len(false)


def test_the_claim_needs_an_observer_and_a_witness(true):
    with pytest.raises(Rejected, match="needs an observer and a witness"):
        check(replace(true, witness=replace(true.witness, error=None)))
    plain = next(find(contracting(K=[["-0.2", "-0.3"]]), Options())).certificate
    claim = replace(plain.claim, error=true.claim.error)
    with pytest.raises(Rejected, match="needs an observer and a witness"):
        check(Certificate(plain.model, claim, replace(plain.witness, error=true.witness.error)))


def test_the_claim_is_stored_as_format_2(true):
    text = bundle.dumps(true)
    assert '"format": 2' in text
    stored = bundle.loads(text)
    assert (stored.claim.error, stored.witness.error) == (true.claim.error, true.witness.error)


LAYERED = {
    "A": [["0.9", "0.2"], [0, "0.5"]],
    "B_sigma": [[0, "-0.1", 0], ["0.1", 0, "0.1"]],
    "C": [[1, 0], [0, 1], [1, 1]],
    "D_sigma": [[0, 0, 0], ["0.5", 0, 0], [0, "-0.5", 0]],
    "C_m": [[1, 0]],
}
NNARX = {"output_lags": 2, "input_lags": 2, "K": [["-0.1", 0, 0]], "b_out": ["0.1"]}


@pytest.mark.coq
@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        contracting(activation="logistic", leak="0.7", bias=[1, 0], K=[["-0.2", 0]]),
        contracting(activation="leaky_relu", bias=[1, 1], K=[["-0.2", "-0.3"]]),
        certified.rnn(**LAYERED, activation=["softsign", "linear", "elu"]),
        certified.nnarx([["0.5", "0.2"]], [[1, "0.3"]], [["0.8"]], **NNARX),
    ],
    ids=["leaky logistic", "leaky_relu", "layered with no input", "nnarx"],
)
def test_both_claims_reach_coq_and_verify_repeats_them(model, tmp_path):
    result = certified.observer(model, out=tmp_path / "b")
    assert (result.verdict, result.level) == ("certified", "coq"), result
    assert "error_shrinks" in (tmp_path / "b" / "Certificate.v").read_text()
    assert "not in Coq" not in str(result)
    again = certified.verify(tmp_path / "b", coq=False)
    assert (again.error_rate, again.L.tolist()) == (result.error_rate, result.L.tolist())
