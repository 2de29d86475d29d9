"""One run of a command: its clock, its level of proof, and where its bundle goes."""

import logging
import math
import os
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial
from numbers import Real
from pathlib import Path
from typing import ParamSpec, TypeVar

from certified import prover
from certified.api.stale import stale_notes
from certified.check import definite
from certified.deadline import Deadline
from certified.errors import InputError, ResourceError
from certified.evidence import bundle
from certified.evidence.bundle.folder import CERTIFICATE, REPORT, SCRIPT
from certified.evidence.bundle.seal import sealed
from certified.model import Model, load_model
from certified.model.provenance import SourceFile
from certified.process import stream
from certified.results.base import Level, Result

logger = logging.getLogger("certified")

PathLike = str | os.PathLike[str]
P = ParamSpec("P")
R = TypeVar("R", bound=Result)
T = TypeVar("T")

_SEARCH_SHARE = 0.65
"""Of a time limit. Once something is found, the rest is kept for checking and proving it."""
_LOADING_SECONDS = 5.0
"""With less time left, nothing is loaded ahead: an import cannot be cut short at the limit."""


def as_path(value: object, what: str) -> Path:
    if not isinstance(value, str | os.PathLike) or not os.fspath(value):
        raise InputError(f"{what} must be a path, but is {value!r}")
    return Path(value)


def _draw(result: Result) -> str | None:
    from certified.report import card_picture  # slow to load, and only a notebook asks for it

    return card_picture(result)


class Run:
    def __init__(
        self,
        *,
        coq: bool,
        require_coq: bool = False,
        timeout: float | None = None,
        out: PathLike | None = None,
    ) -> None:
        if timeout is not None and not (isinstance(timeout, Real) and 0 < timeout < math.inf):
            raise InputError(f"the timeout must be a positive number of seconds, not {timeout!r}")
        if require_coq and not coq:
            raise InputError("--require-coq and --no-coq contradict each other; give one")
        self.coq, self.require_coq = coq, require_coq
        self.deadline = Deadline(None if timeout is None else min(float(timeout), 1e6))
        self.out = None if out is None else as_path(out, "out")
        self.notes: list[str] = []
        self.sources: list[SourceFile] = []
        self.timings: dict[str, float] = {}
        self._states = 0
        if self.out is not None:
            bundle.check_destination(self.out)

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        start = time.monotonic()
        try:
            yield
        finally:
            self.timings[name] = self.timings.get(name, 0.0) + time.monotonic() - start

    def load(self, model: Model | PathLike) -> Model:
        if not isinstance(model, Model):
            path = as_path(model, "a model that is not a Model")
            with self.stage("load"):
                model = load_model(path)
            if self.out is not None and path.resolve().is_relative_to(self.out.resolve()):
                raise InputError(f"{path}: the bundle would replace it; choose another --out")
        self.notes += model.notes
        self.sources += model._sources
        self._states = model.loop.states
        return model

    def search(self, find: Callable[P, Iterator[T]], *args: P.args, **kwargs: P.kwargs) -> list[T]:
        """All that `find` yields in a worker process, within the time limit.

        A timeout or a crash is an error only if it comes before the first item.
        """
        if self.require_coq:
            prover.find_coq()  # its absence should not cost a whole search
        items: list[T] = []

        def time_left() -> float | None:
            if self.deadline.seconds is None or not items:
                return self.deadline.remaining
            return max(0.0, _SEARCH_SHARE * self.deadline.seconds - self.deadline.elapsed)

        job = partial(find, *args, **kwargs)
        with self.stage("search"), closing(stream(job, time_left, self._load_ahead)) as found:
            try:
                for item in found:
                    items.append(item)
            except TimeoutError:
                if not items:
                    raise self.deadline.error("searching") from None
                self.notes.append("the time limit ended the search; this is the best found so far")
            except ResourceError as error:
                if not items:
                    raise
                self.notes.append(f"{error}; this is the best found before that")
        return items

    def _load_ahead(self) -> None:
        """While the worker searches, load what its result will need."""
        remaining = self.deadline.remaining
        if remaining is not None and remaining < _LOADING_SECONDS:
            return
        definite.load_for_order(self._states)
        if self.out is not None:
            from certified.report import load_templates

            load_templates()

    def prove(self, proof: Callable[[Deadline], None], *, insist: bool = False) -> Level:
        """Run a Coq proof of something already checked exactly, and return the level reached.

        Where Coq is missing or runs out of time the level stays `exact`, with a note, unless
        `insist` or `require_coq` makes that an error. Raises Rejected when Coq refuses the proof.
        """
        if not self.coq:
            return "exact"
        try:
            with self.stage("coq"):
                prover.find_coq()
                logger.info("proving in Coq")
                proof(self.deadline)
        except ResourceError as error:
            if insist or self.require_coq:
                raise
            self.notes.append(f"not proved in Coq: {error}")
            return "exact"
        return "coq"

    def finish(self, result: R) -> R:
        """The result with this run's notes and times."""
        if self.require_coq and result.level == "exact":
            raise ResourceError(
                f"--require-coq is given, but Coq has no proof of this result ({result.verdict} at"
                f" level exact: {result.reason})"
            )
        notes = tuple(dict.fromkeys([*self.notes, *result.notes]))
        seconds, timings = self.deadline.elapsed, dict(self.timings)
        result = replace(result, _sources=tuple(dict.fromkeys(self.sources)))
        return replace(result, notes=notes, seconds=seconds, timings=timings, _draw=_draw)

    def publish(
        self, result: R, document: str, script: Callable[[], str], extras: Mapping[str, str] = {}
    ) -> R:
        """Finish, and write the bundle if one was asked for. `document` is certificate.json."""
        if self.out is not None:
            from certified.report import render_report

            with self.stage("report"):
                result = replace(result, bundle=self.out)
                report = sealed(render_report(self.finish(result)), document.encode())
                files = {CERTIFICATE: document, SCRIPT: script(), REPORT: report, **extras}
                bundle.write_bundle(self.out, files)
        return self.finish(result)

    def give_up(self, result: R) -> R:
        """Finish with no bundle."""
        self.notes += stale_notes([self.out])
        return self.finish(result)
