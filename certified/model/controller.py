"""The entries of the kind feedback: a linear plant, and a network that controls it."""

from dataclasses import replace

from certified.exact import Matrix
from certified.model import limits, lowering
from certified.model.activations import read_activations
from certified.model.arrays import Size
from certified.model.fields import Fields
from certified.model.kinds import check_order, read_output_map
from certified.model.lowering import Layer, Lowered


def read_feedback(fields: Fields) -> Lowered:
    plant = fields.table("plant").allow("A", "B", "C", "D", "continuous", "sampling_time")
    A = plant.square("A")
    n = plant.rows("A", A)
    B, C = plant.matrix("B", n), read_output_map(plant, "C", n)
    m = plant.columns("B", B)
    D = plant.matrix_or_zero("D", plant.rows("C", C), m)

    controller = fields.table("controller").allow("layers")
    layers = _read_layers(controller, n, m)
    if "input_limit" in fields:
        limit = fields.each("input_limit", m)
        if min(limit) <= 0:
            raise fields.error("input_limit", "must be positive: u is clipped to [-limit, limit]")
        layers += lowering.limited(limit)
    check_order(fields, sum(len(layers[i].b) for i in lowering.kept_layers(layers)), "neurons")
    memory = sum(len(layer.b) for layer in layers if layer.W_h is not None)
    check_order(fields, n.count + memory, "states")
    return lowering.feedback(A, B, C, D, layers)


def _read_layers(controller: Fields, width: Size, outputs: Size) -> list[Layer]:
    tables = controller.tables("layers", limits.LAYERS)
    if not tables:
        raise controller.error("layers", "is empty")
    layers = []
    for table in tables:
        table.allow("W", "b", "activation", "W_h")
        W = table.matrix("W", outputs if table is tables[-1] else None, width)
        width = table.rows("W", W)
        W_h = table.matrix("W_h", width, width) if "W_h" in table else None
        layers.append(Layer(W, table.vector("b", width), read_activations(table, width), W_h))
    return layers
