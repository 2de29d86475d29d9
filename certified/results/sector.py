"""What `sector` returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from certified.check.sector import Reach
from certified.evidence.lemmas import LemmaFailure, Lemmas
from certified.functions import Enclosure
from certified.numerals import show, show_exactly
from certified.results.base import Result


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SectorResult(Result):
    """The outcome of `sector`.

    Attributes
    ----------
    theta
        Its `low` and `high` enclose the least theta of Lemma 3.
    ybar
        For each h, an enclosure of the largest ybar of Lemma 4.
    counterexample
        Its "y" is a point at which the given theta or ybar fails.
    """

    theta: Enclosure | None = None
    ybar: tuple[Reach, ...] = ()
    counterexample: Mapping[str, Fraction] | None = None
    _lemmas: Lemmas | None = None
    _failure: LemmaFailure | None = None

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


def failure_sentence(failure: LemmaFailure) -> str:
    if failure.reach is not None:
        lemma = f"Lemma 4 with h = {show_exactly(failure.reach[0])}"
    else:
        lemma = f"Lemma 3 with theta = {show_exactly(failure.theta or Fraction(0))}"
    return f"{lemma} fails at y = {show_exactly(failure.y)}"
