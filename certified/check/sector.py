"""The paper's Lemmas 3 and 4: their best constants, and whether given ones hold."""

from dataclasses import dataclass
from fractions import Fraction

from certified.deadline import Deadline
from certified.evidence.lemmas import LemmaFailure, Lemmas
from certified.exact import ONE
from certified.functions import Enclosure, Function, auxiliary_width, narrowing_reach
from certified.functions.lemmas import reach_holds, width_holds
from certified.numerals import shorten

_DIGITS = 25


@dataclass(frozen=True)
class Reach:
    """low <= ybar(h) <= high. Lemma 4 is proved for `low`."""

    h: Fraction
    low: Fraction
    high: Fraction


def enclose_theta(sigma: Function) -> Enclosure:
    return Enclosure(*_ends(auxiliary_width(sigma)))


def enclose_ybar(sigma: Function, h: Fraction, deadline: Deadline) -> Reach:
    deadline.enforce("enclosing ybar")
    return Reach(h, *_ends(narrowing_reach(sigma, h)))


def _ends(value: Enclosure) -> tuple[Fraction, Fraction]:
    if value.is_point:
        return value.low, value.high
    return shorten(value.low, _DIGITS, "down"), shorten(value.high, _DIGITS, "up")


def first_failure(lemmas: Lemmas, deadline: Deadline) -> LemmaFailure | None:
    """None if every lemma holds."""
    if not width_holds(lemmas.sigma, lemmas.theta):
        return LemmaFailure(ONE, theta=lemmas.theta)
    for h, ybar in lemmas.reaches:
        deadline.enforce("checking ybar")
        if not reach_holds(lemmas.sigma, h, ybar):
            return LemmaFailure(ybar, reach=(h, ybar))
    return None
