"""From a checked claim to its verdict: do the states converge or settle, as required?"""

from dataclasses import dataclass
from fractions import Fraction

from certified.check.region import Residual
from certified.check.settled_limits import judge_settling
from certified.check.share import share_of
from certified.evidence.capture import Capture
from certified.evidence.certificate import Claim
from certified.exact import ONE, ZERO
from certified.model.loop import Box, Model, Signal


@dataclass(frozen=True)
class LimitOutcome:
    """The limits on one signal."""

    signal: Signal
    proved: tuple[Fraction, Fraction] | None
    """The signal's range from every start that the claim covers, if the claim gives one."""

    @property
    def miss(self) -> Fraction | None:
        """How far the proved range reaches past the limits."""
        if self.proved is None:
            return None
        (low, high), signal = self.proved, self.signal
        return max(
            ZERO,
            ZERO if signal.low is None else signal.low - low,
            ZERO if signal.high is None else high - signal.high,
        )

    @property
    def met(self) -> bool:
        return self.miss == 0


@dataclass(frozen=True)
class BoxOutcome:
    """The box of initial states."""

    box: Box
    share: Fraction
    """Of its volume, that is proved."""
    is_global: bool = False
    """It is met because the claim is about every state."""
    capture: Capture | None = None
    """What proves that share, unless the ellipsoid does."""

    @property
    def met(self) -> bool:
        return self.share == 1


Outcome = BoxOutcome | LimitOutcome


def judge_requirements(model: Model, claim: Claim) -> tuple[Outcome, ...]:
    limits = [
        LimitOutcome(signal, range_all_the_way(claim, number))
        for number, signal in enumerate(model.signals)
        if is_limited(signal)
    ]
    box = judge_box(model, claim)
    return tuple(limits) if box is None else (box, *limits)


def certifies(model: Model, claim: Claim, residual: Residual) -> bool:
    """Does a claim that has passed its checks earn the verdict `certified`?"""
    return (residual.is_negligible or residual.is_disturbed) and meets_requirements(model, claim)


def meets_requirements(model: Model, claim: Claim) -> bool:
    outcomes = (*judge_requirements(model, claim), *judge_settling(model, claim))
    return all(outcome.met for outcome in outcomes)


def has_requirements(model: Model) -> bool:
    return bool(model.initial_box or model.settling) or any(map(is_limited, model.signals))


def is_limited(signal: Signal) -> bool:
    return signal.low is not None or signal.high is not None


def judge_box(model: Model, claim: Claim) -> BoxOutcome | None:
    box = model.initial_box
    if box is None:
        return None
    if claim.is_global and not any(map(is_limited, model.signals)):  # no limit is global
        return BoxOutcome(box, ONE, is_global=True)
    outcomes = [BoxOutcome(box, share_of(box, (claim.box,) if claim.box else ()))]
    outcomes += (BoxOutcome(box, share_of(box, c.boxes), capture=c) for c in claim.captures)
    return max(outcomes, key=lambda outcome: outcome.share)


def range_all_the_way(claim: Claim, signal: int) -> tuple[Fraction, Fraction] | None:
    """At every step, from every start in the ellipsoid or in any capture."""
    sources = [list(claim.ranges)]
    sources += ([r for s in c.envelope if not s.after for r in s.ranges] for c in claim.captures)
    ranges = [[r for r in source if r.signal == signal] for source in sources]
    if not all(ranges):
        return None
    return (
        min(max(r.low for r in each) for each in ranges),
        max(min(r.high for r in each) for each in ranges),
    )
