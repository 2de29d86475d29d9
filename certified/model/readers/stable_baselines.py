"""The deterministic action of a Stable-Baselines3 policy, as `predict` computes it.

The archive's "data" is JSON in which each Python object stands twice: as a pickle, which is never
decoded, and as its printed attributes. Those and the tensors of "policy.pth" are all that is read.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from certified.errors import InputError
from certified.model import limits
from certified.model.arrays import check_order
from certified.model.numbers import described, parse_number, quoted
from certified.model.readers.common import Named, listed, open_zip, unpack_within
from certified.model.readers.pytorch import open_state_dict
from certified.model.readers.recorded import (
    Bounds,
    Clip,
    Dense,
    Recorded,
    Rescale,
    Step,
    check_total,
)
from certified.model.text import parse_description

_EXPORT = "export the policy to ONNX"
_POLICIES = {
    "stable_baselines3.common.policies": "PPO or A2C",
    "stable_baselines3.sac.policies": "SAC",
    "stable_baselines3.td3.policies": "TD3 or DDPG",
}
_ACTIVATIONS = {
    **{name: name.lower() for name in ("Tanh", "ReLU", "ELU", "SiLU", "Softsign", "Softplus")},
    "LeakyReLU": "leaky_relu",
    "Sigmoid": "logistic",
    "Hardtanh": "sat",
    "Identity": "linear",
}
_KEYWORDS = (
    *("activation_fn", "net_arch", "squash_output", "clip_mean", "features_extractor_class"),
    # These bear only on training, on exploration or on images.
    *("ortho_init", "use_sde", "log_std_init", "full_std", "use_expln", "normalize_images"),
    *("optimizer_class", "optimizer_kwargs", "n_critics", "share_features_extractor"),
    *(":type:", ":serialized:"),
)
_TRAINING = re.compile(
    r"(?:(?:actor\.)?log_std|value_net|mlp_extractor\.value_net|critic|critic_target|actor_target)"
    r"(?![^.])"
)
_NORMALISED = (
    'give "controller.input" with the offset obs_rms.mean and the scale sqrt(obs_rms.var +'
    " epsilon). The result then holds only where no observation reaches clip_obs."
)


def open_policy(data: bytes, where: str) -> Named:
    """The tensors, for references such as "ppo.zip:action_net.weight"."""
    archive = open_zip(data, where)
    if not {"data", "policy.pth"} <= set(archive.namelist()):
        raise InputError(
            f'{where}: a Stable-Baselines3 archive holds "data" and "policy.pth", but this one'
            f" holds {listed(archive.namelist())}"
        )
    return open_state_dict(unpack_within(archive, "policy.pth", limits.FILE_BYTES, where), where)


def read_policy(data: bytes, where: str) -> Recorded:
    tensors = _Tensors(open_policy(data, where), where)
    text = unpack_within(open_zip(data, where), "data", limits.DESCRIPTION_BYTES, where)
    saved = parse_description(text, where)
    shape = _box_shape(saved["observation_space"], "observation", where)
    low, high = _bounds(saved["action_space"], where)
    family, keywords = _family(saved, where), _keywords(saved, where)
    on_policy = family == "PPO or A2C"
    activation = _activation(keywords, "tanh" if on_policy else "relu", where)
    squashes = not on_policy or bool(keywords.get("squash_output"))
    if on_policy and squashes and not saved.get("use_sde"):
        raise InputError(f'{where}: "squash_output" is set without gSDE, which is not supported')
    hidden, head = _actor(tensors, family, keywords)
    tensors.check_all_are_used()
    _check_widths(hidden, keywords.get("net_arch"), where)

    slope = Fraction(1, 100) if activation == "leaky_relu" else None
    steps: list[Step] = [replace(step, activation=activation, slopes=slope) for step in hidden]
    steps += head
    if not squashes:
        steps.append(Clip(low, high))
    else:
        ends = [(a, b) for a, b in zip(low, high, strict=True) if a is not None and b is not None]
        if len(ends) < len(low):
            raise InputError(f"{where}: the action is squashed into a box that is not bounded")
        steps.append(Dense(None, None, "tanh"))
        steps.append(Rescale([(b - a) / 2 for a, b in ends], [(a + b) / 2 for a, b in ends]))
    notes = _notes(saved, squashes, on_policy)
    if sum(n > 1 for n in shape) > 1:
        notes.append("The observation was taken row by row as one vector.")
    policy = Recorded(f"a {family} policy of Stable-Baselines3", math.prod(shape), steps, notes)
    if policy.outputs(where) != len(low):
        raise InputError(f"{where}: the policy's last layer does not fit its action space")
    return policy


class _Tensors:
    """The policy's linear layers, each taken once."""

    def __init__(self, file: Named, where: str) -> None:
        self.file, self.where = file, where
        self.left = dict.fromkeys(name for name in file.names() if not _TRAINING.match(name))
        self.shapes: list[tuple[int, ...]] = []

    def linear(self, name: str) -> Dense:
        W, b = (self.file.array(f"{name}.{role}", self.where) for role in ("weight", "bias"))
        del self.left[f"{name}.weight"], self.left[f"{name}.bias"]
        self.shapes.append(W.shape)
        check_total(self.shapes, self.where)
        return Dense(W, b, "linear")

    def sequence(self, name: str) -> list[Dense]:
        """Linear layers at the even places, with an activation after each."""
        layers: list[Dense] = []
        while f"{name}.{2 * len(layers)}.weight" in self.left and len(layers) <= limits.LAYERS:
            layers.append(self.linear(f"{name}.{2 * len(layers)}"))
        return layers

    def check_all_are_used(self) -> None:
        if rest := [*self.left, *self.file.layout.objects]:
            raise InputError(
                f"{self.where}: the policy also holds {listed(rest)}, which an MlpPolicy does not"
                f" have; {_EXPORT}"
            )


