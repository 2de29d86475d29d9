"""Many inputs at once. One that fails does not stop the rest."""

import logging
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from inspect import signature
from pathlib import Path
from typing import Any, cast

from certified import process
from certified.api.certify import certify
from certified.api.run import PathLike, as_path
from certified.api.stale import tell_stale
from certified.errors import InputError, ResourceError, as_certified_error
from certified.model import Model
from certified.results.base import Result
from certified.results.certify import CertifyResult

logger = logging.getLogger("certified")


@dataclass(frozen=True)
class Job:
    """One call of `command(subject, **options)`."""

    command: Callable[..., Result]
    subject: Model | PathLike
    options: Mapping[str, Any]
    kind: type[Result] = CertifyResult
    """The type of the result when the call fails."""

    @property
    def name(self) -> str:
        return self.subject.name if isinstance(self.subject, Model) else str(self.subject)

    @property
    def out(self) -> object:
        return self.options.get("out")

    def run(self) -> Result:
        """The result, or an `error` result in place of any exception."""
        start = time.monotonic()
        try:
            return self.command(self.subject, **self.options)
        except Exception as error:
            return self._failed(error, start)

    def run_apart(self) -> Result:
        """`run` in a process of its own."""
        start = time.monotonic()
        try:
            return process.call(self.run)
        except ResourceError as error:
            return self._failed(error, start)

    def _failed(self, error: Exception, start: float) -> Result:
        failure = as_certified_error(error)
        tell_stale(failure, [self.out])
        return self.kind._of_error(self.name, failure, time.monotonic() - start)


def certify_many(
    models: Iterable[Model | PathLike],
    *,
    executor: Executor | None = None,
    out: PathLike | None = None,
    **options: Any,
) -> list[CertifyResult]:
    """Certify each model.

    Parameters
    ----------
    models
        Each is a `Model`, or the path of a model file.
    executor
        Any `concurrent.futures.Executor`, such as a Dask client's ``get_executor()``.
    out
        The folder that receives the bundles. Without it, none is written.
    **options
        Those of `certify`.

    Returns
    -------
    list of CertifyResult
        In the models' order. A failure gives a result whose verdict is `error`.

    Examples
    --------
    >>> loops = [certified.rnn(A=0.5, B_sigma=0.1, C=1), "missing.json"]
    >>> [result.verdict for result in certified.certify_many(loops, coq=False)]
    ['certified', 'error']
    """
    subjects = _listed(models, certify, options)
    places = [None] * len(subjects) if out is None else bundle_paths(subjects, as_path(out, "out"))
    jobs = [
        Job(certify, subject, {**options, "out": place and place.absolute()})
        for subject, place in zip(subjects, places, strict=True)
    ]
    return cast(list[CertifyResult], collect(jobs, run_jobs(jobs, executor)))


def verify_many(
    bundles: Iterable[PathLike], *, executor: Executor | None = None, **options: Any
) -> list[Result]:
    """Verify each bundle.

    Parameters
    ----------
    bundles
        Their folders.
    executor
        As in `certify_many`.
    **options
        Those of `verify`.

    Returns
    -------
    list of Result
        In the bundles' order. A failure gives a result whose verdict is `error`.

    Examples
    --------
    >>> [result.verdict for result in certified.verify_many(["missing.certificate"], coq=False)]
    ['error']
    """
    from certified.api.verify import verify  # loads the audit's checkers, which `certify` spares

    jobs = [Job(verify, subject, options) for subject in _listed(bundles, verify, options)]
    return list(run_jobs(jobs, executor))


def _listed(
    subjects: Iterable[Any], command: Callable[..., Result], options: Mapping[str, Any]
) -> list[Any]:
    signature(command).bind(None, **options)
    if isinstance(subjects, str) or not isinstance(subjects, Iterable):
        name = command.__name__
        raise InputError(f"{name}_many takes a list; for one input, call {name}")
    return list(subjects)


def bundle_paths(subjects: Sequence[Model | PathLike], folder: Path) -> list[Path]:
    """folder/NAME.certificate for each model. Where names repeat, later ones get a number."""
    taken: Counter[str] = Counter()
    paths = []
    for subject in subjects:
        if isinstance(subject, Model):
            letters = (c if c.isalnum() or c in "._" else " " for c in subject.name[:50])
            stem = "-".join("".join(letters).split()).lstrip(".")
        else:
            stem = Path(str(subject)).stem
        name = stem = stem or "model"
        while taken[name.casefold()]:
            taken[stem.casefold()] += 1
            name = f"{stem}-{taken[stem.casefold()]}"
        taken[name.casefold()] += 1
        paths.append(folder / f"{name}.certificate")
    return paths


def collect(jobs: Sequence[Job], outcomes: Iterable[Result]) -> list[Result]:
    """The jobs' results. Whatever cuts them short names the bundles that were not replaced."""
    results: list[Result] = []
    try:
        for result in outcomes:
            results.append(result)
    except BaseException as error:
        tell_stale(error, [job.out for job in jobs[len(results) :]])
        raise
    return results


def run_jobs(jobs: Sequence[Job], executor: Executor | None) -> Iterator[Result]:
    """Each job's result, in order.

    A killed worker can take other jobs with it, and can break a whole process pool. A job that
    the executor loses is run again here, in a process of its own.
    """
    if executor is None:
        yield from (job.run() for job in jobs)
        return
    futures = [_submit(executor, job) for job in jobs]
    try:
        for job, future in zip(jobs, futures, strict=True):
            try:
                result = future.result()
            except Exception as error:
                logger.warning("%s: lost by the executor (%r); running it here", job.name, error)
                result = job.run_apart()
            yield result
    finally:
        for future in futures:
            future.cancel()


def _submit(executor: Executor, job: Job) -> Future[Result]:
    try:
        return executor.submit(Job.run, job)
    except RuntimeError as error:  # the pool broke before this job's turn
        lost: Future[Result] = Future()
        lost.set_exception(error)
        return lost
