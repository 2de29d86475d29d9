"""A claim in plain words. Every bound is rounded toward its safe side."""

from collections.abc import Iterable
from fractions import Fraction

from certified.api.results import CertifyResult
from certified.check.definite import require_definite
from certified.evidence.certificate import Certificate, Claim
from certified.exact import Vector
from certified.model.loop import Signal
from certified.numerals import show, show_rate, show_root

_MOST_LISTED = 6


def describe(result: CertifyResult) -> list[str]:
    certificate = result._certificate
    if certificate is None:
        return []
    claim, signals = certificate.claim, certificate.model.signals
    lines = [f"{region_sentence(claim, result.radius)} ({method_words(certificate)})"]
    if result.simulated_limit is not None:
        lines.append(
            "not proved: simulation finds a state that does not converge"
            f" at distance {show(result.simulated_limit, 4, 'up')}"
        )
    lines.append(rate_sentence(claim))
    if claim.delta is not None:
        lines.append(f"the squared H2 norm is at most {show(claim.delta, 6, 'up')}")
    for kind in ("state", "output", "input"):
        spans = [
            f"{signals[r.signal].name} in {span(r.low, r.high, signals[r.signal])}"
            for r in claim.ranges
            if signals[r.signal].kind == kind
        ]
        if spans:
            lines.append(f"{kind}s on the ellipsoid: {listed(spans)}")
    lines += [
        f"{'met' if item.met else 'NOT MET'}: {item.description}" for item in result.requirements
    ]
    if result.margin is not None:
        lines.append(f"the matrix inequality holds with margin {show(result.margin, 2, 'down')}")
    return lines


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


def center_words(center: Vector) -> str:
    return f"the equilibrium {point(center)}" if any(center) else "the origin"


def method_words(certificate: Certificate) -> str:
    witness = certificate.witness
    if witness.method == "piecewise":
        knots = max((len(sector.knots) for sector in witness.sectors), default=0)
        return f"piecewise, up to {knots} knot{'' if knots == 1 else 's'} per neuron"
    return witness.method


def point(vector: Iterable[Fraction | float]) -> str:
    return f"({listed([show(0 if -1e-20 < v < 1e-20 else v, 6) for v in vector])})"


def listed(items: list[str]) -> str:
    more = len(items) - _MOST_LISTED
    return ", ".join(items[:_MOST_LISTED]) + (f", and {more} more" if more > 0 else "")


def span(low: Fraction, high: Fraction, signal: Signal) -> str:
    return with_unit(f"[{show(low, 4, 'down')}, {show(high, 4, 'up')}]", signal)


def with_unit(quantity: str, signal: Signal) -> str:
    return f"{quantity} {signal.unit}" if signal.unit else quantity
