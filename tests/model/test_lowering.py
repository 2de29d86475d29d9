"""Each kind's loop against the kind's own equations, written out in NumPy."""

import json
from fractions import Fraction

import numpy as np
import pytest
from model_files import PLANT, RNN, SIGMA, floats, refusal, step
from numpy.testing import assert_allclose
from shared_cases import CASES, case

from certified.exact import Matrix
from certified.model import (
    esn,
    feedback,
    load_model,
    lure,
    model_from_document,
    nnarx,
    rnn,
    with_gain,
)


@pytest.fixture
def draw():
    generator = np.random.default_rng(0)
    return lambda *shape: generator.normal(size=shape)


def test_rnn_with_every_entry(draw):
    names = list(SIGMA)
    A, B, C, D = draw(3, 3), draw(3, 6), draw(6, 3), np.tril(draw(6, 6), -1)
    B_u, D_u, K, C_m = draw(3, 2), draw(6, 2), draw(2, 3), draw(1, 3)
    b_x, b_y, u_0, x = draw(3), draw(6), draw(2), draw(3)
    given = {"B_u": B_u, "D_u": D_u, "K": K, "C_m": C_m, "b_x": b_x, "b_y": b_y, "u_0": u_0}
    following, signals = step(rnn(A, B, C, D_sigma=D, activation=names, **given), x)
    u, s = K @ x + u_0, np.zeros(6)
    for i, name in enumerate(names):
        s[i] = SIGMA[name]((C @ x + D_u @ u + D @ s + b_y)[i])
    assert_allclose(following, A @ x + B_u @ u + B @ s + b_x)
    assert_allclose(list(signals.values()), [*x, *(C_m @ x), *u])


def test_lure_feeds_back_the_dead_zone(draw):
    A, B, C, x = draw(3, 3), draw(3, 2), draw(2, 3), draw(3)
    assert_allclose(step(lure(A, B, C), x)[0], A @ x + B @ (C @ x - np.tanh(C @ x)))


@pytest.mark.parametrize("leak", [0.3, [0.2, 0.5, 1]])
def test_esn_with_leak_and_integrator(draw, leak):
    W_x, W_u, W_xy, W_y, K = draw(3, 3), draw(3, 1), draw(3, 2), draw(2, 3), draw(1, 5)
    bias, r, z = draw(3), draw(2), draw(5)
    given = {"W_u": W_u, "W_xy": W_xy, "W_y": W_y, "K": K, "bias": bias, "reference": r}
    following, signals = step(esn(W_x, leak=leak, integrator=True, **given), z)
    x, a = z[:3], np.array(leak)
    reservoir = (1 - a) * x + a * np.tanh(W_x @ x + W_u @ K @ z + W_xy @ W_y @ x + bias)
    assert_allclose(following, [*reservoir, *(z[3:] + r - W_y @ x)])
    assert_allclose([signals["y1"], signals["y2"]], W_y @ x)


@pytest.mark.parametrize(("p", "m", "N", "M"), [(1, 1, 1, 1), (1, 1, 3, 2), (2, 3, 2, 3)])
def test_nnarx_shifts_its_past(draw, p, m, N, M):
    n = N * p + (M - 1) * m + p
    W_y, W_u, W_out, K = draw(4, N * p), draw(4, M * m), draw(p, 4), draw(m, n)
    bias, b_out, r, z = draw(4), draw(p), draw(p), draw(n)
    given = {"bias": bias, "b_out": b_out, "integrator": True, "reference": r, "K": K}
    model = nnarx(W_y, W_u, W_out, output_lags=N, input_lags=M, **given)
    ys, us = z[: N * p], np.concatenate([K @ z, z[N * p : -p]])
    y = W_out @ np.tanh(W_y @ ys + W_u @ us + bias) + b_out
    assert_allclose(step(model, z)[0], [*y, *ys[:-p], *us[:-m], *(z[-p:] + r - ys[:p])])


