"""An observer's estimation error converges, whatever the input."""

from fractions import Fraction

from certified.check import check
from certified.deadline import Deadline
from certified.errors import Rejected
from certified.evidence.certificate import Certificate
from certified.functions import ACTIVATIONS
from certified.model.observed import Observed, steepest


def check_error(observed: Observed, certificate: Certificate, deadline: Deadline) -> Fraction:
    """The rate at which the estimation error's V shrinks under any input. Raises Rejected.

    The certificate's matrix inequality rests on nothing but each neuron's sector. If that holds
    every slope of the plant's activation, it holds every difference of two of its values too.
    """
    claim, witness = certificate.claim, certificate.witness
    if certificate.model.loop != observed.error_model().loop or not claim.is_global:
        raise Rejected("this is no global certificate for the observer's error")
    if claim.floor or any(claim.center):
        raise Rejected("the certificate does not bring the observer's error to zero")
    check(certificate, deadline)
    for name, sector in zip(observed.model.loop.activations, witness.sectors, strict=True):
        slopes = ACTIVATIONS[name].slopes(None, None)
        low, high = sorted(steepest(name) * k for k in (sector.slope, sector.slope - sector.theta))
        if sector.knots or sector.ybar is not None or slopes.low < low or slopes.high > high:
            raise Rejected(f"a sector of the observer's error misses some slopes of {name}")
    return claim.rate
