"""The matrices and vectors of one table, read with the shapes that its layout gives them."""

from certified.exact import Matrix, Vector
from certified.model.arrays import Size
from certified.model.expressions import Constant, Table
from certified.model.fields import Fields
from certified.model.forms import Layout, Numbers


class Shaped:
    """The first matrix that has an axis fixes its size, and later errors name that matrix."""

    def __init__(self, fields: Fields, layout: Layout, **sizes: Size | None) -> None:
        self.fields, self.layout = fields.allow(*layout.keys), layout
        self.sizes = {axis: size for axis, size in sizes.items() if size is not None}

    def size(self, axis: str) -> Size:
        """Zero if no matrix has that axis."""
        return self.sizes.get(axis, Size(0))

    def matrix(self, key: str) -> Matrix:
        rows, columns = self._axes(key)
        if rows == columns and rows not in self.sizes:
            matrix = self.fields.square(key)
        else:
            matrix = self.fields.matrix(key, self.sizes.get(rows), self.sizes.get(columns))
        self.sizes.setdefault(rows, self.fields.rows(key, matrix))
        self.sizes.setdefault(columns, self.fields.columns(key, matrix))
        return matrix

    def matrix_or_zero(self, key: str) -> Matrix:
        if key in self.fields:
            return self.matrix(key)
        zero = Matrix.zeros(*(self.size(axis).count for axis in self._axes(key)))
        self.sizes.setdefault(self._axes(key)[0], self.fields.rows(key, zero))
        return zero

    def vector(self, key: str) -> Vector:
        """Zero when missing."""
        return self.fields.vector(key, self.size(*self._axes(key)))

    def table(self, key: str) -> Table:
        return Table(key, self.matrix(key))

    def any_table(self, key: str) -> Table | None:
        return self.table(key) if key in self.fields else None

    def any_constant(self, key: str) -> Constant | None:
        return Constant(key, self.vector(key)) if key in self.fields else None

    def _axes(self, key: str) -> tuple[str, ...]:
        form = self.layout.keys[key].form
        assert isinstance(form, Numbers)
        return form.shape