def _actor(
    tensors: _Tensors, family: str, keywords: Mapping[str, Any]
) -> tuple[list[Dense], list[Step]]:
    """The hidden layers, and the steps from there to the mean action before any squashing."""
    if family == "PPO or A2C":
        # Before version 1.8, the policy and the value network could share their first layers.
        hidden = tensors.sequence("mlp_extractor.shared_net")
        return hidden + tensors.sequence("mlp_extractor.policy_net"), [tensors.linear("action_net")]
    if family == "TD3 or DDPG":
        *hidden, last = tensors.sequence("actor.mu")
        return hidden, [last]
    hidden = tensors.sequence("actor.latent_pi")
    if "actor.mu.weight" in tensors.left:
        return hidden, [tensors.linear("actor.mu")]
    # With gSDE, a Hardtanh follows the mean.
    limit = parse_number(keywords.get("clip_mean", 2), f'{tensors.where}: "clip_mean"')
    return hidden, [tensors.linear("actor.mu.0"), Clip([-limit], [limit])]


def _family(saved: Mapping[str, Any], where: str) -> str:
    module = saved["policy_class"].get("__module__")
    if module not in _POLICIES:
        raise InputError(
            f"{where}: the policy's class is from {described(module)}, but only the MlpPolicy of"
            f" PPO, A2C, SAC, TD3 and DDPG is read; {_EXPORT}"
        )
    return _POLICIES[module]


def _keywords(saved: Mapping[str, Any], where: str) -> Mapping[str, Any]:
    keywords: Mapping[str, Any] = saved["policy_kwargs"]
    extractor = keywords.get("features_extractor_class")
    if extractor not in (None, "<class 'stable_baselines3.common.torch_layers.FlattenExtractor'>"):
        raise InputError(
            f"{where}: the policy has a features extractor of its own, {described(extractor)},"
            f" whose code is never run; {_EXPORT}"
        )
    if unknown := [k for k, v in keywords.items() if k not in _KEYWORDS and v not in (None, {})]:
        raise InputError(f'{where}: {listed(unknown)} in "policy_kwargs" is not supported')
    return keywords


