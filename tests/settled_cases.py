"""Certificates with settled ranges, and false ones made from them."""

from dataclasses import replace
from fractions import Fraction as F
from functools import cache

from disturbed_models import scalar

import certified
from certified.evidence.capture import Flight, Stage
from certified.evidence.sets import Range
from certified.model.load import with_ranges
from certified.search.find import find
from certified.search.options import Options
from certified.search.settling.find import find_settled

SOON = {
    "initial_box": {"low": -1, "high": 1},
    "settled": {"limits": {"x": ["-0.3", "0.3"]}, "after": 12},
}


def settle(model, **options):
    """The first region that the search finds, with its best chain."""
    region = next(find(model, Options(**options))).certificate
    return [*find_settled(region, Options())][-1]


@cache
def soon():
    """The scalar loop, which truly settles in [-0.2, 0.2], with a chain for its box too."""
    return settle(scalar(**SOON), method="saturation")


@cache
def stiff():
    """Its time constants differ so much that an ellipsoid is loose, and a last flight is taken."""
    A, ranges = [[1, "0.05"], ["-0.5", "0.6"]], {"d": ["-0.01", "0.01"]}
    model = certified.rnn(A, [[0], ["-0.1"]], [[1, 1]], disturbances=ranges, B_d=[[0], [1]])
    return settle(model)


def with_flight(certificate, **changes):
    flight = replace(certificate.witness.last_flight, **changes)
    return replace(certificate, witness=replace(certificate.witness, last_flight=flight))


def with_settled(certificate, **changes):
    claim = certificate.claim
    return replace(certificate, claim=replace(claim, settled=replace(claim.settled, **changes)))


def with_link(certificate, place, chain="chain", **changes):
    links = list(getattr(certificate.witness, chain))
    links[place] = replace(links[place], **changes)
    return replace(certificate, witness=replace(certificate.witness, **{chain: tuple(links)}))


def forgeries():
    """By name: the certificate, and words of the exact checker's refusal, and of Coq's."""
    true = soon()
    settled, chain = true.claim.settled, true.witness.chain
    narrow = (Range(0, F("-0.19"), F("0.19")), *settled.ranges[1:])
    (from_box,), box = settled.from_box, true.claim.box
    unproved, not_entered = ("settled range of signal", "settled range"), ("entered", "entered")
    return {
        "narrowed past the truth": (with_settled(true, ranges=narrow), *unproved),
        "narrowed in its link too": (
            with_link(with_settled(true, ranges=narrow), -1, ranges=narrow),
            "range of state 1",
            "range does not follow",
        ),
        "another signal's range": (
            with_settled(true, ranges=(replace(settled.ranges[1], signal=0),)),
            *unproved,
        ),
        "a step too soon": (with_settled(true, steps=settled.steps - 1), *unproved),
        "an early stage too soon": (
            with_settled(true, earlier=(Stage(1, settled.earlier[0].ranges),)),
            *unproved,
        ),
        "no wait": (with_link(true, 0, wait=0), *not_entered),
        "a link left out": (
            replace(true, witness=replace(true.witness, chain=chain[1:])),
            *not_entered,
        ),
        "a floor too low": (with_link(true, 0, floor=chain[0].floor / 2), "floor", "floor"),
        "a wider disturbance": (
            replace(true, model=with_ranges(true.model, [(F("-0.12"), F("0.12"))])),
            "floor",
            "floor",
        ),
        "the box at once": (with_settled(true, from_box=(replace(from_box, after=0),)), *unproved),
        "a box outside its first link": (
            replace(true, claim=replace(true.claim, box=replace(box, high=(F(4),)))),
            "first link",
            "box",
        ),
    }


def forged_flights():
    """As `forgeries`, for a last flight."""
    true = stiff()
    settled, flight = true.claim.settled, true.witness.last_flight
    narrow = tuple(replace(r, high=r.high * F("0.9")) for r in settled.ranges)
    none = replace(true, witness=replace(true.witness, last_flight=None))
    forged = {
        "narrowed past the flight": (with_settled(true, ranges=narrow), "not proved"),
        "before the flight ends": (with_settled(true, steps=settled.steps - 1), "ends after"),
        "a short flight": (with_flight(true, tree=(Flight(0, 2),)), "not proved"),
        "a small cell": (with_flight(true, high=tuple(v * 0.9 for v in flight.high)), "misses"),
        "no table": (with_flight(true, tables=()), "table|not proved"),
        "no flight": (none, "not proved"),
    }
    return {name: (*case, "settled range") for name, case in forged.items()}
