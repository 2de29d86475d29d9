"""The JSON Schema of model files, for editors and linters. Only `load_model` checks shapes."""

from typing import Any

from certified.model.activations import ALIASES, NAMES

Schema = dict[str, Any]


def _of(name: str, description: str = "") -> Schema:
    return {"$ref": f"#/$defs/{name}"} | ({"description": description} if description else {})


def _typed(name: str, description: str) -> Schema:
    return {"type": name, "description": description}


def _list(item: Schema) -> Schema:
    return {"type": "array", "items": item, "minItems": 1}


def _one_or_list(item: Schema) -> Schema:
    return {"anyOf": [item, {"type": "array", "items": item}]}


def _table(required: str = "", /, **properties: Schema) -> Schema:
    """Optional entries may be null."""
    names = required.split()
    entries = {
        key: value if key in names else {"if": {"type": "null"}, "else": value}
        for key, value in properties.items()
    }
    for key, value in properties.items():
        if "description" in value:
            entries[key]["description"] = value["description"]
    return {
        "type": "object",
        "properties": entries,
        "required": names,
        "additionalProperties": False,
    }


def _arrays(**descriptions: str) -> dict[str, Schema]:
    return {key: _of("array", description) for key, description in descriptions.items()}


def _any_spelling(*names: str) -> Schema:
    """These names for completion, and a pattern for other cases and padding."""
    spellings = ("".join(f"[{c}{c.upper()}]" for c in name) for name in names)
    pattern = rf"^\s*({'|'.join(spellings)})\s*$"
    return {"anyOf": [{"enum": list(names)}, {"type": "string", "pattern": pattern}]}


def _definitions() -> dict[str, Schema]:
    number, text = _of("number"), {"type": "string"}
    spelt = r"^\s*[+-]?(\d+ */ *\d+|(\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?)\s*$"
    reference = _typed("string", 'A file in this folder, such as "W.csv" or "net.mat:W1".')
    total = _table("sum", sum=_list(_of("array")) | {"minItems": 2, "maxItems": 2})
    physical = {"scale": number, "offset": number}
    return {
        "number": {"type": ["number", "string"], "pattern": spelt},
        "reference": reference | {"pattern": r"\.[A-Za-z]+\s*(:.*)?$"},
        "array": {"anyOf": [number, _of("reference"), _list(number), _list(_list(number)), total]},
        "activation": _one_or_list(_any_spelling(*NAMES, *ALIASES)),
        "states": _one_or_list({"anyOf": [text, _table(name=text, unit=text)]}),
        "signals": _one_or_list({"anyOf": [text, _table(name=text, unit=text, **physical)]}),
        "limit": {
            "anyOf": [
                _list({"anyOf": [number, {"type": "null"}]}) | {"minItems": 2, "maxItems": 2},
                _table(low=number, high=number) | {"minProperties": 1},
            ]
        },
    }


def _common() -> dict[str, Schema]:
    box = _table("low high", **_arrays(low="Lower corner.", high="Upper corner."))
    limits = _typed("object", "Bounds that are never crossed, by the name of a signal.")
    return {
        "$schema": {"type": "string"},
        "name": _typed("string", "Shown in results. The file's name by default."),
        "notes": _one_or_list(_typed("string", "Shown with every result.")),
        "activation": _of("activation", "One name, or one per neuron. tanh by default."),
        "negative_slope": _of("array", "Of leaky_relu: one, or one per neuron. 0.01 by default."),
        "states": _of("states", "A name, or a name and a unit, for each state."),
        "outputs": _of("signals", "Name and unit of each output, shown as scale * y + offset."),
        "inputs": _of("signals", "Name and unit of each input, shown as scale * u + offset."),
        "requirements": _table(
            initial_box=box | {"description": "Initial states that must be covered."},
            limits=limits | {"additionalProperties": _of("limit")},
        ),
        "guess": _of("array", "Where the search for an equilibrium starts."),
        "performance": _table("Q", **_arrays(Q="z = Q x + R u.", R="z = Q x + R u.")),
    }


