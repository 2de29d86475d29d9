"""Is a bundle about a given model?"""

from dataclasses import replace
from typing import Any

from certified.check.verdict import is_limited
from certified.errors import Rejected
from certified.model.differences import describe_differences
from certified.model.loop import Model, Signal


def check_same_model(stored: Model, model: Model) -> list[tuple[Signal, Signal]]:
    """Raises Rejected unless all that is proved of `stored` means the same of `model`.

    Returns the pairs of signals whose units differ and yet change no requirement, or whose names
    differ where there is one.
    """
    if _numbers(stored) != _numbers(model):
        where = describe_differences(stored.document, model.document)
        raise Rejected(f"the bundle is about another model: {where}")
    relabelled = []
    settled = model.settling.limits if model.settling else model.signals
    for old, new, later in zip(stored.signals, model.signals, settled, strict=True):
        is_boxed = new.kind == "state" and model.initial_box is not None
        is_required = is_limited(new) or is_limited(later) or is_boxed
        if is_required and old.unit and new.unit and old.unit != new.unit:
            raise Rejected(
                f"the bundle is about another model: it meets the requirement on {new.name} in"
                f" {old.unit}, but the model states it in {new.unit}"
            )
        if old.unit != new.unit or (is_required and old.name != new.name):
            relabelled.append((old, new))
    return relabelled


def _numbers(model: Model) -> tuple[Any, ...]:
    """The graph, and those numbers of a plant's formulas that may cancel in it."""
    signals = [replace(signal, name="", unit="") for signal in model.signals]
    plant = model.document.get("plant", {})
    written = plant.get("parameters", {}), plant.get("sampling_time")
    settling = model.settling
    settled = settling and (settling.after, [(s.low, s.high) for s in settling.limits])
    gain = None if model.kind == "feedback" else model.plant
    return model.loop, gain, signals, model.initial_box, settled, model.performance, written
