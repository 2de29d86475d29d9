"""The entries `plant` and `input_limit` of the kind feedback."""

from collections.abc import Mapping
from fractions import Fraction

from certified.exact import Matrix
from certified.model import formula_plant
from certified.model.arrays import Size
from certified.model.entries import FORMULA_PLANT, GRAPH_PLANT, INPUT_RANGE, LINEAR_PLANT
from certified.model.feedback_kind import Limit, Process, linear
from certified.model.fields import Fields, counted
from certified.model.graph_plant import read_graph_plant
from certified.model.numbers import number_text
from certified.model.sampling import check_is_discrete, zero_order_hold
from certified.model.shaped import Shaped


def read_plant(fields: Fields) -> tuple[Process, Size, Size, Size]:
    """The plant, and the numbers of its states, inputs and outputs."""
    plant = fields.table("plant")
    plant.allow(*LINEAR_PLANT.keys, *FORMULA_PLANT.keys, *GRAPH_PLANT.keys)
    plant.data = {key: value for key, value in plant.data.items() if value is not None}
    if "file" in plant or "graph" in plant:
        for key in plant.data:
            if key not in GRAPH_PLANT.keys:
                raise plant.error(key, "is given, but the plant is a graph")
        return _with_sizes(read_graph_plant(plant))
    formulas = [key for key in plant.data if key not in LINEAR_PLANT.keys]
    if not formulas:
        return _read_linear(plant)
    for key in plant.data:
        if key not in FORMULA_PLANT.keys:
            cause = f"is given with {plant.label(formulas[0])}; give either matrices or formulas"
            raise plant.error(key, cause)
    return _with_sizes(formula_plant.read_formula_plant(fields, plant))


def _with_sizes(read: Process) -> tuple[Process, Size, Size, Size]:
    counts = {"state": read.states, "input": read.inputs, "output": read.outputs}
    n, m, p = (Size(k, f"the plant has {counted(k, noun)}") for noun, k in counts.items())
    return read, n, m, p


def _read_linear(plant: Fields) -> tuple[Process, Size, Size, Size]:
    read = Shaped(plant, LINEAR_PLANT)
    A, B = read.matrix("A"), read.matrix("B")
    C, D = read.matrix_or_zero("C"), read.matrix_or_zero("D")
    n, m, p = map(read.size, ("states", "inputs", "outputs"))
    A, B, step = _sampled(plant, A, B)
    return linear(A, B, C, D, step), n, m, p


def _sampled(plant: Fields, A: Matrix, B: Matrix) -> tuple[Matrix, Matrix, Fraction | None]:
    """The document gets the discrete matrices, because they are what is proved."""
    if not plant.flag("continuous"):
        if "sampling_time" in plant:
            raise plant.error(
                "sampling_time",
                'is given without "continuous": true; add that if A and B are in continuous'
                " time, and otherwise leave the sampling time out",
            )
        check_is_discrete(plant)
        return A, B, None
    if "sampling_time" not in plant:
        raise plant.error("sampling_time", "is missing: a continuous-time plant needs one")
    step = plant.number("sampling_time")
    if step <= 0:
        raise plant.error("sampling_time", "must be positive")
    A, B = zero_order_hold(A, B, step, plant.where("A"))
    del plant.document["continuous"], plant.document["sampling_time"]
    for key, matrix in (("A", A), ("B", B)):
        plant.document[key] = [list(map(number_text, row)) for row in matrix.rows]
    plant.source.notes.append(
        f"The continuous-time plant was discretised with a zero-order hold of {float(step):g} and"
        " rounded to doubles. The proof is about the discretised matrices, at the sampling"
        " instants."
    )
    return A, B, step


def read_limit(fields: Fields, inputs: Size) -> Limit | None:
    if "input_limit" not in fields:
        return None
    if not isinstance(fields.data["input_limit"], Mapping):
        high = fields.each("input_limit", inputs)
        if min(high, default=1) <= 0:
            raise fields.error("input_limit", "must be positive: u is clipped to [-limit, limit]")
        return Limit(high)
    table = fields.table("input_limit").allow(*INPUT_RANGE.keys)
    low, high = table.each("low", inputs), table.each("high", inputs)
    for i, (least, most) in enumerate(zip(low, high, strict=True)):
        if least >= most:
            values = f"{number_text(least)} and {number_text(most)}"
            raise table.error("low", f'must be below "high", but input {i + 1} has {values}')
    return Limit(high, low)
