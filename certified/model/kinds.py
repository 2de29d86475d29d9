"""The entries of the kinds rnn, lure, esn, nnarx, gru and lstm, read with their shapes checked."""

from dataclasses import dataclass
from fractions import Fraction

from certified.errors import InputError
from certified.exact import Matrix
from certified.model import dynamics, limits
from certified.model.activations import read_activations
from certified.model.arrays import Size
from certified.model.cells import GATES, Cell
from certified.model.dynamics import Gain, Identified
from certified.model.equations import Equations
from certified.model.expressions import Constant, Table, Unary
from certified.model.feedback_kind import Process
from certified.model.fields import Fields, counted
from certified.model.formulas import NEGATIVE_SLOPE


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


def read_output_map(fields: Fields, key: str, states: Size) -> Matrix:
    return fields.matrix(key, None, states) if key in fields else Matrix.zeros(0, states.count)


def _table(fields: Fields, key: str, rows: Size | None, columns: Size | None) -> Table:
    return Table(key, fields.matrix(key, rows, columns))


def _any_table(fields: Fields, key: str, rows: Size | None, columns: Size | None) -> Table | None:
    return _table(fields, key, rows, columns) if key in fields else None


def _any_vector(fields: Fields, key: str, size: Size) -> Constant | None:
    return Constant(key, fields.vector(key, size)) if key in fields else None


def _rows(fields: Fields, key: str, table: Table | None) -> Size:
    return fields.rows(key, Matrix.zeros(0, 0) if table is None else table.matrix)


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
    A = Table("A", fields.square("A"))
    n = _rows(fields, "A", A)
    C = _table(fields, "C", None, n)
    nu = _rows(fields, "C", C)
    B_sigma, D_sigma = _table(fields, "B_sigma", n, nu), _any_table(fields, "D_sigma", nu, nu)
    for i, row in enumerate(D_sigma.matrix.rows if D_sigma else ()):
        if any(row[i:]):
            raise fields.error(
                "D_sigma",
                f"is not strictly lower triangular (row {i + 1}):"
                " a neuron may depend only on the neurons before it",
            )
    B_u = _any_table(fields, "B_u", n, None)
    D_u = _any_table(fields, "D_u", nu, fields.columns("B_u", B_u.matrix) if B_u else None)
    if acting := B_u or D_u:
        m = fields.columns(acting.name, acting.matrix)
    else:
        m = Size(0)
        _refuse(fields, ("K", "u_0"), 'neither "B_u" nor "D_u" lets the input act')
    plant = dynamics.rnn(
        A=A,
        B_sigma=B_sigma,
        C=C,
        D_sigma=D_sigma,
        B_u=B_u,
        D_u=D_u,
        b_x=_any_vector(fields, "b_x", n),
        b_y=_any_vector(fields, "b_y", nu),
        C_m=_any_table(fields, "C_m", None, n),
        inputs=m.count,
        functions=read_functions(fields, nu),
    )
    return _written(plant, Gain(_any_table(fields, "K", m, n), _any_vector(fields, "u_0", m)))


def read_lure(fields: Fields) -> Written:
    A = Table("A", fields.square("A"))
    n = _rows(fields, "A", A)
    C = _table(fields, "C", None, n)
    nu = _rows(fields, "C", C)
    B, C_m = _table(fields, "B", n, nu), _any_table(fields, "C_m", None, n)
    return Written(dynamics.lure(A, B, C, C_m, read_functions(fields, nu)))


def read_esn(fields: Fields) -> Written:
    W_x = Table("W_x", fields.square("W_x"))
    n = _rows(fields, "W_x", W_x)
    if "W_u" not in fields:
        _refuse(fields, ("K",), 'there is no "W_u" to let the input act')
    if "W_y" not in fields:
        used = ("W_xy", "integrator") if fields.flag("integrator") else ("W_xy",)
        _refuse(fields, used, 'there is no "W_y" to define the output')
    W_u, W_y = _any_table(fields, "W_u", n, None), _any_table(fields, "W_y", None, n)
    p = _rows(fields, "W_y", W_y)
    W_xy = _any_table(fields, "W_xy", n, p)
    leak = Constant("leak", fields.each("leak", n)) if "leak" in fields else None
    if leak and not all(0 < value <= 1 for value in leak.values):
        raise fields.error("leak", "must be above 0 and at most 1")
    bias, functions = _any_vector(fields, "bias", n), read_functions(fields, n)
    plant = dynamics.esn(
        W_x=W_x, W_u=W_u, W_xy=W_xy, W_y=W_y, bias=bias, leak=leak, functions=functions
    )
    return _close(fields, plant, p, fields.columns("W_u", W_u.matrix) if W_u else Size(0))