def _activation(keywords: Mapping[str, Any], default: str, where: str) -> str | None:
    """None for a function or a class of the user's own, which the model file must name."""
    if "activation_fn" not in keywords:
        return default
    known = re.fullmatch(r"<class 'torch\.nn\.modules\.\w+\.(\w+)'>", keywords["activation_fn"])
    if known and known[1] not in _ACTIVATIONS:
        erf = ", because it is the form with erf" if known[1] == "GELU" else ""
        raise InputError(f"{where}: the activation {quoted(known[1])} is not supported{erf}")
    return _ACTIVATIONS[known[1]] if known else None


def _check_widths(hidden: list[Dense], net_arch: Any, where: str) -> None:
    """`net_arch` is [64, 64], {"pi": [64, 64], ...}, or in old files [64, {"pi": [64], ...}]."""
    # Sizes that are NumPy's integers are printed as text.
    if isinstance(net_arch, list | Mapping):
        items = net_arch if isinstance(net_arch, list) else [net_arch]
        stated = [n for i in items for n in (i.get("pi", ()) if isinstance(i, Mapping) else [i])]
        found = [len(step.W) for step in hidden if step.W is not None]
        if stated != found:
            raise InputError(f'{where}: the hidden layers have {found} neurons, unlike "net_arch"')


def _box_shape(space: Mapping[str, Any], role: str, where: str) -> list[int]:
    kind = re.sub(r"<class '(?:gym(?:nasium)?\.spaces\.\w+\.)?(.*)'>", r"\1", space[":type:"][:200])
    if kind != "Box" or space["dtype"] not in ("float16", "float32", "float64"):
        found = f"a Box of {described(space['dtype'])}" if kind == "Box" else quoted(kind)
        raise InputError(f"{where}: the {role} space is {found}, but a Box of reals is expected")
    shape = [int(n) for n in space["_shape" if "_shape" in space else "shape"]]
    check_order((math.prod(shape),), f"{where}: the size of the {role} space")
    return shape


def _bounds(space: Mapping[str, Any], where: str) -> tuple[Bounds, Bounds]:
    """Each printed bound, as the nearest number of the space's own type."""
    size, real = math.prod(_box_shape(space, "action", where)), np.dtype(space["dtype"]).type

    def end(key: str, side: int) -> Bounds:
        words = re.sub(r"[\[\]]", " ", space[key]).split()
        if "..." in words or len(words) != size:
            raise InputError(
                f"{where}: the file prints the action's bounds abbreviated; list the"
                ' "controller.layers", and give the bounds in the model file'
            )
        # Some environments write the largest float for a side that is open.
        largest, place = float(np.finfo(np.float32).max), f"{where}: a bound of the action"
        values = [float(real(word)) for word in words]
        return [None if side * v >= largest else parse_number(v, place) for v in values]

    return end("low", -1), end("high", 1)


def _notes(saved: Mapping[str, Any], squashes: bool, on_policy: bool) -> list[str]:
    low, high = (" ".join(saved["action_space"][key].split()) for key in ("low", "high"))
    how = "squashed by tanh into" if squashes else "clipped to"
    entry = '"controller.output"' if squashes else '"input_limit"'
    # On-policy algorithms keep the observation before its normalisation only if there is one.
    if on_policy and saved.get("_last_original_obs") is not None:
        wrapper = "The policy was trained behind VecNormalize, whose statistics the file lacks."
        wrapper += f" Unless norm_obs was off, {_NORMALISED}"
    else:
        wrapper = "The file cannot show whether the policy was trained behind VecNormalize or"
        wrapper += f" another wrapper. For VecNormalize, {_NORMALISED}"
    return [
        f"The control is the policy's deterministic action, {how} the box from {low} to {high}."
        " Its noise and its value networks were skipped. The bounds are as NumPy printed them,"
        ' by default to 8 decimals; if they were rounded, list the "controller.layers" and give'
        f" {entry}.",
        wrapper,
    ]
