"""A certificate small enough to check by hand: x+ = 0.5 x + 0.6 (x - tanh x), by Theorem 2."""

from dataclasses import replace
from fractions import Fraction as F

from certified.evidence.certificate import Certificate, Claim, Witness
from certified.exact import Matrix
from certified.functions.sector import Sector
from certified.model import model_from_document

DOCUMENT = {"name": "scalar", "kind": "lure", "A": [["0.5"]], "B": [["0.6"]], "C": [["1"]]}


def scalar(value):
    return Matrix.of([[F(value)]])


def certificate(claim=None, witness=None, **entries):
    """The true certificate, with these fields of its claim, witness and model changed."""
    true_claim = Claim(scalar("0.28"), (F(0),), F("0.9"), F(0), False)
    true_witness = Witness(
        method="narrowing",
        sectors=(Sector(F(1), F("0.5"), F("1.9")),),
        multipliers=(F("0.084"),),
        H=Matrix.zeros(0, 1),
        rate=F("0.9"),
        S=scalar("3.6"),
    )
    return Certificate(
        model_from_document(DOCUMENT | entries, "scalar"),
        replace(true_claim, **(claim or {})),
        replace(true_witness, **(witness or {})),
    )
