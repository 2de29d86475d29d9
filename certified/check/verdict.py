"""From a checked claim to its verdict: do the states converge, and as the model requires?"""

from dataclasses import dataclass
from fractions import Fraction

from certified.check.region import Residual
from certified.evidence.certificate import Claim
from certified.exact import ZERO
from certified.model.loop import Box, Model, Signal


@dataclass(frozen=True)
class LimitOutcome:
    """The limits on one signal."""

    signal: Signal
    proved: tuple[Fraction, Fraction] | None
    """The signal's range from every start with V <= 1, if the claim gives one."""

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
    met: bool
    is_global: bool = False
    """It is met because the claim is about every state."""


Outcome = BoxOutcome | LimitOutcome


def judge_requirements(model: Model, claim: Claim) -> tuple[Outcome, ...]:
    limits = [
        _judge_limit(signal, number, claim)
        for number, signal in enumerate(model.signals)
        if is_limited(signal)
    ]
    if model.initial_box is None:
        return tuple(limits)
    return (_judge_box(model.initial_box, claim, has_limits=bool(limits)), *limits)


def certifies(model: Model, claim: Claim, residual: Residual) -> bool:
    """Does a claim that has passed its checks earn the verdict `certified`?"""
    return residual.is_negligible and meets_requirements(model, claim)


def meets_requirements(model: Model, claim: Claim) -> bool:
    return model.settling is None and all(
        outcome.met for outcome in judge_requirements(model, claim)
    )


def has_requirements(model: Model) -> bool:
    return bool(model.initial_box or model.settling) or any(map(is_limited, model.signals))


def is_limited(signal: Signal) -> bool:
    return signal.low is not None or signal.high is not None


def _judge_limit(signal: Signal, number: int, claim: Claim) -> LimitOutcome:
    ranges = [r for r in claim.ranges if r.signal == number]
    if not ranges:
        return LimitOutcome(signal, None)
    return LimitOutcome(signal, (max(r.low for r in ranges), min(r.high for r in ranges)))


def _judge_box(box: Box, claim: Claim, has_limits: bool) -> BoxOutcome:
    if claim.is_global and not has_limits:  # limits are proved only on the ellipsoid
        return BoxOutcome(box, True, is_global=True)
    proved = claim.box
    is_inside = proved is not None and all(
        outer_low <= low and high <= outer_high
        for outer_low, low, high, outer_high in zip(
            proved.low, box.low, box.high, proved.high, strict=True
        )
    )
    return BoxOutcome(box, is_inside)
