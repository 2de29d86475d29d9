"""The entries of the kinds rnn, lure, esn, nnarx, gru and lstm, read with their shapes checked."""

from dataclasses import dataclass
from fractions import Fraction

from certified.errors import InputError
from certified.exact import ONE, Matrix
from certified.model import dynamics, limits
from certified.model.activations import read_activations
from certified.model.arrays import Size
from certified.model.cells import GATES, Cell
from certified.model.dynamics import Gain, Identified, ObserverGains
from certified.model.entries import KINDS, OBSERVER
from certified.model.equations import Equations
from certified.model.expressions import Constant, Unary
from certified.model.feedback_kind import Process
from certified.model.fields import Fields, counted
from certified.model.formulas import NEGATIVE_SLOPE
from certified.model.shaped import Shaped


@dataclass(frozen=True)
class Written:
    """What a kind's reader gives."""

    equations: Equations
    K: Matrix | None = None
    process: Process | None = None
    """The plant of a `feedback` model."""


def check_count(fields: Fields, count: int, noun: str) -> None:
    if count > limits.ORDER:
        raise InputError(
            f"{fields.source.name}: the loop has {count} {noun}, past the limit of {limits.ORDER}"
        )


def read_functions(
    fields: Fields, neurons: Size, default: str = "tanh", slope: Fraction | None = None
) -> tuple[Unary, ...]:
    """Each neuron's activation. `negative_slope` is one number, or one for each neuron."""
    names = read_activations(fields, neurons, default)
    slopes = (NEGATIVE_SLOPE,) * neurons.count
    if slope is not None and "leaky_relu" in names and "negative_slope" not in fields:
        fields.data["negative_slope"] = slope
    if "leaky_relu" not in names:
        _refuse(fields, ("negative_slope",), 'no activation is "leaky_relu"')
    elif "negative_slope" in fields:
        slopes = fields.each("negative_slope", neurons)
    pairs = zip(names, slopes, strict=True)
    return tuple(Unary(name, s) if name == "leaky_relu" else Unary(name) for name, s in pairs)


def read_rnn(fields: Fields) -> Written:
    read = Shaped(fields, KINDS["rnn"])
    A, C, B_sigma = read.table("A"), read.table("C"), read.table("B_sigma")
    D_sigma = read.any_table("D_sigma")
    for i, row in enumerate(D_sigma.matrix.rows if D_sigma else ()):
        if any(row[i:]):
            raise fields.error(
                "D_sigma",
                f"is not strictly lower triangular (row {i + 1}):"
                " a neuron may depend only on the neurons before it",
            )
    B_u, D_u = read.any_table("B_u"), read.any_table("D_u")
    if not (B_u or D_u):
        _refuse(fields, ("K", "u_0"), 'neither "B_u" nor "D_u" lets the input act')
    plant = dynamics.rnn(
        A=A,
        B_sigma=B_sigma,
        C=C,
        D_sigma=D_sigma,
        B_u=B_u,
        D_u=D_u,
        b_x=read.any_constant("b_x"),
        b_y=read.any_constant("b_y"),
        C_m=read.any_table("C_m"),
        inputs=read.size("inputs").count,
        functions=read_functions(fields, read.size("neurons")),
    )
    return _written(read, plant, Gain(read.any_table("K"), read.any_constant("u_0")))


def read_lure(fields: Fields) -> Written:
    read = Shaped(fields, KINDS["lure"])
    A, C, B, C_m = read.table("A"), read.table("C"), read.table("B"), read.any_table("C_m")
    return Written(dynamics.lure(A, B, C, C_m, read_functions(fields, read.size("neurons"))))


def read_esn(fields: Fields) -> Written:
    read = Shaped(fields, KINDS["esn"])
    W_x, neurons = read.table("W_x"), read.size("neurons")
    if "W_u" not in fields:
        _refuse(fields, ("K",), 'there is no "W_u" to let the input act')
    _check_output(fields, "W_xy")
    W_u, W_y, W_xy = map(read.any_table, ("W_u", "W_y", "W_xy"))
    leak = Constant("leak", fields.each("leak", neurons)) if "leak" in fields else None
    if leak and not all(0 < value <= 1 for value in leak.values):
        raise fields.error("leak", "must be above 0 and at most 1")
    bias, functions = read.any_constant("bias"), read_functions(fields, neurons)
    plant = dynamics.esn(
        W_x=W_x, W_u=W_u, W_xy=W_xy, W_y=W_y, bias=bias, leak=leak, functions=functions
    )
    return _close(read, plant)


