"""What a file holds, as the product reads it.

A network is read as `certify` would read it, in a model with a stand-in for the plant.
"""

import math
from collections import Counter
from collections.abc import Mapping
from itertools import product
from pathlib import Path
from typing import Any

from certified.errors import InputError
from certified.model.arrays import check_order
from certified.model.cells import GATES
from certified.model.fields import Source
from certified.model.load import load_model, read_model
from certified.model.loop import Model
from certified.model.numbers import quoted
from certified.model.readers.checkpoints import choice, ends, networks
from certified.model.readers.common import Variables, parsing
from certified.model.readers.folder import TEXT_SUFFIXES, split
from certified.model.readers.formats import recorded_network
from certified.model.readers.onnx_file import OnnxFile
from certified.model.readers.selection import is_training_only, prefix_of, shape_of, under
from certified.model.readers.state_dict import layer_shapes
from certified.model.readers.text_networks import is_sherlock

Contents = dict[str, Any]
"""The keys of `certified inspect --json`."""
_STAND_IN = "The plant is a stand-in. Replace A and B by your own, and delete this note."
_EMPTY: Contents = dict.fromkeys(
    (
        *("name", "holds", "format", "states", "inputs", "outputs", "layers", "nodes"),
        *("disturbances", "networks", "arrays", "notes", "model"),
    )
)


def inspect(reference: str) -> Contents:
    """`reference` is a path, which may end in a colon and a part of the file."""
    name, suffix, part = split(reference)
    if suffix in (".json", ".toml"):
        model = load_model(reference)
        kinds = Counter(signal.kind for signal in model.signals)
        sizes = {f"{kind}s": kinds[kind] for kind in ("state", "input", "output")}
        form = f"a model of the kind {model.kind}"
        ranges = [
            {"name": d.name, "low": float(d.low), "high": float(d.high)}
            | {"parameter": d.is_parameter}
            for d in model.disturbances
        ]
        found = {"name": model.name, "holds": "model", "format": form, "disturbances": ranges}
        return _EMPTY | found | sizes | _loop(model)
    local = Path(name).name + (f":{part}" if part else "")
    return _EMPTY | {"name": reference} | _contents(Source.in_python(reference), local)


def _contents(source: Source, local: str) -> Contents:
    """`local` is the reference as a model file beside the network would write it."""
    folder, reference = source.folder, source.name
    assert folder is not None
    name, suffix, part = split(reference)
    if suffix in TEXT_SUFFIXES and not is_sherlock(folder.read(name, reference), reference):
        cells = folder.array(reference, reference)
        return _arrays({"": (len(cells), len(cells[0]))}, source.notes)
    if recorded := recorded_network(folder, reference, reference):
        entries, notes = {}, []
        if None in recorded.activations and not recorded.usual_activation:
            entries["activation"] = [name or "tanh" for name in recorded.activations]
            notes.append(
                'The file does not record all its activations. Correct "controller.activation",'
                " in which tanh stands for each that is unknown."
            )
        sizes = recorded.inputs, recorded.outputs(reference)
        return _network(source, local, recorded.form, [sizes], entries, notes)
    file = folder.variables(reference, reference)
    with parsing(reference, f"a {suffix} file"):
        if isinstance(file, OnnxFile):
            return _network(source, local, "an ONNX graph", _graph_sizes(file), {}, [])
        return _weights(source, local, file, part)


def _weights(source: Source, local: str, file: Variables, part: str) -> Contents:
    prefix = prefix_of(file, part)
    shapes = layer_shapes(file, [n for n in file.names() if under(n, prefix)], source.name)
    acting = {n: s for n, s in shapes.items() if not is_training_only(f"{n.removeprefix(prefix)}.")}
    sizes = [size for size in map(ends, (acting, shapes)) if size]
    found = networks(shapes)
    try:
        if sizes:
            return _network(source, local, "named weights", sizes, {}, [])
    except InputError:
        if len(found) < 2:
            raise
    if len(found) > 1:
        listing = [{"name": n, "inputs": i, "outputs": o} for n, (i, o) in found.items()]
        notes = [f"T{choice(found)[1:]}."]
        return {"holds": "networks", "format": "named weights", "networks": listing, "notes": notes}
    if part:
        return _arrays({part: file.array(part, source.name).shape}, [])
    if len(names := file.names()) == 1 and not (only := next(iter(names))):
        return _arrays({only: file.array(only, source.name).shape}, [])
    return _arrays({name: shape_of(file, name, source.name) for name in names}, [])


