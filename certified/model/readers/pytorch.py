"""State dicts written by torch.save, read without PyTorch and without unpickling.

The pickle inside is only disassembled. A name in it stays a string and a call stays a record
of its arguments, so nothing that the file names is imported or run.
"""

import io
import pickletools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import IO, Any

import numpy as np

from certified.errors import InputError
from certified.model import limits
from certified.model.arrays import check_entries
from certified.model.numbers import quoted
from certified.model.readers.common import Array, Named, from_buffer, open_zip, unpack

EXPORT = 'torch.save(model.state_dict(), "weights.pt")'
_LEGACY_MAGIC = bytes.fromhex("80028a0a6cfc9c46f9206aa85019")
_STORAGE_TYPES = {
    "torch DoubleStorage": "float64",
    "torch FloatStorage": "float32",
    "torch HalfStorage": "float16",
    "torch BFloat16Storage": "bfloat16",
    "torch LongStorage": "int64",
    "torch IntStorage": "int32",
    "torch ShortStorage": "int16",
    "torch CharStorage": "int8",
    "torch ByteStorage": "uint8",
}
_CONSTANTS = {"NONE": None, "NEWTRUE": True, "NEWFALSE": False}
_TUPLES = {"EMPTY_TUPLE": 0, "TUPLE1": 1, "TUPLE2": 2, "TUPLE3": 3}
_LITERALS = ("INT", "LONG", "FLOAT", "STRING", "UNICODE", "BYTES")


@dataclass(frozen=True, eq=False)
class _Call:
    name: str
    arguments: Any


def _disassemble(stream: IO[bytes], where: str) -> Any:
    """One pickle as dicts, lists, tuples, scalars and `_Call` records."""
    stack: list[Any] = []
    marks: list[int] = []
    memo: dict[Any, Any] = {}

    def take(count: int | None = None) -> list[Any]:
        start = marks.pop() if count is None else len(stack) - count
        items, stack[start:] = stack[start:], []
        return items

    for count, (opcode, argument, _) in enumerate(pickletools.genops(stream)):
        if count > limits.PICKLE_STEPS:
            raise InputError(f"{where}: the pickle is past the limit of {count - 1} steps")
        match name := opcode.name:
            case "PROTO" | "FRAME" | "STOP":
                pass
            case "MARK":
                marks.append(len(stack))
            case "BINPUT" | "LONG_BINPUT" | "MEMOIZE":
                memo[len(memo) if argument is None else argument] = stack[-1]
            case "BINGET" | "LONG_BINGET":
                stack.append(memo[argument])
            case "EMPTY_DICT":
                stack.append({})
            case "EMPTY_LIST" | "EMPTY_SET":
                stack.append([])
            case "TUPLE" | "EMPTY_TUPLE" | "TUPLE1" | "TUPLE2" | "TUPLE3":
                stack.append(tuple(take(_TUPLES.get(name))))
            case "APPEND" | "APPENDS" | "ADDITEMS":
                items = take(1 if name == "APPEND" else None)
                if isinstance(stack[-1], list):
                    stack[-1].extend(items)
            case "SETITEM" | "SETITEMS":
                items = take(2 if name == "SETITEM" else None)
                pairs = zip(items[::2], items[1::2], strict=True)
                if isinstance(stack[-1], dict):
                    stack[-1].update(pair for pair in pairs if isinstance(pair[0], str | int))
            case "GLOBAL":
                stack.append(argument)
            case "STACK_GLOBAL":
                stack.append(" ".join(take(2))[: limits.TEXT])
            case "REDUCE" | "NEWOBJ":
                function, arguments = take(2)
                call = _Call(function if isinstance(function, str) else "", arguments)
                stack.append({} if call.name == "collections OrderedDict" else call)
            case "BINPERSID":
                stack.append(_Call("storage", stack.pop()))
            case "BUILD":
                stack.pop()
            case _ if name in _CONSTANTS:
                stack.append(_CONSTANTS[name])
            case _ if any(literal in name for literal in _LITERALS):
                stack.append(argument)
            case _:
                raise _not_a_state_dict(f"a pickle that uses {name}", where)
    return stack.pop()


def _not_a_state_dict(found: str, where: str) -> InputError:
    return InputError(f"{where}: this is {found}, which is never loaded; export with {EXPORT}")


