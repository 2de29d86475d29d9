"""Reading a graph of a model file: its `inputs` and its `steps`."""

from collections.abc import Mapping

from certified.model import limits
from certified.model.activations import ALIASES
from certified.model.arrays import Size
from certified.model.entries import GRAPH, GRAPH_INPUT, GRAPH_STEP
from certified.model.expressions import Unary
from certified.model.fields import Fields, counted, suggestion
from certified.model.formulas import NAME, NEGATIVE_SLOPE
from certified.model.graph import STEP_FUNCTIONS, Graph, Input, Step
from certified.model.kinds import check_count
from certified.model.numbers import quoted


def is_graph(table: Fields) -> bool:
    return any(key in table for key in GRAPH.keys)


def read_graph_layer(table: Fields, inputs: Size, outputs: Size | None) -> Graph:
    graph = read_graph(table)
    if [given.size for given in graph.arguments] != [inputs.count]:
        cause = f'must have one item without "next", of size {inputs.count}: {inputs.reason}'
        raise table.error("inputs", cause)
    if outputs is not None and graph.width != outputs.count:
        raise table.error("steps", f"ends in {counted(graph.width, 'value')}, but {outputs.reason}")
    return graph


def read_graph(table: Fields) -> Graph:
    table.allow(*GRAPH.keys)
    sizes: dict[str, int] = {}
    inputs, steps, nodes = [], [], 0
    items = table.tables("inputs", limits.LAYERS)
    for item in items:
        name = _new_name(item.allow(*GRAPH_INPUT.keys), sizes)
        sizes[name] = item.whole("size")
        inputs.append(Input(name, sizes[name], item.text("next") if "next" in item else None))
    for item in table.tables("steps", limits.NODES):
        steps.append(step := _read_step(item.allow(*GRAPH_STEP.keys), sizes))
        sizes[step.name] = len(step.b)
        nodes += len(step.b) * ((not step.is_linear) + (step.times is not None))
        check_count(table, nodes, "neurons and products or more")
        if sum(sizes.values()) > limits.GRAPH_VALUES:
            raise table.error("steps", f"has more values than the limit of {limits.GRAPH_VALUES}")
    if not steps:
        raise table.error("steps", "is empty")
    for item, given in zip(items, inputs, strict=True):
        if given.next is not None:
            _check_size(item, "next", given.next, given.size, sizes)
    used = {steps[-1].name, *(given.next for given in inputs)}
    used.update(name for step in steps for name in (*step.reads, step.times))
    if unused := [step.name for step in steps if step.name not in used]:
        cause = "which nothing reads; the graph's output is its last step"
        raise table.error("steps", f"has {quoted(unused[0])}, {cause}")
    _check_products(table, steps)
    return Graph(tuple(inputs), tuple(steps))


def _check_products(table: Fields, steps: list[Step]) -> None:
    """Linear steps are multiplied into those that read them, and their numbers grow with each."""
    bits: dict[str, int] = {}
    for step in steps:
        total = max((bits.get(name, 0) for name in step.reads), default=0)
        if step.W is not None:
            numerators, denominator = step.W.raw.numer_denom()
            total += int(max(denominator, *map(abs, numerators.entries()))).bit_length()
        if total > limits.DENOMINATOR_BITS and any(name in bits for name in step.reads):
            limit = f"the limit of {limits.DENOMINATOR_BITS} bits"
            raise table.error("steps", f"has linear steps whose product is past {limit}")
        if step.is_linear:
            bits[step.name] = total


def _read_step(item: Fields, sizes: Mapping[str, int]) -> Step:
    name, reads = _new_name(item, sizes), _reads(item)
    total = sum(_size(item, "reads", read, sizes) for read in reads)
    check_count(item, total, "values that one step reads")
    size, W = Size(total, f"{item.label('reads')} has {counted(total, 'value')}"), None
    if not reads:
        if "W" in item or "b" not in item:
            raise item.error("reads", 'is missing; only a constant, with "b" and no "W", has none')
        size = Size(len(item.peek("b", lambda shape: 1 in shape).entries))
    elif "W" in item:
        W = item.matrix("W", None, size)
        size = item.rows("W", W)
    b = item.vector("b", size)
    function = item.choice("function", STEP_FUNCTIONS) if "function" in item else "linear"
    functions = (Unary(ALIASES.get(function, function)),) * size.count
    if functions[0].name == "leaky_relu":
        slopes = (NEGATIVE_SLOPE,) * size.count
        if "negative_slope" in item:
            slopes = item.each("negative_slope", size)
        functions = tuple(Unary("leaky_relu", slope) for slope in slopes)
    elif "negative_slope" in item:
        raise item.error("negative_slope", 'is given, but the function is not "leaky_relu"')
    times = item.text("times") if "times" in item else None
    if times is not None:
        _check_size(item, "times", times, size.count, sizes)
    return Step(name, reads, W, b, functions, times)


def _reads(item: Fields) -> tuple[str, ...]:
    if "reads" not in item:
        return ()
    given = item.data["reads"]
    names = given if isinstance(given, list | tuple) else [given]
    if not 1 <= len(names) <= limits.LAYERS:
        raise item.mistyped("reads", f"a list of 1 to {limits.LAYERS} names")
    item.document["reads"] = texts = [item.as_text("reads", name) for name in names]
    return tuple(texts)


def _new_name(item: Fields, sizes: Mapping[str, int]) -> str:
    name = item.text("name")
    if not NAME.fullmatch(name):
        cause = "a name is a letter, and then letters, digits or underscores"
        raise item.error("name", f"is {quoted(name)}, but {cause}")
    if name in sizes:
        raise item.error("name", f"is {quoted(name)}, which an earlier value has too")
    return name


def _size(item: Fields, key: str, name: str, sizes: Mapping[str, int]) -> int:
    if name not in sizes:
        cause = f"names {quoted(name)}, which is not known at that point"
        raise item.error(key, f"{cause}; {suggestion(name, sizes)}")
    return sizes[name]


def _check_size(item: Fields, key: str, name: str, size: int, sizes: Mapping[str, int]) -> None:
    if (found := _size(item, key, name, sizes)) != size:
        cause = f"names {quoted(name)}, which has {counted(found, 'value')}, not {size}"
        raise item.error(key, cause)
