"""`design`: find a gain with an H2 bound, and prove its region of attraction."""

import glob
import os
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any, overload

from numpy.typing import ArrayLike

from certified.api.basin import judge_with_basin
from certified.api.batch import bundle_paths
from certified.api.fraction import tell_fraction
from certified.api.judge import publish_found
from certified.api.options import Number, option_number
from certified.api.run import PathLike, Run, as_path
from certified.api.settling import with_settled
from certified.api.stale import stale_notes, stale_on_failure, tell_stale
from certified.check.stabilisable import is_unstabilisable
from certified.deadline import Deadline
from certified.errors import InputError, as_certified_error
from certified.evidence.bundle.folder import CERTIFICATE, FRONT, MODEL
from certified.exact import Matrix
from certified.model import Model, model_from_document, model_text, with_gain
from certified.model.arrays import parse_vector
from certified.model.load import nominal
from certified.numerals import show, show_exactly
from certified.results.design import DesignResult, FrontPoint
from certified.results.words import matrix_words
from certified.search.basin.effort import Effort, effort_of
from certified.search.design.outcome import Designed, DesignRequest, NoGain, Unstabilisable
from certified.search.find import find
from certified.search.jobs import find_gain
from certified.search.options import Options
from certified.search.outcome import NotFound

_AT_THE_MIDDLE = "with each disturbance and uncertain parameter at the middle of its range"


@overload
def design(
    model: Model | PathLike, *, delta: Number | None = None, **options: Any
) -> DesignResult: ...
@overload
def design(
    model: Model | PathLike, *, delta: Iterable[Number], **options: Any
) -> list[DesignResult]: ...
def design(  # type: ignore[misc]
    model: Model | PathLike,
    *,
    delta: Number | Iterable[Number] | None = None,
    weight: Number | None = None,
    method: str = "auto",
    basin: str | None = None,
    solver: str | None = None,
    guess: Sequence[Number] | ArrayLike | None = None,
    coq: bool = True,
    require_coq: bool = False,
    timeout: float | None = None,
    out: PathLike | None = None,
) -> DesignResult | list[DesignResult]:
    r"""Find a gain K with :math:`\|G\|_2^2 \le \delta` and a large region, and prove both.

    G is the loop linearised at its equilibrium, from a disturbance on the state to the model's
    `performance` output.

    Parameters
    ----------
    model
        A `Model`, or the path of a model file. Any gain in it is ignored.
    delta
        The bound, or several for a Pareto front. By default, twice the least that a gain can reach.
        With several, `out` is a folder for their bundles, and `timeout` holds for each.
    weight
        In place of `delta`: choose the one that minimises weight * delta - radius^2.
    method
        "auto", "global", "auxiliary", "narrowing" or "local".
    basin, solver, guess, coq, require_coq, timeout, out
        As in `certify`.

    Returns
    -------
    DesignResult or list of DesignResult
        Its `model` has the new gain. Several deltas give a list in their order, in which a failure
        has the verdict `error`.

    Examples
    --------
    >>> plant = certified.rnn(A=0.9, B_u=1, B_sigma=0.1, C=1)
    >>> result = certified.design(plant, delta=3, coq=False)
    >>> result.verdict, result.K.shape
    ('certified', (1, 1))
    """
    begin = partial(Run, coq=coq, require_coq=require_coq, timeout=timeout)
    if not _is_list(delta):
        with stale_on_failure([out]):
            bound, weighting = _optional(delta, "delta"), _optional(weight, "the weight")
            request, run = DesignRequest(method, bound, weighting, solver), begin(out=out)
            effort = effort_of(basin, method != "auto", timeout)
            return _prove(_open_plant(run, model, guess), request, effort, run).publish()

    assert isinstance(delta, Iterable)
    earlier = _earlier_front(out, model)
    with stale_on_failure([out]), stale_on_failure(earlier):
        request = DesignRequest(method, None, _optional(weight, "the weight"), solver)
        deltas = [option_number(value, "delta") for value in delta]
        if not deltas:
            raise InputError("the list of deltas is empty")
        requests = [replace(request, delta=value) for value in sorted(set(deltas))]
        runs = [begin(out=_place(out, model, request.delta)) for request in requests]
        plants = [_open_plant(run, model, guess) for run in runs]
        abandoned = [path for path in earlier if all(path != run.out for run in runs)]
        effort = effort_of(basin, method != "auto", timeout)
        front = _front(plants[0], requests, effort, runs, abandoned)
    results = dict(zip(sorted(set(deltas)), front, strict=True))
    return [results[value] for value in deltas]


