"""certificate.json as text, and its format number."""

import json
from collections.abc import Mapping
from typing import Any

from certified.errors import InputError
from certified.evidence.bundle.entry import Entry
from certified.model.numbers import described
from certified.model.text import parse_data

FORMAT = 1


def document_text(content: Mapping[str, Any]) -> str:
    """JSON with the format number first and one row of a matrix on each line."""
    return _layout({"format": FORMAT, **content}, "") + "\n"


def _layout(value: Any, indent: str) -> str:
    inner = indent + " "
    if isinstance(value, Mapping) and value:
        items = (f"{json.dumps(key)}: {_layout(item, inner)}" for key, item in value.items())
        return "{\n" + ",\n".join(inner + item for item in items) + f"\n{indent}}}"
    if isinstance(value, list) and value and isinstance(value[0], list | Mapping):
        return "[\n" + ",\n".join(inner + _layout(item, inner) for item in value) + f"\n{indent}]"
    return json.dumps(value)


def parse_document(text: str, source: str) -> Entry:
    return open_document(parse_data(text, source), source)


def open_document(data: Any, source: str) -> Entry:
    """The content of a certificate.json, without its format number."""
    if not isinstance(data, Mapping) or "format" not in data:
        raise InputError(f'{source}: this is not a certificate: it has no "format"')
    if type(data["format"]) is not int or data["format"] != FORMAT:
        raise InputError(
            f'{source}: "format" is {described(data["format"])}, but this version reads only'
            f" format {FORMAT}; a later version of certified may read it"
        )
    return Entry({key: value for key, value in data.items() if key != "format"}, source)
