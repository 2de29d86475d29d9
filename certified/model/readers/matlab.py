"""MATLAB files: versions 4 to 7 through SciPy, and 7.3 through h5py.

A variable is named as MATLAB would: `result.W{2}`, `net.LW{2,1}`, `runs(3).P`.
"""

import io
import math
import re
from collections.abc import Collection
from typing import Any

import numpy as np

from certified.errors import InputError
from certified.model import limits
from certified.model.arrays import check_entries
from certified.model.numbers import quoted
from certified.model.readers import matlab_layout
from certified.model.readers.common import Layout, Variables, listed, missing
from certified.model.readers.hdf5 import child, open_hdf5, read_dataset

_STEP = r"(?:^|\.)(\w+)|[{(] *(\d{1,9}(?: *, *\d{1,9})*) *[})]"
_HDF5 = b"\x89HDF\r\n\x1a\n"
_NUMERIC_CLASSES = re.compile(r"double|single|logical|u?int\d+")


class _Node:
    """A MATLAB value. This base is an object or text: nothing that can be read."""

    shape: tuple[int, ...] = (1, 1)

    def __init__(self, kind: str) -> None:
        self.kind = kind
        """numeric, struct, cell, or the name of another class."""

    def fields(self) -> Collection[str]:
        return ()

    def field(self, name: str) -> "_Node":
        raise NotImplementedError

    def item(self, position: int) -> "_Node":
        """Of a cell or struct array, counted down the columns."""
        raise NotImplementedError

    def numbers(self) -> Any:
        raise NotImplementedError

    def rows(self) -> list[str]:
        """Of a char array."""
        raise NotImplementedError


class _Loaded(_Node):
    """A value as SciPy gives it."""

    def __init__(self, value: Any) -> None:
        self.value, self.shape = value, value.shape
        match type(value).__name__:
            case "MatlabObject":
                self.kind = value.classname
            case "MatlabOpaque":
                name = value["s2" if "s2" in value.dtype.names else "_Class"].item()
                self.kind = name.decode() if isinstance(name, bytes) else name
            case "MatlabFunction":
                self.kind = "function_handle"
            case _:
                kinds = {"O": "cell", "V": "struct", "U": "char"}
                self.kind = kinds.get(value.dtype.kind, "numeric")

    def fields(self) -> Collection[str]:
        return tuple(self.value.dtype.names)

    def field(self, name: str) -> _Node:
        return _Loaded(self.value[name].item())

    def item(self, position: int) -> _Node:
        items = self.value.ravel(order="F")
        return _Loaded(items[position] if self.kind == "cell" else items[position : position + 1])

    def numbers(self) -> Any:
        if hasattr(self.value, "check_format"):
            self.value.check_format(full_check=True)
        return self.value.toarray() if hasattr(self.value, "toarray") else self.value

    def rows(self) -> list[str]:
        return list(map(str, self.value.ravel()))


