"""`observer`: estimate the state from the outputs, and prove the loop that feeds it back."""

from dataclasses import replace

from certified.api.certify import explain_failure
from certified.api.judge import as_stored, judge_found, publish_found
from certified.api.run import PathLike, Run
from certified.api.stale import naming_stale_bundle
from certified.check.observer import check_error
from certified.errors import InputError, Rejected
from certified.evidence import bundle
from certified.evidence.bundle.folder import ERROR, MODEL, OBSERVER
from certified.evidence.certificate import Certificate, ErrorClaim, ErrorWitness
from certified.exact import Matrix
from certified.functions.sector import Sector
from certified.model import Model, model_text
from certified.model.observed import Observed, measurement, not_monotone, steepest
from certified.numerals import show_exactly
from certified.plaintext import listed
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
    r"""Design an observer, and certify it with the plant and :math:`u = K \hat x` as one loop.

    Parameters
    ----------
    model
        A `Model` with its gain K and its outputs, or the path of a model file.
    method
        The method of `certify` for that loop.
    solver, coq, require_coq, timeout, out
        As in `certify`.

    Returns
    -------
    ObserverResult
        Its `model` is the loop with the observer.

    Examples
    --------
    >>> loop = certified.esn(W_x=0.5, W_u=1, W_y=1, K=-0.2)
    >>> certified.observer(loop, coq=False).verdict
    'certified'
    """
    run = Run(coq=coq, require_coq=require_coq, timeout=timeout, out=out)
    source, model = model, run.load(model)
    _require_observable_kind(model, model.name if isinstance(source, Model) else str(source))
    options = Options(method=method, solver=solver)
    try:
        L, L_x, proof = run.search(find_observer, model, solver)[-1]
    except NotFound as failed:
        return run.give_up(
            ObserverResult(name=model.name, verdict="inconclusive", reason=str(failed))
        )

    observed = Observed(model, L, L_x)
    whole = observed.whole_loop()
    extras = {MODEL: model_text(whole), OBSERVER: _gains_text(observed)}
    error, witness = (None, None) if proof is None else _error_evidence(model, proof)
    if proof is None:
        run.notes.append(
            f"{_why_no_error_claim(model)}, so this is a Kalman gain, and convergence is claimed"
            " on the region alone"
        )
    else:
        extras[ERROR] = as_stored(replace(proof, model=observed.error_model()), run)[1]
    try:
        if error is not None:
            with run.stage("check"):
                check_error(whole, error, witness)
        found = run.search(find, whole, options)[-1]
    except NotFound as failed:
        failure = explain_failure(whole, options, failed.reason)
        keys = ("name", "verdict", "level", "reason", "notes", "center")
        outcome = {key: getattr(failure, key) for key in keys}
        if error is not None:
            outcome |= {"error_P": error.P.floats, "error_rate": float(error.rate)}
        return run.give_up(ObserverResult(**outcome, model=whole))
    except Rejected as refusal:
        reason = f"the certificate for the observer's error was refused: {refusal}"
        return run.give_up(ObserverResult(name=whole.name, verdict="inconclusive", reason=reason))
    run.notes += found.notes
    claim = replace(found.certificate.claim, error=error)
    certificate = Certificate(whole, claim, replace(found.certificate.witness, error=witness))
    result, document = judge_found(ObserverResult, certificate, run)
    return publish_found(replace(result, L=L.floats, L_x=L_x.floats), document, run, extras)


def _error_evidence(model: Model, proof: Certificate) -> tuple[ErrorClaim, ErrorWitness]:
    """From a certificate for the error model, whose `sat` is an activation over its top slope."""
    pairs = zip(map(steepest, model.loop.activations), proof.witness.sectors, strict=True)
    sectors = tuple(Sector(k * sector.slope, k * sector.theta) for k, sector in pairs)
    claim = ErrorClaim(proof.claim.P, proof.claim.rate)
    return claim, ErrorWitness(sectors, proof.witness.multipliers)


def _why_no_error_claim(model: Model) -> str:
    if names := not_monotone(model):
        return (
            "a gain under which the estimation error converges from everywhere is designed only"
            f" for activations that never fall and have a bounded slope, unlike {listed(names)}"
        )
    return "no gain was found under which the estimation error converges from everywhere"


def _require_observable_kind(model: Model, where: str) -> None:
    if model.plant is None or model.kind not in ("rnn", "esn", "nnarx"):
        lack = "has no plant to observe" if model.kind == "lure" else "cannot be given an observer"
        raise InputError(
            f'{where}: a model of kind "{model.kind}" {lack};'
            ' an observer needs the kind "rnn", "esn" or "nnarx"'
        )
    if model.equations.observer is not None:
        raise InputError(
            f'{where}: the model has an "observer" already; `certified certify` proves its loop,'
            " and a new observer needs the model without one"
        )
    if "B_d" in model.document:
        raise InputError(
            f'{where}: design the observer for the model without "disturbances" and "B_d"; then'
            " add them to the model.json that it writes, and run `certified certify` on that"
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
