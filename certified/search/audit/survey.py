"""A design with no claim: its best certificate, and then the region by each method."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace

from certified.functions import FUNCTIONS
from certified.model.loop import DISTURBANCE, Model
from certified.search.find import find
from certified.search.neuron import is_plain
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
    for method in _methods(set(model.loop.activations) - {DISTURBANCE}):
        _log.info("comparing with the method %s", method)
        try:
            *_, found = find(model, replace(options, method=method))
        except NotFound:
            yield MethodResult(method, None)
        else:
            yield MethodResult(method, found)


def _methods(functions: set[str]) -> tuple[str, ...]:
    if not all(map(is_plain, functions)):
        return ("global", "local")
    if all(FUNCTIONS[name].is_piecewise_linear for name in functions):
        return ("global", "saturation", "narrowing")
    return ("global", "auxiliary", "narrowing", "piecewise")
