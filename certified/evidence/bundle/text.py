"""certificate.json as text, and its format number."""

import json
from collections.abc import Mapping
from typing import Any

from certified.errors import InputError
from certified.evidence.bundle.entry import Entry
from certified.evidence.bundle.first_format import first_novelty
from certified.model.numbers import described
from certified.model.text import parse_data

FORMATS = (1, 2)


def document_text(content: Mapping[str, Any]) -> str:
    """JSON with the format number first and one row of a matrix on each line.

    The format is the first that can hold the content, so that older versions read what they can.
    """
    return _layout({"format": 2 if first_novelty(content) else 1, **content}, "") + "\n"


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
    if type(data["format"]) is not int or data["format"] not in FORMATS:
        raise InputError(
            f'{source}: "format" is {described(data["format"])}, but this version reads only'
            " formats 1 and 2; a later version of certified may read it"
        )
    content = {key: value for key, value in data.items() if key != "format"}
    if data["format"] == 1 and (novelty := first_novelty(content)):
        raise InputError(f'{source}: "format" is 1, but that format does not have {novelty}')
    return Entry(content, source)
