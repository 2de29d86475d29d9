"""Each model kind as the one exact loop. Shapes are checked before anything comes here."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from certified.exact import ONE, ZERO, Matrix, Vector
from certified.model.loop import Loop, Plant

zeros, identity = Matrix.zeros, Matrix.identity


@dataclass(frozen=True)
class Affine:
    """The vector X x + S s + offset, of the state x and the neuron outputs s."""

    X: Matrix
    S: Matrix
    offset: Vector

    @staticmethod
    def of_state(X: Matrix, neurons: int, offset: Vector | None = None) -> "Affine":
        return Affine(X, zeros(X.shape[0], neurons), offset or (ZERO,) * X.shape[0])

    @staticmethod
    def stack(parts: Sequence["Affine"]) -> "Affine":
        X, S = Matrix.vstack(*(p.X for p in parts)), Matrix.vstack(*(p.S for p in parts))
        return Affine(X, S, tuple(value for part in parts for value in part.offset))

    def times(self, M: Matrix) -> "Affine":
        return Affine(M @ self.X, M @ self.S, M.apply(self.offset))

    def shifted(self, b: Vector) -> "Affine":
        return Affine(self.X, self.S, _sum(self.offset, b))

    def __add__(self, other: "Affine") -> "Affine":
        return Affine(self.X + other.X, self.S + other.S, _sum(self.offset, other.offset))


@dataclass(frozen=True)
class Lowered:
    loop: Loop
    outputs: Affine
    inputs: Affine
    plant: Plant | None = None


@dataclass(frozen=True)
class Layer:
    """sigma(W input + W_h h + b), where h is the layer's own output one step earlier."""

    W: Matrix
    b: Vector
    activations: tuple[str, ...]
    W_h: Matrix | None = None


def _sum(left: Vector, right: Vector) -> Vector:
    return tuple(a + b for a, b in zip(left, right, strict=True))


def _pick(count: int, start: int, total: int) -> Matrix:
    """Picks `count` entries from `start` on, out of a vector of `total`."""
    return Matrix.sparse(count, total, ((i, start + i, ONE) for i in range(count)))


def rnn(plant: Plant, C_m: Matrix, u_0: Vector) -> Lowered:
    """x+ = A x + B s + B_u u + b_x,  s = sigma(C x + D s + D_u u + b_y),  u = K x + u_0."""
    B_u, D_u, loop = plant.B_u, plant.D_u, plant.loop
    loop = replace(loop, b_x=_sum(loop.b_x, B_u.apply(u_0)), b_y=_sum(loop.b_y, D_u.apply(u_0)))
    K = zeros(len(u_0), loop.states) if plant.K is None else plant.K
    return Lowered(
        replace(loop, A=loop.A + B_u @ K, C=loop.C + D_u @ K),
        outputs=Affine.of_state(C_m, loop.neurons),
        inputs=Affine.of_state(K, loop.neurons, u_0),
        plant=replace(plant, loop=loop),
    )


def lure(A: Matrix, B: Matrix, C: Matrix, C_m: Matrix, activations: tuple[str, ...]) -> Lowered:
    """x+ = A x + B (C x - sigma(C x))."""
    n, nu = B.shape
    loop = Loop(A + B @ C, -B, C, zeros(nu, nu), (ZERO,) * n, (ZERO,) * nu, activations)
    return Lowered(loop, Affine.of_state(C_m, nu), Affine.of_state(zeros(0, n), nu))


def esn(
    W_x: Matrix,
    W_u: Matrix,
    W_xy: Matrix,
    W_y: Matrix,
    bias: Vector,
    leak: Vector,
    activations: tuple[str, ...],
) -> Plant:
    """x+ = (1 - leak) x + leak sigma(W_x x + W_u u + W_xy y + bias),  y = W_y x."""
    n, m = W_u.shape
    B = Matrix.diagonal(leak)
    loop = Loop(identity(n) - B, B, W_x + W_xy @ W_y, zeros(n, n), (ZERO,) * n, bias, activations)
    return Plant(loop, zeros(n, m), W_u, None)


