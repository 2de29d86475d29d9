"""A vector or a matrix in brackets, as NumPy, PyTorch and Python print them."""

import re

from certified.errors import InputError
from certified.model import limits
from certified.model.arrays import check_order
from certified.model.numbers import exact

_START = re.compile(
    r"\s*+(?:\w++\s*+[=:]\s*+)?((?:np\.|numpy\.|torch\.)?(?:array|matrix|tensor)\(\s*+)?"
    # R starts each line with its index, as in [1] or [1,].
    r"(?!\[\d+,?\]\s*+[^\s),])(?=\[[\[\s]*+(?:[+.\N{MINUS SIGN}-]|\d|nan|inf))"
)
_KEYWORDS = re.compile(
    r"(?:,\s*+(?:dtype=[\w.]++|shape=\([\d, ]*+\)|device='[\w:]++'|requires_grad=\w++"
    r"|grad_fn=<\w++>))*+\s*+\)"
)
_ROW = r"\[([^\[\]]*+)\]"
_ROWS = re.compile(rf"\[\s*+(?:{_ROW}\s*+,?\s*+)++\]")


def printed_cells(text: str, where: str) -> list[list[str]] | None:
    """The rows, or None if the text does not start as such a print."""
    if (start := _START.match(text)) is None:
        return None
    body, closing, rest = text[start.end() :].rpartition("]")
    body, rest = body + closing, rest.strip()
    if "..." in body or "\N{HORIZONTAL ELLIPSIS}" in body:
        raise InputError(
            f'{where}: the print is abbreviated with "...", so numbers are missing; save the array'
            " with numpy.savetxt or numpy.save"
        )
    check_order((body.count("[") - 1,), f"{where}: the number of rows")
    if re.fullmatch(_ROW, body):
        rows = [body[1:-1]]
    else:
        rows = re.findall(_ROW, body[1:-1]) if _ROWS.fullmatch(body) else []
    if not rows or not (_KEYWORDS.fullmatch(rest) if start[1] else not rest):
        raise InputError(
            f"{where}: the brackets do not enclose one vector or matrix and nothing else; the print"
            " may be truncated"
        )
    separator = "," if "," in body else None
    cells = [row.strip().removesuffix(",").split(separator, limits.ORDER) for row in rows]
    check_order((len(cells), max(map(len, cells))), where)
    for number, row in enumerate(cells, 1):
        if len(row) != len(cells[0]):
            raise InputError(
                f"{where} is ragged: row {number} has {len(row)} entries, row 1 has {len(cells[0])}"
            )
    for number, row in enumerate(cells, 1):
        for cell in row:
            try:
                exact(cell)
            except ValueError as error:
                raise InputError(f"{where}, row {number}: an entry {error}") from None
    return [[cell.strip() for cell in row] for row in cells]