class _Stored(_Node):
    """A value in an HDF5 file, which keeps every array transposed."""

    def __init__(self, node: Any, where: str, position: int | None = None) -> None:
        self.node, self.where, self.position = node, where, position
        is_group = hasattr(node, "keys")
        kind = node.attrs.get("MATLAB_class", "struct" if node.name == "/" else None)
        if kind is None:
            raise InputError(f"{where}: this HDF5 entry has no MATLAB class; use save -v7.3")
        kind = kind.decode() if isinstance(kind, bytes) else str(kind)
        self.kind = "numeric" if _NUMERIC_CLASSES.fullmatch(kind) else kind
        if "MATLAB_sparse" in node.attrs:
            self.shape = int(node.attrs["MATLAB_sparse"]), self._child("jc").size - 1
        elif not is_group:
            self.shape = (0, 0) if node.attrs.get("MATLAB_empty") else node.shape[::-1]
        elif position is None and node.name != "/" and self.fields():
            # The fields of a struct array are arrays of references, with no class of their own.
            first = self._child(next(iter(self.fields())))
            if "MATLAB_class" not in first.attrs:
                self.shape = first.shape[::-1]

    def _child(self, name: str) -> Any:
        return child(self.node, name, self.where)

    def _read(self, dataset: Any) -> Any:
        return read_dataset(dataset, self.where)

    def _referred(self, dataset: Any, position: int) -> _Node:
        return _Stored(self.node.file[self._read(dataset).ravel()[position]], self.where)

    def fields(self) -> Collection[str]:
        return [name for name in self.node if not name.startswith("#")]

    def field(self, name: str) -> _Node:
        member = self._child(name)
        if self.node.name == "/" or "MATLAB_class" in member.attrs:
            return _Stored(member, self.where)
        return self._referred(member, self.position or 0)

    def item(self, position: int) -> _Node:
        if self.kind == "cell":
            return self._referred(self.node, position)
        return _Stored(self.node, self.where, self.position or position)

    def numbers(self) -> Any:
        if "MATLAB_sparse" not in self.node.attrs:
            return self._read(self.node).T if 0 not in self.shape else np.zeros((0, 0))
        if "data" not in self.node:
            return np.zeros(self.shape)
        from scipy.sparse import csc_array

        parts = tuple(self._read(self._child(name)).ravel() for name in ("data", "ir", "jc"))
        return _Loaded(csc_array(parts, shape=self.shape)).numbers()

    def rows(self) -> list[str]:
        return ["".join(map(chr, row)) for row in self.numbers()]


class _Version5(_Node):
    """A file's top level. SciPy gets one variable at a time, after its layout is checked."""

    def __init__(self, data: bytes, where: str) -> None:
        self.kind, self.where, self.header = "struct", where, data[:128]
        self.variables = matlab_layout.variables(data, where)
        self.loaded: dict[str, _Node] = {}

    def fields(self) -> Collection[str]:
        return self.variables.keys()

    def field(self, name: str) -> _Node:
        variable = self.variables[name]
        if variable.class_name is not None:
            return _Node(variable.class_name)
        if name not in self.loaded:
            data = self.header + variable.checked(self.where)
            self.loaded[name] = _Loaded(_loadmat(data)[name])
        return self.loaded[name]


class _Version4(_Node):
    def __init__(self, data: bytes) -> None:
        self.kind, self.variables = "struct", _loadmat(data)

    def fields(self) -> Collection[str]:
        return self.variables.keys()

    def field(self, name: str) -> _Node:
        return _Loaded(self.variables[name])


def _loadmat(data: bytes) -> dict[str, Any]:
    from scipy.io import loadmat

    return dict(loadmat(io.BytesIO(data)))


class MatFile:
    def __init__(self, root: _Node) -> None:
        self.root, self.layout = root, Layout()

    def names(self) -> Collection[str]:
        return self.root.fields()

    def _node(self, name: str, where: str) -> _Node:
        if not re.fullmatch(f"(?:{_STEP})+", name):
            raise missing(name, self.names(), where)
        node = self.root
        for step in re.finditer(_STEP, name):
            node = _step(node, name[: step.start()], step[1], step[2], where)
        return node

    def kind(self, name: str, where: str) -> str:
        return self._node(name, where).kind

    def fields(self, name: str, where: str) -> Collection[str]:
        """Of one struct, or with no name of the file. Any other value has none."""
        try:
            node = self._node(name, where) if name else self.root
        except InputError:
            return ()
        return node.fields() if node.kind == "struct" and math.prod(node.shape) == 1 else ()

    def cells(self, name: str, where: str) -> int:
        """The length of a row or a column of cells, and 0 for a table of them."""
        shape = self._node(name, where).shape
        return max(shape) if max(shape) == math.prod(shape) else 0

    def texts(self, name: str, where: str) -> list[str]:
        """The rows of a char array, or the texts of a cell array, without their padding."""
        node = self._node(name, where)
        count = min(self.cells(name, where), limits.LAYERS + 1)
        items = [node.item(i) for i in range(count)] if node.kind == "cell" else [node]
        if any(item.kind != "char" for item in items):
            raise InputError(f"{where}: {quoted(name)} is neither a char array nor cells of text")
        return [row.strip(" \0") for item in items for row in item.rows()]

    def array(self, name: str, where: str) -> Any:
        node = self._node(name, where)
        if node.kind != "numeric":
            raise _unreadable(node, name, where)
        check_entries(node.shape, where)
        numbers = node.numbers()
        if numbers.dtype.kind not in "fiub":
            raise InputError(f"{where}: {quoted(name)} is complex, but real numbers are expected")
        return numbers.astype(np.uint8) if numbers.dtype.kind == "b" else numbers


