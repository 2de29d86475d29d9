"""All that a certificate.json of format 1 can hold. Whatever else it uses makes it format 2.

This describes files that have been issued, so it does not grow with the product.
"""

from collections.abc import Callable, Mapping
from typing import Any

from certified.model.fields import suggestion
from certified.model.numbers import quoted

Shape = Mapping[str, "Shape"] | Callable[[Any], bool] | None
"""The keys of a table, a test of a value, or None for anything. A list has its items' shape."""


def _table(plain: str = "", /, **others: Shape) -> dict[str, Shape]:
    return dict.fromkeys(plain.split()) | others


def _one_of(names: str) -> Shape:
    def is_known(value: Any) -> bool:
        return not isinstance(value, str) or "".join(filter(str.isalnum, value.lower())) in known

    known = names.split()
    return is_known


_ACTIVATION = _one_of(
    "tanh sat softsign logistic relu linear tansig satlins hardtanh saturation elliotsig logsig"
    " sigmoid poslin purelin identity"
)
_MODEL = _table(
    "$schema name notes states outputs inputs guess performance A B C B_sigma D_sigma B_u D_u b_x"
    " b_y C_m u_0 K W_x W_u W_xy W_y bias leak integrator reference output_lags input_lags W_out"
    " b_out",
    kind=_one_of("rnn lure esn nnarx feedback"),
    activation=_ACTIVATION,
    requirements=_table("initial_box limits"),
    plant=_table("A B C D continuous sampling_time"),
    controller=_table(
        "reads file weights",
        activation=_ACTIVATION,
        layers=_table("W b W_h", activation=_ACTIVATION),
    ),
    input_limit=_table(),
)
_BOX, _ELLIPSOID, _FENCE = _table("low high"), _table("P center"), _table("factor walls")
_SECTORS = _table("slope theta ybar", knots=_table("low high gain"))
_CERTIFICATE = _table(
    claim=_table(
        "P center rate floor global delta",
        ranges=_table("signal low high"),
        box=_BOX,
        ellipsoid=_ELLIPSOID,
    ),
    witness=_table(
        "rate multipliers H S box ellipsoid",
        method=_one_of("global saturation auxiliary narrowing piecewise"),
        sectors=_SECTORS,
        ranges=_table("radius multipliers"),
        h2=_table("P multipliers", sectors=_SECTORS),
    ),
)
_PROOF = _table(invariance=_CERTIFICATE, attraction=_CERTIFICATE, fence=_FENCE)
_FATE = _table(
    "x steps",
    basin=_CERTIFICATE,
    escape=_FENCE | {"region": _ELLIPSOID},
    cycle=_table("low high period"),
)
_AUDIT = _PROOF | _table(
    counterexample=_table("x"),
    stray=_FATE | _table("separation", other=_FATE),
    parts=_PROOF | _table("scaling"),
    authors=_table("U R L h theta ybar"),
)
_SECTOR = _table("theta holds", activation=_ACTIVATION, reaches=_table("h ybar"))
_CONTENT = _CERTIFICATE | _table("L L_x", model=_MODEL, audit=_AUDIT, sector=_SECTOR)


def first_novelty(content: Mapping[str, Any]) -> str | None:
    """Something in the content that format 1 does not have, in words."""
    if _at(content, "model", "kind") == "feedback":
        if _at(content, "model", "controller") is None:
            return 'a "feedback" model with no controller'
        if _at(content, "claim", "delta") is not None:
            return 'an H2 bound for a "feedback" model'
    return _outside(content, _CONTENT, "")


def _at(value: Any, *keys: str) -> Any:
    for key in keys:
        value = value.get(key) if isinstance(value, Mapping) else None
    return value


def _outside(value: Any, shape: Shape, path: str) -> str | None:
    if shape is None or value is None:
        return None
    if isinstance(value, list):
        return next(filter(None, (_outside(item, shape, path) for item in value)), None)
    if not isinstance(shape, Mapping):
        return None if shape(value) else f"{quoted(value)} as {quoted(path)}"
    for key, item in value.items() if isinstance(value, Mapping) else ():
        inner = f"{path}.{key}" if path else key
        if key not in shape and item is not None:
            hint = suggestion(key, shape)
            return quoted(inner) + (f"; {hint}" if hint.endswith("?") else "")
        if found := _outside(item, shape.get(key), inner):
            return found
    return None
