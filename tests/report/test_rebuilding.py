"""The report alone is enough to rebuild a small loop of any kind."""

from fractions import Fraction as F

import numpy as np
import pytest
from disturbed_models import every_form
from model_files import EXPORTS, PLANT
from report_cases import HOSTILE, model, text_of
from report_reader import Reader

import certified
from certified.functions import FUNCTIONS
from certified.model import expressions, load_model
from certified.model.entries import KINDS
from certified.report import render_report
from certified.report.model.diagram import diagram_of
from certified.report.model.listing import list_equations
from certified.resources import EXAMPLES
from certified.results.certify import CertifyResult
from certified.search.sequences import Driver

ACTIVATIONS = [name for name, function in FUNCTIONS.items() if function.is_activation]
OUTSIDE = """() => [...document.querySelectorAll('.line math, #diagram text')].filter(
  node => node.getBoundingClientRect().right > document.documentElement.clientWidth
).map(node => node.textContent)"""


def numbers(*shape):
    return np.random.default_rng(sum(shape)).uniform(-1, 1, shape)


def mixed_rnn():
    count = len(ACTIVATIONS) + 1
    return certified.rnn(
        numbers(2, 2),
        numbers(2, count).astype(np.float32),
        numbers(count, 2).round(3).astype(str).tolist(),
        D_sigma=np.tril(numbers(count, count), -1),
        activation=[*ACTIVATIONS, "leaky_relu"],
        negative_slope="1/3",
        B_u=[1, 2],
        K=[["1/7", "-2e-9"]],
        u_0=[1],
        C_m=[[1, 2]],
        outputs=[{"name": "y", "scale": 2, "offset": -1}],
        performance={"Q": [[1, 0]], "R": [[1]]},
    )


def awkward_formulas():
    """Signs, powers and brackets that must not be dropped, and names that clash."""
    long = " + ".join(f"{k} * sin({k} * x) * W_1" for k in range(1, 7))
    plant = {
        "parameters": {"theta": "-2", "θ": "3", "W_1": "0.1", "h": "1/3", "k_1": 2, "y": 5},
        "definitions": {"d": "x - (u - θ) - -theta", "l" * 60: "2", "l" * 61: "d^2"},
        "derivative": [
            f"-x^2 + (-x)^2 * (d^2)^3 / 9000 - h / (k_1 / (2 + y)) + -(u + 1) * -x + {'l' * 60}",
            f"({long}) / (9 + {long}) - ({long})^2 + sqrt(9 + {long}) * {'l' * 61} / 99",
            "abs(x)^3 + min(x, u, 0) * max(x, 0) + clip(x, -0.2, u^2) + leaky_relu(x, -0.5) + pi",
            "tan(x / 9)^-2 / 1e6 + log(2 + cos(x)) + (x / 2)^2 + 2 * (x * u) - exp(-x) / -3",
        ],
        "sampling_time": "0.01",
        "scheme": "rk4",
        "substeps": 2,
    }
    layers = [{"W": numbers(1, 4), "activation": "tanh"}]
    return certified.feedback(plant, layers, states=["x", "t", HOSTILE, "x_1"], inputs=["u"])


def scaled_and_anchored():
    controller = {
        "layers": [
            {"W": numbers(3, 2), "b": numbers(3), "activation": "relu"},
            {"W": numbers(1, 3), "activation": "linear"},
        ],
        "input": {"offset": [1, 2], "scale": [3, 4]},
        "output": {"offset": [1], "scale": [2]},
        "anchor": {"at": [1, 0], "gives": ["0.5"]},
    }
    return certified.feedback(PLANT, controller, input_limit={"low": "0.4", "high": 2})


def with_memory():
    gru = {"W_ih": numbers(6, 2), "W_hh": numbers(6, 2), "b_ih": numbers(6), "b_hh": -numbers(6)}
    lstm = {"W_ih": numbers(4, 2), "W_hh": numbers(4, 1), "memory": False}
    layers = [gru, lstm, {"W": [[2]], "W_h": [["0.5"]], "activation": "tanh"}]
    return certified.feedback(PLANT, layers)


def graph_with_a_skip():
    steps = [
        {"name": "x", "reads": ["u"], "W": numbers(2, 2), "function": "tanh"},
        {"name": "state", "reads": ["x", "u"], "W": numbers(2, 4), "times": "x"},
        {"name": "out", "reads": ["state", "kept"], "W": numbers(1, 4), "b": [1]},
    ]
    inputs = [{"name": "u", "size": 2}, {"name": "kept", "size": 2, "next": "x"}]
    return certified.feedback(PLANT, [{"inputs": inputs, "steps": steps}])


