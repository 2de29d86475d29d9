"""`observer`: estimate the state from the outputs, and prove the loop that feeds it back."""

from dataclasses import replace
from typing import Any

from certified.api.certify import explain_failure
from certified.api.judge import as_stored, judge_found, publish_found
from certified.api.run import PathLike, Run
from certified.api.stale import naming_stale_bundle
from certified.check.observer import check_error
from certified.errors import InputError, Rejected
from certified.evidence import bundle
from certified.evidence.bundle.folder import ERROR, MODEL, OBSERVER
from certified.exact import Matrix
from certified.model import Model, model_text
from certified.model.observed import Observed, measurement
from certified.numerals import show_exactly
from certified.results.observer import ObserverResult
from certified.search.find import find
from certified.search.jobs import find_observer
from certified.search.options import Options
from certified.search.outcome import NotFound


@naming_stale_bundle
def observer(
    model: Model | PathLike,
    *,
    method: str = "auto",
    solver: str | None = None,
    coq: bool = True,
    require_coq: bool = False,
    timeout: float | None = None,
    out: PathLike | None = None,
) -> ObserverResult:
    """Design an observer for a model with its gain K, and certify the two as one loop.

    `method` is the method of `certify` for that loop. The other arguments, and what is raised,
    are as in `certify`.
    """
    run = Run(coq=coq, require_coq=require_coq, timeout=timeout, out=out)
    source, model = model, run.load(model)
    _require_observable_kind(model, model.name if isinstance(source, Model) else str(source))
    options = Options(method=method, solver=solver)
    try:
        L, L_x, proof = run.search(find_observer, model, solver)[-1]
    except NotFound as error:
        return run.give_up(
            ObserverResult(name=model.name, verdict="inconclusive", reason=str(error))
        )

    observed = Observed(model, L, L_x)
    whole = observed.whole_loop()
    facts: dict[str, Any] = {"L": L.floats, "L_x": L_x.floats, "_observed": observed}
    extras = {MODEL: model_text(whole), OBSERVER: _gains_text(observed)}
    try:
        if proof is None:
            run.notes.append(
                "no gain was found under which the estimation error converges from everywhere, so"
                " this is a Kalman gain, and convergence is claimed on the region alone"
            )
        else:
            proof, extras[ERROR] = as_stored(replace(proof, model=observed.error_model()), run)
            with run.stage("check"):
                rate = check_error(observed, proof, run.deadline)
            facts |= {"error_P": proof.claim.P.floats, "error_rate": float(rate)}
        found = run.search(find, whole, options)[-1]
    except NotFound as error:
        failure = explain_failure(whole, options, error.reason)
        keys = ("name", "verdict", "level", "reason", "notes", "center")
        outcome = {key: getattr(failure, key) for key in keys}
        return run.give_up(ObserverResult(**outcome, **facts, model=whole))
    except Rejected as error:
        reason = f"the certificate for the observer's error was refused: {error}"
        return run.give_up(ObserverResult(name=whole.name, verdict="inconclusive", reason=reason))
    run.notes += found.notes
    result, document = judge_found(ObserverResult, found.certificate, run)
    return publish_found(replace(result, **facts), document, run, extras)


def _require_observable_kind(model: Model, where: str) -> None:
    if model.plant is None or model.kind not in ("rnn", "esn", "nnarx"):
        raise InputError(
            f'{where}: a model of kind "{model.kind}" has no plant to observe;'
            ' an observer needs the kind "rnn", "esn" or "nnarx"'
        )
    if measurement(model).is_zero():
        key = "C_m" if model.kind == "rnn" else "W_y"
        raise InputError(f'{where}: the model has no output for an observer to read; give "{key}"')
    if model.plant.K is None and model.plant.B_u.shape[1]:
        raise InputError(
            f'{where}: the model has no gain "K" to feed the estimate to;'
            " run `certified design` first, and give the model.json that it writes"
        )


def _gains_text(observed: Observed) -> str:
    def rows(M: Matrix) -> list[list[str]]:
        return [[show_exactly(value) for value in row] for row in M.rows]

    return bundle.document_text({"L": rows(observed.L), "L_x": rows(observed.L_x)})
