"""The entries of the kinds rnn, lure, esn and nnarx, read with their shapes checked."""

from dataclasses import replace

from certified.errors import InputError
from certified.exact import ONE, ZERO, Matrix
from certified.model import limits, lowering
from certified.model.activations import read_activations
from certified.model.arrays import Size
from certified.model.fields import Fields, counted
from certified.model.loop import Loop, Plant
from certified.model.lowering import Lowered


def check_count(fields: Fields, count: int, noun: str) -> None:
    if count > limits.ORDER:
        raise InputError(
            f"{fields.source.name}: the loop has {count} {noun}, past the limit of {limits.ORDER}"
        )


def read_output_map(fields: Fields, key: str, states: Size) -> Matrix:
    return fields.matrix(key, None, states) if key in fields else Matrix.zeros(0, states.count)


def read_rnn(fields: Fields) -> Lowered:
    A = fields.square("A")
    n = fields.rows("A", A)
    C = fields.matrix("C", None, n)
    nu = fields.rows("C", C)
    B = fields.matrix("B_sigma", n, nu)
    D = fields.matrix_or_zero("D_sigma", nu, nu)
    for i, row in enumerate(D.rows if "D_sigma" in fields else ()):
        if any(row[i:]):
            raise fields.error(
                "D_sigma",
                f"is not strictly lower triangular (row {i + 1}):"
                " a neuron may depend only on the neurons before it",
            )
    if "B_u" in fields:
        m = fields.columns("B_u", fields.matrix("B_u", n))
    elif "D_u" in fields:
        m = fields.columns("D_u", fields.matrix("D_u", nu))
    else:
        m = Size(0)
        _refuse(fields, ("K", "u_0"), 'neither "B_u" nor "D_u" lets the input act')
    b_x, b_y = fields.vector("b_x", n), fields.vector("b_y", nu)
    plant = Plant(
        Loop(A, B, C, D, b_x, b_y, read_activations(fields, nu)),
        fields.matrix_or_zero("B_u", n, m),
        fields.matrix_or_zero("D_u", nu, m),
        fields.matrix("K", m, n) if "K" in fields else None,
    )
    return lowering.rnn(plant, read_output_map(fields, "C_m", n), fields.vector("u_0", m))


def read_lure(fields: Fields) -> Lowered:
    A = fields.square("A")
    n = fields.rows("A", A)
    C = fields.matrix("C", None, n)
    nu = fields.rows("C", C)
    B, C_m = fields.matrix("B", n, nu), read_output_map(fields, "C_m", n)
    return lowering.lure(A, B, C, C_m, read_activations(fields, nu))


def read_esn(fields: Fields) -> Lowered:
    W_x = fields.square("W_x")
    n = fields.rows("W_x", W_x)
    if "W_u" not in fields:
        _refuse(fields, ("K",), 'there is no "W_u" to let the input act')
    if "W_y" not in fields:
        used = ("W_xy", "integrator") if fields.flag("integrator") else ("W_xy",)
        _refuse(fields, used, 'there is no "W_y" to define the output')
    W_u = fields.matrix("W_u", n) if "W_u" in fields else Matrix.zeros(n.count, 0)
    W_y = read_output_map(fields, "W_y", n)
    p = fields.rows("W_y", W_y)
    W_xy = fields.matrix_or_zero("W_xy", n, p)
    leak = fields.each("leak", n) if "leak" in fields else (ONE,) * n.count
    if not all(0 < value <= 1 for value in leak):
        raise fields.error("leak", "must be above 0 and at most 1")
    bias, activations = fields.vector("bias", n), read_activations(fields, n)
    plant = lowering.esn(W_x, W_u, W_xy, W_y, bias, leak, activations)
    return _close(fields, plant, W_y, p, fields.columns("W_u", W_u))


def read_nnarx(fields: Fields) -> Lowered:
    output_lags, input_lags = fields.whole("output_lags"), fields.whole("input_lags")
    W_out = fields.matrix("W_out")
    p, nu = fields.rows("W_out", W_out), fields.columns("W_out", W_out)
    past = Size(output_lags * p.count, f'"output_lags" is {output_lags} and {p.reason}')
    W_y, W_u = fields.matrix("W_y", nu, past), fields.matrix("W_u", nu)
    m, left_over = divmod(W_u.shape[1], input_lags)
    if left_over:
        found = counted(W_u.shape[1], "column")
        raise fields.error("W_u", f'has {found}, not a multiple of "input_lags" ({input_lags})')
    check_count(fields, past.count + W_u.shape[1] - m, "states")
    bias, b_out = fields.vector("bias", nu), fields.vector("b_out", p)
    plant, C_m = lowering.nnarx(W_y, W_u, bias, W_out, b_out, m, read_activations(fields, nu))
    return _close(fields, plant, C_m, p, Size(m, f"the model has {counted(m, 'input')}"))


def _close(fields: Fields, plant: Plant, C_m: Matrix, p: Size, m: Size) -> Lowered:
    """Add the integrator, if there is one, and the gain."""
    detail = ""
    if fields.flag("integrator"):
        check_count(fields, plant.loop.states + p.count, "states")
        plant, C_m = lowering.integrated(plant, C_m, fields.vector("reference", p))
        detail = " with the integrator"
    elif "reference" in fields and any(
        fields.peek("reference", lambda shape: shape[1] == 1).entries
    ):
        raise fields.error("reference", 'is given, but it acts only with "integrator": true')
    if "K" in fields:
        n = plant.loop.states
        states = Size(n, f"the loop has {counted(n, 'state')}{detail}")
        plant = replace(plant, K=fields.matrix("K", m, states))
    return lowering.rnn(plant, C_m, (ZERO,) * m.count)


def _refuse(fields: Fields, keys: tuple[str, ...], cause: str) -> None:
    for key in keys:
        if key in fields:
            raise fields.error(key, f"is given, but {cause}")
