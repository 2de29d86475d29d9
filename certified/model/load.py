"""From a model file or its data to a `Model`."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from certified.errors import InputError, Rejected
from certified.exact import Matrix
from certified.functions import FUNCTIONS
from certified.model import kinds, limits
from certified.model.arrays import Size
from certified.model.controller import read_feedback
from certified.model.entries import KINDS, PERFORMANCE
from certified.model.equations import Equations
from certified.model.expressions import Expression, Table
from certified.model.feedback_kind import Process
from certified.model.fields import Fields, Source, counted
from certified.model.loop import Loop, Model, Performance
from certified.model.lowering import Lowered, lower, open_loop
from certified.model.nodes import TooLarge
from certified.model.numbers import quoted
from certified.model.readers.folder import Folder
from certified.model.sampling import read_sampling_time
from certified.model.shaped import Shaped
from certified.model.signals import in_own_units, read_labels, read_requirements, signals_of
from certified.model.text import read_data
from certified.model.uncertainty import Uncertainty, disturbed, read_disturbances

_READERS: dict[str, Callable[[Fields], kinds.Written]] = {
    "rnn": kinds.read_rnn,
    "lure": kinds.read_lure,
    "esn": kinds.read_esn,
    "nnarx": kinds.read_nnarx,
    "gru": kinds.read_gated,
    "lstm": kinds.read_gated,
    "feedback": read_feedback,
}


def load_model(path: str | os.PathLike[str]) -> Model:
    """Read a JSON or TOML model file, with the files that it refers to.

    Parameters
    ----------
    path
        The model file.

    Returns
    -------
    Model

    Raises
    ------
    InputError
        It names the file, the entry and the cause.

    Examples
    --------
    >>> certified.save_model(certified.lure(A=0.5, B=0.1, C=1), "loop.toml")
    >>> certified.load_model("loop.toml").kind
    'lure'
    """
    path = Path(path)
    source = Source.beside(path)
    stem = os.fsencode(path.stem).decode(errors="replace")
    return read_model(read_data(path, notes=source.notes, files=source.files), source, stem)


def model_from_document(document: Any, source: str) -> Model:
    """Lower data that stands alone, such as `Model.document`. No file is opened."""
    return read_model(document, Source(source), "model")


def with_gain(model: Model, K: Matrix | None) -> Model:
    """The same model with this gain, or with none. A `feedback` model has it as one layer."""
    if model.plant is None:
        raise InputError(f'{model.name}: a model of kind "{model.kind}" has no gain K')
    if model.kind != "feedback":
        return model_from_document({**model.document, "K": K}, model.name)
    controller = None if K is None else {"layers": [{"W": K, "activation": "linear"}]}
    return model_from_document({**model.document, "controller": controller}, model.name)


def with_ranges(model: Model, ranges: Sequence[tuple[Fraction, Fraction]]) -> Model:
    """The same model with these ranges for its disturbances and uncertain parameters."""
    document = dict(model.document)
    for given, ends in zip(model.disturbances, ranges, strict=True):
        if given.is_parameter:
            parameters = {**document["plant"]["parameters"], given.name: ends}
            document["plant"] = {**document["plant"], "parameters": parameters}
        else:
            document["disturbances"] = {**document["disturbances"], given.name: ends}
    return replace(model_from_document(document, model.name), sampling_time=model.sampling_time)


def nominal(model: Model) -> Model:
    """The model with each disturbance and uncertain parameter fixed in the middle of its range."""
    middles = [(given.low + given.high) / 2 for given in model.disturbances]
    return with_ranges(model, [(middle, middle) for middle in middles]) if middles else model


def read_model(data: Any, source: Source, default_name: str) -> Model:
    model = _read_model(data, source, default_name)
    if source.folder is not None:
        _check_first_rows(data, source.name, source.folder)
    return model


def _check_first_rows(data: Any, source: str, folder: Folder) -> None:
    """Ask about a text file whose first row could be a header, if the model reads either way."""
    for name, (where, row) in list(folder.doubtful.items()):
        folder.headed = name
        try:
            _read_model(data, Source(source, folder), "model")
        except InputError:
            continue
        raise InputError(
            f"{where}: is the first row, {quoted(row)}, numbers or the header that pandas writes?"
            " The model reads either way. Delete the row if it is a header (header=False), and"
            " otherwise write it with decimal points"
        )


def _read_model(data: Any, source: Source, default_name: str) -> Model:
    fields = Fields(data, source)
    if "kind" not in fields:
        _explain_missing_kind(fields)
    kind = fields.choice("kind", KINDS)
    keys = KINDS[kind].keys
    fields.allow(*keys)
    name = fields.text("name", "").strip() or default_name

    written = _READERS[kind](fields)
    equations, process = written.equations, written.process
    states = Size(equations.state.size, f"the loop has {counted(equations.state.size, 'state')}")
    estimated = equations.observer.states if equations.observer else 0
    memory = states.count - process.states if process else estimated
    uncertainty = (process and process.uncertainty) or Uncertainty(read_disturbances(fields))
    read = process.names if process else ()
    equations = disturbed(fields, equations, uncertainty, read=read, memory=memory)
    labels = read_labels(fields, equations, memory)
    weights = _read_performance(fields, equations, states)
    if weights is not None:
        equations = replace(equations, performance=_performance_output(equations, *weights))
    equations = in_own_units(equations, labels)
    lowered = _lowered(equations, source.name)
    signals, box, settling = read_requirements(fields, signals_of(labels, lowered), states)
    guess = fields.vector("guess", states) if "guess" in fields else None
    sampling_time = read_sampling_time(fields, process.sampling_time if process else None)
    notes = tuple(dict.fromkeys(_read_notes(fields) + list(map(_shortened, source.notes))))

    document = fields.document | {"name": name} | ({"notes": list(notes)} if notes else {})
    return Model(
        name=name,
        kind=kind,
        document={key: document[key] for key in keys if key in document},
        loop=lowered.loop,
        signals=tuple(signals),
        initial_box=box,
        plant=None if equations.control is None else open_loop(equations, written.K),
        performance=None if weights is None else Performance(*weights, lowered.performance),
        guess=guess,
        # A plant's notes follow from its entries: a stored copy would go stale.
        notes=tuple(dict.fromkeys(notes + _plant_notes(fields, process))),
        equations=equations,
        _sources=tuple(source.files),
        settling=settling,
        sampling_time=sampling_time,
    )


def _plant_notes(fields: Fields, process: Process | None) -> tuple[str, ...]:
    if process is None:
        return ()
    if "B_d" in fields and process.sampling_time:
        return *process.notes, "B_d d is added to the next sampled state, not to the derivative."
    return process.notes


def _lowered(equations: Equations, source: str) -> Lowered:
    """Products of admissible numbers must still be fit for a search in floats."""
    try:
        lowered = lower(equations)
    except TooLarge as error:
        raise InputError(f"{source}: the loop has {error}") from None
    loop = lowered.loop
    matrices = [loop.A, loop.B, loop.C, loop.D, Matrix.column(loop.b_x + loop.b_y)]
    for signals in (lowered.outputs, lowered.inputs):
        matrices += [signals.X, signals.S, Matrix.column(signals.offset)]
    largest = 10**limits.MAGNITUDE
    for matrix in matrices:
        if not matrix.is_zero() and max(map(abs, matrix.raw.entries())) > largest:
            raise InputError(
                f"{source}: closing the loop gives a number past the limit of 1e{limits.MAGNITUDE}"
            )
    _check_constant_nodes(loop, source)
    return lowered


def _check_constant_nodes(loop: Loop, source: str) -> None:
    """Such as 1 / (x - x), whose operand shows as a constant only in the graph."""
    for node in loop.nodes:
        function, j = FUNCTIONS.get(node.function), node.operands.start
        if function and function.gallina_domain and not any(loop.C.rows[j] + loop.D.rows[j]):
            try:
                function.value(loop.b_y[j])
            except Rejected as error:
                raise InputError(f"{source}: in the plant's formulas, {error}") from None


def _explain_missing_kind(fields: Fields) -> None:
    if "claim" in fields and "witness" in fields:
        raise fields.error("kind", "is missing: this is a certificate, which `verify` reads")
    if "P" in fields or "S" in fields:
        raise fields.error("kind", "is missing: this looks like a claim, which `--claim` reads")
    fields.allow(*(key for layout in KINDS.values() for key in layout.keys))
    raise fields.error("kind", f"is missing; give one of {', '.join(KINDS)}")


def _read_performance(
    fields: Fields, equations: Equations, states: Size
) -> tuple[Matrix, Matrix] | None:
    if "performance" not in fields:
        return None
    m = Size(equations.inputs.size, f"the loop has {counted(equations.inputs.size, 'input')}")
    read = Shaped(fields.table("performance"), PERFORMANCE, states=states, inputs=m)
    return read.matrix("Q"), read.matrix_or_zero("R")


def _performance_output(equations: Equations, Q: Matrix, R: Matrix) -> Expression:
    z = Table("Q", Q) @ equations.whole_state
    return z if R.is_zero() else z + Table("R", R) @ equations.inputs


def _shortened(note: str) -> str:
    """A note must fit in the stored model. Its end, which says what to do, is kept."""
    half = (limits.TEXT - 5) // 2
    return note if len(note) <= limits.TEXT else f"{note[:half]} ... {note[-half:]}"


def _read_notes(fields: Fields) -> list[str]:
    notes = fields.data["notes"] if "notes" in fields else []
    if not isinstance(notes, list | tuple):
        notes = [notes]
    if len(notes) > limits.ORDER:
        raise fields.error("notes", f"has more than the limit of {limits.ORDER} items")
    return [fields.as_text("notes", note) for note in notes]
