"""Random graphs with every function, products and disturbances, and their precise trajectories."""

from fractions import Fraction as F

import numpy as np

from benchmarks.replay import Setting
from certified.evidence.capture import Table
from certified.exact import Matrix, dot
from certified.functions import FUNCTIONS
from certified.model.loop import DISTURBANCE, PRODUCT, Loop, Signal

BITS = 200
POSITIVE = ("log", "sqrt", "reciprocal")


def table(name, cells=64):
    low, high = (0.25, 6) if name in POSITIVE else (-1.5, 1.5) if name == "tan" else (-4, 4)
    return Table(name, tuple(np.linspace(low, high, cells + 1).tolist()))


def case_of(loop, signals=(), center=None, frame=None, kept=2):
    """Its signals are its states, and then the given ones."""
    n, zeros = loop.states, (F(0),) * loop.neurons
    states = [Signal("state", i, "", "", Matrix.identity(n).rows[i], zeros, F(0)) for i in range(n)]
    names = sorted(set(loop.activations) & set(FUNCTIONS))
    tables = tuple(table(name) for name in names if not FUNCTIONS[name].is_piecewise_linear)
    center, frame = center or (F(0),) * n, frame or Matrix.identity(n)
    return Setting(loop, (*states, *signals), center, frame, kept, tables)


def random_case(seed, functions):
    """No weight is a float, so that the error of converting it matters."""
    generator = np.random.default_rng(seed)
    n, m = int(generator.integers(1, 5)), int(generator.integers(0, 3))
    names = (*[DISTURBANCE] * m, *map(str, generator.permutation([*functions, PRODUCT, PRODUCT])))

    def numbers(count, size, density=1.0):
        values = generator.integers(-300, 301, count) * (generator.random(count) < density)
        return tuple(F(int(value), 301) * F(size) for value in values)

    C, D, b_y = [], [], []
    for i, name in enumerate(names):
        for _ in range({PRODUCT: 2, DISTURBANCE: 0}.get(name, 1)):
            is_state = name not in (*POSITIVE, "tan") and generator.random() < 0.2
            unit = Matrix.identity(n).rows[generator.integers(n)]
            C.append(unit if is_state else numbers(n, F(1, n)))
            D.append(numbers(i, 0 if is_state else F(1, 6), 0.5) + (F(0),) * (len(names) - i))
            b_y.append(F(0) if is_state else numbers(1, F(1, 4))[0] + 3 * (name in POSITIVE))
    A = Matrix.of([numbers(n, F(9, 10 * n)) for _ in range(n)])
    B = Matrix.of([numbers(len(names), F(1, 6), 0.7) for _ in range(n)])
    ranges = tuple(tuple(sorted(numbers(2, F(1, 10)))) for _ in range(m))
    loop = Loop(A, B, Matrix.of(C), Matrix.of(D), numbers(n, F(1, 10)), tuple(b_y), names, ranges)
    signal = Signal("output", 0, "", "", numbers(n, 2), numbers(len(names), 2), F(1, 3))
    rows = [(F(0),) * i + (F(i + 2, 3), *numbers(n - i - 1, 1)) for i in range(n)]
    return case_of(loop, [signal], numbers(n, F(1, 10)), Matrix.of(rows), seed % 5)


def random_boxes(generator, count, states):
    """From a single point to a box so large that most kinks and bends lie in it."""
    middle = generator.uniform(-0.5, 0.5, (count, states))
    sizes = np.resize([0.3, 0, 0.03, 1e-6], (count, 1)) * generator.uniform(0.2, 1, middle.shape)
    return middle - sizes, middle + sizes


def precise_step(loop, signals, x, d):
    """The next state and the signals, to about BITS bits."""
    s = [*d, *[F(0)] * (loop.neurons - len(d))]
    for i, node in list(enumerate(loop.nodes))[len(d) :]:
        y = [dot(loop.C.rows[j], x) + dot(loop.D.rows[j], s) + loop.b_y[j] for j in node.operands]
        is_product = node.function == PRODUCT
        s[i] = _short(y[0] * y[1] if is_product else FUNCTIONS[node.function].value(y[0], BITS).low)
    rows = zip(loop.A.rows, loop.B.rows, loop.b_x, strict=True)
    following = [_short(dot(a, x) + dot(b, s) + c) for a, b, c in rows]
    return following, [dot(each.x, x) + dot(each.s, s) + each.offset for each in signals]


def _short(value):
    return F(round(value * 2**BITS), 2**BITS)
