"""NumPy's .npy and .npz files, and safetensors."""

import io
import json
from collections.abc import Collection
from functools import partial
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from certified.errors import InputError
from certified.model.arrays import check_entries
from certified.model.readers.common import (
    Array,
    Layout,
    Named,
    from_buffer,
    open_zip,
    optional_library,
)

_SAFETENSORS_TYPES = {"BF16": "bfloat16"} | {
    f"{letter}{bits}": f"{name}{bits}"
    for letter, name in (("F", "float"), ("I", "int"), ("U", "uint"))
    for bits in (8, 16, 32, 64)
}
_SPARSE_PARTS = [
    {"format", "shape", "data", *index}
    for index in (("indices", "indptr"), ("row", "col"), ("coords",), ("offsets",))
]


def _read_array(file: IO[bytes], where: str, kinds: str = "fiu") -> Array:
    is_short = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if is_short else npy.read_array_header_2_0)(file)
    if dtype.hasobject:
        raise InputError(
            f"{where}: the array is a pickle of Python objects, which is never loaded; save plain"
            ' arrays with numpy.savez("weights.npz", W=numpy.asarray(W, dtype=float))'
        )
    if dtype.kind not in kinds or dtype.itemsize > 16:
        raise InputError(f"{where}: the array holds {dtype.name}, but real numbers are expected")
    check_entries(shape, where)
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)


def open_npy(data: bytes, where: str) -> Named:
    array = _read_array(io.BytesIO(data), where)
    return Named({"": lambda _: array})


def open_npz(data: bytes, where: str) -> Named:
    archive = open_zip(data, where)

    def load(name: str, where: str, kinds: str = "fiu") -> Array:
        with archive.open(name) as member:
            return _read_array(member, where, kinds)

    loaders = {name.removesuffix(".npy"): partial(load, name) for name in archive.namelist()}
    if loaders.keys() - {"_is_array"} not in _SPARSE_PARTS:
        return Named(loaders)

    def matrix(where: str) -> Array:
        from scipy.sparse import load_npz

        parts = {name: load(name, where, "fiubSU") for name in archive.namelist()}
        check_entries(tuple(parts["shape.npy"].tolist()), where)
        sparse = load_npz(io.BytesIO(data))
        if hasattr(sparse, "check_format"):
            sparse.check_format(full_check=True)
        dense = np.asarray(sparse.toarray())
        return dense.astype(np.uint8) if dense.dtype.kind == "b" else dense

    return _Sparse({"": matrix, **loaders})


class _Sparse(Named):
    """One matrix from scipy.sparse.save_npz. Its parts can still be asked for by name."""

    def names(self) -> Collection[str]:
        return ("",)


def open_safetensors(data: bytes, where: str) -> Named:
    def load(tensor: dict[str, Any], where: str) -> Array:
        check_entries(tuple(tensor["shape"]), where)
        if tensor["dtype"] not in _SAFETENSORS_TYPES:
            raise InputError(f"{where}: tensors of type {tensor['dtype']} are not supported")
        values = from_buffer(tensor["data"], _SAFETENSORS_TYPES[tensor["dtype"]])
        return values.reshape(tensor["shape"])

    tensors = dict(optional_library("safetensors", "safetensors", where).deserialize(data))
    header = json.loads(data[8 : 8 + int.from_bytes(data[:8], "little")])
    metadata = header.get("__metadata__") or {}
    # save_model stores one of several tied tensors, and names the others here.
    tied = {
        name: kept for name, kept in metadata.items() if kept in tensors and name not in tensors
    }
    tensors |= {name: tensors[kept] for name, kept in tied.items()}
    layout = Layout(tied=tied, values=sorted(metadata.keys() - tied.keys()))
    return Named({name: partial(load, tensors[name]) for name in sorted(tensors)}, layout)
