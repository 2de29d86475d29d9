"""A claim in plain words. Every bound is rounded toward its safe side."""

from fractions import Fraction

from certified.check.definite import require_definite
from certified.evidence.certificate import Certificate, Claim
from certified.exact import Matrix
from certified.model.loop import Signal
from certified.numerals import center_words, show, show_exactly, show_rate, show_root
from certified.plaintext import listed

LEVEL_WORDS = {"coq": "proved in Coq", "exact": "checked in exact arithmetic, not in Coq"}


def region_sentence(claim: Claim, radius: float | None) -> str:
    """With a floor, what is proved is convergence to a small ball, so its size is given."""
    center, near = center_words(claim.center), ""
    if claim.floor:
        squared = claim.floor / require_definite(claim.P, "P")
        near = f", to within {show_root(squared)}"
    if radius is None:
        return f"every state converges to {center}{near}"
    return f"every state within {show(radius, 4, 'down')} of {center} converges to it{near}"


def rate_sentence(claim: Claim) -> str:
    floor = f", down to a floor of {show(claim.floor, 2, 'up')}" if claim.floor else ""
    return f"V shrinks by a factor of at most {show_rate(claim.rate)} per step{floor}"


def method_words(certificate: Certificate) -> str:
    witness = certificate.witness
    if witness.method == "piecewise":
        knots = max((len(sector.knots) for sector in witness.sectors), default=0)
        return f"piecewise, up to {knots} knot{'' if knots == 1 else 's'} per neuron"
    return witness.method


def span(low: Fraction, high: Fraction, signal: Signal) -> str:
    return with_unit(f"[{show(low, 4, 'down')}, {show(high, 4, 'up')}]", signal)


def with_unit(quantity: str, signal: Signal) -> str:
    return f"{quantity} {signal.unit}" if signal.unit else quantity


def matrix_words(M: Matrix) -> str:
    """Exact entries, with rows apart by semicolons. Long rows and columns are cut short."""
    if M.shape[0] > 1 == M.shape[1]:
        return matrix_words(M.T) + "'"
    rows = [listed([show_exactly(value) for value in row]) for row in M.rows[:6]]
    return f"[{'; '.join(rows)}{'; ...' if M.shape[0] > 6 else ''}]"
