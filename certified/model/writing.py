"""Model files that people can read, and that load to the same exact loop."""

import json
import os
import re
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from certified.errors import file_error
from certified.model.entries import COMMON, KINDS
from certified.model.forms import Form, Numbers, Pair, alternatives, under
from certified.model.loop import Model
from certified.model.text import check_size

_DECIMAL = re.compile(r"-?\d{1,18}|-?\d+\.\d+")


def model_text(model: Model, *, toml: bool = False) -> str:
    """The model as one self-contained JSON or TOML file, with a matrix row on each line.

    A float with no short decimal is written as the fraction that it is, "p/q".
    """
    layout = KINDS[model.kind]
    if not toml:
        return _value(model.document, layout, toml) + "\n"
    entries = model.document.items()
    return "".join(f"{key} = {_value(value, under(layout, key), toml)}\n" for key, value in entries)


def _string(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _value(value: Any, form: Form, toml: bool, indent: str = "") -> str:
    inner = indent if toml and isinstance(value, Mapping) else indent + "  "
    if isinstance(value, Mapping):
        texts = {key: _value(item, under(form, key), toml, inner) for key, item in value.items()}
        if toml:
            return "{ " + ", ".join(f"{_toml_key(k)} = {text}" for k, text in texts.items()) + " }"
        items = [f"{_string(key)}: {text}" for key, text in texts.items()]
        return _bracketed("{}", items, indent, any(map(_is_nested, value.values())))
    if isinstance(value, list):
        items = [_value(item, form, toml, inner) for item in value]
        is_prose = form is COMMON["notes"].form
        return _bracketed("[]", items, indent, is_prose or any(map(_is_nested, value)))
    if isinstance(value, bool):
        return json.dumps(value)
    is_number = any(isinstance(option, Numbers | Pair) for option in alternatives(form))
    return value if is_number and _DECIMAL.fullmatch(value) else _string(value)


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
    """Write one file that loads to the same exact loop. It is written whole or not at all.

    Parameters
    ----------
    model
        The model. Matrices and networks that came from other files are written in place.
    path
        The file: TOML if its name ends in .toml, and else JSON.

    Examples
    --------
    >>> loop = certified.lure(A="1/3", B=0.1, C=1)
    >>> certified.save_model(loop, "loop.json")
    >>> certified.load_model("loop.json").loop == loop.loop
    True
    """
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
