"""`sector`: enclose and prove the constants of the paper's Lemmas 3 and 4."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any

from certified import prover
from certified.api.options import Number, option_number
from certified.api.results import Result
from certified.api.run import PathLike, Run
from certified.errors import InputError, Rejected
from certified.evidence import bundle
from certified.evidence.bundle.entry import Entry
from certified.exact import ONE
from certified.functions import ACTIVATIONS, Activation, Enclosure, auxiliary_width, narrowing_reach
from certified.functions.lemmas import reach_holds, width_holds
from certified.model.activations import canonical
from certified.model.fields import Fields, Source
from certified.numerals import shorten, show, show_exactly

_DIGITS = 25
_SIGMOIDS = [name for name, sigma in ACTIVATIONS.items() if sigma.is_sigmoid]


@dataclass(frozen=True)
class Reach:
    """low <= ybar(h) <= high. Lemma 4 is proved for `low`."""

    h: Fraction
    low: Fraction
    high: Fraction


@dataclass(frozen=True)
class Lemmas:
    """Lemma 3 with this theta, and Lemma 4 with each (h, ybar)."""

    sigma: Activation
    theta: Fraction
    reaches: tuple[tuple[Fraction, Fraction], ...]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SectorResult(Result):
    theta: Enclosure | None = None
    """Encloses the least theta of Lemma 3."""
    ybar: tuple[Reach, ...] = ()
    counterexample: Mapping[str, Fraction] | None = None
    """{"y": a point at which the given theta or ybar fails}."""
    _lemmas: Lemmas | None = None

    def _data(self) -> dict[str, Any]:
        def texts(item: Enclosure | Reach) -> dict[str, str]:
            return {key: show_exactly(value) for key, value in vars(item).items()}

        point = self.counterexample
        return {
            "theta": self.theta and texts(self.theta),
            "ybar": [texts(reach) for reach in self.ybar],
            "counterexample": point and {"y": show_exactly(point["y"])},
        }

    def _findings(self) -> list[str]:
        if self.theta is None or self._lemmas is None:
            return []
        lines = [f"least theta {_enclosed(self.theta)}"]
        lines += [f"largest ybar at h = {show_exactly(r.h)} {_enclosed(r)}" for r in self.ybar]
        if self.verdict == "certified":
            theta = show_exactly(self._lemmas.theta)
            lines.append(f"Lemma 3 holds for every real y with theta = {theta}")
            lines += [
                f"Lemma 4 holds for |y| <= {show_exactly(ybar)} with h = {show_exactly(h)}"
                for h, ybar in self._lemmas.reaches
            ]
        return lines


def _enclosed(value: Enclosure | Reach) -> str:
    if value.low == value.high:
        return f"is {show_exactly(value.low)}"
    return f"is in [{show(value.low, 18, 'down')}, {show(value.high, 18, 'up')}]"


def sector(
    activation: str,
    h: Number | Iterable[Number] = (),
    *,
    theta: Number | None = None,
    ybar: Number | None = None,
    coq: bool = True,
    timeout: float | None = None,
    out: PathLike | None = None,
) -> SectorResult:
    """Enclose theta and each ybar(h), and prove, with psi = sat - sigma and q = y - sigma,

        psi(y) (theta y - psi(y)) >= 0 for all y,    y (sigma(y) - h q(y)) >= 0 for |y| <= ybar.

    A given `theta` or `ybar` is judged in place of the enclosed one.
    """
    run = Run(coq=coq, timeout=timeout, out=out)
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
        tuple((r.h, r.low if reach is None else reach) for r in result.ybar),
    )
    try:
        result, script = _judge(result, lemmas, run, insist=False)
    except Rejected as error:
        return run.give_up(replace(result, reason=f"{error}; try a value with fewer digits"))
    content = {
        "activation": sigma.name,
        "theta": show_exactly(lemmas.theta),
        "reaches": [{"h": show_exactly(h), "ybar": show_exactly(y)} for h, y in lemmas.reaches],
        "holds": result.verdict == "certified",
    }
    return run.publish(result, bundle.document_text({"sector": content}), script)


def verify_sector(document: Entry, run: Run) -> SectorResult:
    def pair(item: Entry) -> tuple[Fraction, Fraction]:
        return item.table("h", "ybar")["h"].number(), item["ybar"].number()

    entry = document.table("sector")["sector"].table("activation", "theta", "reaches", "holds")
    sigma = ACTIVATIONS[entry["activation"].choice(_SIGMOIDS)]
    lemmas = Lemmas(sigma, entry["theta"].number(), entry["reaches"].each(pair))
    hs = [h for h, _ in lemmas.reaches]
    _check_signs(lemmas.theta, hs, [ybar for _, ybar in lemmas.reaches])
    result, _ = _judge(_enclose(sigma, hs, run), lemmas, run, insist=True)
    if bool(result) != entry["holds"].flag():
        raise Rejected(result.reason or "the lemmas that the bundle calls false are true")
    return result


def _sigmoid(name: str) -> Activation:
    sigma = ACTIVATIONS[canonical(Fields({}, Source("sector")), "activation", name)]
    if not sigma.is_sigmoid:
        raise InputError(
            f"Lemmas 3 and 4 are about sigmoids ({', '.join(_SIGMOIDS)}), and {sigma.name} is not"
            " one; `certify` bounds it by piecewise bands"
        )
    return sigma


def _check_signs(theta: Fraction, hs: list[Fraction], ybars: list[Fraction]) -> None:
    if theta < 0:
        raise InputError(f"theta must not be negative, but is {show(theta)}")
    for name, values in (("h", hs), ("ybar", ybars)):
        if values and min(values) <= 0:
            raise InputError(f"{name} must be positive, but is {show(min(values))}")


def _enclose(sigma: Activation, hs: list[Fraction], run: Run) -> SectorResult:
    def ends(value: Enclosure) -> tuple[Fraction, Fraction]:
        if value.is_point:
            return value.low, value.high
        return shorten(value.low, _DIGITS, "down"), shorten(value.high, _DIGITS, "up")

    reaches = []
    with run.stage("check"):
        for h in hs:
            run.deadline.enforce("enclosing ybar")
            reaches.append(Reach(h, *ends(narrowing_reach(sigma, h))))
    theta = Enclosure(*ends(auxiliary_width(sigma)))
    return SectorResult(name=sigma.name, verdict="inconclusive", theta=theta, ybar=tuple(reaches))


def _judge(
    result: SectorResult, lemmas: Lemmas, run: Run, *, insist: bool
) -> tuple[SectorResult, partial[str]]:
    """The verdict on these lemmas, and a function that renders its Coq script."""
    name, failure = lemmas.sigma.name, _failure(lemmas)
    if failure is None:
        proof = partial(prover.prove_sector, name, lemmas.theta, lemmas.reaches)
        script = partial(prover.render_sector, name, lemmas.theta, lemmas.reaches)
        result = replace(result, verdict="certified")
    else:
        y, which, reason = failure
        proof = partial(prover.prove_sector_refutation, name, y, **which)
        script = partial(prover.render_sector_refutation, name, y, **which)
        result = replace(result, verdict="refuted", reason=reason, counterexample={"y": y})
    level = run.prove(lambda deadline: proof(deadline=deadline), insist=insist)
    return replace(result, level=level, _lemmas=lemmas), script


def _failure(lemmas: Lemmas) -> tuple[Fraction, dict[str, Any], str] | None:
    """The point at which the first false lemma fails, that lemma's constants, and the reason."""
    sigma, theta = lemmas.sigma, lemmas.theta
    if not width_holds(sigma, theta):
        return ONE, {"theta": theta}, f"Lemma 3 with theta = {show_exactly(theta)} fails at y = 1"
    for h, ybar in lemmas.reaches:
        if not reach_holds(sigma, h, ybar):
            reason = f"Lemma 4 with h = {show_exactly(h)} fails at y = {show_exactly(ybar)}"
            return ybar, {"reach": (h, ybar)}, reason
    return None