def nnarx(
    W_y: Matrix,
    W_u: Matrix,
    bias: Vector,
    W_out: Matrix,
    b_out: Vector,
    m: int,
    activations: tuple[str, ...],
) -> tuple[Plant, Matrix]:
    """y+ = W_out sigma(W_y [y; y-; ...] + W_u [u; u-; ...] + bias) + b_out, with m inputs.

    The state is [y; y-; ...; u-; u--; ...]. Also gives the matrix that reads y from it.
    """
    (p, nu), past_y, past_u = W_out.shape, W_y.shape[1], W_u.shape[1] - m
    n = past_y + past_u
    shifts = [(i, i - p, ONE) for i in range(p, past_y)]
    shifts += [(i, i - m, ONE) for i in range(past_y + m, n)]
    y = _pick(p, 0, n)
    C = Matrix.hstack(W_y, W_u @ _pick(past_u, m, past_u + m).T)
    A, b_x = Matrix.sparse(n, n, shifts), y.T.apply(b_out)
    loop = Loop(A, y.T @ W_out, C, zeros(nu, nu), b_x, bias, activations)
    B_u = _pick(m, past_y, n).T if past_u else zeros(n, m)
    return Plant(loop, B_u, W_u @ _pick(m, 0, past_u + m).T, None), y


def integrated(plant: Plant, C_m: Matrix, reference: Vector) -> tuple[Plant, Matrix]:
    """Append the states x_i+ = x_i + reference - C_m x, and widen C_m to match."""
    loop, (p, n), (nu, m) = plant.loop, C_m.shape, plant.D_u.shape
    loop = replace(
        loop,
        A=Matrix.block([[loop.A, zeros(n, p)], [-C_m, identity(p)]]),
        B=Matrix.vstack(loop.B, zeros(p, nu)),
        C=Matrix.hstack(loop.C, zeros(nu, p)),
        b_x=loop.b_x + reference,
    )
    B_u = Matrix.vstack(plant.B_u, zeros(p, m))
    return Plant(loop, B_u, plant.D_u, None), Matrix.hstack(C_m, zeros(p, p))


def limited(limit: Vector) -> list[Layer]:
    """clip(u, limit) = limit sat(u / limit), as two more layers."""
    m = len(limit)
    return [
        Layer(Matrix.diagonal([1 / value for value in limit]), (ZERO,) * m, ("sat",) * m),
        Layer(Matrix.diagonal(limit), (ZERO,) * m, ("linear",) * m),
    ]


def kept_layers(layers: Sequence[Layer]) -> list[int]:
    """The layers that become neurons. Linear ones fold away, but a loop keeps at least one."""
    kept = [
        i
        for i, layer in enumerate(layers)
        if layer.W_h is not None or set(layer.activations) != {"linear"}
    ]
    return kept or [len(layers) - 1]


def feedback(A: Matrix, B: Matrix, C: Matrix, D: Matrix, layers: Sequence[Layer]) -> Lowered:
    """x+ = A x + B u,  y = C x + D u,  u = layers(x). Recurrent layers append their states."""
    kept = kept_layers(layers)
    nu = sum(len(layers[i].b) for i in kept)
    n = A.shape[0] + sum(len(layer.b) for layer in layers if layer.W_h is not None)
    x = value = Affine.of_state(_pick(A.shape[0], 0, n), nu)
    neuron_inputs, memories = [], []
    activations: tuple[str, ...] = ()
    next_state = A.shape[0]
    for i, layer in enumerate(layers):
        width = len(layer.b)
        value = value.times(layer.W).shifted(layer.b)
        if layer.W_h is not None:
            value += Affine.of_state(layer.W_h @ _pick(width, next_state, n), nu)
            next_state += width
        if i in kept:
            neuron_inputs.append(value)
            value = Affine(zeros(width, n), _pick(width, len(activations), nu), (ZERO,) * width)
            activations += layer.activations
        if layer.W_h is not None:
            memories.append(value)
    step, y = Affine.stack([x.times(A) + value.times(B), *memories]), Affine.stack(neuron_inputs)
    loop = Loop(step.X, step.S, y.X, y.S, step.offset, y.offset, activations)
    return Lowered(loop, outputs=x.times(C) + value.times(D), inputs=value)