MODELS = {
    "rnn": mixed_rnn,
    "lure": lambda: load_model(EXAMPLES / "unstable-plant.json"),
    "esn": lambda: load_model(EXAMPLES / "ph-esn3-setpoint.json"),
    "nnarx": lambda: load_model(EXAMPLES / "ph-nnarx.json"),
    "gru": lambda: load_model(EXAMPLES / "ph-gru6.json"),
    "lstm": lambda: certified.lstm(numbers(8, 1), numbers(8, 2), K=numbers(1, 4), W_y=[[1, 2]]),
    "feedback": lambda: load_model(EXAMPLES / "cart-pole.json"),
    "observer": lambda: model(C_m=[[1, 0]], observer={"L": ["0.5"], "L_x": [1, 2]}),
    "observed esn": lambda: model(
        load_model(EXAMPLES / "ph-esn3.json").document | {"observer": {"L": [1, 2, 3]}}
    ),
    "formulas": awkward_formulas,
    "no input": lambda: certified.feedback({"next": ["x1 * x2", "cos(x1)"], "output": ["x2^2"]}),
    "anchor": scaled_and_anchored,
    "memory": with_memory,
    "graph": graph_with_a_skip,
    "file": lambda: certified.feedback(PLANT, {"file": EXPORTS / "dense.npz"}),
    "sparse": lambda: certified.lure(np.diag(numbers(30)), numbers(30, 1), numbers(1, 30)),
}


def page_of(loop):
    return render_report(CertifyResult(name=loop.name, verdict="inconclusive", model=loop))


def exactly(item):
    if isinstance(item, expressions.Table):
        return [entry for row in item.matrix.rows for entry in row]
    return list(item.values) if isinstance(item, expressions.Constant) else [item.value]


def check_rebuilt(visit, folder, loop):
    (folder / "report.html").write_text(page_of(loop), encoding="utf-8")
    page = visit(folder / "report.html")
    reader, driver, generator = Reader(page), Driver(loop), np.random.default_rng(0)
    for _ in range(5):
        x = generator.uniform(-1, 1, loop.loop.states)
        d = generator.uniform(driver.simulator.low, driver.simulator.high)
        runs = driver.run(x, np.array([[d], [d]]))
        following, signals = map(np.asarray, reader.step(x, d))
        assert following == pytest.approx(runs.states[1, 0], rel=1e-9, abs=1e-11)
        assert signals == pytest.approx(runs.signals[0, 0], rel=1e-9, abs=1e-11)

    given = [exactly(item) for _, item in list_equations(loop).numbers]
    assert sorted(shown.ravel().tolist() for shown in reader.numbers) == sorted(given)
    ranges = [text.split("[")[-1] for g in reader.groups("disturbance") for text in g["entries"]]
    assert tuple(tuple(map(F, text[:-1].split(","))) for text in ranges) == loop.loop.disturbances

    assert page.locator("script, .missing").count() == 0
    assert page.locator("#diagram circle").count() >= 2
    page.set_viewport_size({"width": 360, "height": 740})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.evaluate(OUTSIDE) == []


@pytest.mark.parametrize(
    "kind",
    [k if k in (*KINDS, "formulas") else pytest.param(k, marks=pytest.mark.slow) for k in MODELS],
)
def test_a_reader_rebuilds_the_loop_from_the_page(kind, visit, tmp_path):
    check_rebuilt(visit, tmp_path, MODELS[kind]())


@pytest.mark.slow
def test_a_reader_rebuilds_each_way_in_which_a_disturbance_enters(visit, tmp_path):
    for loop in every_form():
        check_rebuilt(visit, tmp_path, loop)


def test_hostile_names_stay_text_in_equations_and_in_the_diagram(visit, tmp_path):
    name = "</mi><script>a()</script>"
    loop = certified.feedback(
        {"derivative": ["script * x2", "-x2"], "parameters": {"script": 1}}
        | {"sampling_time": "0.1", "scheme": "euler"},
        states=["<b>&amp;</mi>", "x2"],
        disturbances={name: [0, 1]},
        B_d=[1, 1],
    )
    (tmp_path / "report.html").write_text(page_of(loop), encoding="utf-8")
    page = visit(tmp_path / "report.html")
    assert {"<b>&amp;</mi>", name[:23] + "…"} <= set(page.locator("mi").all_text_contents())
    assert name in page.inner_text("#symbols")
    assert "script * x2" in page.text_content("#formulas")
    assert page.locator("script, #model b").count() == 0


def test_a_large_network_is_summarised():
    sizes = [(64, 2), (64, 64), (1, 64)]
    loop = certified.feedback(
        PLANT, [{"W": numbers(*size), "activation": "tanh"} for size in sizes]
    )
    page = page_of(loop)
    assert "64 \N{MULTIPLICATION SIGN} 64: 4096 nonzero entries" in text_of(page)
    assert repr(float(numbers(64, 2)[0, 0])) in page
    assert len(page) < 40_000


def test_the_diagram_has_a_row_for_each_layer_and_folds_a_deep_network():
    rows = diagram_of(MODELS["feedback"]().equations).rows
    assert [(row.name, row.words, set(row.sources)) for row in rows] == [
        ("state", "4 values", set()),
        ("s_1", "16 tanh", {0}),
        ("u", "1 clipped value", {1}),
        ("plant", "sin, cos", {0, 2}),
        ("next state", "4 values", {3}),
    ]
    layers = [{"W": numbers(1, 2)}, *[{"W": [[1]], "activation": "tanh"}] * 40]
    rows = diagram_of(certified.feedback(PLANT, layers).equations).rows
    assert len(rows) == 22
    assert rows[11].words == "22 more layers"
    assert all(max(row.sources) == i for i, row in enumerate(rows[1:]))
