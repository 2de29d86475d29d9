"""`sector`: enclose and prove the constants of the paper's Lemmas 3 and 4."""

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from functools import partial

from certified import prover
from certified.api.options import Number, option_number
from certified.api.run import PathLike, Run
from certified.api.stale import naming_stale_bundle
from certified.check.sector import enclose_theta, enclose_ybar, first_failure
from certified.errors import InputError, Rejected
from certified.evidence import bundle
from certified.evidence.bundle.entry import Entry
from certified.evidence.bundle.sector import check_size, decode_lemmas, encode_lemmas
from certified.evidence.lemmas import SIGMOIDS, Lemmas
from certified.exact import ONE
from certified.functions import FUNCTIONS, Function
from certified.model.activations import canonical
from certified.model.fields import Fields, Source
from certified.numerals import show
from certified.results.sector import SectorResult, failure_sentence


@naming_stale_bundle
def sector(
    activation: str,
    h: Number | Iterable[Number] = (),
    *,
    theta: Number | None = None,
    ybar: Number | None = None,
    coq: bool = True,
    require_coq: bool = False,
    timeout: float | None = None,
    out: PathLike | None = None,
) -> SectorResult:
    r"""Enclose the constants of the paper's Lemmas 3 and 4, and prove the lemmas.

    With :math:`\psi = \mathrm{sat} - \sigma` and :math:`q = y - \sigma`, they say

    .. math::

        \psi(y) (\theta y - \psi(y)) \ge 0 \text{ for all } y, \qquad
        y (\sigma(y) - h q(y)) \ge 0 \text{ for } |y| \le \bar y.

    Parameters
    ----------
    activation
        "tanh", "sat" or "softsign".
    h
        One value or several, for each of which the largest ybar is enclosed.
    theta, ybar
        A value to judge, in place of the enclosed one.
    coq, require_coq, timeout, out
        As in `certify`.

    Returns
    -------
    SectorResult
        If a given value is false, with a point at which it fails.

    Examples
    --------
    >>> certified.sector("tanh", theta="0.2384", coq=False).verdict
    'refuted'
    """
    run = Run(coq=coq, require_coq=require_coq, timeout=timeout, out=out)
    sigma = _sigmoid(activation)
    given = list(h) if isinstance(h, Iterable) and not isinstance(h, str) else [h]
    hs = [option_number(value, "h") for value in given]
    if ybar is not None and not hs:
        raise InputError("ybar depends on h: give --h too")
    reach = None if ybar is None else option_number(ybar, "ybar")
    width = None if theta is None else option_number(theta, "theta")
    _check_signs(width or ONE, hs, [] if reach is None else [reach])

    result = _enclose(sigma, hs, run)
    assert result.theta is not None
    lemmas = Lemmas(
        sigma,
        result.theta.high if width is None else width,
        tuple(dict.fromkeys((r.h, r.low if reach is None else reach) for r in result.ybar)),
    )
    if run.out is not None:
        check_size(lemmas, f"{run.out}: the bundle")
    try:
        result, script = _judge(result, lemmas, run, insist=False)
    except Rejected as error:
        return run.give_up(replace(result, reason=f"{error}; try a value with fewer digits"))
    return run.publish(result, bundle.document_text(encode_lemmas(lemmas, bool(result))), script)


def verify_sector(document: Entry, run: Run) -> tuple[SectorResult, partial[str]]:
    lemmas, holds = decode_lemmas(document)
    hs = [h for h, _ in lemmas.reaches]
    _check_signs(lemmas.theta, hs, [ybar for _, ybar in lemmas.reaches])
    result, script = _judge(_enclose(lemmas.sigma, hs, run), lemmas, run, insist=True)
    if bool(result) != holds:
        raise Rejected(result.reason or "the lemmas that the bundle calls false are true")
    return result, script


def _sigmoid(name: str) -> Function:
    name = canonical(Fields({}, Source("sector")), "activation", name)
    if name not in SIGMOIDS:
        raise InputError(
            f"Lemmas 3 and 4 are about sigmoids ({', '.join(SIGMOIDS)}), and {name} is not"
            " one; `certify` bounds it by piecewise bands"
        )
    return FUNCTIONS[name]


def _check_signs(theta: Fraction, hs: list[Fraction], ybars: list[Fraction]) -> None:
    if theta < 0:
        raise InputError(f"theta must not be negative, but is {show(theta)}")
    for name, values in (("h", hs), ("ybar", ybars)):
        if values and min(values) <= 0:
            raise InputError(f"{name} must be positive, but is {show(min(values))}")


def _enclose(sigma: Function, hs: list[Fraction], run: Run) -> SectorResult:
    with run.stage("check"):
        theta, ybar = enclose_theta(sigma), tuple(enclose_ybar(sigma, h, run.deadline) for h in hs)
    return SectorResult(name=sigma.name, verdict="inconclusive", theta=theta, ybar=ybar)


def _judge(
    result: SectorResult, lemmas: Lemmas, run: Run, *, insist: bool
) -> tuple[SectorResult, partial[str]]:
    """The verdict on these lemmas, and a function that renders its Coq script."""
    name, failure = lemmas.sigma.name, first_failure(lemmas, run.deadline)
    if failure is None:
        proof = partial(prover.prove_sector, name, lemmas.theta, lemmas.reaches)
        script = partial(prover.render_sector, name, lemmas.theta, lemmas.reaches)
        result = replace(result, verdict="certified")
    else:
        y, theta, reach = failure.y, failure.theta, failure.reach
        proof = partial(prover.prove_sector_refutation, name, y, theta=theta, reach=reach)
        script = partial(prover.render_sector_refutation, name, y, theta=theta, reach=reach)
        reason = failure_sentence(failure)
        result = replace(result, verdict="refuted", reason=reason, counterexample={"y": y})
    level = run.prove(lambda deadline: proof(deadline=deadline), insist=insist)
    return replace(result, level=level, _lemmas=lemmas, _failure=failure), script
