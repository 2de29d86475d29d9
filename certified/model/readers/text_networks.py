"""Networks as plain text: Stanford's .nnet, and the lists of Sherlock, ReachNN and POLAR."""

import re
from collections.abc import Sequence
from fractions import Fraction
from itertools import islice, pairwise

import numpy as np

from certified.errors import InputError
from certified.model import limits
from certified.model.numbers import exact, quoted
from certified.model.readers.recorded import (
    Bounds,
    Clip,
    Dense,
    Recorded,
    Rescale,
    Step,
    check_widths,
)
from certified.model.text import decode

_OPEN = Fraction(34 * 10**37)
"""Writers of .nnet give the largest float32, 3.4028e38, for an input with no bound."""
_POLAR_ACTIVATIONS = {"relu": "relu", "tanh": "tanh", "sigmoid": "logistic", "affine": "linear"}
_LINE = re.compile(r"^[^\S\n]*+(?!//)(\S.*)", re.MULTILINE)


class _Lines:
    """The lines that are neither blank nor comments, taken in order."""

    def __init__(self, data: bytes, where: str) -> None:
        self.text, self.where = decode(data, where)[0], where
        if max(self.text.count("\n"), self.text.count(",")) > limits.VALUES:
            raise InputError(f"{where}: the file is past the limit of {limits.VALUES} values")
        self.lines: list[str] = _LINE.findall(self.text)
        self.taken = 0

    @property
    def left(self) -> int:
        return len(self.lines) - self.taken

    def error(self, cause: str) -> InputError:
        """About the line that was taken last."""
        start = next(islice(_LINE.finditer(self.text), self.taken - 1, None)).start()
        number = self.text.count("\n", 0, start) + 1
        return InputError(f"{self.where}, line {number}: {cause}")

    def check_left(self, *allowed: int) -> None:
        if self.left not in allowed:
            hint = "; it may be truncated" if self.left < min(allowed) else ""
            raise InputError(
                f"{self.where}: the sizes of the layers call for {allowed[0]} more lines, but the"
                f" file has {self.left}{hint}"
            )

    def cells(self, what: str, *counts: int) -> list[str]:
        if not self.left:
            raise InputError(f"{self.where}: the file ends before {what}; it may be truncated")
        self.taken += 1
        cells = self.lines[self.taken - 1].rstrip().removesuffix(",").split(",")
        if len(cells) not in counts:
            raise self.error(f"there are {len(cells)} entries, but {what} should have {counts[0]}")
        return [cell.strip() for cell in cells]

    def number(self, cell: str, what: str) -> Fraction:
        try:
            return exact(cell)
        except ValueError as error:
            raise self.error(f"an entry of {what} {error}") from None

    def numbers(self, what: str, *counts: int) -> list[Fraction]:
        return [self.number(cell, what) for cell in self.cells(what, *counts)]

    def sizes(self, what: str, *counts: int) -> list[int]:
        numbers = self.numbers(what, *counts)
        if any(number.denominator != 1 or number < 0 for number in numbers):
            raise self.error(f"{what} must be whole numbers")
        return list(map(int, numbers))

    def check_layers(self, count: int) -> None:
        if not 0 < count <= limits.LAYERS:
            raise self.error(f"there must be from 1 to the limit of {limits.LAYERS} layers")


def read_nnet(data: bytes, where: str) -> Recorded:
    """A header, then for each layer the rows of W and the entries of b. Hidden layers are ReLU."""
    lines = _Lines(data, where)
    count, *ends = lines.sizes("the header", 4, 3, 1)
    lines.check_layers(count)
    widths = lines.sizes("the sizes of the layers", count + 1)
    check_widths(widths, where)
    if ends and ends[:2] != [widths[0], widths[-1]]:
        raise lines.error("the sizes of the layers differ from the header's inputs and outputs")
    lines.check_left(5 + 2 * sum(widths[1:]))
    if all(line.rstrip().endswith(",") for line in lines.lines[:-1]) and "," not in lines.lines[-1]:
        raise InputError(f"{where}: the last line alone has no comma, so it may be truncated")
    if any(lines.numbers("the unused flag", 1)):
        raise lines.error("the flag for a symmetric network is set, which is not supported")
    before, after, notes = _normalisation(lines, widths[0])
    steps: list[Step] = []
    for number, (columns, rows) in enumerate(pairwise(widths), 1):
        W = [lines.numbers(f"a row of weights of layer {number}", columns) for _ in range(rows)]
        b = [lines.numbers(f"a bias of layer {number}", 1)[0] for _ in range(rows)]
        steps.append(Dense(np.array(W), np.array(b), "relu" if number < count else "linear"))
    return Recorded("a .nnet network", widths[0], [*before, *steps, *after], notes)


