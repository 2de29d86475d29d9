"""What is proved under disturbances, and of the `settled` requirement, in words."""

from certified.check.settled_limits import SettledOutcome
from certified.evidence.certificate import Certificate, Claim
from certified.evidence.sets import Range
from certified.model.loop import Model
from certified.numerals import show, show_exactly
from certified.plaintext import listed
from certified.results.basin import steps_words
from certified.results.words import limit_words, span, starts_words, with_unit


def settled_ranges(model: Model, claim: Claim) -> tuple[Range, ...] | None:
    """Those of the ellipsoid where no narrower ones are claimed. None without disturbances."""
    if not model.loop.disturbances:
        return None
    return claim.settled.ranges if claim.settled else claim.ranges


def settled_step(model: Model, claim: Claim) -> int | None:
    """From which those ranges hold, for every start in the ellipsoid or captured."""
    if not model.loop.disturbances:
        return None
    arrival = max((capture.steps for capture in claim.captures), default=0)
    return arrival + (claim.settled.steps if claim.settled else 0)


def disturbance_words(model: Model) -> str:
    ranges = [
        f"{d.name} in [{show_exactly(d.low)}, {show_exactly(d.high)}]" for d in model.disturbances
    ]
    return listed(ranges)


def disturbance_lines(model: Model) -> list[str]:
    words = disturbance_words(model)
    return [f"this holds for every sequence of {words}"] if model.disturbances else []


def settled_lines(certificate: Certificate) -> list[str]:
    model, claim = certificate.model, certificate.claim
    step = settled_step(model, claim)
    if claim.settled is None or step is None:
        return []
    starts = starts_words(claim) if claim.is_global else "from every covered start"
    lines = [
        f"{starts}, each signal stays within its settled range after {steps_words(model, step)}"
    ]
    for kind in ("state", "output", "input"):
        spans = [
            f"{signal.name} in {span(r.low, r.high, signal)}"
            for r in claim.settled.ranges
            if (signal := model.signals[r.signal]).kind == kind
        ]
        lines += [f"{kind}s once settled: {listed(spans)}"] if spans else []
    return lines


def settled_description(model: Model, outcome: SettledOutcome) -> str:
    step = outcome.step if outcome.after is None else outcome.after
    when = "from some step on" if step is None else f"from step {step} on"
    starts = "initial box" if model.initial_box else "ellipsoid"
    return f"{outcome.signal.name} stays {limit_words(outcome.signal)} {when}, from the {starts}"


def settled_detail(model: Model, outcome: SettledOutcome) -> str:
    signal = outcome.signal
    if outcome.final is None:
        starts = " from all of the initial box" if model.initial_box else ""
        return f"{signal.name} is not proved to settle{starts}"
    if outcome.step is not None:
        after = f"{'' if outcome.met else 'only '}after {steps_words(model, outcome.step)}"
        late = "" if outcome.met else f", not {outcome.after}"
        return f"{signal.name} is proved to stay {limit_words(signal)} {after}{late}"
    low, high = outcome.final
    below = 0 if signal.low is None else signal.low - low
    miss = max(below, 0 if signal.high is None else high - signal.high)
    detail = f"{signal.name} is proved to settle in {span(low, high, signal)}"
    if miss <= 0:  # each limit is kept by a range of its own
        return detail
    return f"{detail}, which misses the limit by {with_unit(show(miss, 3, 'up'), signal)}"
