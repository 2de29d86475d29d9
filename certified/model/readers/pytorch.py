"""State dicts written by torch.save, read without PyTorch and without unpickling.

The pickle inside is only disassembled. A name in it stays a string and a call stays a record
of its arguments, so nothing that the file names is imported or run.
"""

import io
import pickletools
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import IO, Any

import numpy as np

from certified.errors import InputError
from certified.model import limits
from certified.model.arrays import check_entries
from certified.model.numbers import quoted
from certified.model.readers.common import Array, Layout, Named, from_buffer, open_zip, unpack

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


class _Table(dict[Any, Any]):
    """An OrderedDict. A state dict lists all its modules in an attribute."""

    attributes: Any = None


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
                    for key, item in pairs:
                        is_plain = isinstance(key, str | int)
                        stack[-1][key if is_plain else f"<key {len(stack[-1])}>"] = item
            case "GLOBAL":
                stack.append(argument)
            case "STACK_GLOBAL":
                stack.append(" ".join(take(2))[: limits.TEXT])
            case "REDUCE" | "NEWOBJ":
                function, arguments = take(2)
                call = _Call(function if isinstance(function, str) else "", arguments)
                is_empty = call.name == "collections OrderedDict" and arguments in ((), ([],))
                stack.append(_Table() if is_empty else call)
            case "BINPERSID":
                stack.append(_Call("storage", stack.pop()))
            case "BUILD":
                attributes = stack.pop()
                if isinstance(stack[-1], _Table):
                    stack[-1].attributes = attributes
            case _ if name in _CONSTANTS:
                stack.append(_CONSTANTS[name])
            case _ if any(literal in name for literal in _LITERALS):
                stack.append(argument)
            case _:
                raise _not_a_state_dict(f"a pickle that uses {name}", where)
    return stack.pop()


def _not_a_state_dict(found: str, where: str) -> InputError:
    return InputError(f"{where}: this is {found}, which is never loaded; export with {EXPORT}")


def _contents(root: Any, where: str) -> tuple[dict[str, Any], Layout]:
    """Each tensor's (storage, offset, shape, strides) by its dotted name, and all else by name."""
    if isinstance(root, _Call) and not root.name.startswith("torch._utils"):
        found = quoted(root.name.replace(" ", "."))
        raise _not_a_state_dict(f"a whole-module pickle ({found})", where)
    tensors: dict[str, Any] = {}
    tables: list[str] = []
    modules: list[str] = []
    objects: dict[str, str] = {}
    values: list[str] = []
    pending: list[tuple[str, Any, tuple[int, ...]]] = [("", root, ())]
    visits = 0
    while pending:
        name, value, parents = pending.pop()
        prefix = f"{name}." if name else ""
        if isinstance(value, _Call) and value.name == "torch._utils _rebuild_parameter":
            value = value.arguments[0]
        if isinstance(value, _Call) and value.name == "torch._utils _rebuild_tensor_v2":
            # A seventh argument marks a lazily negated or conjugated view.
            if any(value.arguments[6:]):
                raise _not_a_state_dict(f"a lazy view ({quoted(name)})", where)
            if name in tensors:
                raise InputError(f"{where}: two tensors have the name {quoted(name)}")
            tensors[name] = value.arguments[:4]
        elif isinstance(value, _Call) and value.name.startswith("torch._"):
            raise _not_a_state_dict(f"a sparse or quantised tensor ({quoted(name)})", where)
        elif isinstance(value, _Call) and not value.name.endswith("multiarray scalar"):
            objects[name] = value.name
        elif isinstance(value, dict | list | tuple):
            visits += len(value)
            if visits + len(modules) > limits.PICKLE_STEPS:
                raise InputError(
                    f"{where}: the pickle is past the limit of {limits.PICKLE_STEPS} entries"
                )
            if id(value) in parents or len(parents) > limits.NESTING:
                objects[name] = "a nested table"
                continue
            if isinstance(value, dict):
                tables.append(name)
                modules += [(prefix + key[:200]).rstrip(".") for key in _module_names(value)]
            elif not any(isinstance(item, _Call | dict | list | tuple) for item in value):
                values.append(name)
                continue
            items = list(value.items() if isinstance(value, dict) else enumerate(value))
            path = (*parents, id(value))
            pending += [(f"{prefix}{key}"[:200], item, path) for key, item in reversed(items)]
        elif value is not None:
            values.append(name)
    return tensors, Layout(True, set(tables), modules, objects, values)


def _module_names(table: dict[Any, Any]) -> list[str]:
    attributes = getattr(table, "attributes", None)
    listed = attributes.get("_metadata") if isinstance(attributes, dict) else None
    return [name for name in listed if isinstance(name, str)] if isinstance(listed, dict) else []


def _storage(record: _Call, where: str) -> tuple[str, str]:
    """Its key in the file, and the type of its numbers."""
    _, kind, key = record.arguments[:3]
    if any(record.arguments[5:]):
        raise _not_a_state_dict("a view of a storage, from before PyTorch 0.4", where)
    if not isinstance(kind, str) or kind not in _STORAGE_TYPES or not isinstance(key, str):
        raise InputError(f"{where}: a tensor does not hold real numbers")
    return key, _STORAGE_TYPES[kind]


def _tensor(read: Callable[[str], bytes], view: Any, where: str) -> Array:
    storage, offset, shape, strides = view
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
    kinds = dict(_storage(view[0], where) for view in _contents(root, where)[0].values())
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
    tensors, layout = _contents(root, where)
    if not tensors:
        raise _not_a_state_dict("a pickle of whole modules or other objects", where)
    return Named({name: partial(_tensor, read, view) for name, view in tensors.items()}, layout)
