"""What a claim says of each signal, in that signal's own unit."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from certified.evidence.capture import Capture, Stage
from certified.evidence.certificate import Claim, Ellipsoid, Range
from certified.model.loop import Model, Signal

Span = tuple[Fraction, Fraction]

_ROOT_BITS = 64


@dataclass(frozen=True)
class SignalRow:
    signal: Signal
    center: Fraction | None
    start: Span | None
    """A state may start anywhere in it, while the others start at the center."""
    always: Span | None
    """From every start that the claim covers, at every step."""
    inside: Span | None
    """In the ellipsoid."""
    settled: Span | None


def signal_rows(model: Model, claim: Claim, center: Sequence[Fraction]) -> list[SignalRow]:
    """For each signal of which the claim says something."""
    inside = spans_of(claim.ranges)
    settled = spans_of(claim.settled.ranges if claim.settled else ())
    on_the_way = [spans_of(c.envelope[0].ranges if c.envelope else ()) for c in claim.captures]
    rows = []
    for i, signal in enumerate(model.signals):
        is_state = signal.kind == "state"
        start = start_span(claim, i) if is_state and not claim.is_global else None
        always = _hull([spans.get(i) for spans in (inside, *on_the_way)])
        if start or i in inside or i in settled:
            middle = center[i] if is_state else None
            rows.append(SignalRow(signal, middle, start, always, inside.get(i), settled.get(i)))
    return rows


def start_span(claim: Claim, state: int) -> Span:
    """The longest interval about the center, along this state, that the claim covers."""
    center, (low, high) = claim.center[state], chord(Ellipsoid(claim.P, claim.center), state)
    ball = max((capture.radius or 0 for capture in claim.captures), default=0)
    low, high = min(low, center - ball), max(high, center + ball)
    pieces = sorted(_on_axis(claim, state))
    for start, end in pieces:
        high = max(high, end) if start <= high else high
    for start, end in sorted(pieces, key=lambda piece: -piece[1]):
        low = min(low, start) if end >= low else low
    return low, high


def chord(ellipsoid: Ellipsoid, state: int) -> Span:
    """Through the center, along this state. It is rounded inward."""
    center, P = ellipsoid.center[state], ellipsoid.P[state, state]
    root = math.isqrt(P.denominator * P.numerator << 2 * _ROOT_BITS)
    reach = Fraction(root, P.numerator << _ROOT_BITS)
    return center - reach, center + reach


def _on_axis(claim: Claim, state: int) -> Iterator[Span]:
    for box in (box for capture in claim.captures for box in capture.boxes):
        sides = zip(box.low, claim.center, box.high, strict=True)
        if all(low <= at <= high for i, (low, at, high) in enumerate(sides) if i != state):
            yield box.low[state], box.high[state]


def envelope(claim: Claim, capture: Capture | None, signal: int) -> list[tuple[int, Span]]:
    """The signal's range from each step on at which it narrows.

    It holds for the capture's starts, or with None for those in the ellipsoid.
    """
    stages, arrival = (list(capture.envelope), capture.steps) if capture else ([], 0)
    stages.append(Stage(arrival, claim.ranges))
    if claim.settled:
        stages += [Stage(arrival + s.after, s.ranges) for s in claim.settled.stages]
    narrowed: dict[int, Span] = {}
    now = None
    for stage in sorted(stages, key=lambda stage: stage.after):
        if span := spans_of(stage.ranges).get(signal):
            span = (max(span[0], now[0]), min(span[1], now[1])) if now else span
            if span != now:
                now = narrowed[stage.after] = span
    return list(narrowed.items())


def spans_of(ranges: Iterable[Range]) -> dict[int, Span]:
    return {item.signal: (item.low, item.high) for item in ranges}


def _hull(spans: Sequence[Span | None]) -> Span | None:
    known = [span for span in spans if span]
    if len(known) < len(spans):
        return None
    return min(low for low, _ in known), max(high for _, high in known)
