"""A matrix in a text file, as spreadsheets and scripts save it."""

import csv
import logging
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from certified.errors import InputError
from certified.model import limits
from certified.model.arrays import Shape, check_order
from certified.model.numbers import exact, looks_like_number, quoted
from certified.model.readers.printed import printed_cells
from certified.model.text import decode, unfenced

Cells = list[list[str]]
_Row = tuple[int, list[str]]

_MISSING = re.compile(r"(?:n/?a|null|none|#n/a|#[a-z/0]+[!?]|#{3,})", re.IGNORECASE)
_COMMENT = re.compile(r"%|//|#(?!N/A|[A-Z/0]+[!?]|##+(?:[,;\t]|$))")
_COMMA_NUMBER = re.compile(r"([+-]?\d+)(?:,(\d+(?:[eE][+-]?\d+)?))?")
_WORDS = re.compile(r"[^\W\d]\D*")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_DECIMAL_MARK = re.compile(r"[.eE]")
_SPACED = re.compile(r'[\d."] +["+.\N{MINUS SIGN}-]*\d')
_PRINTED = (
    "the numbers are exactly as printed, but NumPy rounds them to 8 decimals and PyTorch to 4;"
    " numpy.savetxt keeps every digit."
)


@dataclass(frozen=True)
class Table:
    """The numbers of a file as text, and what was assumed in reading them."""

    cells: Cells
    is_labelled: bool = False
    """A header row was found and skipped."""
    notes: list[str] = field(default_factory=list)
    is_doubtful: bool = False
    """The first row was kept, but the matrix would also suit its place without it."""


def read_delimited(data: bytes, name: str, where: str, suits: Callable[[Shape], bool]) -> Table:
    """`suits` tells which shapes the matrix may have in its place. `name` is for the notes."""
    text = unfenced(decode(data, where)[0])
    if (cells := printed_cells(text, where)) is not None:
        table = Table(cells, notes=[_PRINTED])
    elif not (table := _read(text, where, suits)).is_labelled:
        table = _judge_first_row(table, suits)
    return replace(table, notes=[f"{quoted(name)}: {note}" for note in table.notes])


def _counts(cells: list[str], *starts: int) -> bool:
    return any(cells == [str(start + i) for i in range(len(cells))] for start in starts)


def _judge_first_row(table: Table, suits: Callable[[Shape], bool]) -> Table:
    """pandas heads unnamed columns with 0, 1, ..., which could as well be a row of numbers."""
    first, *rest = table.cells
    height, width = len(table.cells), len(first)
    row, notes = quoted(", ".join(first)), list(table.notes)
    column = [cells[0] for cells in table.cells]
    may_be_index = min(height, width) > 1 and _counts(column, 0, 1) and suits((height, width - 1))
    if may_be_index and all(_DECIMAL_MARK.search(c) for cells in table.cells for c in cells[1:]):
        notes.append("the first column was read as numbers; delete it if it is an index.")
    if not rest or not _counts(first, 0, 1) or not suits((height - 1, width)):
        return replace(table, notes=notes)
    below = [cell for cells in rest for cell in cells]
    are_decimals = all(map(_DECIMAL_MARK.search, below))
    # A writer that spells a whole number as 1.0 would have spelt a first row of numbers so too.
    spells_points = are_decimals and any(cell.endswith(".0") for cell in below)
    if first[0] == "0" and (not suits((height, width)) or (spells_points and width > 1)):
        notes.append(
            f"the first row, {row}, was skipped as the header that pandas writes; if it holds"
            " numbers, write them with decimal points."
        )
        return Table(rest, True, notes)
    if first[0] == "0" or (are_decimals and width > 1):
        notes.append(
            f"the first row, {row}, was read as numbers; delete it if it is a header, or write it"
            " with decimal points if not."
        )
    return replace(table, notes=notes, is_doubtful=first[0] == "0")


def _read(text: str, where: str, suits: Callable[[Shape], bool]) -> Table:
    if text.count("\n") > 4 * limits.ORDER:
        raise InputError(f"{where}: the file has more lines than the limit of order {limits.ORDER}")
    stripped = (
        (i, line.replace("\xa0", " ").strip(" ")) for i, line in enumerate(text.split("\n"), 1)
    )
    lines = [
        (i, line) for i, line in stripped if line.strip(',;|\t "') and not _COMMENT.match(line)
    ]
    if not lines:
        raise InputError(f"{where}: the file holds no numbers")
    last = lines[-1][1]
    separator = next((mark for mark in ";\t|" if mark in last), None)
    if separator is None and "," in last and not _SPACED.search(last):
        separator = ","
    if separator is None and " " in last:
        separator = " "
    if separator in (",", None):
        body = [line for _, line in lines if not _is_label(line.split(",")[0].strip('"'))]
        if all(map(_COMMA_NUMBER.fullmatch, body)) and any("," in line for line in body):
            return _one_column_or_two(lines, body, where, suits)
    return _cells(lines, separator or ",", where)


def _one_column_or_two(
    lines: list[tuple[int, str]], body: list[str], where: str, suits: Callable[[Shape], bool]
) -> Table:
    """Lines such as 0,5 are either one number or two."""
    pairs = [line.partition(",")[::2] for line in body]
    is_decimal = any(not part or whole == "-0" or re.match(r"0\d", part) for whole, part in pairs)
    as_one, as_two = suits((len(body), 1)), suits((len(body), 2))
    if is_decimal or (as_one and not as_two):
        return _cells(lines, ";", where)
    # A selection matrix such as 1,0 / 0,1 is not taken for the column 1.0 / 0.1.
    if as_one and not {part for pair in pairs for part in pair} <= {"-1", "0", "1"}:
        raise InputError(
            f"{where}: {quoted(body[0])} is ambiguous: it may be two whole numbers, or one with a"
            " decimal comma; save the numbers with decimal points"
        )
    return _cells(lines, ",", where)