def _arrays(shapes: Mapping[str, tuple[int, ...] | None], notes: list[str]) -> Contents:
    listing = [{"name": n, "shape": None if s is None else list(s)} for n, s in shapes.items()]
    return {"holds": "arrays", "format": "arrays", "arrays": listing, "notes": notes}


def _graph_sizes(file: OnnxFile) -> list[tuple[int, int]]:
    """What the graph's inputs and outputs may be in size. The reader settles which."""

    def sizes(values: list[Any]) -> list[int]:
        shapes = [[d.dim_value or 1 for d in v.type.tensor_type.shape.dim] or [1] for v in values]
        found = [size for shape in shapes for size in (shape[-1], math.prod(shape))]
        return list(dict.fromkeys([*found, sum(shape[-1] for shape in shapes) or 1]))[:4]

    inputs = [value for value in file.graph.input if value.name not in file.names()]
    return list(product(sizes(inputs), sizes(list(file.graph.output))))


def _network(
    source: Source,
    local: str,
    form: str,
    sizes: list[tuple[int, int]],
    entries: dict[str, Any],
    notes: list[str],
) -> Contents:
    errors = []
    for n, m in sizes:
        check_order((n, m), f"{source.name}: the network's inputs by outputs")
        # A = I with B = 0 is not stable, so the stand-in is never certified by mistake.
        plant = {"A": [[int(i == j) for j in range(n)] for i in range(n)], "B": [[0] * m] * n}
        data = {"kind": "feedback", "plant": plant, "controller": {"file": source.name, **entries}}
        try:
            model = read_model(data, Source(source.name, source.folder), "network")
        except InputError as error:
            errors.append(str(error))
            continue
        start = {"kind": "feedback", "notes": [_STAND_IN], "plant": plant}
        found = {"holds": "network", "format": form, "states": model.loop.states - n}
        found |= {"inputs": n, "outputs": m, **_loop(model), "notes": [*notes, *model.notes]}
        return found | {"model": start | {"controller": {"file": local, **entries}}}
    if "memory" not in entries and any('"controller.memory"' in error for error in errors):
        note = (
            'The file does not show how its recurrent layers are stepped. "controller.memory" was'
            " set to true: they are fed one sample at each step, and keep their state."
        )
        return _network(source, local, form, sizes, entries | {"memory": True}, [*notes, note])
    where = f'{source.name}: "controller.file" ({quoted(source.name)})'
    raise InputError(errors[0].replace(where, source.name))


def _loop(model: Model) -> Contents:
    layers = model.document.get("controller", {}).get("layers")
    is_chain = layers is not None and not any("steps" in layer for layer in layers)
    return {
        "layers": list(map(_layer, layers)) if is_chain else None,
        "nodes": dict(Counter(model.loop.activations[len(model.disturbances) :])),
        "notes": list(model.notes),
    }


def _layer(layer: Mapping[str, Any]) -> Contents:
    if "W_hh" in layer:
        inputs, outputs = len(layer["W_ih"][0]), len(layer["W_hh"][0])
        kind = next(kind for kind, gates in GATES.items() if gates * outputs == len(layer["W_hh"]))
        return {"kind": kind, "inputs": inputs, "outputs": outputs, "activations": []}
    names = layer["activation"]
    return {
        "kind": "rnn" if "W_h" in layer else "dense",
        "inputs": len(layer["W"][0]),
        "outputs": len(layer["W"]),
        "activations": [names] if isinstance(names, str) else list(dict.fromkeys(names)),
    }
