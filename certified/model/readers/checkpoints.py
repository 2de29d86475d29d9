"""The separate networks within one file of named weights."""

from collections import Counter
from collections.abc import Mapping
from itertools import takewhile

from certified.model.arrays import Shape
from certified.model.numbers import quoted
from certified.model.readers.selection import under


def ends(shapes: Mapping[str, Shape]) -> tuple[int, int] | None:
    """The inputs and outputs of a chain of all these layers, if their sizes allow one."""
    given = Counter(rows for rows, _ in shapes.values())
    taken = Counter(columns for _, columns in shapes.values())
    inputs, outputs = list((taken - given).elements()), list((given - taken).elements())
    if shapes and not inputs:
        width = next(iter(shapes.values()))[1]
        return width, width
    return (inputs[0], outputs[0]) if len(inputs) == 1 else None


def networks(shapes: Mapping[str, Shape]) -> dict[str, tuple[int, int]]:
    """Where the names first part: each prefix whose layers make a chain, with its `ends`."""
    columns = zip(*(name.split(".") for name in shapes), strict=False)
    shared = len(list(takewhile(lambda parts: len(set(parts)) == 1, columns)))
    found: dict[str, tuple[int, int]] = {}
    for prefix in dict.fromkeys(".".join(name.split(".")[: shared + 1]) for name in shapes):
        own = {name: shape for name, shape in shapes.items() if under(name, prefix)}
        if len(own) > 1:
            found |= {prefix: sizes} if (sizes := ends(own)) else networks(own)
    return found


def choice(found: Mapping[str, tuple[int, int]], wanted: tuple[int, int] | None = None) -> str:
    """A clause that lists the networks, and shows how to pick one."""
    items = [f"{quoted(name)} ({n} inputs to {m})" for name, (n, m) in found.items()]
    example = next((name for name in found if found[name] == wanted), next(iter(found)))
    return (
        f"the file holds {len(found)} networks: {', '.join(items[:40])}; to pick one, end the"
        f" file's name with its prefix, as in {quoted(':' + example)}"
    )