def _is_number(cell: str) -> bool:
    return looks_like_number(cell.replace(",", "."))


def _is_label(cell: str) -> bool:
    """Text that is clearly not a number, not even a mistyped or a missing one."""
    starts_as_number = re.match(r"[+.\N{MINUS SIGN}-]*\d|\w[.,]\d+$", cell)
    return not (starts_as_number or _is_number(cell) or _MISSING.fullmatch(cell))


def _split(number: int, line: str, separator: str, where: str) -> list[str]:
    if separator == " ":
        line = " ".join(line.split(None, 4 * limits.ORDER))
    check_order((1, line.count(separator) // 2), f"{where}, line {number},")
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"{where}, line {number}: {error}") from None
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _cells(lines: list[tuple[int, str]], separator: str, where: str) -> Table:
    rows = [(number, _split(number, line, separator, where)) for number, line in lines]
    rows = [(number, cells) for number, cells in rows if cells]
    margin = min((next(j for j, c in enumerate(cells) if c) for _, cells in rows), default=0)
    filled = sum(len(cells) - margin for _, cells in rows)
    given = [(number, cells[margin:]) for number, cells in rows]
    rows = _without_labels(given, separator)
    if rows and all(len(cells) > 1 and _WORDS.fullmatch(cells[-1]) for _, cells in rows):
        rows = [(number, cells[:-1] if _is_label(cells[-1]) else cells) for number, cells in rows]
    if not rows:
        has_brackets = any("[" in line for _, line in lines)
        hint = "; a matrix in brackets must stand alone in its file" if has_brackets else ""
        raise InputError(f"{where}: the file holds no row of numbers{hint}")
    first, width = rows[0][0], len(rows[0][1])
    check_order((len(rows), width), where)
    rows = _with_points(rows, separator, where)
    for number, cells in rows:
        for cell in cells:
            try:
                exact(cell)
            except ValueError as error:
                cause = error if cell else "is empty"
                raise InputError(f"{where}, line {number}: a cell {cause}") from None
        if len(cells) != width:
            raise InputError(
                f"{where} is ragged: line {number} has {len(cells)} entries,"
                f" line {first} has {width}"
            )
    notes = []
    if filled > len(rows) * width:
        skipped = (
            f"labels were skipped; the {len(rows)}x{width} numbers from line {first} on are read"
            " in file order"
        )
        logging.getLogger("certified").warning("%s: %s", where, skipped)
        notes.append(f"{skipped}.")
    has_header = any(len(cells) >= width for number, cells in given if number < first)
    return Table([cells for _, cells in rows], has_header, notes)


def _is_heading(cells: list[str], width: int, separator: str) -> bool:
    """A title or header, as opposed to a first row with one bad cell."""
    numbers = [cell for cell in cells if _is_number(cell) or _MISSING.fullmatch(cell)]
    if not _is_label(cells[0]):
        return not numbers and (len(cells) != width or bool(re.search(r"[^\W\d]{3}", cells[0])))
    words = sum(map(_is_label, filter(None, cells)))
    is_sentence = separator == " " and all(map(str.isdigit, numbers))
    return len(cells) != width or words > 1 or is_sentence or all(map(_is_label, cells))


def _without_labels(rows: list[_Row], separator: str) -> list[_Row]:
    """Drop title and header rows, and a first column of row names or of a data frame's index."""
    if not rows:
        return rows
    width = len(rows[-1][1])
    has_names = width > 1 and bool(rows[-1][1][0]) and _is_label(rows[-1][1][0])
    start = 0
    for _, cells in rows:
        if not cells[0] and len(cells) == width:
            below = [cells[0] for _, cells in rows[start + 1 :]]
            index = [str(i) for i in range(len(below) + 1)]
            if below and (has_names or below in (index[:-1], index[1:])):
                return [(number, cells[1:]) for number, cells in rows[start + 1 :]]
        is_named_row = has_names and len(cells) == width and all(map(_is_number, cells[1:]))
        if is_named_row or not _is_heading(cells, width, separator):
            break
        start += 1
    rows = rows[start:]
    if has_names and all(_is_label(cells[0]) for _, cells in rows):
        return [(number, cells[1:]) for number, cells in rows]
    return rows


def _with_points(rows: list[_Row], separator: str, where: str) -> list[_Row]:
    """Turn decimal commas into points, where no comma can be a thousands separator."""
    commas = [(number, cell) for number, cells in rows for cell in cells if "," in cell]
    if not commas:
        return rows
    number, cell = commas[0]
    if any("." in cell for _, cells in rows for cell in cells):
        cause = "the file has both decimal points and commas in its numbers"
    elif separator != ";" and all(_THOUSANDS.fullmatch(cell) for _, cell in commas):
        cause = "its comma may be a decimal mark or a thousands separator"
    else:
        return [(number, [cell.replace(",", ".") for cell in cells]) for number, cells in rows]
    raise InputError(
        f"{where}, line {number}: {quoted(cell)} is ambiguous: {cause};"
        " save it with decimal points and no thousands separators"
    )
