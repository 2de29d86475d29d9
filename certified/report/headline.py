"""The claim in one plain sentence, and its key figures. Each follows from the theorem."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from certified.check.approach import region_radius
from certified.check.region import Residual
from certified.check.verdict import judge_box
from certified.evidence.certificate import Certificate, Claim
from certified.exact import Vector
from certified.model.fields import counted
from certified.model.loop import Model
from certified.numerals import center_words, show, show_rate
from certified.results.basin import (
    approach_of,
    lines_left_open,
    share_words,
    steps_words,
)
from certified.results.certify import CertifyResult
from certified.results.words import destiny, shown_center

_MOST_COORDINATES = 4
"""More would crowd the sentence. The page gives them further down."""


@dataclass(frozen=True)
class Key:
    value: str
    meaning: str
    is_proved: bool = True


@dataclass(frozen=True)
class Headline:
    result: CertifyResult
    certificate: Certificate
    residual: Residual

    @property
    def model(self) -> Model:
        return self.certificate.model

    @property
    def claim(self) -> Claim:
        return self.certificate.claim

    @property
    def center(self) -> Vector:
        return shown_center(self.claim, self.residual)

    @property
    def left_open(self) -> list[str]:
        return lines_left_open(self.certificate)

    @property
    def converges(self) -> bool:
        return self.residual.is_negligible

    @cached_property
    def radius(self) -> Fraction | None:
        """Of the larger ball: the captured one, or that inside the ellipsoid."""
        return None if self.claim.is_global else region_radius(self.claim)

    @cached_property
    def share(self) -> Fraction | None:
        box = judge_box(self.model, self.claim)
        return None if box is None else box.share

    @property
    def arrival(self) -> int:
        """The step by which every start that is covered is in the ellipsoid."""
        return max((capture.steps for capture in self.claim.captures), default=0)

    @property
    def settled_from(self) -> int | None:
        return self.arrival + self.claim.settled.steps if self.claim.settled else None

    @property
    def sentence(self) -> str:
        center = center_words(self.center, self.converges)
        if len(self.center) > _MOST_COORDINATES and any(self.center):
            center = "the equilibrium" if self.converges else "the center"
        if self.radius is None:
            starts, outcome = "every state", destiny(self.claim, self.residual, center)
        else:
            starts = f"every state within {show(self.radius, 4, 'down')} of {center}"
            outcome = destiny(self.claim, self.residual, "that point" if self.share else "it")
            if self.share:
                part = "" if self.share == 1 else f"{share_words(self.share)} of "
                starts = f"every state in {part}the initial box, and {starts},"
        if not self.model.disturbances:
            return f"{starts} {outcome}"
        if self.converges:
            return f"{starts} {outcome}, however {self._uncertain} vary within their ranges"
        if self.claim.settled and not self.claim.is_global:
            outcome = "enters the settled ranges below and stays within them"
        elif self.claim.ranges and not self.claim.is_global:
            outcome = "stays within the ranges below"
        return f"{starts} {outcome}, however {self._uncertain} vary within their ranges"

    @property
    def _uncertain(self) -> str:
        kinds = {given.is_parameter for given in self.model.disturbances}
        return "the " + " and ".join(("disturbances", "parameters")[k] for k in sorted(kinds))

    @property
    def keys(self) -> Iterator[Key]:
        claim, limit = self.claim, self.result.simulated_limit
        if self.radius is None:
            yield Key("Global", "no limit on the initial state is needed")
        else:
            verb = "converges" if self.converges else "is covered"
            yield Key(show(self.radius, 4, "down"), f"radius: every state this near {verb}")
        if limit is not None:
            verb = "was driven away" if self.model.disturbances else "did not converge"
            yield Key(show(limit, 4, "up"), f"a state at this distance {verb}", is_proved=False)
        if self.share and not claim.is_global:
            rest = "" if self.share == 1 else "; the rest is left open"
            yield Key(share_words(self.share), f"of the initial box, by volume, is covered{rest}")
        if self.settled_from is not None:
            starts = " from the ellipsoid" if claim.is_global else ""
            yield self._steps(self.settled_from, f"until settled{starts}")
        elif claim.captures and not claim.is_global and not self._is_near_on_arrival:
            yield self._steps(self.arrival, "until in the invariant ellipsoid")
        elif self.approach:
            distance, steps = self.approach
            who = "a captured start is " if claim.captures else ""
            yield self._steps(steps, f"until {who}within {show(distance, 3, 'up')} of the center")
        else:
            floor = ", down to the floor" if claim.floor and not self.converges else ""
            shrinks = f"each step multiplies V, a squared distance, by at most this{floor}"
            yield Key(show_rate(claim.rate), shrinks)

    @cached_property
    def approach(self) -> tuple[Fraction, int] | None:
        return approach_of(self.claim, self.result._margin_of_P)

    @property
    def _is_near_on_arrival(self) -> bool:
        return self.approach is not None and self.approach[1] <= self.arrival

    def _steps(self, steps: int, until: str) -> Key:
        period = self.model.sampling_time
        time = f" ({show(steps * period, 4, 'up')} s)" if period else ""
        return Key(counted(steps, "step"), f"at most{time}, {until}")

    def duration(self, steps: int) -> str:
        return steps_words(self.model, steps)
