"""A claim in plain words. Every bound is rounded toward its safe side."""

from fractions import Fraction

from certified.check.region import Residual, inner_radius
from certified.evidence.certificate import Certificate, Claim
from certified.exact import ZERO, Matrix, Vector
from certified.model.loop import Signal
from certified.numerals import center_words, show, show_exactly, show_rate, show_root
from certified.plaintext import listed

LEVEL_WORDS = {"coq": "proved in Coq", "exact": "checked in exact arithmetic, not in Coq"}


def region_sentence(claim: Claim, residual: Residual, radius: Fraction | float | None) -> str:
    if radius is None:
        return f"every state {destiny(claim, residual)}"
    center = center_words(shown_center(claim, residual), residual.is_negligible)
    return (
        f"every state within {show(radius, 4, 'down')} of {center} {destiny(claim, residual, 'it')}"
    )


def destiny(claim: Claim, residual: Residual, center: str | None = None) -> str:
    """What a trajectory does. With a floor it nears a ball about the center, of the given size."""
    center = center or center_words(shown_center(claim, residual), residual.is_negligible)
    if not residual.is_negligible:
        if residual.is_disturbed:
            return f"settles, and then stays within {show_root(residual.square)} of {center}"
        return f"ends within {show_root(residual.square)} of {center}"
    near = f", to within {show_root(residual.square)}" if residual.square else ""
    return f"converges to {center}{near}"


def shown_center(claim: Claim, residual: Residual) -> Vector:
    """With 0 for each entry that is 0 to within what is known of the equilibrium."""
    known_to = residual.square if residual.is_negligible else 0
    return tuple(ZERO if value**2 <= known_to else value for value in claim.center)


def starts_words(claim: Claim) -> str:
    """Where a trajectory must start for the claim's ranges to hold, global or not."""
    radius = show(inner_radius(claim.P.floats), 4, "down")
    center = center_words(claim.center, is_equilibrium=False)
    others = ", and from the captured starts" if claim.captures else ""
    return (
        f"from starts in the ellipsoid V <= 1, which holds all within {radius} of {center}{others}"
    )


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


def limit_words(signal: Signal) -> str:
    ends = [show_exactly(bound) for bound in (signal.low, signal.high) if bound is not None]
    if len(ends) == 2:
        return with_unit(f"within [{ends[0]}, {ends[1]}]", signal)
    return with_unit(f"{'at most' if signal.low is None else 'at least'} {ends[0]}", signal)


def with_unit(quantity: str, signal: Signal) -> str:
    return f"{quantity} {signal.unit}" if signal.unit else quantity


def matrix_words(M: Matrix) -> str:
    """Exact entries, with rows apart by semicolons. Long rows and columns are cut short."""
    if M.shape[0] > 1 == M.shape[1]:
        return matrix_words(M.T) + "'"
    rows = [listed([show_exactly(value) for value in row]) for row in M.rows[:6]]
    return f"[{'; '.join(rows)}{'; ...' if M.shape[0] > 6 else ''}]"


def label(signal: Signal) -> str:
    return f"{signal.name} in {signal.unit}" if signal.unit else f"{signal.name} with no unit"
