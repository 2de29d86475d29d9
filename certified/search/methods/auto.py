"""`auto`: the global method first, a quick first region, and then the others as size allows."""

import logging
from collections.abc import Iterator

from certified.search.candidate import Candidate
from certified.search.methods import absolute, auxiliary, narrowing, piecewise, saturation
from certified.search.setting import Setting
from certified.search.solve import SECOND, work

_log = logging.getLogger("certified")


def search(setting: Setting, budget: float) -> Iterator[Candidate]:
    """The caller stops this at a global certificate that meets the requirements."""
    _log.info("trying the method global")
    yield from absolute.search(setting, _after(setting, budget / 4))
    one_solve = work(setting.system(narrowing.sectors_at(setting, 1.0)))
    is_large = one_solve > SECOND
    if is_large:
        yield from _first_region(setting)
    found = False
    for candidate in _regional(setting, budget, one_solve):
        found = True
        yield candidate
    if not found and not is_large:
        yield from _first_region(setting)


def _first_region(setting: Setting) -> Iterator[Candidate]:
    _log.info("looking for a region with no SDP")
    yield from filter(None, [narrowing.first_region(setting, SECOND / 10)])


def _regional(setting: Setting, budget: float, one_solve: float) -> Iterator[Candidate]:
    straight = all(neuron.is_straight for neuron in setting.neurons)
    _log.info("trying the method %s", "saturation" if straight else "auxiliary")
    yield from (saturation if straight else auxiliary).search(setting, _after(setting, budget))
    if not straight:
        _log.info("trying the method piecewise")
        yield from piecewise.search(setting, _after(setting, budget))
    if setting.options.h is not None or one_solve <= budget / 4:
        _log.info("trying the method narrowing")
        yield from narrowing.search(setting, _after(setting, budget))


def _after(setting: Setting, budget: float) -> float:
    """Each method gets the budget that it would have alone, and so does at least as well."""
    return setting.meter.spent + budget
