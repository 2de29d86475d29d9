"""The order of named layers. A file of weights never records it: names and shapes only hint."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from itertools import combinations, islice, pairwise

from certified.errors import InputError
from certified.model.arrays import Shape
from certified.model.numbers import quoted
from certified.model.readers.common import listed
from certified.model.readers.network import Request
from certified.model.readers.selection import under

ORDER_ADVICE = 'name the layers from input to output in "controller.order"'
_TRIALS = 20_000
"""Partial orders that are tried before the order counts as unclear."""


def _tokens(name: str) -> list[str | int]:
    parts = re.split(r"(\d{1,9})", name)
    return [int(part) if i % 2 else part for i, part in enumerate(parts)]


def precedes(first: str, second: str) -> bool:
    """The first difference between the names is a smaller number."""
    for a, b in zip(_tokens(first), _tokens(second), strict=False):
        if a != b:
            return isinstance(a, int) and isinstance(b, int) and a < b
    return False


def position(name: str) -> tuple[str, int] | None:
    """The container and the index of a member of an nn.Sequential or an nn.ModuleList."""
    parent, _, last = name.rpartition(".")
    return (parent, int(last)) if re.fullmatch(r"[0-9]{1,9}", last) else None


def _units(names: Collection[str]) -> list[set[str]]:
    """Layers with nothing between them: a stacked RNN, or an nn.Sequential with activations."""
    containers: dict[str, set[int]] = {}
    for parent, index in filter(None, map(position, names)):
        containers.setdefault(parent, set()).add(index)
    prefixes = [p for p, indices in containers.items() if len(indices) <= max(indices)]
    prefixes += [name.removesuffix(".l0") for name in names if name.endswith(".l0")]
    return [{name for name in names if under(name, prefix)} for prefix in prefixes]


def _chains(
    shapes: Mapping[str, Shape], request: Request, may_follow: Callable[[set[str], str], bool]
) -> list[list[str]]:
    """Up to two orders that lead from the inputs to the outputs."""
    given = [request.inputs, *(rows for rows, _ in shapes.values())]
    taken = [request.outputs, *(columns for _, columns in shapes.values())]
    if sorted(given) != sorted(taken):
        return []
    trials = 0

    def extend(chain: list[str], width: int) -> Iterator[list[str]]:
        nonlocal trials
        trials += 1
        if trials > _TRIALS:
            yield from ([], [])
        if len(chain) == len(shapes) and width == request.outputs:
            yield chain
        done = set(chain)
        for name, (rows, columns) in shapes.items():
            if name not in done and columns == width and may_follow(done, name):
                yield from extend([*chain, name], rows)

    return list(islice(extend([], request.inputs), 2))


def orders(shapes: Mapping[str, Shape], request: Request) -> list[list[str]]:
    """None, one or two of the orders that both names and shapes allow."""
    earlier = {name: {other for other in shapes if precedes(other, name)} for name in shapes}
    units = _units(shapes)

    def may_follow(done: set[str], name: str) -> bool:
        begun = (unit for unit in units if unit & done and not unit <= done)
        return earlier[name] <= done and all(name in unit for unit in begun)

    return _chains(shapes, request, may_follow)


def fits(chain: Sequence[Shape], request: Request) -> bool:
    joined = pairwise([(request.inputs, 0), *chain, (0, request.outputs)])
    return all(before[0] == after[1] for before, after in joined)


def inferred_order(shapes: Mapping[str, Shape], is_registered: bool, request: Request) -> list[str]:
    """The one sensible order. `is_registered`: `shapes` is in the order of a module's __init__."""
    names, found = list(shapes), orders(shapes, request)
    is_numbered = all(precedes(a, b) or precedes(b, a) for a, b in combinations(names, 2))
    if len(names) == 1:
        return names
    is_indexed = is_numbered and all(position(n) or re.search(r"\bl\d+$", n) for n in names)
    if len(found) == 1 and is_registered and not is_indexed:
        # A dictionary that was sorted by its keys tells nothing.
        is_another = names not in (found[0], sorted(names))
        if is_another and fits(list(shapes.values()), request):
            found.append(names)
    if len(found) != 1:
        raise _unclear(shapes, found, request)
    is_plain = all(re.search(r"(^|\.)W\d+$", name) for name in names)
    is_forced = is_plain and len(_chains(shapes, request, lambda *_: True)) == 1
    if len(names) > 1 and not (is_indexed or is_forced):
        request.notes.append(
            "The file does not show how its layers are joined. They were taken as one chain with no"
            f" skip connection, in the order {listed(found[0])}; to confirm or change that,"
            f" {ORDER_ADVICE}."
        )
    return found[0]


def _unclear(shapes: Mapping[str, Shape], found: list[list[str]], request: Request) -> InputError:
    layers = [f"{quoted(name)} ({rows}x{columns})" for name, (rows, columns) in shapes.items()]
    both = f": both {listed(found[0])} and {listed(found[1])} fit" if found and all(found) else ""
    return InputError(
        f"{request.where}: the names and shapes of {', '.join(layers[:40])} do not give one order"
        f" from {request.inputs} inputs to {request.outputs}{both}; {ORDER_ADVICE}, or choose one"
        ' network by its prefix, as in "agent.pt:actor". A matrix is read as neurons by inputs'
    )


def stated_order(names: Collection[str], prefix: str, request: Request) -> list[str]:
    """Each item of "controller.order" is a layer, or a prefix of layers that are numbered."""
    chain: list[str] = []
    for item in request.order or ():
        for full in (f"{prefix}.{item}", item):
            if members := [full] if full in names else [n for n in names if under(n, full)]:
                break
        members.sort(key=_tokens)
        if not members or not all(precedes(a, b) for a, b in pairwise(members)):
            raise InputError(
                f'{request.where}: {quoted(item)} in "controller.order" is neither a layer nor a'
                f" prefix of numbered layers; the layers are {listed(names)}"
            )
        chain += members
    return chain
