"""Someone else's claim about a model: an ellipsoid, and perhaps the LMI solution behind it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any

from certified.errors import InputError
from certified.exact import Matrix, Vector
from certified.model import limits
from certified.model.arrays import Size
from certified.model.fields import Fields, Source, counted
from certified.model.loop import Model
from certified.model.provenance import SourceFile
from certified.model.text import read_data

ROUND_OFF = Fraction(1, 10**6)
"""The largest |M_ij - M_ji| / sqrt|M_ii M_jj| that counts as round-off. It admits float32."""


@dataclass(frozen=True)
class AuthorsClaim:
    """The region (x - center)' P (x - center) <= 1. What the authors leave out is None.

    P is symmetric, but need not be positive definite: that is for the audit to judge.
    """

    source: str
    P: Matrix
    center: Vector | None = None
    S: Matrix | None = None
    """The inverse of P, where that is what the authors gave."""
    U: Vector | None = None
    """The diagonal, one entry per neuron; likewise R, h, theta and ybar."""
    R: Vector | None = None
    L: Matrix | None = None
    """One row per neuron, one column per state."""
    h: Vector | None = None
    theta: Vector | None = None
    ybar: Vector | None = None
    notes: tuple[str, ...] = ()
    _sources: tuple[SourceFile, ...] = field(default=(), repr=False, compare=False)


def load_claim(claim: str | os.PathLike[str] | Mapping[str, Any], model: Model) -> AuthorsClaim:
    """Read a claim file, or a mapping with the same keys, against the model's sizes."""
    if isinstance(claim, str | os.PathLike):
        source = Source.beside(Path(claim))
        data = read_data(claim, files=source.files)
    else:
        source, data = Source.in_python("claim"), claim
    fields = Fields(data, source)
    if "kind" in fields:
        raise InputError(f'{source.name}: this is a model file, but a claim holds "P" or "S"')
    fields.allow("name", "P", "S", "center", "U", "R", "L", "h", "theta", "ybar")
    fields.text("name", "")
    if ("P" in fields) == ("S" in fields):
        raise fields.error("P", 'or its inverse "S" must be given, and not both')
    n = Size(model.loop.states, f"the loop has {counted(model.loop.states, 'state')}")
    nu = Size(model.loop.neurons, f"the loop has {counted(model.loop.neurons, 'neuron')}")
    S = _symmetric(fields, "S", n) if "S" in fields else None
    P = _symmetric(fields, "P", n) if S is None else _inverse(fields, S)
    return AuthorsClaim(
        source=source.name,
        P=P,
        center=fields.vector("center", n) if "center" in fields else None,
        S=S,
        U=_diagonal(fields, "U", nu),
        R=_diagonal(fields, "R", nu),
        L=fields.matrix("L", nu, n) if "L" in fields else None,
        h=_diagonal(fields, "h", nu),
        theta=_diagonal(fields, "theta", nu),
        ybar=_diagonal(fields, "ybar", nu),
        notes=tuple(source.notes),
        _sources=tuple(source.files),
    )


def _symmetric(fields: Fields, key: str, n: Size) -> Matrix:
    M = fields.matrix(key, n, n)
    if M == M.T:
        return M
    rows = M.rows
    for i, row in enumerate(rows):
        for j in range(i):
            if (row[j] - rows[j][i]) ** 2 > ROUND_OFF**2 * abs(row[i] * rows[j][j]):
                raise fields.error(
                    key,
                    f"is not symmetric: row {j + 1}, column {i + 1} is {float(rows[j][i]):.9g},"
                    f" but row {i + 1}, column {j + 1} is {float(row[j]):.9g}",
                )
    fields.source.notes.append(
        f"{key} is asymmetric by {abs(M - M.T).floats.max():.1e}, which is round-off;"
        f" ({key} + {key}')/2 is used."
    )
    return (M + M.T) * Fraction(1, 2)


def _inverse(fields: Fields, S: Matrix) -> Matrix:
    """The exact inverse. Its numbers are about n times as long as those of S."""
    n, (numerators, _) = S.shape[0], S.raw.numer_denom()
    longest = max(int(entry).bit_length() for entry in numerators.entries())
    if n * (longest + n.bit_length()) > limits.INVERSE_BITS:
        raise fields.error("S", 'is too large to invert exactly; give its inverse "P" instead')
    try:
        P = S.inverse()
    except ZeroDivisionError:
        raise fields.error("S", "is singular, so it describes no ellipsoid") from None
    largest = 10**limits.MAGNITUDE
    if any(abs(entry) > largest for entry in P.raw.entries()):
        raise fields.error("S", f"has an inverse past the limit of 1e{limits.MAGNITUDE}")
    return P


def _diagonal(fields: Fields, key: str, size: Size) -> Vector | None:
    """From one number, a vector or a diagonal matrix."""
    if key not in fields:
        return None
    shapes = [(1, 1), (1, size.count), (size.count, 1), (size.count, size.count)]
    if min(fields.peek(key, shapes.__contains__).shape) <= 1:
        return fields.each(key, size)
    M = fields.matrix(key, size, size)
    diagonal = tuple(M[i, i] for i in range(size.count))
    if Matrix.diagonal(diagonal) != M:
        raise fields.error(key, "must be diagonal")
    return diagonal
