"""The exact checker under disturbances."""

from dataclasses import replace
from fractions import Fraction as F

import pytest
from disturbed_loops import first, forgeries, layer, one_state, with_claim

import certified
from certified.check import check
from certified.check.necessary import unstable_equilibrium
from certified.errors import Rejected
from certified.evidence.certificate import Certificate, Claim, Witness
from certified.exact import Matrix
from certified.functions.sector import Sector


def by_hand(floor):
    """x+ = x / 2 + d with |d| <= 1 reaches |x| = 2, where V = x^2 / 9 is 4/9."""
    model = certified.rnn(A="0.5", B_sigma=0, C=0, disturbances={"d": [-1, 1]}, B_d=[[1]])
    claim = Claim(Matrix.of([[F(1, 9)]]), (F(0),), F(1, 2), floor, True)
    multipliers = (F(1, 9) + F(1, 10**6), F(1))
    witness = Witness("global", (Sector(F(1), F(1)),), multipliers, Matrix.zeros(0, 1), F(1, 2))
    return Certificate(model, claim, witness)


def test_the_floor_of_a_scalar_loop_is_its_true_worst_case():
    assert check(by_hand(F("0.4445"))).decrease > 0
    with pytest.raises(Rejected, match="disturbances are too large"):
        check(by_hand(F("0.4444")))


def test_each_forgery_is_rejected_for_its_own_fault():
    for certificate, words, _ in forgeries().values():
        with pytest.raises(Rejected, match=words):
            check(certificate)


def test_a_witness_with_no_multiplier_for_a_disturbance_is_rejected():
    certificate = by_hand(F(1))
    with pytest.raises(Rejected, match="each disturbance needs a multiplier"):
        check(replace(certificate, witness=replace(certificate.witness, multipliers=())))


def test_a_regional_certificate_cannot_be_called_global():
    with pytest.raises(Rejected, match="global"):
        check(with_claim(first("uncertain phase"), is_global=True))


def test_no_equilibrium_is_refuted_with_the_disturbances_left_out():
    model = one_state("2 * x + u + d", [layer("-0.5")], disturbances={"d": [1, 2]})
    assert unstable_equilibrium(model.loop, (F(0),)) is None
