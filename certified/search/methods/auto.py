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

    def share(fraction: float) -> float:
        return setting.meter.spent + fraction * budget

    _log.info("trying the method global")
    yield from absolute.search(setting, share(0.15))
    if setting.options.h is None:
        _log.info("looking for a first region")
        yield from filter(None, [narrowing.first_region(setting, SECOND / 20)])
    straight = all(neuron.is_straight for neuron in setting.neurons)
    _log.info("trying the method %s", "saturation" if straight else "auxiliary")
    yield from (saturation if straight else auxiliary).search(setting, budget)
    if not straight:
        _log.info("trying the method piecewise")
        yield from piecewise.search(setting, share(1.0))
    one_solve = work(setting.system(narrowing.sectors_at(setting, 1.0)))
    if setting.options.h is not None or one_solve <= budget / 4:
        _log.info("trying the method narrowing")
        yield from narrowing.search(setting, share(1.0))
