"""Certificates with settled ranges, each one checked exactly."""

import logging
from collections.abc import Iterator
from dataclasses import replace

from threadpoolctl import threadpool_limits

from certified.check import check
from certified.check.definite import without_sympy
from certified.check.settled_limits import is_late
from certified.errors import Rejected
from certified.evidence.capture import Stage
from certified.evidence.certificate import Certificate, Link
from certified.evidence.settling import MOST_STEPS
from certified.search.options import Options
from certified.search.settling.chain import around_the_box, chain_from
from certified.search.settling.target import first_within_limits

_log = logging.getLogger("certified")


def find_settled(certificate: Certificate, options: Options) -> Iterator[Certificate]:
    """Ever better ones, with the same ellipsoid."""
    _log.info("looking for settled ranges")
    best = certificate
    # With one thread the floats do not depend on the number of cores.
    with threadpool_limits(limits=1, user_api="blas"):
        for best in _checked(certificate, options):
            yield best
        if is_late(best.model, best.claim) and (sooner := _sooner_from_the_box(best, options)):
            yield sooner


def _sooner_from_the_box(certificate: Certificate, options: Options) -> Certificate | None:
    """A chain of its own spares the box the slow links near the edge of the region."""
    try:
        claim, first = certificate.claim, around_the_box(certificate, options)
    except (ValueError, ArithmeticError):
        return None
    if first is None or claim.settled is None:
        return None
    found = [first, *_checked(first, options)][-1]
    chain = (Link.of(0, first.claim, first.witness), *found.witness.chain)
    if (place := first_within_limits(chain, found.model)) is None:
        return None
    stage = Stage(sum(link.wait for link in chain[: place + 1]), chain[place].ranges)
    claim = replace(claim, settled=replace(claim.settled, from_box=(stage,)))
    return Certificate(
        found.model, claim, replace(certificate.witness, box_chain=chain[: place + 1])
    )


def _checked(certificate: Certificate, options: Options) -> Iterator[Certificate]:
    try:
        for found in chain_from(certificate, options):
            if found.claim.settled is None or found.claim.settled.steps > MOST_STEPS:
                continue
            try:
                with without_sympy():
                    check(found)
            except Rejected as error:
                _log.debug("a chain was set aside: %s", error)
                continue
            yield found
    except (ValueError, ArithmeticError, Rejected) as error:
        # Floats fail on a singular or overflowing shape. The chain found before that stands.
        _log.debug("the search for a chain ended: %s", error)
