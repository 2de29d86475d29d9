"""Checks on the layout of a version 5 to 7 MATLAB file, made before SciPy reads it.

SciPy trusts the sizes, types and nesting that a file declares: a damaged file can exhaust
memory or crash the interpreter. The layout is that of MathWorks' "MAT-File Format".
"""

import math
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from certified.errors import InputError
from certified.model import limits
from certified.model.readers.common import check_unpacked

_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_COMPLEX = 0x800
_HEAD_BYTES = 4096


def _elements(data: memoryview, order: str, align: int = 8) -> Iterator[tuple[int, memoryview]]:
    position = 0
    while position < len(data):
        kind, size = struct.unpack_from(order + "II", data, position)
        if kind >> 16:
            start, kind, size, step = position + 4, kind & 0xFFFF, kind >> 16, 8
        else:
            start, step = position + 8, 8 + size + -size % align
        if start + size > len(data):
            raise ValueError("it ends early")
        yield kind, data[start : start + size]
        position += step


@dataclass(frozen=True)
class Variable:
    order: str
    packed: bool
    body: memoryview
    class_name: str | None
    """For an object."""

    def checked(self, where: str) -> bytes:
        """The variable as an uncompressed element that is safe to hand to SciPy."""
        body = self.body
        if self.packed:
            (size,) = struct.unpack_from(self.order + "I", _inflated(body, 8), 4)
            check_unpacked(size, where)
            body = _inflated(body, 8 + size)[8:]
        pending, parts = [(body, 0)], 0
        while pending:
            matrix, depth = pending.pop()
            children = _children(matrix, self.order, where)
            parts += len(children)
            if depth > limits.NESTING or parts > limits.PARTS:
                raise _too_intricate(where)
            pending += [(child, depth + 1) for child in children if child]
        return struct.pack(self.order + "II", _MATRIX, len(body)) + body


def _too_intricate(where: str) -> InputError:
    return InputError(
        f"{where}: the variable is past the limit of {limits.PARTS} cells and fields,"
        f" or of {limits.NESTING} levels of nesting"
    )


def _inflated(body: memoryview, size: int) -> memoryview:
    return memoryview(zlib.decompressobj().decompress(body, size))


def _children(matrix: memoryview, order: str, where: str) -> list[memoryview]:
    """The matrices inside one, once its elements are just those that its class calls for."""
    elements = list(islice(_elements(matrix, order), limits.PARTS + 8))
    flags, _ = struct.unpack(order + "II", elements[0][1])
    kind, count = flags & 0xFF, 1
    if kind != _OPAQUE:
        shape = struct.unpack(f"{order}{len(elements[1][1][:128]) // 4}i", elements[1][1])
        count = math.prod(shape)
        if len(shape) < 2 or min(shape) < 0:
            raise ValueError("an array has an impossible shape")
        if kind != _SPARSE:
            check_unpacked(count, where)
    if kind in (_CELL, _STRUCT, _OBJECT) and count > limits.PARTS:
        raise _too_intricate(where)
    if kind in (_STRUCT, _OBJECT):
        plain = 5 if kind == _STRUCT else 6
        (name_length,) = struct.unpack(order + "i", elements[plain - 2][1])
        nested = count * (len(elements[plain - 1][1]) // name_length)
    else:
        values = 2 if flags & _COMPLEX else 1
        layouts = {_CELL: (3, count), _FUNCTION: (3, 1), _OPAQUE: (4, 1), _CHAR: (4, 0)}
        plain, nested = layouts.get(kind, ((5 if kind == _SPARSE else 3) + values, 0))
    if nested > limits.PARTS:
        raise _too_intricate(where)
    types = [element_type for element_type, _ in elements]
    if (
        len(types) != plain + nested
        or set(types[:plain]) - _DATA_TYPES
        or (set(types[plain:]) - {_MATRIX})
    ):
        raise ValueError("an array does not match its header")
    return [body for _, body in elements[plain:]]


def variables(data: bytes, where: str) -> dict[str, Variable]:
    """The file's variables by name. Only the head of each is unpacked."""
    order = "<" if data[126:128] == b"IM" else ">"
    found = {}
    for count, (kind, body) in enumerate(_elements(memoryview(data)[128:], order, align=1)):
        if count > limits.NODES:
            raise InputError(f"{where}: the file is past the limit of {limits.NODES} variables")
        packed = kind == _COMPRESSED
        head = _elements(_inflated(body, _HEAD_BYTES)[8:] if packed else body, order)
        flags, second, third = (bytes(part) for _, part in islice(head, 3))
        array_class = struct.unpack_from(order + "I", flags)[0] & 0xFF
        is_object = array_class in (_OBJECT, _OPAQUE)
        class_name = bytes(next(head)[1]).decode("latin-1") if is_object else None
        # The one nameless variable is the workspace that MATLAB keeps for its objects.
        if name := (second if array_class == _OPAQUE else third).decode("latin-1"):
            found[name] = Variable(order, packed, body, class_name)
    return found
