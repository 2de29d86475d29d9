"""Which entries of a file of named weights make up the controller, and why the rest do not."""

import math
import re
from collections.abc import Collection

from certified.errors import InputError
from certified.model.numbers import quoted
from certified.model.readers.common import Variables, listed, missing
from certified.model.readers.network import Request

_HOLDERS = ("state_dict", "model_state_dict", "model")


def _words(pattern: str) -> re.Pattern[str]:
    """Matches whole words of a name such as "critic_net.0.weight"."""
    return re.compile(rf"(?<![a-z])(?:{pattern})(?![a-z])", re.IGNORECASE)


_SPREAD = _words("log_?(?:std|sigma|var|alpha)s?")
_VALUE = _words("value|val_head|v_head|critics?|vf|qf|q_net")
_PROGRESS = _words(
    r"(?:epoch|step|iter|iteration|episode|loss|losses|lr|seed|score|reward|accuracy"
    r"|(?:best|val|test|train)_acc|n_averaged)s?(?:\.\d+)?$"
)
_BOOKKEEPING = _words(
    r"optim\w*|opt|scheduler\w*|rng|random_states?|callbacks|loops|history|metrics"
    r"|grad_scaler|amp_scaler"
)
_SCALING = _words(
    r"(?:obs|observation|state|input|act|action|output|control|x|u|y)s?_?"
    r"(?:mean|std|var|rms|scale|scaler|norm\w*|bias|offset|low|high|min|max|limit|bound|gain)s?"
    r"|(?:max|min)_(?:action|torque|u)|^(?:mean|std|scale|scaler|offset|gain|normali[sz]er)$"
    r"|extra_state"
)
_ACTIVATION = _words("activations?|act_fn|nonlinearity|tanh|squash(?:ed)?")
SCALING_ADVICE = 'give a scaling as "controller.input" or "controller.output"'


def under(name: str, prefix: str) -> bool:
    return not prefix or name == prefix or name.startswith(prefix + ".")


def is_training_only(name: str) -> bool:
    """A tensor of a random policy's spread or of a value network: no part of the control."""
    return bool(_SPREAD.search(name) or _VALUE.search(name.rpartition(".")[0]))


def select(file: Variables, request: Request) -> tuple[str, list[str], list[str]]:
    """The network's prefix, its tensors, and the tensors beside it. All is accounted for."""
    names = [name for name in file.names() if name not in request.scalings]
    prefix = prefix_of(file, request.part)
    inside = [name for name in names if under(name, prefix)]
    if not inside:
        raise missing(prefix or "weight", file.names(), request.where)
    beside = [name for name in names if not under(name, prefix)]
    _check_other_entries(file, prefix, request)
    beside = [name for name in beside if not _is_counter(file, name, request.where)]
    if not request.part:
        for name in beside:
            _check_is_no_scaling(file, name, prefix, request)
    if beside:
        request.notes.append(
            f"Only {quoted(prefix)} was read. Skipped: {listed(_groups(beside, prefix))}. If the"
            f' control depends on those, list the "controller.layers", or {SCALING_ADVICE}.'
        )
    return prefix, inside, [] if request.part else beside


def prefix_of(file: Variables, part: str) -> str:
    """The prefix that a reference names. It may leave out where a checkpoint keeps its weights."""
    holder = _holder(file)
    if part and holder and not any(under(name, part) for name in file.names()):
        whole = f"{holder}.{part}"
        return whole if any(under(name, whole) for name in file.names()) else part
    return part or holder


def _holder(file: Variables) -> str:
    """Where a checkpoint keeps its state dict. A submodule may be called "model" too."""
    first = {name.partition(".")[0] for name in file.names()}
    keys = (key for key in _HOLDERS if key != "model" or key in file.layout.tables)
    return next((key for key in keys if key in first), "")


def _groups(names: Collection[str], prefix: str) -> list[str]:
    """Each name up to the first part in which it leaves the prefix."""
    kept = prefix.split(".")
    groups = []
    for name in names:
        parts = name.split(".")
        shared = next((i for i, part in enumerate(parts) if kept[i : i + 1] != [part]), len(kept))
        groups.append(".".join(parts[: shared + 1]))
    return list(dict.fromkeys(groups))


def _is_counter(file: Variables, name: str, where: str) -> bool:
    """A checkpoint's epoch or loss, which is too plainly no part of the control for a note."""
    if "." in name or not _PROGRESS.search(name) or _SCALING.search(name):
        return False
    shape = shape_of(file, name, where)
    return shape is not None and math.prod(shape) == 1


def shape_of(file: Variables, name: str, where: str) -> tuple[int, ...] | None:
    """None for a tensor that is absent, too large or not of real numbers: no layer's or scale."""
    try:
        return tuple(file.array(name, where).shape)
    except InputError:
        return None


def _check_is_no_scaling(file: Variables, name: str, prefix: str, request: Request) -> None:
    """A lone tensor in the size of the input or the control may well act on it."""
    if _BOOKKEEPING.search(name) or _PROGRESS.search(name) or is_training_only(name):
        return
    module, _, role = name.rpartition(".")
    is_layer = len(shape_of(file, f"{module}.weight", request.where) or ()) == 2
    if is_layer and role in ("weight", "bias"):
        return
    shape, sizes = shape_of(file, name, request.where), {1, request.inputs, request.outputs}
    if _SCALING.search(name) or (shape is not None and set(shape) <= sizes):
        raise _may_act(name, prefix, request)


def _may_act(name: str, prefix: str, request: Request) -> InputError:
    alone = (
        f"end the file's name with {quoted(':' + prefix)}"
        if prefix
        else 'list the "controller.layers"'
    )
    return InputError(
        f"{request.where}: the file also holds {quoted(name)}, which may act on the control;"
        f" {SCALING_ADVICE}, or {alone} to read the network alone"
    )


def _check_other_entries(file: Variables, prefix: str, request: Request) -> None:
    """Entries that are not tensors: NumPy arrays and objects in a pickle, numbers and text."""
    layout, named = file.layout, []
    for name in (*layout.objects, *layout.values):
        if _BOOKKEEPING.search(name):
            continue
        is_object = name in layout.objects
        if is_object and under(name, prefix):
            raise InputError(
                f"{request.where}: {quoted(name)} is a pickled object, which is never loaded;"
                " keep only tensors in the state dict"
            )
        is_array = layout.objects.get(name, "").startswith("numpy") and not _PROGRESS.search(name)
        may_scale = is_array or bool(_SCALING.search(name))
        if may_scale and not (request.part or request.is_scaled):
            raise _may_act(name, prefix, request)
        if is_object or may_scale or _ACTIVATION.search(name):
            named.append(name)
    if named:
        request.notes.append(
            f"Not read, because they are not tensors: {listed(named)}. If they bear on the control,"
            f' set "controller.activation", or {SCALING_ADVICE}.'
        )
