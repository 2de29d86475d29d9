"""Where the disturbances are too large: what fraction of their ranges can be proved."""

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from certified.api.basin import in_time
from certified.api.run import Run
from certified.api.settling import with_settled
from certified.check import check
from certified.check.verdict import has_requirements, meets_requirements
from certified.errors import Rejected, ResourceError
from certified.exact import ONE, ZERO
from certified.model import Model
from certified.model.load import with_ranges
from certified.numerals import shorten, show_exactly
from certified.plaintext import listed
from certified.results.certify import CertifyResult
from certified.search.basin.effort import Effort
from certified.search.find import find_enough
from certified.search.options import Options
from certified.search.outcome import NotFound

logger = logging.getLogger("certified")

_LADDER = tuple(map(Fraction, ("0.5", "0.12", "0.03", "0.004", "0.0002")))
"""Tried in turn until one is proved."""
_MOST_BISECTIONS, _NEAR_ENOUGH = 4, 1.15
"""Each is a whole search, so the fraction is located only to within this factor."""
_DIGITS = 2
_TIME_SHARE, _LEAST_SECONDS = 0.5, 5.0
"""Of what a time limit has left, if that is enough for a few searches."""


def tell_fraction(
    result: CertifyResult, model: Model, options: Options, effort: Effort | None, run: Run
) -> None:
    """Add a note to the run, if its result is inconclusive and the model has disturbances."""
    if result.verdict != "inconclusive" or not model.disturbances:
        return
    seconds = None if run.deadline.remaining is None else _TIME_SHARE * run.deadline.remaining
    if seconds is not None and seconds < _LEAST_SECONDS:
        run.notes.append("the time limit left no time to find what fraction of the ranges holds")
        return
    trials = Run(coq=False, timeout=seconds)
    goals = [True] * has_requirements(model) + [False] * (result._certificate is None)
    with run.stage("search"):
        for wants_all in goals:

            def is_proved(fraction: Fraction, wants_all: bool = wants_all) -> bool:
                logger.info("trying %s of the disturbances' ranges", show_exactly(fraction))
                return _is_proved(_shrunk(model, fraction), options, effort, trials, wants_all)

            proved = []
            with suppress(ResourceError):
                for fraction in _ever_larger(is_proved):
                    proved.append(fraction)
            if proved and proved[-1]:
                run.notes.append(_words(model, proved[-1], wants_all))
                return
            if not proved and trials.deadline.remaining != 0 and wants_all is goals[0]:
                what = "the requirements are" if wants_all else "a region is"
                run.notes.append(
                    f"the ranges are not the only obstacle: {what} not proved either with each"
                    " disturbance and uncertain parameter fixed at the middle of its range"
                )


def _ever_larger(is_proved: Callable[[Fraction], bool]) -> Iterator[Fraction]:
    """Fractions that are proved, from 0 on."""
    if not is_proved(ZERO):
        return
    yield ZERO
    failed = ONE
    for proved in _LADDER:
        if is_proved(proved):
            break
        failed = proved
    else:
        return
    yield proved
    for _ in range(_MOST_BISECTIONS):
        if failed <= _NEAR_ENOUGH * proved:
            return
        middle = shorten(math.sqrt(proved * failed), _DIGITS)
        if is_proved(middle):
            yield (proved := middle)
        else:
            failed = middle


def _shrunk(model: Model, fraction: Fraction) -> Model:
    cuts = [(1 - fraction) * (d.high - d.low) / 2 for d in model.disturbances]
    pairs = zip(model.disturbances, cuts, strict=True)
    return with_ranges(model, [(d.low + cut, d.high - cut) for d, cut in pairs])


def _is_proved(
    model: Model, options: Options, effort: Effort | None, run: Run, wants_all: bool
) -> bool:
    try:
        certificate = run.search(find_enough, model, options, wants_all)[-1].certificate
        if not wants_all:
            return True
        if model.settling is not None:
            certificate = with_settled(certificate, options, run)
        if effort is not None and not meets_requirements(model, certificate.claim):
            # With room for no state, capture tries only the box, and with its spare budget.
            certificate = in_time(certificate, replace(effort, most_states=0), None, run)
        if not meets_requirements(model, certificate.claim):
            return False
        check(certificate, run.deadline)
    except (NotFound, Rejected):
        return False
    return True


def _words(model: Model, fraction: Fraction, wants_all: bool) -> str:
    ranges = [
        f"{d.name} in [{show_exactly(d.low)}, {show_exactly(d.high)}]"
        for d in _shrunk(model, fraction).disturbances
    ]
    what = "every requirement is" if wants_all else "a region is"
    return (
        f"a fraction of the ranges can be proved: {what} proved with each shrunk about its middle"
        f" to {show_exactly(100 * fraction)}% of its width, {listed(ranges)} (checked in exact"
        " arithmetic only; `certified certify` with those ranges gives the certificate)"
    )
