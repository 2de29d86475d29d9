"""`certify`: find a region of attraction, and prove it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from certified.api.basin import judge_with_basin
from certified.api.fraction import tell_fraction
from certified.api.options import Number, option_number
from certified.api.refute import publish_or_refute
from certified.api.run import PathLike, Run
from certified.api.settling import with_settled
from certified.api.stale import naming_stale_bundle
from certified.model import Model
from certified.model.arrays import parse_vector
from certified.results.certify import CertifyResult
from certified.results.necessary import why_not_global, why_unstable
from certified.search.basin.effort import effort_of
from certified.search.center import find_equilibria
from certified.search.find import find
from certified.search.options import Options
from certified.search.outcome import NotFound


@naming_stale_bundle
def certify(
    model: Model | PathLike,
    *,
    method: str = "auto",
    objective: str = "radius",
    basin: str | None = None,
    h: Number | None = None,
    rate: Number | None = None,
    solver: str | None = None,
    guess: Sequence[Number] | ArrayLike | None = None,
    coq: bool = True,
    require_coq: bool = False,
    timeout: float | None = None,
    out: PathLike | None = None,
) -> CertifyResult:
    """Find and prove a set of states from which :math:`x^+ = f(x)` converges.

    Parameters
    ----------
    model
        A `Model`, or the path of a model file.
    method
        "auto", "global", "saturation", "auxiliary", "narrowing", "piecewise" or "local".
    objective
        What to make large: the ellipsoid's "radius", "volume", "trace" or "output".
    basin
        How hard to work at extending the ellipsoid by capture: "auto", "full" or "off". By default
        "auto", or "off" where a method is named.
    h
        Fixes the h of the method "narrowing".
    rate
        V must shrink by this factor at each step.
    solver
        One that ``certified doctor`` lists.
    guess
        A state near the equilibrium that you mean, where there are several.
    coq
        False stops at level `exact`.
    require_coq
        Raise `ResourceError` where the run would have stopped at level `exact`.
    timeout
        In seconds. The best certificate found by then is checked.
    out
        The bundle's folder. Without it, nothing is written.

    Returns
    -------
    CertifyResult

    Raises
    ------
    InputError
        For a bad model or option.
    ResourceError
        If a tool is missing, or the time limit comes before any certificate.

    Examples
    --------
    >>> loop = certified.rnn(A=1.2, B_sigma=1, C=-0.5)
    >>> result = certified.certify(loop, method="narrowing", coq=False)
    >>> result.verdict, result.level, round(result.radius, 1)
    ('certified', 'exact', 4.9)
    """
    run = Run(coq=coq, require_coq=require_coq, timeout=timeout, out=out)
    model = run.load(model)
    options = Options(
        method=method,
        objective=objective,
        h=None if h is None else option_number(h, "h"),
        rate=None if rate is None else option_number(rate, "the rate"),
        solver=solver,
        guess=None if guess is None else parse_vector(guess, "the guess", model.loop.states),
    )
    effort = effort_of(basin, method != "auto" or h is not None, timeout)
    if model.plant is not None and model.plant.K is None and model.plant.B_u.shape[1]:
        run.notes.append("the model has no gain K, so this is the open loop; design finds a gain")
    try:
        found = run.search(find, model, options)[-1]
    except NotFound as error:
        failure = explain_failure(model, options, error.reason)
        tell_fraction(failure, model, options, effort, run)
        return publish_or_refute(model, failure, "", solver, run)

    run.notes += found.notes
    settled = with_settled(found.certificate, options, run)
    result, document = judge_with_basin(CertifyResult, settled, effort, run)
    if result.is_global is False and (obstacle := why_not_global(model)):
        run.notes.append(obstacle)
    if result.level is not None:
        tell_fraction(result, model, options, effort, run)
    return publish_or_refute(model, result, document, solver, run, is_full=basin == "full")


def explain_failure(model: Model, options: Options, reason: str) -> CertifyResult:
    """The result of a search that found nothing: refuted if a necessary condition fails."""
    try:
        equilibria = find_equilibria(model, options.guess)
    except NotFound:
        return CertifyResult(name=model.name, verdict="inconclusive", reason=reason, model=model)
    result = CertifyResult(
        name=model.name, verdict="inconclusive", model=model, notes=equilibria.notes
    )
    if refutation := why_unstable(model.loop, equilibria.center):
        center = np.array(equilibria.center, dtype=float)
        return replace(result, verdict="refuted", level="exact", reason=refutation, center=center)
    if options.method == "global" and (obstacle := why_not_global(model)):
        reason = f"{obstacle}; --method auto looks for a region"
    return replace(result, reason=reason)
