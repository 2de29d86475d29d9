"""A design with no claim: its best certificate, and then the region by each method."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace

from certified.evidence.certificate import METHODS
from certified.functions import ACTIVATIONS
from certified.model.loop import Model
from certified.search.find import find
from certified.search.options import Options
from certified.search.outcome import Found, NotFound

_log = logging.getLogger("certified")


@dataclass(frozen=True)
class MethodResult:
    """What one method finds by itself."""

    method: str
    found: Found | None


def survey(model: Model, options: Options) -> Iterator[Found | MethodResult]:
    """First all that `find` yields. A global certificate leaves nothing to compare."""
    for best in find(model, options):
        yield best
    if best.certificate.claim.is_global:
        return
    curved = any(not ACTIVATIONS[name].kinks for name in set(model.loop.activations) - {"linear"})
    for method in METHODS:
        if method not in (("saturation",) if curved else ("auxiliary", "piecewise")):
            _log.info("comparing with the method %s", method)
            try:
                *_, found = find(model, replace(options, method=method))
            except NotFound:
                yield MethodResult(method, None)
            else:
                yield MethodResult(method, found)
