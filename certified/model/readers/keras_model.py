"""The description of a Keras model, as one chain of layers with known settings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from certified.errors import InputError
from certified.model import limits
from certified.model.numbers import described, quoted

EXPORT = 'export with model.export("net.onnx", format="onnx")'
_RECURRENT = (
    "units activation use_bias return_sequences stateful unroll zero_output_for_mask dropout"
    " recurrent_dropout implementation"
)
_SETTINGS = {
    "InputLayer": "sparse ragged optional",
    "Dense": "units activation use_bias",
    "Activation": "activation",
    "ReLU": "max_value negative_slope",
    "LeakyReLU": "alpha negative_slope",
    "PReLU": "shared_axes",
    "ELU": "alpha",
    "Normalization": "axis invert mean variance",
    "BatchNormalization": "axis momentum epsilon center scale synchronized renorm_momentum",
    "Rescaling": "scale offset",
    "Flatten": "data_format",
    "Identity": "",
    "Dropout": "rate noise_shape",
    "AlphaDropout": "rate noise_shape",
    "GaussianDropout": "rate",
    "GaussianNoise": "stddev",
    "ActivityRegularization": "l1 l2",
    "SimpleRNN": _RECURRENT,
    "GRU": f"{_RECURRENT} recurrent_activation reset_after",
    "LSTM": f"{_RECURRENT} recurrent_activation unit_forget_bias",
}
"""What each layer may set. These settings are read, or do not change what it predicts."""
_OF_ALL = ("name", "trainable", "dtype", "seed", "autocast", "batch_shape", "batch_input_shape")
_OF_TRAINING = ("_initializer", "_regularizer", "_constraint")
_WHEN_OFF = (
    *("threshold", "renorm", "renorm_clipping", "quantization_config", "lora_rank"),
    *("return_state", "go_backwards", "time_major"),
)
_REAL = ("float16", "bfloat16", "float32", "float64", "mixed_float16", "mixed_bfloat16")


@dataclass(frozen=True)
class Layer:
    kind: str
    name: str
    settings: Mapping[str, Any]
    where: str

    @property
    def is_recurrent(self) -> bool:
        return self.kind in ("SimpleRNN", "GRU", "LSTM")

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.where}: the {self.kind} layer {quoted(self.name)} {cause}")

    def unsupported(self, key: str) -> InputError:
        value = described(self.settings.get(key))
        return self.error(f"has {value} as its {quoted(key)}, which is not supported")


@dataclass(frozen=True)
class Chain:
    layers: Sequence[Layer]
    shape: Sequence[int | None] | None
    """Of the input, without its batch axis, if the file declares it."""


def chain_of(model: Mapping[str, Any], where: str) -> Chain:
    kind, settings = model["class_name"], model["config"]
    is_known = kind in ("Sequential", "Functional", "Model") and _is_built_in(model)
    if not is_known or not (isinstance(settings, list) or "layers" in settings):
        raise InputError(
            f"{where}: the model is of the class {described(kind)}, whose code the file does not"
            f" hold; {EXPORT}"
        )
    # Before version 2.2.3, a Sequential's settings were just its layers.
    entries = settings if isinstance(settings, list) else settings["layers"]
    if not 0 < len(entries) <= 4 * limits.LAYERS:
        raise InputError(f"{where}: the model has no layers, or more than the limit")
    layers = [layer_of(entry, where) for entry in entries]
    if len({layer.name for layer in layers}) < len(layers):
        raise InputError(f"{where}: two layers have the same name")
    if kind != "Sequential":
        _check_wiring(model["config"], layers, where)
    first = layers[0].settings
    shape = first.get("batch_shape") or first.get("batch_input_shape")
    shape = shape or _plain((model.get("build_config") or {}).get("input_shape"))
    return Chain(layers, shape[1:] if shape else None)


def _is_built_in(entry: Mapping[str, Any]) -> bool:
    """A .keras file tells a class's module. An .h5 file tells only its name."""
    return str(entry.get("module", "keras")).partition(".")[0] in ("keras", "tf_keras")


def layer_of(entry: Mapping[str, Any], where: str) -> Layer:
    kind = entry["class_name"]
    name = str(entry["config"].get("name", kind))
    if kind == "Lambda":
        raise InputError(
            f"{where}: {quoted(name)} is a Lambda layer, whose code is never run; use a Rescaling"
            f" layer for a scale, or {EXPORT}"
        )
    if kind not in _SETTINGS or not _is_built_in(entry):
        origin = "" if _is_built_in(entry) else "custom "
        raise InputError(
            f"{where}: {quoted(name)} is a {origin}{described(kind)} layer, which is not supported;"
            f" {EXPORT}"
        )
    layer = Layer(kind, name, {k: _plain(v) for k, v in entry["config"].items()}, where)
    for key, value in layer.settings.items():
        is_known = key in (*_OF_ALL, *_SETTINGS[kind].split()) or key.endswith(_OF_TRAINING)
        if not is_known and not (key in _WHEN_OFF and value in (None, False, "0.0")):
            raise layer.unsupported(key)
    dtype = layer.settings.get("dtype") or "float32"
    dtype = dtype["config"].get("name") if isinstance(dtype, Mapping) else dtype
    if dtype not in _REAL:
        raise layer.error(f"computes in {described(dtype)}, but real numbers are expected")
    return layer


def _plain(value: Any) -> Any:
    """A tuple, an array or a tensor as a list."""
    wrappers = ("__tuple__", "__numpy__", "__tensor__")
    if isinstance(value, Mapping) and value.get("class_name") in wrappers:
        return value["items"] if "items" in value else value["config"]["value"]
    return value


def _check_wiring(model: Mapping[str, Any], layers: Sequence[Layer], where: str) -> None:
    """Each layer of a Functional model is called once, on the layer before it alone."""
    ends = _sources(model["input_layers"]), _sources(model["output_layers"])
    if ends != ([[layers[0].name, 0, 0]], [[layers[-1].name, 0, 0]]):
        raise InputError(f"{where}: the model has several inputs or outputs; {EXPORT}")
    for before, layer, entry in zip(layers, layers[1:], model["layers"][1:], strict=False):
        calls = entry["inbound_nodes"]
        if len(calls) != 1 or _sources(calls) != [[before.name, 0, 0]]:
            raise layer.error(f"does not read {quoted(before.name)} alone, as in a chain; {EXPORT}")
        if isinstance(call := calls[0], Mapping):
            extra, keywords = call["args"][1:], call["kwargs"]
        else:
            extra, keywords = [], (call[0][3:] or [{}])[0]
        if extra or any(value not in (None, False) for value in keywords.values()):
            raise layer.error("is called with further arguments, such as training=True")


def _sources(value: Any) -> list[Any]:
    """Every [layer, call, output] within a value."""
    if isinstance(value, list) and [type(item) for item in value[:3]] == [str, int, int]:
        return [value[:3], *_sources(value[3:])]
    items = value.values() if isinstance(value, Mapping) else value
    return [s for item in items for s in _sources(item)] if isinstance(value, list | dict) else []