def test_feedback_folds_linear_layers_and_clips_each_input(draw):
    names, widths = ["linear", "tanh", "linear", "relu", "linear"], [3, 5, 4, 6, 3, 2]
    layers = [
        {"W": draw(rows, columns), "b": draw(rows), "activation": name}
        for name, columns, rows in zip(names, widths, widths[1:], strict=False)
    ]
    plant, limit = {"A": draw(3, 3), "B": draw(3, 2), "C": draw(1, 3), "D": draw(1, 2)}, [0.3, 99]
    model = feedback(plant, layers, input_limit=limit)
    assert model.loop.activations == ("tanh",) * 4 + ("relu",) * 3 + ("sat",) * 2
    u = x = draw(3)
    for layer in layers:
        u = SIGMA[layer["activation"]](layer["W"] @ u + layer["b"])
    assert abs(u[0]) > limit[0]
    u = np.clip(u, -floats(limit), limit)
    following, signals = step(model, x)
    assert_allclose(following, plant["A"] @ x + plant["B"] @ u)
    assert_allclose(list(signals.values()), [*x, *(plant["C"] @ x + plant["D"] @ u), *u])


def test_recurrent_controller_that_reads_the_output(draw):
    plant = {"A": draw(3, 3), "B": draw(3, 1), "C": draw(2, 3)}
    W, W_h, V, z = draw(4, 2), draw(4, 4), draw(1, 4), draw(7)
    layers = [{"W": W, "W_h": W_h}, {"W": V, "activation": "linear"}]
    model = feedback(plant, {"layers": layers, "reads": "output"})
    h = np.tanh(W @ plant["C"] @ z[:3] + W_h @ z[3:])
    assert_allclose(step(model, z)[0], [*(plant["A"] @ z[:3] + plant["B"] @ V @ h), *h])


def test_a_linear_controller_keeps_one_layer_of_neurons():
    model = feedback(PLANT, [{"W": [-1, -2], "activation": "linear"}])
    assert model.loop.activations == ("linear",)
    assert_allclose(step(model, np.array([1.0, 1.0]))[0], [1.1, 0.7])


def test_a_last_layer_with_no_activation_is_tanh_and_says_so():
    model = feedback(PLANT, [{"W": [-1, -2]}])
    assert model.loop.activations == ("tanh",)
    assert "last layer" in model.notes[0]


def test_a_gain_closes_the_plant_exactly():
    model = rnn(**RNN, B_u=[1, "1/3"], D_u=2, u_0="0.5")
    assert model.plant.K is None
    assert model.loop == model.plant.loop
    K = Matrix.of([[Fraction(1, 7), Fraction(-2)]])
    closed, plant = with_gain(model, K), model.plant
    changes = closed.loop.A - plant.loop.A, closed.loop.C - plant.loop.C
    assert changes == (plant.B_u @ K, plant.D_u @ K)
    assert closed.document["K"] == [["1/7", "-2"]]
    assert with_gain(closed, None) == model
    assert "no gain" in refusal(with_gain, lure(1, 1, 1), K)


SHARED = sorted(
    path.relative_to(CASES).as_posix()
    for path in CASES.glob("*/*.json")
    if path.name != "expected.json" and ".claim" not in path.name
)


@pytest.mark.parametrize("name", SHARED)
def test_the_document_of_a_shared_model_stands_alone(name):
    model = load_model(case(name))
    again = model_from_document(json.loads(json.dumps(model.document)), "bundle")
    assert (again.loop, again.signals, again.document) == (
        model.loop,
        model.signals,
        model.document,
    )


def test_a_document_may_not_name_a_file():
    assert "no file may be named" in refusal(model_from_document, RNN | {"A": "A.csv"}, "bundle")
    document = {"kind": "feedback", "plant": PLANT, "controller": {"file": "net.onnx"}}
    assert "no file may be named" in refusal(model_from_document, document, "bundle")