def _optional(value: object, name: str) -> Fraction | None:
    return None if value is None else option_number(value, name)


def _is_list(value: object) -> bool:
    is_scalar = isinstance(value, str | bytes) or getattr(value, "ndim", 1) == 0
    return isinstance(value, Iterable) and not is_scalar


def _place(out: PathLike | None, model: Model | PathLike, delta: Fraction | None) -> Path | None:
    if out is None or delta is None:
        return None
    folder = as_path(out, "out")
    if (folder / CERTIFICATE).exists():
        raise InputError(
            f"{folder}: this is one bundle, but several deltas need a folder for theirs;"
            " choose another --out"
        )
    (bundle,) = bundle_paths([model], folder)
    return bundle.with_stem(f"{bundle.stem}-delta-{show_exactly(delta).replace('/', '-over-')}")


def _earlier_front(out: object, model: Model | PathLike) -> list[Path]:
    """All that `_place` may have given for this model, whatever the deltas were."""
    if not isinstance(out, str | os.PathLike):
        return []
    (bundle,) = bundle_paths([model], Path(out))
    return sorted(bundle.parent.glob(f"{glob.escape(bundle.stem)}-delta-*{bundle.suffix}"))


def _open_plant(run: Run, source: Model | PathLike, guess: object) -> Model:
    """The model with no gain, and with the guess and the performance output that it will keep."""
    model = run.load(source)
    where = model.name if isinstance(source, Model) else source
    if model.plant is None:
        raise InputError(
            f'{where}: a model of kind "{model.kind}" has no gain to design;'
            ' design needs the kind "rnn", "esn", "nnarx", "gru" or "lstm", or a "feedback" plant'
            " with no controller"
        )
    if model.equations.observer is not None:
        raise InputError(
            f'{where}: the model has an "observer"; design the gain for the model without it,'
            " and then run `certified observer`"
        )
    n, m = model.plant.B_u.shape
    if not m:
        keys = {"rnn": '"B_u" or "D_u"', "feedback": '"inputs"'}.get(model.kind, '"W_u"')
        raise InputError(f"{where}: the model has no input for a gain to drive; give {keys}")
    changes: dict[str, Any] = {}
    if model.plant.K is not None:
        own = "controller" if model.kind == "feedback" else "K"
        run.notes.append(f"the model's own {own} was ignored")
    if guess is not None:
        changes["guess"] = parse_vector(guess, "the guess", n)
    if model.performance is None:
        run.notes.append(
            'the model has no "performance", so z is every state and every input, with weight 1'
        )
        R = Matrix.vstack(Matrix.zeros(n, m), Matrix.identity(m))
        changes["performance"] = {"Q": Matrix.identity(n).padded(n + m, n), "R": R}
    elif model.performance.Q.is_zero() and model.performance.R.is_zero():
        raise InputError(f'{where}: "performance" is zero, so it gives a design nothing to bound')
    return model_from_document({**with_gain(model, None).document, **changes}, model.name)


@dataclass(frozen=True)
class _Outcome:
    """A design that has been judged, and not yet written."""

    run: Run
    result: DesignResult
    designed: Designed | None = None
    document: str = ""

    def publish(self, front: tuple[FrontPoint, ...] = ()) -> DesignResult:
        result = replace(self.result, front=front)
        certificate = result._certificate
        if certificate is None:
            return self.run.give_up(result)
        extras = {MODEL: model_text(certificate.model)}
        if front and self.run.out is not None:
            from certified.report import render_front

            extras[FRONT] = render_front(result)
        return publish_found(result, self.document, self.run, extras)


