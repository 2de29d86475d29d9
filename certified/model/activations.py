"""The names that a model file may give its activations."""

from certified.functions import FUNCTIONS
from certified.model.arrays import Size
from certified.model.fields import Fields, counted
from certified.model.numbers import quoted

_REGISTERED = tuple(name for name, function in FUNCTIONS.items() if function.is_activation)
NAMES = (*_REGISTERED, "leaky_relu")
"""A leaky ReLU is lowered to a ReLU, and so is no function of its own."""
ALIASES = {alias: name for name in _REGISTERED for alias in FUNCTIONS[name].aliases}
ALIASES["leakyrelu"] = "leaky_relu"


def read_activations(fields: Fields, neurons: Size, default: str = "tanh") -> tuple[str, ...]:
    """One name per neuron, from one name or a list."""
    value = fields.data["activation"] if "activation" in fields else default
    if not isinstance(value, list | tuple):
        value = [value]
    if len(value) not in (1, neurons.count):
        raise fields.error(
            "activation",
            f"has {counted(len(value), 'name')}, but {neurons.reason},"
            f" so one name or {neurons.count} are expected",
        )
    names = [canonical(fields, "activation", item) for item in value]
    fields.document["activation"] = names[0] if len(set(names)) == 1 else names
    return tuple(names) * (neurons.count // len(names))


def canonical(fields: Fields, key: str, value: object) -> str:
    written = fields.as_text(key, value)
    name = "".join(written.lower().replace("_", " ").replace("-", " ").split())
    name = ALIASES.get(name, name)
    if name not in NAMES:
        # No nearest name is offered: "satlin" and "selu" are other functions, not typos.
        raise fields.error(
            key, f"names {quoted(written)}, which is not supported; known: {', '.join(NAMES)}"
        )
    return name