def read_nnarx(fields: Fields) -> Written:
    output_lags, input_lags = fields.whole("output_lags"), fields.whole("input_lags")
    W_out = _table(fields, "W_out", None, None)
    p, nu = _rows(fields, "W_out", W_out), fields.columns("W_out", W_out.matrix)
    past = Size(output_lags * p.count, f'"output_lags" is {output_lags} and {p.reason}')
    W_y, W_u = _table(fields, "W_y", nu, past), _table(fields, "W_u", nu, None)
    m, left_over = divmod(W_u.matrix.shape[1], input_lags)
    if left_over:
        found = counted(W_u.matrix.shape[1], "column")
        raise fields.error("W_u", f'has {found}, not a multiple of "input_lags" ({input_lags})')
    check_count(fields, past.count + W_u.matrix.shape[1] - m, "states")
    bias, b_out = _any_vector(fields, "bias", nu), _any_vector(fields, "b_out", p)
    functions = read_functions(fields, nu)
    plant = dynamics.nnarx(
        W_y=W_y, W_u=W_u, bias=bias, W_out=W_out, b_out=b_out, inputs=m, functions=functions
    )
    return _close(fields, plant, p, Size(m, f"the model has {counted(m, 'input')}"))


def read_gated(fields: Fields) -> Written:
    _refuse(fields, ("activation", "negative_slope"), "a cell's functions are fixed")
    cell = read_cell(fields, None)
    check_count(fields, cell.states, "states")
    if "W_y" not in fields:
        used = ("b_y", "integrator") if fields.flag("integrator") else ("b_y",)
        _refuse(fields, used, 'there is no "W_y" to define the output')
    W_y = _any_table(fields, "W_y", None, fields.columns("W_hh", cell.W_hh))
    p = _rows(fields, "W_y", W_y)
    plant = dynamics.gated(cell, W_y, _any_vector(fields, "b_y", p))
    return _close(fields, plant, p, fields.columns("W_ih", cell.W_ih))


def read_cell(fields: Fields, inputs: Size | None) -> Cell:
    """Without a `kind`, the number of gates tells it."""
    W_hh = fields.matrix("W_hh")
    if W_hh.shape[0] == 1:
        W_hh = fields.matrix("W_hh", None, Size(1, "a cell has a row for each gate"))
    rows, width = W_hh.shape
    kind = fields.choice("kind", GATES, "lstm" if rows == GATES["lstm"] * width else "gru")
    if rows != GATES[kind] * width:
        wanted = f"{GATES[kind]} rows for each column: one for each gate"
        raise fields.error("W_hh", f"is {rows}x{width}, but {kind.upper()} weights have {wanted}")
    gates = fields.rows("W_hh", W_hh)
    W_ih = fields.matrix("W_ih", gates, inputs)
    return Cell(kind, W_ih, W_hh, fields.vector("b_ih", gates), fields.vector("b_hh", gates))


def _close(fields: Fields, plant: Identified, p: Size, m: Size) -> Written:
    """Add the integrator, if there is one, and the gain."""
    integrators, reference, detail = 0, None, ""
    if fields.flag("integrator"):
        check_count(fields, plant.states + p.count, "states")
        integrators, reference = p.count, _any_vector(fields, "reference", p)
        detail = " with the integrator"
    elif "reference" in fields and any(
        fields.peek("reference", lambda shape: shape[1] == 1).entries
    ):
        raise fields.error("reference", 'is given, but it acts only with "integrator": true')
    n = plant.states + integrators
    K = _any_table(fields, "K", m, Size(n, f"the loop has {counted(n, 'state')}{detail}"))
    return _written(plant, Gain(K, _any_vector(fields, "u_0", m), integrators, reference))


def _written(plant: Identified, gain: Gain) -> Written:
    return Written(dynamics.closed(plant, gain), gain.K.matrix if gain.K else None)


def _refuse(fields: Fields, keys: tuple[str, ...], cause: str) -> None:
    for key in keys:
        if key in fields:
            raise fields.error(key, f"is given, but {cause}")