def read_nnarx(fields: Fields) -> Written:
    read = Shaped(fields, KINDS["nnarx"])
    output_lags, input_lags = fields.whole("output_lags"), fields.whole("input_lags")
    W_out, p = read.table("W_out"), read.size("outputs")
    past = Size(output_lags * p.count, f'"output_lags" is {output_lags} and {p.reason}')
    read.sizes["lagged outputs"] = past
    W_y, W_u = read.table("W_y"), read.table("W_u")
    m, left_over = divmod(W_u.matrix.shape[1], input_lags)
    if left_over:
        found = counted(W_u.matrix.shape[1], "column")
        raise fields.error("W_u", f'has {found}, not a multiple of "input_lags" ({input_lags})')
    read.sizes["inputs"] = Size(m, f"the model has {counted(m, 'input')}")
    check_count(fields, past.count + W_u.matrix.shape[1] - m, "states")
    bias, b_out = read.any_constant("bias"), read.any_constant("b_out")
    functions = read_functions(fields, read.size("neurons"))
    plant = dynamics.nnarx(
        W_y=W_y, W_u=W_u, bias=bias, W_out=W_out, b_out=b_out, inputs=m, functions=functions
    )
    return _close(read, plant)


def read_gated(fields: Fields) -> Written:
    read = Shaped(fields, KINDS[fields.choice("kind", GATES)])
    _refuse(fields, ("activation", "negative_slope"), "a cell's functions are fixed")
    cell = read_cell(read)
    check_count(fields, cell.states, "states")
    _check_output(fields, "b_y")
    plant = dynamics.gated(cell, read.any_table("W_y"), read.any_constant("b_y"))
    return _close(read, plant)


def read_cell(read: Shaped) -> Cell:
    """Without a `kind`, the number of gates tells it."""
    fields = read.fields
    W_hh = read.matrix("W_hh")
    if W_hh.shape[0] == 1:
        del read.sizes["gate rows"]
        read.sizes["units"] = Size(1, "a cell has a row for each gate")
        W_hh = read.matrix("W_hh")
    rows, width = W_hh.shape
    kind = fields.choice("kind", GATES, "lstm" if rows == GATES["lstm"] * width else "gru")
    if rows != GATES[kind] * width:
        wanted = f"{GATES[kind]} rows for each column: one for each gate"
        raise fields.error("W_hh", f"is {rows}x{width}, but {kind.upper()} weights have {wanted}")
    return Cell(kind, read.matrix("W_ih"), W_hh, read.vector("b_ih"), read.vector("b_hh"))


def _check_output(fields: Fields, dependent: str) -> None:
    if "W_y" not in fields:
        used = (dependent, "integrator") if fields.flag("integrator") else (dependent,)
        _refuse(fields, used, 'there is no "W_y" to define the output')


def _close(read: Shaped, plant: Identified) -> Written:
    """Add the integrator, if there is one, and the gain."""
    fields, integrators, reference, detail = read.fields, 0, None, ""
    if fields.flag("integrator"):
        integrators, detail = read.size("outputs").count, " with the integrator"
        check_count(fields, plant.states + integrators, "states")
        reference = read.any_constant("reference")
    elif "reference" in fields and any(
        fields.peek("reference", lambda shape: shape[1] == 1).entries
    ):
        raise fields.error("reference", 'is given, but it acts only with "integrator": true')
    n = plant.states + integrators
    read.sizes["states of the loop"] = Size(n, f"the loop has {counted(n, 'state')}{detail}")
    K, u_0 = read.any_table("K"), read.any_constant("u_0")
    return _written(read, plant, Gain(K, u_0, integrators, reference))


def _written(read: Shaped, plant: Identified, gain: Gain) -> Written:
    K = gain.K.matrix if gain.K else None
    if "observer" not in read.fields:
        return Written(dynamics.closed(plant, gain), K)
    n, k = plant.states, gain.integrators
    check_count(read.fields, 2 * n + k, "states")
    equations = dynamics.observed(plant, gain, _read_observer(read, n))
    # K reads [v; x_i], out of the state [x; x_i; v].
    places = [*range(n + k, 2 * n + k), *range(n, n + k)]
    picks = Matrix.sparse(n + k, 2 * n + k, ((i, j, ONE) for i, j in enumerate(places)))
    return Written(equations, None if K is None else K @ picks)


def _read_observer(read: Shaped, states: int) -> ObserverGains:
    neurons, outputs = read.size("neurons"), read.size("outputs")
    if not outputs.count:
        raise read.fields.error("observer", "is given, but the model has no output for it to read")
    estimated = Size(states, f"the plant has {counted(states, 'state')}")
    table = read.fields.table("observer")
    gains = Shaped(table, OBSERVER, neurons=neurons, outputs=outputs, states=estimated)
    L, L_x = gains.any_table("L"), gains.any_table("L_x")
    if not (L or L_x):
        raise read.fields.error("observer", 'has neither "L" nor "L_x"')
    return ObserverGains(L, L_x, neurons.count)


def _refuse(fields: Fields, keys: tuple[str, ...], cause: str) -> None:
    for key in keys:
        if key in fields:
            raise fields.error(key, f"is given, but {cause}")
