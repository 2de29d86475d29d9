"""Keras's two containers, .keras and the older .h5, opened without Keras.

Each holds the model's description as JSON, and its weights in HDF5.
"""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

from certified.errors import InputError
from certified.model import limits
from certified.model.numbers import quoted
from certified.model.readers.common import Array, listed, open_zip, unpack_within
from certified.model.readers.hdf5 import open_hdf5, read_dataset, walk
from certified.model.readers.keras_layers import Weights, network_of
from certified.model.readers.keras_model import chain_of
from certified.model.readers.recorded import Recorded, check_total
from certified.model.text import parse_description

_SAVE = 'save the whole model with model.save("controller.keras")'
_TRAINING = re.compile(r"(?:optimizer|_?metrics|_compile_\w+)/|.*/seed_generator/")


def read_keras(data: bytes, where: str) -> Recorded:
    if not data.startswith(b"PK"):
        # Before version 2.12, Keras wrote HDF5 under this suffix.
        return read_h5(data, where)
    archive = open_zip(data, where)
    if not {"config.json", "model.weights.h5"} <= set(archive.namelist()):
        raise InputError(
            f'{where}: a Keras archive holds "config.json" and "model.weights.h5", but this one'
            f" holds {listed(archive.namelist())}"
        )
    text = unpack_within(archive, "config.json", limits.DESCRIPTION_BYTES, where)
    chain = chain_of(parse_description(text, where), where)
    stored = unpack_within(archive, "model.weights.h5", limits.FILE_BYTES, where)
    nodes = walk(open_hdf5(stored, "keras", where), where)
    datasets = {p: n for p, n in nodes.items() if hasattr(n, "dtype") and not _TRAINING.match(p)}
    paths: dict[str, list[str]] = {}
    seen: Counter[str] = Counter()
    for layer in chain.layers:
        # A layer's group is named for its class and its place among those of that class.
        stem = _snake_case(layer.kind)
        group = f"layers/{stem}_{seen[stem]}" if seen[stem] else f"layers/{stem}"
        seen[stem] += 1
        own = nodes.get(f"{group}/vars")
        if own is not None and _text(own.attrs.get("name", layer.name)) != layer.name:
            raise InputError(f"{where}: the weights of {quoted(layer.name)} carry another name")
        holder = f"{group}/cell/vars/" if layer.is_recurrent else f"{group}/vars/"
        count = sum(path.startswith(holder) for path in datasets)
        paths[layer.name] = [f"{holder}{i}" for i in range(count)]
    return network_of(chain, _weights(datasets, paths, where), where)


def read_h5(data: bytes, where: str) -> Recorded:
    file = open_hdf5(data, "keras", where)
    nodes = walk(file, where)
    if "model_config" not in file.attrs or "model_weights" not in nodes:
        raise InputError(
            f"{where}: this HDF5 file does not describe a Keras model, and weights alone do not"
            f" show the layers; {_SAVE}"
        )
    chain = chain_of(parse_description(_text(file.attrs["model_config"]).encode(), where), where)
    datasets = {
        path: node
        for path, node in nodes.items()
        if hasattr(node, "dtype") and not path.startswith("optimizer_weights/")
    }
    paths = {}
    for layer in chain.layers:
        group = f"model_weights/{layer.name}"
        names = nodes[group].attrs["weight_names"] if group in nodes else ()
        paths[layer.name] = [f"{group}/{_text(name)}" for name in names]
    return network_of(chain, _weights(datasets, paths, where), where)


def _text(value: Any) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)


def _snake_case(name: str) -> str:
    """As Keras spells it: LeakyReLU is leaky_re_lu."""
    return re.sub(r"(?<=.)(?=[A-Z][a-z])|(?<=[a-z])(?=[A-Z])", "_", name).lower()


def _weights(
    datasets: Mapping[str, Any], paths: Mapping[str, Collection[str]], where: str
) -> dict[str, Weights]:
    """Each layer's arrays. Every dataset must be some layer's."""
    used = [path for own in paths.values() for path in own]
    if absent := [path for path in used if path not in datasets]:
        raise InputError(f"{where}: the weights {listed(absent)} are missing")
    if spare := sorted(datasets.keys() - used):
        raise InputError(f"{where}: the weights {listed(spare)} belong to no layer that was read")
    check_total([datasets[path].shape for path in used], where)
    return {
        name: [(path.rpartition("/")[2], _numbers(datasets[path], where)) for path in own]
        for name, own in paths.items()
    }


def _numbers(dataset: Any, where: str) -> Array:
    if dataset.dtype.kind not in "fiu":
        raise InputError(f"{where}: {quoted(dataset.name)} does not hold plain real numbers")
    # A filter may load a plug-in, or unpack to any size. Keras uses none.
    if dataset.id.get_create_plist().get_nfilters():
        raise InputError(f"{where}: {quoted(dataset.name)} is compressed; {_SAVE}")
    return read_dataset(dataset, where)