def _normalisation(lines: _Lines, inputs: int) -> tuple[list[Step], list[Step], list[str]]:
    """The steps before and after the layers, and notes."""
    if all(re.fullmatch(r"[0.,\s]+", line) for line in lines.lines[lines.taken : lines.taken + 4]):
        lines.taken += 4
        note = (
            "The file has zeros in place of its bounds, means and ranges, so none were applied."
            ' Give a scaling as "controller.input" or "controller.output".'
        )
        return [], [], [note]
    low, high = _bounds(lines, "the minima", inputs, -1), _bounds(lines, "the maxima", inputs, 1)
    if any(a is not None and b is not None and a >= b for a, b in zip(low, high, strict=True)):
        raise lines.error("a maximum is not above its minimum")
    *means, mean = lines.numbers("the means of the inputs and the output", inputs + 1)
    *ranges, scale = lines.numbers("the ranges of the inputs and the output", inputs + 1)
    if not all((*ranges, scale)):
        raise lines.error("a range is zero")
    notes = []
    if None in (*low, *high):
        notes.append("A bound on an input of 3.4e38 or more in size was taken as no bound.")
    if any(bound is not None for bound in (*low, *high)):
        notes.append(
            "The inputs are clipped to the file's minima and maxima, as the format says. Some tools"
            " ignore those, and the means and ranges; for their reading, write zeros in all four"
            " lines."
        )
    centred = Rescale(offset=[-m for m in means])
    return (
        [Clip(low, high), centred, Rescale([1 / r for r in ranges])],
        [Rescale(scale, mean)],
        notes,
    )


def _bounds(lines: _Lines, what: str, inputs: int, side: int) -> Bounds:
    def bound(cell: str) -> Fraction | None:
        if re.fullmatch(r"[+-]?inf(inity)?", cell, re.IGNORECASE) and side * float(cell) > 0:
            return None
        value = lines.number(cell, what)
        return None if side * value >= _OPEN else value

    return [bound(cell) for cell in lines.cells(what, inputs)]


def _starts_with_sizes(lines: _Lines) -> bool:
    return len(lines.lines) > 4 and all(re.fullmatch(r"\d+(\.0*)?\s*", t) for t in lines.lines[:3])


def is_sherlock(data: bytes, where: str) -> bool:
    """Whether a text file is to be taken for a network, and not for one matrix."""
    lines = _Lines(data, where)
    return _starts_with_sizes(lines) and all(float(line) for line in lines.lines[:2])


def read_sherlock(data: bytes, where: str) -> Recorded:
    """One value on each line: inputs, outputs, hidden layers, their sizes, then the neurons.

    A neuron is its weights and then its bias. POLAR names each layer's activation after the sizes.
    ReachNN and POLAR end with an offset and a scale: u = (network(v) - offset) * scale.
    """
    lines = _Lines(data, where)
    if not _starts_with_sizes(lines):
        raise InputError(
            f"{where}: a network as text starts with its numbers of inputs, outputs and hidden"
            " layers, each on a line, as Sherlock and POLAR write it. A text file that holds one"
            ' matrix belongs in "controller.layers"'
        )
    inputs, outputs, hidden = (lines.sizes("the header", 1)[0] for _ in range(3))
    lines.check_layers(hidden + 1)
    widths = [inputs, *(lines.sizes("the sizes", 1)[0] for _ in range(hidden)), outputs]
    check_widths(widths, where)
    is_named = lines.left > 0 and lines.lines[lines.taken][0].isalpha()
    names = [_polar_activation(lines) if is_named else None for _ in widths[1:]]
    count = sum(rows * (columns + 1) for columns, rows in pairwise(widths))
    lines.check_left(*((count + 2,) if is_named else (count, count + 2)))
    steps: list[Step] = []
    for (columns, rows), name in zip(pairwise(widths), names, strict=True):
        table = np.array(_column(lines, rows * (columns + 1))).reshape(rows, columns + 1)
        steps.append(Dense(table[:, :-1], table[:, -1], name))
    if not lines.left:
        note = (
            "The file holds no offset or scale of the control, though Sherlock's benchmarks often"
            ' subtract one; give it as "controller.output".'
        )
        return Recorded("a Sherlock network", inputs, steps, [note], usual_activation="relu")
    offset, scale = _column(lines, 2)
    note = (
        f"By the file's last two lines, the control is (network - {float(offset):g}) *"
        f' {float(scale):g}. A "controller.output" acts after that.'
    )
    steps.append(Rescale(scale, -offset * scale))
    return Recorded(f"a {'POLAR' if is_named else 'ReachNN'} network", inputs, steps, [note])


def _column(lines: _Lines, count: int) -> Sequence[Fraction]:
    return [lines.numbers("a line of weights", 1)[0] for _ in range(count)]


def _polar_activation(lines: _Lines) -> str:
    (name,) = lines.cells("the activations", 1)
    if name.lower() not in _POLAR_ACTIVATIONS:
        raise lines.error(f"{quoted(name)} is not one of ReLU, tanh, sigmoid and Affine")
    return _POLAR_ACTIVATIONS[name.lower()]
