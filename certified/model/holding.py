"""A loop with its disturbances fixed. coq/Audit/Sequences.v does the same, row by row."""

from dataclasses import replace

from certified.exact import Matrix, Vector, dot
from certified.model.loop import Loop, Model


def middle(loop: Loop) -> Vector:
    """Each disturbance in the middle of its range."""
    return tuple((low + high) / 2 for low, high in loop.disturbances)


def holding(loop: Loop, d: Vector) -> Loop:
    """The same nodes, with `d` folded into the offsets."""
    if not (m := len(loop.disturbances)):
        return loop

    def folded(M: Matrix, offset: Vector) -> tuple[Matrix, Vector]:
        moved = tuple(b + dot(row[:m], d) for row, b in zip(M.rows, offset, strict=True))
        return Matrix.of([row[m:] for row in M.rows], loop.neurons - m), moved

    (B, b_x), (D, b_y) = folded(loop.B, loop.b_x), folded(loop.D, loop.b_y)
    return Loop(loop.A, B, loop.C, D, b_x, b_y, loop.activations[m:])


def held_model(model: Model, d: Vector) -> Model:
    """For a certificate about that loop. It has no requirements, and cannot be written out."""
    m = len(model.disturbances)
    signals = tuple(
        replace(s, s=s.s[m:], offset=s.offset + dot(s.s[:m], d), low=None, high=None)
        for s in model.signals
    )
    return replace(
        model,
        loop=holding(model.loop, d),
        signals=signals,
        initial_box=None,
        settling=None,
        plant=None,
        performance=None,
        equations=replace(model.equations, disturbances=()),
    )
