"""From a checked claim to the model's `settled` requirement: from which step is each limit kept?"""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

from certified.check.share import share_of
from certified.evidence.capture import Stage
from certified.evidence.certificate import Claim
from certified.evidence.sets import Range
from certified.model.loop import Model, Settling, Signal


@dataclass(frozen=True)
class SettledOutcome:
    """The settled limits on one signal, for the initial box, or for V <= 1 if there is none."""

    signal: Signal
    """With those limits."""
    after: int | None
    """The step that the model requires."""
    step: int | None
    """The first from which the limits are proved to hold."""
    final: tuple[Fraction, Fraction] | None
    """The signal's range in the end. None if the claim does not cover the starts."""

    @property
    def met(self) -> bool:
        return self.step is not None and (self.after is None or self.step <= self.after)


def judge_settling(model: Model, claim: Claim) -> tuple[SettledOutcome, ...]:
    if model.settling is None:
        return ()
    stages, outcomes = _stages(model, claim), []
    for number, signal in _limited(model.settling):
        own = [(stage.after, r) for stage in stages for r in stage.ranges if r.signal == number]
        step = min((after for after, r in own if _is_within(r, signal)), default=None)
        final = (max(r.low for _, r in own), min(r.high for _, r in own)) if own else None
        outcomes.append(SettledOutcome(signal, model.settling.after, step, final))
    return tuple(outcomes)


def is_late(model: Model, claim: Claim) -> bool:
    """Every settled limit is proved to be kept, but some only after the required step."""
    outcomes = judge_settling(model, claim)
    return all(o.step is not None for o in outcomes) and not all(o.met for o in outcomes)


def are_within(ranges: Iterable[Range], settling: Settling) -> bool:
    ranges = tuple(ranges)
    return all(
        any(r.signal == number and _is_within(r, signal) for r in ranges)
        for number, signal in _limited(settling)
    )


def _limited(settling: Settling) -> list[tuple[int, Signal]]:
    return [(i, s) for i, s in enumerate(settling.limits) if (s.low, s.high) != (None, None)]


def _is_within(proved: Range, signal: Signal) -> bool:
    is_above = signal.low is None or signal.low <= proved.low
    return is_above and (signal.high is None or proved.high <= signal.high)


def _stages(model: Model, claim: Claim) -> list[Stage]:
    """All that hold from the required starts. A captured state goes on as one in the ellipsoid."""
    inside = [Stage(0, claim.ranges), *(claim.settled.stages if claim.settled else ())]
    box, stages = model.initial_box, []
    if box is None or (claim.box is not None and share_of(box, (claim.box,)) == 1):
        stages += [*inside, *(claim.settled.from_box if box and claim.settled else ())]
    for capture in claim.captures:
        if box is not None and share_of(box, capture.boxes) == 1:
            stages += capture.envelope
            stages += (Stage(capture.steps + stage.after, stage.ranges) for stage in inside)
    return stages
