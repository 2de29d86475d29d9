"""HDF5 through h5py, without ever leaving the file."""

import io
import math
from typing import Any

import numpy as np

from certified.errors import InputError
from certified.model import limits
from certified.model.arrays import check_entries
from certified.model.numbers import quoted
from certified.model.readers.common import Array, check_unpacked, optional_library


def open_hdf5(data: bytes, extra: str, where: str) -> Any:
    return optional_library("h5py", extra, where).File(io.BytesIO(data), "r")


def child(group: Any, name: str, where: str) -> Any:
    if type(group.get(name, getlink=True)).__name__ != "HardLink":
        raise InputError(f"{where}: {quoted(name)} is a link, which is never followed")
    return group[name]


def check_storage(dataset: Any, where: str) -> None:
    if dataset.external or dataset.is_virtual:
        raise InputError(f"{where}: the data lies in another file, which is never opened")


def read_dataset(dataset: Any, where: str) -> Array:
    check_storage(dataset, where)
    check_entries(dataset.shape[::-1], where)
    entries = max(dataset.size, math.prod(dataset.chunks or ()))
    check_unpacked(entries * dataset.dtype.itemsize, where)
    return np.asarray(dataset[()])


def walk(root: Any, where: str) -> dict[str, Any]:
    """Every group and dataset by its path. No data is read."""
    found: dict[str, Any] = {}
    pending = [("", root)]
    while pending:
        prefix, group = pending.pop()
        if len(found) + len(group) > limits.NODES or prefix.count("/") > limits.NESTING:
            raise InputError(
                f"{where}: the file is past the limit of {limits.NODES} entries, or of"
                f" {limits.NESTING} levels"
            )
        for name in group:
            # Keras on Windows has joined names with backslashes.
            path = prefix + name.replace("\\", "/")
            if path in found:
                raise InputError(f"{where}: two entries have the name {quoted(path)}")
            found[path] = node = child(group, name, where)
            if hasattr(node, "keys"):
                pending.append((f"{path}/", node))
            else:
                check_storage(node, where)
    return found