def _tensors(root: Any, where: str) -> Iterator[tuple[str, Any]]:
    """Each tensor's dotted name, and its (storage, offset, shape, strides)."""
    if isinstance(root, _Call) and not root.name.startswith("torch._utils"):
        found = quoted(root.name.replace(" ", "."))
        raise _not_a_state_dict(f"a whole-module pickle ({found})", where)
    pending, seen = [("", root)], set()
    while pending:
        name, value = pending.pop()
        if isinstance(value, _Call) and value.name == "torch._utils _rebuild_parameter":
            value = value.arguments[0]
        if isinstance(value, _Call) and value.name == "torch._utils _rebuild_tensor_v2":
            # A seventh argument marks a lazily negated or conjugated view.
            if any(value.arguments[6:]):
                raise _not_a_state_dict(f"a lazy view ({quoted(name)})", where)
            yield name, value.arguments[:4]
        elif isinstance(value, _Call) and value.name.startswith("torch._"):
            raise _not_a_state_dict(f"a sparse or quantised tensor ({quoted(name)})", where)
        elif isinstance(value, dict) and id(value) not in seen:
            seen.add(id(value))
            prefix = f"{name}." if name else ""
            pending += [(f"{prefix}{key}"[:200], item) for key, item in reversed(value.items())]


def _storage(record: _Call, where: str) -> tuple[str, str]:
    """Its key in the file, and the type of its numbers."""
    _, kind, key = record.arguments[:3]
    if not isinstance(kind, str) or kind not in _STORAGE_TYPES or not isinstance(key, str):
        raise InputError(f"{where}: a tensor does not hold real numbers")
    return key, _STORAGE_TYPES[kind]


def _tensor(read: Callable[[str], bytes], layout: Any, where: str) -> Array:
    storage, offset, shape, strides = layout
    key, dtype = _storage(storage, where)
    if not all(isinstance(n, int) and 0 <= n < 2**40 for n in (offset, *shape, *strides)):
        raise ValueError("a tensor's layout is out of range")
    check_entries(shape, where)
    positions = np.full(shape, offset, dtype=np.int64)
    for axis, stride in zip(np.indices(shape, sparse=True), strides, strict=True):
        positions += axis * stride
    return np.asarray(from_buffer(read(key), dtype)[positions])


def _open_archive(data: bytes, where: str) -> tuple[Any, Callable[[str], bytes]]:
    archive = open_zip(data, where)
    names = archive.namelist()
    folder = names[0].partition("/")[0]
    if f"{folder}/constants.pkl" in names or f"{folder}/data.pkl" not in names:
        raise _not_a_state_dict("a TorchScript or exported program", where)
    if f"{folder}/byteorder" in names and unpack(archive, f"{folder}/byteorder") != b"little":
        raise InputError(f"{where}: big-endian PyTorch files are not supported")
    root = _disassemble(io.BytesIO(unpack(archive, f"{folder}/data.pkl")), where)
    return root, lambda key: unpack(archive, f"{folder}/data/{key}")


def _open_legacy(data: bytes, where: str) -> tuple[Any, Callable[[str], bytes]]:
    """Before PyTorch 1.6: five pickles, then each storage behind its number of entries."""
    stream = io.BytesIO(data)
    _, _, _, root, keys = (_disassemble(stream, where) for _ in range(5))
    kinds = dict(_storage(layout[0], where) for _, layout in _tensors(root, where))
    storages = {}
    for key in keys:
        if not isinstance(key, str):
            raise ValueError("a storage has no name")
        entries = int.from_bytes(stream.read(8), "little")
        storages[key] = stream.read(entries * np.dtype(kinds[key].removeprefix("b")).itemsize)
    return root, storages.__getitem__


def open_state_dict(data: bytes, where: str) -> Named:
    if data.startswith(b"PK"):
        root, read = _open_archive(data, where)
    elif data.startswith(_LEGACY_MAGIC):
        root, read = _open_legacy(data, where)
    else:
        raise _not_a_state_dict("a plain pickle or another format", where)
    tensors = {name: partial(_tensor, read, layout) for name, layout in _tensors(root, where)}
    if not tensors:
        raise _not_a_state_dict("a pickle of whole modules or other objects", where)
    return Named(tensors)
