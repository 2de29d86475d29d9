"""Narrower settled ranges, by one flight from the last link. Its forms follow each disturbance."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from certified.check.settling import flown_ranges
from certified.deadline import Deadline
from certified.errors import Rejected
from certified.evidence.capture import MOST_KEPT, Cover, Flight
from certified.evidence.certificate import Certificate, Link, Range
from certified.exact import Floats, Matrix
from certified.search import rounding
from certified.search.basin.tables import choose_tables
from certified.search.matrices import cholesky, inverse
from certified.search.ranges import widened
from certified.search.sequences import Driver

_TIME_CONSTANTS = 8
"""Of the link's V. By then the box that the flight starts from is all but forgotten."""
_MOST_WORK = 4e7
"""Multiply-adds: about 2 s in Coq."""
_NODE_WORK = 10
"""A node costs about as much as so many weights."""
_BOX_ROOM = 1.01
"""The cell must hold the ellipsoid strictly."""
_SLACK = Fraction(1, 100)
"""Of a range's half width, as the two checkers round differently."""
_WORTH_A_FLIGHT = 1.2
"""Some state's range must become so many times narrower."""
_RUNS, _RUN_STEPS = 64, 40
"""Simulated, to see which operands the tables must hold."""


def with_last_flight(certificate: Certificate) -> Certificate | None:
    """Not yet checked. None where the flight is too long, or gains little."""
    model, claim, chain = certificate.model, certificate.claim, certificate.witness.chain
    if claim.settled is None or not chain or not (cover := _cover(certificate, chain[-1])):
        return None
    try:
        steps, flown = flown_ranges(model, claim.center, cover, Deadline())
    except Rejected:
        return None
    old = claim.settled.ranges
    new = tuple(_narrower(proved, flown[proved.signal]) for proved in old)
    pairs = zip(old[: model.loop.states], new, strict=False)
    if not any(a.high - a.low > _WORTH_A_FLIGHT * (b.high - b.low) for a, b in pairs):
        return None
    settled = replace(claim.settled, steps=claim.settled.steps + steps, ranges=new)
    if model.settling is not None:
        settled = replace(settled, earlier=claim.settled.stages)
    witness = replace(certificate.witness, last_flight=cover)
    return Certificate(model, replace(claim, settled=settled), witness)


def _narrower(proved: Range, flown: Range) -> Range:
    """A claimed range must follow from one that is proved, so this is the one or the other."""
    half = (flown.high - flown.low) / 2
    slack = widened(proved.signal, (flown.low, flown.high), _SLACK * half)
    return slack if half and proved.low <= slack.low and slack.high <= proved.high else proved


def _cover(certificate: Certificate, link: Link) -> Cover | None:
    loop, P = certificate.model.loop, link.P.floats
    steps = round(_TIME_CONSTANTS / (1 - link.rate))
    weights = sum(np.count_nonzero(M.floats) for M in (loop.A, loop.B, loop.C, loop.D))
    each = weights + _NODE_WORK * (loop.states + loop.neurons) + 3 * loop.states**2
    if steps * each * (2 * loop.states + MOST_KEPT) > _MOST_WORK or loop.states > MOST_KEPT:
        return None
    center = np.array(certificate.claim.center, dtype=float)
    half = _BOX_ROOM * np.sqrt(np.diag(inverse(P)))
    frame = Matrix.of([[*map(rounding.dyadic, row)] for row in cholesky(P).T])
    operands = _operands(Driver(certificate.model), center, half)
    tables = choose_tables(loop, center, operands.min(axis=0), operands.max(axis=0))
    low, high = tuple((center - half).tolist()), tuple((center + half).tolist())
    return Cover(low, high, (Flight(0, steps),), frame, MOST_KEPT, tables)


def _operands(driver: Driver, center: Floats, half: Floats) -> Floats:
    corners = center + half * driver.generator.choice([-1, 1], (_RUNS, len(center)))
    runs = driver.run(corners, driver.switching(_RUN_STEPS, _RUNS))
    with np.errstate(all="ignore"):
        operands = driver.simulator.neurons(runs.states, runs.d)[0]
    return operands.reshape(_RUN_STEPS * _RUNS, -1)
