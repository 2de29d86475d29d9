"""Model files that people can read, and that load to the same exact loop."""

import json
import os
import re
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from certified.errors import file_error
from certified.model.loop import Model
from certified.model.text import check_size

_TEXT_KEYS = ("name", "unit", "notes")
_DECIMAL = re.compile(r"0|-?[1-9]\d{0,17}|-?(0|[1-9]\d*)\.\d+", re.ASCII)


def model_text(model: Model, *, toml: bool = False) -> str:
    """The model as one self-contained JSON or TOML file, with a matrix row on each line.

    A float with no short decimal is written as the fraction that it is, "p/q".
    """
    if not toml:
        return _value(model.document, "", toml) + "\n"
    return "".join(f"{k} = {_value(v, k, toml)}\n" for k, v in model.document.items())


def _string(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _value(value: Any, key: str, toml: bool, indent: str = "") -> str:
    inner = indent + "  "
    if isinstance(value, Mapping):
        if toml:
            pairs = (f"{_toml_key(k)} = {_value(v, k, toml, indent)}" for k, v in value.items())
            return "{ " + ", ".join(pairs) + " }"
        items = [f"{_string(k)}: {_value(v, k, toml, inner)}" for k, v in value.items()]
        return _bracketed("{}", items, indent, any(map(_is_nested, value.values())))
    if isinstance(value, list):
        items = [_value(item, key, toml, inner) for item in value]
        return _bracketed("[]", items, indent, key == "notes" or any(map(_is_nested, value)))
    if isinstance(value, bool):
        return json.dumps(value)
    return value if key not in _TEXT_KEYS and _DECIMAL.fullmatch(value) else _string(value)


def _toml_key(key: str) -> str:
    return key if re.fullmatch(r"\w+", key, re.ASCII) else _string(key)


def _is_nested(value: Any) -> bool:
    return isinstance(value, Mapping | list)


def _bracketed(brackets: str, items: list[str], indent: str, one_per_line: bool) -> str:
    if not one_per_line:
        return brackets[0] + ", ".join(items) + brackets[1]
    lines = ",\n".join(f"{indent}  {item}" for item in items)
    return f"{brackets[0]}\n{lines}\n{indent}{brackets[1]}"


def save_model(model: Model, path: str | os.PathLike[str]) -> None:
    """Write the model, whole or not at all: as TOML if the name ends in .toml, else as JSON."""
    path = Path(path)
    toml = path.suffix.lower() == ".toml"
    text = model_text(model, toml=toml)
    check_size(text, str(path), toml)
    draft = path.parent / f".{uuid.uuid4().hex}.tmp"
    try:
        try:
            draft.write_text(text, encoding="utf-8")
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise file_error(f"{path}: cannot write the file", error) from None
