"""A smaller target for capture, where V alone settles too late. Importing this loads no solver."""

from collections.abc import Sequence
from dataclasses import replace

from certified.check.settled_limits import are_within
from certified.evidence.certificate import Certificate, Link
from certified.evidence.settling import Settled
from certified.model.loop import Model


def first_within_limits(chain: Sequence[Link], model: Model) -> int | None:
    """The place of the first link whose ranges meet the settled limits."""
    if model.settling is None:
        return None
    places = enumerate(chain)
    return next((i for i, link in places if are_within(link.ranges, model.settling)), None)


def within_the_limits(certificate: Certificate) -> Certificate | None:
    """The chain from that link on, with the link itself for the claim's ellipsoid.

    Flights that go on to it show far better than V does how soon the limits are met.
    """
    model, claim, chain = certificate.model, certificate.claim, certificate.witness.chain
    if claim.settled is None or (place := first_within_limits(chain, model)) is None:
        return None
    link, rest = chain[place], chain[place + 1 :]
    skipped = sum(each.wait for each in chain[: place + 1])
    settled = Settled(claim.settled.steps - skipped, claim.settled.ranges)
    own = replace(link.claim(claim.center), settled=settled)
    witness = replace(link.witness, chain=rest, last_flight=certificate.witness.last_flight)
    return Certificate(model, own, witness)
