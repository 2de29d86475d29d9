"""The claim in one plain sentence, and its key figures. Each follows from the theorem."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from certified.check.region import Residual
from certified.evidence.certificate import Claim
from certified.model.fields import counted
from certified.model.loop import Model
from certified.numerals import center_words, show, show_rate
from certified.results.certify import CertifyResult
from certified.results.words import destiny


@dataclass(frozen=True)
class Key:
    value: str
    meaning: str
    is_proved: bool = True


@dataclass(frozen=True)
class Headline:
    result: CertifyResult
    model: Model
    claim: Claim
    residual: Residual
    center: Sequence[Fraction]
    """As it is shown."""

    @property
    def converges(self) -> bool:
        return self.residual.is_negligible

    @property
    def radius(self) -> float | None:
        """Of the larger ball: the captured one, or that inside the ellipsoid."""
        basin = self.result.basin
        return basin.radius if basin and not self.claim.is_global else self.result.radius

    @property
    def share(self) -> float | None:
        box, basin = self.model.initial_box, self.result.basin
        if box is not None and self.claim.box == box:
            return 1.0
        return basin.share if basin else None

    @property
    def arrival(self) -> int:
        """The step by which every start that is covered is in the ellipsoid."""
        return max((capture.steps for capture in self.claim.captures), default=0)

    @property
    def settled_from(self) -> int | None:
        return self.arrival + self.claim.settled.steps if self.claim.settled else None

    @property
    def sentence(self) -> str:
        if self.radius is None:
            starts, fate = "every state", destiny(self.claim, self.residual)
        else:
            center = center_words(self.center, self.converges)
            starts = f"every state within {show(self.radius, 4, 'down')} of {center}"
            fate = destiny(self.claim, self.residual, "it")
            if self.share:
                part = "" if self.share == 1 else f"{percent(self.share)} of "
                starts = f"every state in {part}the initial box, and {starts},"
                fate = fate.replace(" it", " that point", 1)
        if not self.model.disturbances:
            return f"{starts} {fate}"
        if self.converges:
            return f"{starts} {fate}, however {self._uncertain} vary within their ranges"
        if self.claim.settled and not self.claim.is_global:
            fate = "enters the settled ranges below and stays within them"
        elif self.claim.ranges and not self.claim.is_global:
            fate = "stays within the ranges below"
        return f"{starts} {fate}, however {self._uncertain} vary within their ranges"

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
        if self.share is not None and not claim.is_global:
            rest = "" if self.share == 1 else "; the rest is left open"
            yield Key(percent(self.share), f"of the initial box, by volume, is covered{rest}")
        if self.settled_from is not None:
            starts = " from the ellipsoid" if claim.is_global else ""
            yield Key(self.duration(self.settled_from), f"at most, until settled{starts}")
        elif claim.captures:
            yield Key(self.duration(self.arrival), "at most, until in the invariant ellipsoid")
        else:
            floor = ", down to the floor" if claim.floor and not self.converges else ""
            shrinks = f"each step multiplies V, a squared distance, by at most this{floor}"
            yield Key(show_rate(claim.rate), shrinks)

    def duration(self, steps: int) -> str:
        period = self.model.sampling_time
        return counted(steps, "step") + (f" ({show(steps * period, 3, 'up')} s)" if period else "")


def percent(share: float) -> str:
    """Rounded down, so that 100% means all."""
    return f"{show(100 * Fraction(share), 4, 'down')}%"
