"""The MATLAB files of NNV and ARCH-COMP: cells W and b, and the activations by name."""

from fractions import Fraction

from certified.errors import InputError
from certified.model import limits
from certified.model.numbers import quoted
from certified.model.readers.common import listed
from certified.model.readers.matlab import MatFile
from certified.model.readers.recorded import Clip, Dense, Recorded, Step, check_total

_NAMES = ("act_fcns", "activation_fcns")
_ACTIVATIONS = {
    **dict.fromkeys(("linear", "purelin", "affine", "identity"), "linear"),
    **dict.fromkeys(("relu", "poslin"), "relu"),
    **dict.fromkeys(("tanh", "tansig"), "tanh"),
    **dict.fromkeys(("sigmoid", "logsig"), "logistic"),
    **dict.fromkeys(("relu2", "satlins"), "sat"),
}
_UNIT_CLIPS = ("relu1", "satlin")
_COUNTS = (
    *("number_of_inputs", "number_of_outputs", "number_of_layers", "number_of_neurons"),
    *("number_of_weights", "layer_sizes"),
)


def read_cells(file: MatFile, part: str, where: str) -> Recorded | None:
    """The network at the top of the file, or in a struct. None if there are no such cells."""
    holders = [part] if part else [""] if _is_network(file, "", where) else list(file.names())
    holders = [name for name in holders if _is_network(file, name, where)]
    if not holders:
        return None
    if len(holders) > 1:
        raise InputError(
            f"{where}: the file holds several networks, {listed(holders)}; to pick one, end the"
            f" file's name with {quoted(':' + holders[0])}"
        )
    holder = holders[0]
    prefix, fields = f"{holder}." if holder else "", file.fields(holder, where)
    count = file.cells(f"{prefix}W", where)
    if not 0 < count <= limits.LAYERS or count != file.cells(f"{prefix}b", where):
        raise InputError(
            f'{where}: "W" and "b" must be rows or columns of as many cells, from 1 to the limit of'
            f" {limits.LAYERS}"
        )
    keys = [prefix + key for key in _NAMES if key in fields]
    if len(keys) > 1:
        raise InputError(f"{where}: both {listed(keys)} name the activations")
    names = file.texts(keys[0], where) if keys else [None] * count
    if len(names) != count:
        raise InputError(f"{where}: {quoted(keys[0])} has {len(names)} names for {count} layers")
    steps: list[Step] = []
    shapes = []
    for number, name in enumerate(names, 1):
        W, b = (file.array(f"{prefix}{key}{{{number}}}", where) for key in "Wb")
        W = W.reshape(W.shape[:2]) if set(W.shape[2:]) == {1} else W
        shapes.append(W.shape)
        check_total(shapes, where)
        if name is not None and name.lower() in _UNIT_CLIPS:
            steps += [Dense(W, b.squeeze(), "linear"), Clip([Fraction(0)], [Fraction(1)])]
        elif name is None or name.lower() in _ACTIVATIONS:
            steps.append(Dense(W, b.squeeze(), name and _ACTIVATIONS[name.lower()]))
        else:
            raise InputError(f"{where}: the activation {quoted(name)} is not supported")
    beside = [prefix + key for key in fields if key not in ("W", "b", *_NAMES, *_COUNTS)]
    beside += [name for name in file.names() if holder and not part and name != holder]
    note = (
        "The file cannot show a scaling of the network's input or of the control, which some"
        ' ARCH-COMP benchmarks have; give one as "controller.input" or "controller.output".'
    )
    network = Recorded("a network in MATLAB cells", shapes[0][-1], steps, [note], beside)
    for key, size in zip(_COUNTS, (network.inputs, network.outputs(where)), strict=False):
        if key in fields and file.array(prefix + key, where).ravel().tolist() != [size]:
            raise InputError(f'{where}: {quoted(key)} is not {size}, which the cells of "W" give')
    return network


def _is_network(file: MatFile, holder: str, where: str) -> bool:
    prefix = f"{holder}." if holder else ""
    has_both = {"W", "b"} <= set(file.fields(holder, where))
    return has_both and all(file.kind(prefix + key, where) == "cell" for key in "Wb")