def _feedback() -> dict[str, Schema]:
    def scaling(equation: str) -> Schema:
        table = _table(**_arrays(offset=equation, scale=equation))
        return table | {"minProperties": 1, "description": equation}

    layer = _table(
        "W",
        **_arrays(W="Neurons by inputs.", b="Bias.", W_h="Weights on the layer's last output."),
        activation=_of("activation"),
    )
    controller = _table(
        layers=_list(layer),
        file=_of("reference", "An ONNX graph, or a file of named weights."),
        activation=_of("activation", "For the layers that do not name their own."),
        last_activation=_any_spelling(*NAMES, *ALIASES)
        | {"description": "Of the last layer, for a file that does not record it."},
        input=scaling("The network sees (v - offset) / scale."),
        output=scaling("u = offset + scale * network(v)."),
        order=_list({"type": ["string", "integer"]})
        | {"description": "The layers of a file of named weights, from input to output."},
        memory=_typed("boolean", "Recurrent layers keep their state from step to step."),
        weights=_typed("object", "Values for ONNX graph inputs that are weights."),
        reads=_any_spelling("state", "output"),
    )
    plant = _table(
        "A B",
        **_arrays(A="x+ = A x + B u.", B="x+ = A x + B u.", C="y = C x + D u.", D="y = C x + D u."),
        continuous=_typed("boolean", "A and B are in continuous time."),
        sampling_time=_of("array", "The zero-order hold for a continuous-time plant."),
    )
    formula = {"type": ["string", "number"]}
    formulas = _table(
        **dict.fromkeys(("next", "derivative", "output"), _one_or_list(formula)),
        **_arrays(sampling_time="Of a derivative.", substeps="Steps of the scheme in a sample."),
        scheme=_any_spelling("euler", "rk4"),
        parameters={"type": "object", "additionalProperties": _of("array")},
        definitions={"type": "object", "additionalProperties": formula},
    )
    controller["properties"]["anchor"] = _table("at gives", at=_of("array"), gives=_of("array"))
    return {
        "plant": {"anyOf": [plant, formulas]},
        "controller": controller | {"oneOf": [{"required": ["layers"]}, {"required": ["file"]}]},
        "input_limit": _of("array", "u is clipped to [-limit, limit]: one, or one per input."),
    }


def _kinds() -> dict[str, tuple[str, dict[str, Schema]]]:
    step = "x+ = A x + B_u u + B_sigma s + b_x."
    neurons = "s = sigma(C x + D_u u + D_sigma s + b_y)."
    lure = "x+ = A x + B (C x - sigma(C x))."
    esn = "x+ = (1 - leak) x + leak sigma(W_x x + W_u u + W_xy y + bias)."
    narx = "y+ = W_out sigma(W_y [y; y-; ...] + W_u [u; u-; ...] + bias) + b_out."

    def sharing(keys: str, equation: str) -> dict[str, Schema]:
        return _arrays(**dict.fromkeys(keys.split(), equation))

    output = _arrays(C_m="y = C_m x.")
    servo = _arrays(reference="The set point of y.", K="u = K [x; x_i].") | {
        "integrator": _typed("boolean", "Add the states x_i+ = x_i + reference - y.")
    }
    lags = _arrays(output_lags="Outputs read, from y_k back.", input_lags="Inputs, from u_k back.")
    rnn = sharing("A B_u B_sigma b_x", step) | sharing("C D_u D_sigma b_y", neurons)
    cell = sharing("W_ih W_hh b_ih b_hh", "As in PyTorch.") | sharing("W_y b_y", "y = W_y h + b_y.")
    cell |= _arrays(u_0="u = K [h; c; x_i] + u_0.")
    return {
        "rnn": ("A B_sigma C", rnn | sharing("K u_0", "u = K x + u_0.") | output),
        "lure": ("A B C", sharing("A B C", lure) | output),
        "esn": ("W_x", sharing("W_x W_u W_xy bias leak", esn) | _arrays(W_y="y = W_y x.") | servo),
        "nnarx": (
            "output_lags input_lags W_y W_u W_out",
            lags | sharing("W_y W_u bias W_out b_out", narx) | servo,
        ),
        **dict.fromkeys(("gru", "lstm"), ("W_ih W_hh", cell | servo)),
        "feedback": ("plant", _feedback()),
    }


def model_schema() -> dict[str, Any]:
    """The JSON Schema (draft 2020-12) of a model file."""
    kinds = _kinds()
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "certified model file",
        "type": "object",
        "properties": {"kind": _any_spelling(*kinds)},
        "required": ["kind"],
        "allOf": [
            {
                "if": {"properties": {"kind": _any_spelling(kind)}, "required": ["kind"]},
                "then": _table(f"kind {required}", kind={}, **_common(), **entries),
            }
            for kind, (required, entries) in kinds.items()
        ],
        "$defs": _definitions(),
    }
