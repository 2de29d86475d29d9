"""The JSON Schema of model files, for editors and linters. Only `load_model` checks shapes."""

from typing import Any

from certified.model import forms
from certified.model.entries import KINDS

Schema = dict[str, Any]

_NUMBER = r"^\s*[+-]?(\d+ */ *\d+|(\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?)\s*$"


def model_schema() -> dict[str, Any]:
    """The JSON Schema (draft 2020-12) of a model file. It checks keys and types, but not shapes.

    Returns
    -------
    dict

    Examples
    --------
    >>> certified.model_schema()["$schema"]
    'https://json-schema.org/draft/2020-12/schema'
    """
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "certified model file",
        "type": "object",
        "properties": {"kind": _any_spelling(*KINDS)},
        "required": ["kind"],
        "allOf": [
            {
                "if": {"properties": {"kind": _any_spelling(kind)}, "required": ["kind"]},
                "then": _schema(layout),
            }
            for kind, layout in KINDS.items()
        ],
        "$defs": _definitions(),
    }


def _schema(form: forms.Form) -> Schema:
    match form:
        case forms.Numbers():
            return _of("array")
        case forms.Text(options, or_number):
            plain = {"type": ["string", "number"] if or_number else "string"}
            return _any_spelling(*options) if options else plain
        case forms.Flag():
            return {"type": "boolean"}
        case forms.Reference():
            return _of("reference")
        case forms.Pair(may_be_open):
            number = _of("number")
            return _two({"anyOf": [number, {"type": "null"}]} if may_be_open else number)
        case forms.ListOf(item, or_one):
            items = {"type": "array", "items": _schema(item)}
            return {"anyOf": [_schema(item), items]} if or_one else items | {"minItems": 1}
        case forms.ByName(item):
            return {"type": "object", "additionalProperties": _schema(item)}
        case forms.Either(options):
            return {"anyOf": list(map(_schema, options))}
        case forms.Layout():
            return _table(form)


def _table(layout: forms.Layout) -> Schema:
    schema: Schema = {
        "type": "object",
        "properties": {name: _entry(key) for name, key in layout.keys.items()},
        "required": [name for name, key in layout.keys.items() if key.is_required],
        "additionalProperties": False,
    }
    if layout.one_of:
        given = {"not": {"type": "null"}}
        schema["oneOf"] = [{"required": [k], "properties": {k: given}} for k in layout.one_of]
    return schema | ({"minProperties": 1} if layout.is_never_empty else {})


def _entry(key: forms.Key) -> Schema:
    """An optional entry may be null."""
    schema = _schema(key.form)
    if not key.is_required:
        schema = {"if": {"type": "null"}, "else": schema}
    return schema | ({"description": key.description} if key.description else {})


def _of(name: str) -> Schema:
    return {"$ref": f"#/$defs/{name}"}


def _list(item: Schema) -> Schema:
    return {"type": "array", "items": item, "minItems": 1}


def _two(item: Schema) -> Schema:
    return _list(item) | {"minItems": 2, "maxItems": 2}


def _any_spelling(*names: str) -> Schema:
    """These names for completion, and a pattern for other cases and padding."""
    spellings = ("".join(f"[{c}{c.upper()}]" for c in name) for name in names)
    pattern = rf"^\s*({'|'.join(spellings)})\s*$"
    return {"anyOf": [{"enum": list(names)}, {"type": "string", "pattern": pattern}]}


def _definitions() -> dict[str, Schema]:
    number = _of("number")
    total = {
        "type": "object",
        "properties": {"sum": _two(_of("array"))},
        "required": ["sum"],
        "additionalProperties": False,
    }
    return {
        "number": {"type": ["number", "string"], "pattern": _NUMBER},
        "reference": {
            "type": "string",
            "description": 'A file in this folder, such as "W.csv" or "net.mat:W1".',
            "pattern": r"\.[A-Za-z]+\s*(:.*)?$",
        },
        "array": {"anyOf": [number, _of("reference"), _list(number), _list(_list(number)), total]},
    }