def _step(node: _Node, path: str, field: str | None, index: str | None, where: str) -> _Node:
    if field is not None and node.kind == "struct" and math.prod(node.shape) == 1:
        if field not in node.fields():
            raise missing(field, node.fields(), where, quoted(path) if path else "the file")
        return node.field(field)
    if index is None or node.kind not in ("cell", "struct"):
        raise _unreadable(node, path, where)
    indices = [int(part) - 1 for part in index.split(",")]
    shape = (math.prod(node.shape),) if len(indices) == 1 else node.shape
    if len(indices) != len(shape) or not all(
        0 <= i < n for i, n in zip(indices, shape, strict=True)
    ):
        size = "x".join(map(str, node.shape))
        raise InputError(f"{where}: {quoted(path)} is {size}, counted from 1, so it has no {index}")
    return node.item(int(np.ravel_multi_index(indices, shape, order="F")))


def _unreadable(node: _Node, path: str, where: str) -> InputError:
    size = "x".join(map(str, node.shape))
    match node.kind:
        case "numeric":
            cause = "is a matrix, which has no fields or cells"
        case "char":
            cause = "is text, but numbers are expected"
        case "cell":
            cause = f"is a {size} cell array; name one cell, such as {quoted(path + '{1}')}"
        case "struct" if math.prod(node.shape) != 1:
            cause = f"is a {size} struct array; name one item, such as {quoted(path + '(1)')}"
        case "struct":
            cause = f"is a struct; name one of its fields: {listed(node.fields())}"
        case kind:
            cause = (
                f"is a MATLAB {quoted(kind)} object, which cannot be read;"
                f" run: {_export(kind, path)}"
            )
    return InputError(f"{where}: {quoted(path)} {cause}")


def _export(kind: str, name: str) -> str:
    """MATLAB commands that save all that an object means as plain matrices."""
    match kind:
        case "ss" | "tf" | "zpk" | "idss":
            return (
                f"assert(~hasdelay({name})); [A, B, C, D] = ssdata({name}); Ts = {name}.Ts;"
                ' save plant.mat A B C D Ts. If Ts is 0, give "continuous": true and a'
                ' "sampling_time"'
            )
        case "network":
            return (
                f"IW = {name}.IW; LW = {name}.LW; b = {name}.b;"
                f" p = {name}.inputs{{1}}.processSettings{{end}};"
                f" q = {name}.outputs{{end}}.processSettings{{end}};"
                " in_scale = 1 ./ p.gain; in_offset = p.xoffset - p.ymin ./ p.gain;"
                " out_scale = 1 ./ q.gain; out_offset = q.xoffset - q.ymin ./ q.gain;"
                " save net.mat IW LW b in_scale in_offset out_scale out_offset. The last four are"
                ' the scaling by mapminmax: give them as "controller.input" and "controller.output"'
            )
        case "dlnetwork":
            return f"exportONNXNetwork({name}, 'net.onnx')"
    return f"M = double({name}); save matrix.mat M"


def open_mat(data: bytes, where: str) -> Variables:
    if data[512:520] == _HDF5:
        return MatFile(_Stored(open_hdf5(data, "matlab", where), where))
    if 0 in data[:4]:
        return MatFile(_Version4(data))
    if data[124:128] not in (b"\x00\x01IM", b"\x01\x00MI"):
        raise InputError(
            f"{where}: this is not a binary MATLAB file, or it is truncated;"
            " in MATLAB or Octave, run: save -v7 weights.mat"
        )
    return MatFile(_Version5(data, where))
