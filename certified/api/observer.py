"""`observer`: estimate the state from the outputs, and prove the loop that feeds it back."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from certified.api.certify import explain_failure
from certified.api.design_results import matrix_words
from certified.api.judge import as_stored, check_exactly, judge_found, publish_found
from certified.api.results import CertifyResult
from certified.api.run import PathLike, Run
from certified.errors import InputError, Rejected
from certified.evidence import bundle
from certified.evidence.bundle.folder import ERROR, MODEL, OBSERVER
from certified.evidence.certificate import Certificate
from certified.exact import Floats, Matrix
from certified.functions import ACTIVATIONS
from certified.model import Model, model_text
from certified.model.observed import Observed, measurement, steepest
from certified.numerals import show_exactly, show_rate
from certified.search.find import find
from certified.search.jobs import find_observer
from certified.search.options import Options
from certified.search.outcome import NotFound


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ObserverResult(CertifyResult):
    """The claim of a CertifyResult, for the whole loop. The estimate is `model`'s last states."""

    L: Floats | None = None
    """The gain from the output error to the neurons' inputs."""
    L_x: Floats | None = None
    """The gain from the output error to the next estimate. Zero for an echo state network."""
    error_P: Floats | None = None
    error_rate: float | None = None
    """For every input, state and estimate, e' error_P e shrinks by this factor at each step.

    Checked in exact arithmetic. None where only the claim about the whole loop holds.
    """
    _observed: Observed | None = None

    def _data(self) -> dict[str, Any]:
        matrices = {"L": self.L, "L_x": self.L_x, "error_P": self.error_P}
        lists = {key: None if M is None else M.tolist() for key, M in matrices.items()}
        return super()._data() | lists | {"error_rate": self.error_rate}

    def _findings(self) -> list[str]:
        if self._observed is None:
            return super()._findings()
        gains = {"L": self._observed.L, "L_x": self._observed.L_x}
        lines = [f"{key} = {matrix_words(M)}" for key, M in gains.items() if not M.is_zero()]
        if self.error_rate is not None:
            lines.append(
                "the estimation error converges for every input, state and first estimate: its V "
                f"shrinks by a factor of at most {show_rate(self.error_rate)} per step "
                "(this line is checked in exact arithmetic, not in Coq)"
            )
        return lines + super()._findings()


def observer(
    model: Model | PathLike,
    *,
    method: str = "auto",
    solver: str | None = None,
    coq: bool = True,
    timeout: float | None = None,
    out: PathLike | None = None,
) -> ObserverResult:
    """Design an observer for a model with its gain K, and certify the two as one loop.

    `method` is the method of `certify` for that loop. The other arguments, and what is raised,
    are as in `certify`.
    """
    run = Run(coq=coq, timeout=timeout, out=out)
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
            rate = check_error(observed, proof, run)
            facts |= {"error_P": proof.claim.P.floats, "error_rate": float(rate)}
        found = run.search(find, whole, options)[-1]
    except NotFound as error:
        failure = explain_failure(whole, options, error.reason)
        outcome = {key: getattr(failure, key) for key in ("name", "verdict", "level", "reason")}
        return run.give_up(ObserverResult(**outcome, **facts, model=whole))
    except Rejected as error:
        reason = f"the certificate for the observer's error was refused: {error}"
        return run.give_up(ObserverResult(name=whole.name, verdict="inconclusive", reason=reason))
    run.notes += found.notes
    result, document = judge_found(ObserverResult, found.certificate, run)
    return publish_found(replace(result, **facts), document, run, extras)


def _require_observable_kind(model: Model, where: str) -> None:
    if model.plant is None:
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


def check_error(observed: Observed, certificate: Certificate, run: Run) -> Fraction:
    """The rate at which the estimation error's V shrinks under any input. Raises Rejected.

    The certificate's matrix inequality rests on nothing but each neuron's sector. If that holds
    every slope of the plant's activation, it holds every difference of two of its values too.
    """
    claim, witness = certificate.claim, certificate.witness
    if certificate.model.loop != observed.error_model().loop or not claim.is_global:
        raise Rejected("this is no global certificate for the observer's error")
    check_exactly(certificate, run)
    for name, sector in zip(observed.model.loop.activations, witness.sectors, strict=True):
        slopes = ACTIVATIONS[name].slopes(None, None)
        low, high = sorted(steepest(name) * k for k in (sector.slope, sector.slope - sector.theta))
        if sector.knots or sector.ybar is not None or slopes.low < low or slopes.high > high:
            raise Rejected(f"a sector of the observer's error misses some slopes of {name}")
    return claim.rate


def _gains_text(observed: Observed) -> str:
    def rows(M: Matrix) -> list[list[str]]:
        return [[show_exactly(value) for value in row] for row in M.rows]

    return bundle.document_text({"L": rows(observed.L), "L_x": rows(observed.L_x)})
