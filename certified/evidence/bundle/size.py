"""How much evidence a model can need. More is refused unread, as checking it could take hours.

Each limit lies above all that any version's search can give. docs/certificates.md lists them.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields, is_dataclass, replace
from fractions import Fraction

from certified.errors import InputError
from certified.evidence.bundle.entry import Entry
from certified.evidence.certificate import MOST_TERMS, Certificate, Ellipsoid, most_pairs
from certified.exact import Matrix
from certified.functions.sector import Sector
from certified.model.loop import Model

MOST_KNOTS = 128
"""Of one sector. A piecewise band has at most 61 bends on each side."""
_KNOT_BITS, _EXACT_KNOTS = 512, 4
"""The knots of a piecewise band are short floats. A few may be a function's own, of any length."""
_FINE_TERMS = 1000
"""With more in all, the search keeps to coarse bands, which have at most `_COARSE_TERMS` each."""
_COARSE_TERMS = 12
MOST_BITS = 1024
"""Of a common denominator. The search gives floats, and decimals of up to 25 digits."""
_CENTER_BITS = 56
"""More for each state, as an exact equilibrium can have a denominator of its own in each."""
_SPARE_RANGES = 4


def too_large(entry: Entry, excess: str) -> InputError:
    return InputError(f"{entry.where} is far larger than its model needs: it has {excess}")


def fitted(document: Entry, model: Model) -> Entry:
    """The document, set to refuse any list that is longer than evidence for this model has."""
    multipliers = most_terms(model) + len(model.loop.disturbances)
    longest = max(multipliers, len(model.signals), model.loop.neurons) + _SPARE_RANGES
    return replace(document, most_items=longest)


def most_terms(model: Model) -> int:
    operands = len(model.loop.b_y)
    return min(operands * (MOST_KNOTS + 1), max(_FINE_TERMS, operands * _COARSE_TERMS), MOST_TERMS)


def center_bits(model: Model) -> int:
    return _CENTER_BITS * model.loop.states


def check_sectors(entry: Entry, sectors: Sequence[Sector], model: Model) -> None:
    if any(len(sector.knots) > MOST_KNOTS for sector in sectors):
        raise too_large(entry, f"more than the limit of {MOST_KNOTS} knots in one sector")
    for knots in (sector.knots for sector in sectors if len(sector.knots) > _EXACT_KNOTS):
        numbers = [v for knot in knots for v in (knot.low, knot.high, knot.gain) if v]
        bits = sum(v.numerator.bit_length() + v.denominator.bit_length() for v in numbers)
        if bits > _KNOT_BITS * len(knots):
            raise too_large(entry, f"more than the limit of {_KNOT_BITS} bits for each knot")
    most = max(most_terms(model), MOST_KNOTS)  # a few too many are for the checker to reject
    if sum(len(sector.gains) for sector in sectors) > most:
        raise too_large(entry, f"more than the limit of {most} terms")
    if sum(not knot.gain for sector in sectors for knot in sector.knots) > len(sectors):
        raise too_large(entry, "knots of gain 0, which change nothing")


def check_certificate(entry: Entry, certificate: Certificate, given: Ellipsoid | None) -> None:
    """`given` is an audit's claimed ellipsoid, whose numbers its certificates may repeat."""
    model, claim, witness = certificate.model, certificate.claim, certificate.witness
    costly = sum(any(signal.s) for signal in model.signals) + _SPARE_RANGES
    if len(claim.ranges) > len(model.signals) + _SPARE_RANGES:
        raise too_large(entry["claim"]["ranges"], "more ranges than the model has signals")
    if sum(how is not None for how in witness.ranges) > costly:
        raise too_large(entry["witness"]["ranges"], f"multipliers for more than {costly} ranges")
    if len(witness.pairs) > most_pairs(model):
        raise too_large(entry["witness"]["pairs"], f"more than {most_pairs(model)} pairs")
    check_digits(
        entry["witness"],
        replace(witness, covers=(), chain=(), box_chain=(), last_flight=None),
        model,
    )
    for cover in filter(None, (*witness.covers, witness.last_flight)):
        check_digits(entry["witness"]["covers"], cover.frame, model)
    for capture in claim.captures:
        check_digits(entry["claim"]["captures"], capture.ellipsoid, model, given)
        for part in (capture.radius, capture.level, *capture.boxes, *capture.envelope):
            check_digits(entry["claim"]["captures"], part, model, given, center_bits(model))
    for link in (*witness.chain, *witness.box_chain):
        check_certificate(entry, Certificate(model, link.claim(claim.center), link.witness), given)
    for stage in (*claim.settled.stages, *claim.settled.from_box) if claim.settled else ():
        check_digits(entry["claim"]["settled"], stage, model, given, center_bits(model))
    shapes = (claim.P, claim.center, claim.box, claim.ellipsoid)
    check_digits(entry["claim"], shapes, model, given, center_bits(model))
    for single in (claim.rate, claim.floor, claim.delta, claim.error, *claim.ranges):
        check_digits(entry["claim"], single, model, given, center_bits(model))


def check_digits(
    entry: Entry, value: object, model: Model | None, given: object = None, more: int = 0
) -> None:
    """Numbers that meet in one calculation cost by the length of their common denominator."""
    most = MOST_BITS + more
    if _bits(value, most) > most:  # only then is it worth going through the model
        own = model and (model.loop, model.signals, model.initial_box, model.guess)
        most += 2 * (_bits(own) + _bits(given))
        if _bits(value, most) > most:
            raise too_large(entry, f"numbers whose common denominator is past {most} bits")


def _bits(value: object, enough: float = math.inf) -> int:
    common = 1
    for denominator in set(_denominators([value])):
        common = math.lcm(common, denominator)
        if common.bit_length() > enough:
            break
    return common.bit_length()


def _denominators(values: Iterable[object]) -> Iterator[int]:
    for value in values:
        if isinstance(value, Fraction):
            yield value.denominator
        elif isinstance(value, Matrix):
            yield int(value.raw.numer_denom()[1])
        elif isinstance(value, tuple):
            yield from _denominators(value)
        elif is_dataclass(value):
            yield from _denominators(getattr(value, field.name) for field in fields(value))