def _prove(
    model: Model,
    request: DesignRequest,
    effort: Effort | None,
    run: Run,
    rival: Designed | None = None,
) -> _Outcome:
    """`rival` is a design for a smaller delta, which meets this one too."""
    failure = DesignResult(
        name=model.name,
        verdict="inconclusive",
        delta=None if request.delta is None else float(request.delta),
    )
    designed: Designed | None = None
    try:
        designed = run.search(find_gain, nominal(model), request)[-1]
    except Unstabilisable as error:
        if model.disturbances:
            failure = replace(failure, reason=f"{error.reason}, {_AT_THE_MIDDLE} (not proved)")
        elif is_unstabilisable(model):
            failure = replace(failure, verdict="refuted", level="exact", reason=error.reason)
        else:
            failure = replace(failure, reason=f"{error.reason} (seen in floats, and not proved)")
    except NotFound as error:
        least = error.least_delta if isinstance(error, NoGain) else None
        failure = replace(failure, reason=error.reason, least_delta=least)
    if rival is not None and (designed is None or rival.merit[:2] > designed.merit[:2]):
        designed = _loosened(rival, request.delta)
    if designed is None:
        return _Outcome(run, failure)

    run.notes += designed.notes
    if model.disturbances:
        result, document = _under_disturbances(model, designed, request, effort, run)
    else:
        result, document = judge_with_basin(DesignResult, designed.certificate, effort, run)
    if result.level is None:
        return _Outcome(run, replace(failure, reason=result.reason))
    result = replace(
        result,
        least_delta=designed.least_delta,
        design_method=designed.method,
        design_radius=designed.radius,
    )
    return _Outcome(run, result, designed, document)


def _under_disturbances(
    model: Model, designed: Designed, request: DesignRequest, effort: Effort | None, run: Run
) -> tuple[DesignResult, str]:
    """The gain of the nominal loop, proved afresh for the disturbed one."""
    plant, claim = designed.certificate.model.plant, designed.certificate.claim
    assert plant is not None
    assert plant.K is not None
    note = f"the gain was designed {_AT_THE_MIDDLE}"
    if claim.delta is not None:
        bound = show(claim.delta, 6, "up")
        note += f"; not proved by this certificate: there the squared H2 norm is at most {bound}"
    run.notes.append(note)
    closed = with_gain(model, plant.K)
    options = Options(solver=request.solver, guess=claim.center)
    try:
        found = run.search(find, closed, options)[-1]
    except NotFound as error:
        reason = f"with K = {matrix_words(plant.K)}, {error.reason}"
        result, document = DesignResult(name=model.name, verdict="inconclusive", reason=reason), ""
    else:
        settled = with_settled(found.certificate, options, run)
        result, document = judge_with_basin(DesignResult, settled, effort, run)
    tell_fraction(result, closed, options, effort, run)
    return replace(result, delta=None if request.delta is None else float(request.delta)), document


def _loosened(designed: Designed, delta: Fraction | None) -> Designed:
    claim = designed.certificate.claim
    assert claim.delta is not None
    note = f"the gain for a smaller delta, {show(claim.delta, 6)}, serves best here too"
    certificate = replace(designed.certificate, claim=replace(claim, delta=delta))
    return replace(designed, certificate=certificate, notes=(*designed.notes, note))


def _front(
    model: Model,
    requests: Sequence[DesignRequest],
    effort: Effort | None,
    runs: Sequence[Run],
    abandoned: Sequence[Path],
) -> list[DesignResult]:
    """One design per delta, by rising delta. Every report shows them all, so it is written last.

    `abandoned` are the bundles of an earlier front, for deltas that this one lacks.
    """

    def failed(run: Run, request: DesignRequest, error: Exception) -> DesignResult:
        failure = as_certified_error(error)
        tell_stale(failure, [run.out, *abandoned])
        result = DesignResult._of_error(model.name, failure, run.deadline.elapsed)
        delta = float(request.delta or 0)
        return replace(result, delta=delta, reason=f"at delta {show(delta, 6)}: {result.reason}")

    outcomes: list[_Outcome] = []
    spent, best = [], None
    for request, run in zip(requests, runs, strict=True):
        run.deadline = Deadline(run.deadline.seconds)
        try:
            outcomes.append(_prove(model, request, effort, run, best))
        except InputError:
            raise
        except Exception as error:
            outcomes.append(_Outcome(run, failed(run, request, error)))
        spent.append(run.deadline.elapsed)
        best = outcomes[-1].designed or best
    front = tuple(
        FrontPoint(r.delta, r.radius, bool(r.is_global), r.method, r.level)
        for r in (outcome.result for outcome in outcomes)
        if r.delta
        and r.method
        and r.level
        and r._residual
        and (r._residual.is_negligible or r._residual.is_disturbed)
    )
    results = []
    for request, outcome, seconds in zip(requests, outcomes, spent, strict=True):
        outcome.run.deadline = Deadline(outcome.run.deadline.seconds, time.monotonic() - seconds)
        try:
            result = outcome.publish(front)
            notes = dict.fromkeys([*result.notes, *stale_notes(abandoned)])
            results.append(replace(result, notes=tuple(notes)))
        except Exception as error:
            results.append(failed(outcome.run, request, error))
    return results
