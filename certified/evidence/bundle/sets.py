"""Vectors, matrices and the sets of which claims speak, as JSON data and back."""

from typing import Any

from certified.evidence.bundle.entry import Entry
from certified.evidence.sets import Ellipsoid, Range
from certified.exact import Matrix, Vector
from certified.model.loop import Box
from certified.model.numbers import number_text


def encode_vector(vector: Vector) -> list[str]:
    return [number_text(value) for value in vector]


def encode_matrix(matrix: Matrix) -> list[list[str]]:
    return [encode_vector(row) for row in matrix.rows]


def encode_ellipsoid(ellipsoid: Ellipsoid) -> dict[str, Any]:
    return {"P": encode_matrix(ellipsoid.P), "center": encode_vector(ellipsoid.center)}


def decode_ellipsoid(entry: Entry) -> Ellipsoid:
    entry.table("P", "center")
    return Ellipsoid(entry["P"].matrix(), entry["center"].vector())


def encode_box(box: Box) -> dict[str, Any]:
    return {"low": encode_vector(box.low), "high": encode_vector(box.high)}


def decode_box(entry: Entry) -> Box:
    entry.table("low", "high")
    return Box(entry["low"].vector(), entry["high"].vector())


def encode_range(bound: Range) -> dict[str, Any]:
    return {"signal": bound.signal, "low": number_text(bound.low), "high": number_text(bound.high)}


def decode_range(entry: Entry) -> Range:
    entry.table("signal", "low", "high")
    return Range(entry["signal"].index(), entry["low"].number(), entry["high"].number())
