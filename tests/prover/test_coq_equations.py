"""Certificate.v states the model as it was written, and Coq lowers that itself."""

import re
from dataclasses import replace
from fractions import Fraction as F

import numpy as np
import pytest
from coq_verdicts import in_one_script
from disturbed_models import every_form
from formula_loops import random_formula_loop
from searching import best
from shared_cases import CASES, case

import certified
from certified import prover
from certified.check import check
from certified.deadline import Deadline
from certified.errors import Rejected
from certified.exact import Matrix
from certified.model import affine, load_model, model_from_document
from certified.model.loop import PRODUCT
from certified.prover import syntax
from certified.prover.gallina import Gallina
from certified.prover.identifiers import Identifiers
from certified.prover.kernel import compile_script
from certified.prover.sources import read_project
from certified.prover.templates import render
from certified.resources import EXAMPLES

HEAD = """From Coq Require Import Reals List.
From Bignums Require Import BigQ.
From Certified Require Import Statement.
Import ListNotations.
"""
COMPARISON = """
Fixpoint same_list (a b : list bigQ) := match a, b with
  | p :: a, q :: b => Rat.eqb p q && same_list a b | l, [] | [], l => forallb Rat.is_zero l end.
Definition same_row f g := same_list (Exact.on_x f) (Exact.on_x g) &&
  same_list (Exact.on_s f) (Exact.on_s g) && Rat.eqb (Exact.offset f) (Exact.offset g).
Definition same m n := match m, n with
  | Apply f y, Apply g z => activation_beq f g && same_row y z
  | Multiply a b, Multiply c d => same_row a c && same_row b d | _, _ => false end.
Eval vm_compute in (all2 same_row (Exact.next graph) {}, all2 same (Exact.nodes graph) {},
                    all2 same_row (signal_rows rows) {}).
End Evidence.
"""


def row(on_x, on_s, offset):
    return f"(Exact.row {syntax.vector(on_x)} {syntax.vector(on_s)} {syntax.argument(offset)})"


def comparison(model):
    """A script that lowers the model in Coq, and compares the graph with Python's."""
    loop = model.loop
    operands = list(map(row, loop.C.rows, loop.D.rows, loop.b_y))
    nodes = [
        ("Multiply " if node.function == PRODUCT else f"Apply {syntax.activation(node.function)} ")
        + " ".join(operands[i] for i in node.operands)
        for node in loop.nodes[len(loop.disturbances) :]
    ]
    step = map(row, loop.A.rows, loop.B.rows, loop.b_x)
    signals = [row(s.x, s.s, s.offset) for s in model.signals]
    gallina = Gallina(model.equations, signals=True, performance=True)
    parts = [render(f"{n}.v.j2", gallina=gallina, library="Certificates") for n in PARTS]
    return HEAD + "\n".join(parts) + COMPARISON.format(*map(syntax.listed, (step, nodes, signals)))


PARTS = ("Model", "Lowering")


def agreements(models):
    output = compile_script(in_one_script(list(map(comparison, models))), Deadline())
    return re.findall(r"= \((\w+), (\w+), (\w+)\)", output)


def formulas(plant, states=("p", "v"), **entries):
    controller = {"layers": [{"W": [[-1, "-0.5"]], "activation": "tanh"}]}
    document = {"kind": "feedback", "states": list(states), "inputs": ["f"], "plant": plant}
    return model_from_document(document | {"controller": controller} | entries, "case")


def one_of_each_kind():
    generator = np.random.default_rng(0)

    def draw(*shape):
        return generator.integers(-99, 99, size=shape) / 64

    mixed = ["tanh", "linear", "relu", "sat"]
    labels = {"outputs": [{"name": "y", "scale": "-0.5", "offset": 7}]}
    weights = {"performance": {"Q": draw(2, 2), "R": draw(2, 1)}}
    inputs = {"B_u": draw(2, 1), "D_u": draw(4, 1), "K": draw(1, 2), "u_0": [1], "C_m": draw(1, 2)}
    coupled = {"D_sigma": np.tril(draw(4, 4), -1), "b_x": draw(2), "b_y": draw(4)}
    reservoir = {"W_u": draw(2, 1), "W_xy": draw(2, 1), "W_y": draw(1, 2), "bias": draw(2)}
    integrator = {"integrator": True, "reference": [2]}
    lags = {"output_lags": 2, "input_lags": 3}
    plant = {"A": draw(2, 2), "B": draw(2, 1), "C": draw(1, 2), "D": draw(1, 1)}
    layers = [
        {"W": draw(3, 2), "b": draw(3), "activation": "linear"},
        {"W": draw(4, 3), "W_h": draw(4, 4), "activation": mixed},
        {"W": draw(1, 4), "b": [1], "activation": "linear"},
    ]
    anchored = {
        "layers": [
            {"W": draw(4, 2), "b": draw(4), "activation": mixed},
            {"W": draw(2, 4), "b": draw(2), "activation": "leaky_relu"},
            {"W": draw(1, 2), "activation": "linear"},
        ],
        "anchor": {"at": [1, "0.5"], "gives": ["0.1"]},
    }

    def cell(kind, gates, states):
        sizes = {"W_ih": (2 * gates, 1), "W_hh": (2 * gates, 2), "W_y": (1, 2), "K": (1, states)}
        sizes |= {"b_ih": (2 * gates,), "b_hh": (2 * gates,), "b_y": (1,)}
        entries = {name: draw(*shape) for name, shape in sizes.items()}
        return model_from_document({"kind": kind, **entries, **integrator}, kind)

    every = "abs(p) + min(p, v) * max(v, 1) - clip(v, -1, 3) + clip(p, v, 2) + -0.5 * leaky_relu(p)"
    sampled = {"sampling_time": "0.1", "parameters": {"m": "1/3", "g": "-9.81"}}
    rates = {"definitions": {"r": "p^2 + m"}, "derivative": ["v^3 * p^0", "g * (f - p) / r / 2"]}
    return [
        certified.rnn(draw(2, 2), draw(2, 4), draw(4, 2), activation=mixed, **coupled, **inputs),
        certified.rnn(draw(2, 2), draw(2, 4), draw(4, 2), **inputs, **labels, **weights),
        certified.lure(draw(2, 2), draw(2, 1), draw(1, 2), activation="softsign"),
        certified.esn(draw(2, 2), K=draw(1, 3), leak=["0.3", 1], **reservoir, **integrator),
        certified.esn(draw(2, 2), **reservoir),
        certified.nnarx(draw(3, 2), draw(3, 3), draw(1, 3), K=draw(1, 5), **lags, **integrator),
        certified.feedback(plant, layers, input_limit="0.7"),
        certified.feedback(plant, [layers[0], {"W": draw(1, 3), "activation": "linear"}]),
        formulas({"next": ["v", "f"]}, controller=anchored, input_limit={"low": -1, "high": 2}),
        cell("gru", 3, 3),
        cell("lstm", 4, 5),
        formulas({"next": [every, "(p - p) * v + p * p + -(-2) * tanh(v) * tanh(v) - v^-2"]}),
        formulas(rates | sampled | {"scheme": "euler", "substeps": 3, "output": ["1 / p"]}),
        formulas(rates | sampled | {"scheme": "rk4", "substeps": 2}),
        formulas({"derivative": ["v", "f"], "output": ["1 / p"], "scheme": "rk4"} | sampled),
        formulas({"next": ["Axiom * fun", "R / x"], "parameters": {"R": 2, "x": 3}}, NAMES),
    ]


NAMES = ("Axiom", "fun")


@pytest.mark.coq
def test_coq_lowers_every_kind_to_the_graph_that_python_does():
    models = one_of_each_kind()
    assert agreements(models) == [("true",) * 3] * len(models)


@pytest.mark.coq
def test_the_comparison_sees_a_graph_that_differs():
    model = certified.lure([["0.5"]], [["0.6"]], [[1]])
    other = replace(model, loop=replace(model.loop, C=Matrix.of([[F(2)]])))
    assert agreements([other]) == [("true", "false", "true")]


def odd_shapes():
    words = "at in S O I L V Z N Q nat bool cons nil app fst Model End Proof Import e x u x_i point"
    names = [*words.split(), "derivative", "rows", "graph", "model", "real", "_", "_a", "Variables"]
    doubling = {f"d{i + 1}": f"d{i} * d{i} / (2 + d{i}^2)" for i in range(7)} | {"d0": "sin(p)"}
    nested = "tanh(softplus(1 / (2 + cos(" * 6 + "p" + "))))" * 6
    functions = "pi * tan(p) + exp(v) * log(2 + p) - sqrt(3 + v) + elu(f) + silu(p) + gelu(v)"
    cell = {"W_ih": [[1, 2]] * 4, "W_hh": [[3]] * 4, "memory": False}
    scaled = {"input": {"offset": 1, "scale": [2, 3]}, "output": {"offset": "0.5", "scale": -2}}
    unforced = {"kind": "feedback", "states": ["p"], "plant": {"next": ["p^3"]}}
    sampled = {"derivative": ["v / 3", "f - p"], "sampling_time": 1, "scheme": "rk4"}
    return [
        formulas({"next": [" + ".join(names), "f"], "parameters": dict.fromkeys(names, 2)}),
        formulas({"next": [" + ".join(names), "f"], "definitions": dict.fromkeys(names, "p / v")}),
        formulas({"next": ["d7", nested], "definitions": doubling}),
        formulas({"next": [functions, "sin(1) * p + 0.001 + 1e-40 + 12345678901234567890.5"]}),
        formulas({"next": ["v", "f"]}, controller={"layers": [cell], **scaled}),
        formulas(sampled | {"substeps": 40}),
        model_from_document(unforced, "no inputs"),
        *map(random_formula_loop, range(30)),
    ]


@pytest.mark.coq
@pytest.mark.slow
def test_coq_lowers_odd_names_and_random_formulas_to_the_graph_that_python_does():
    models = odd_shapes()
    assert agreements(models) == [("true",) * 3] * len(models)


def shared_models():
    folders = ("paper/*", "networks/*", "nonlinear/*/*", "wide/*/*", "traps/*")
    paths = (path for folder in folders for path in sorted(CASES.glob(f"{folder}.json")))
    return [str(p.relative_to(CASES)) for p in paths if not re.search("expected|claim", p.name)]


@pytest.mark.coq
@pytest.mark.slow
def test_coq_lowers_every_shared_case_to_the_graph_that_python_does():
    models = [load_model(case(name)) for name in shared_models()]
    assert len(models) > 30
    assert agreements(models) == [("true",) * 3] * len(models)


@pytest.fixture(scope="module")
def ph():
    return best(load_model(EXAMPLES / "ph-esn3.json"), method="auxiliary").certificate


@pytest.fixture(scope="module")
def network():
    layers = [{"W": [["-1.37"]], "activation": "tanh"}, {"W": [["0.61"]], "activation": "linear"}]
    model = certified.feedback({"A": [["1.2"]], "B": [[1]]}, layers)
    return best(model, method="auxiliary").certificate


def test_the_script_shows_the_owners_matrices_and_equation(ph):
    script = prover.render_certificate(ph)
    assert "Definition K : table := [\n    [-334616 # 1000000; " in script
    assert (
        "  let y := W_y @ x in\n"
        "  let u := K @ (x ++ x_i) in\n"
        "  map tanh (W_x @ x + W_u @ u + W_xy @ y) ++ (x_i - y)."
    ) in script
    assert script.index("Definition region") < script.index("Require Certificates")


def confirm(certificate, old, new):
    script = prover.render_certificate(certificate)
    assert script.count(old) == 1
    statement = prover.theorem_text(certificate).partition(":")[2].rstrip(".")
    prover.confirm(script.replace(old, new), {"certificate": statement}, Deadline())


@pytest.mark.coq
@pytest.mark.parametrize(
    ("loop", "old", "new"),
    [
        ("ph", "288914 # 1000000", "388914 # 1000000"),  # K
        ("ph", "253302 # 1000000", "353302 # 1000000"),  # W_xy
        ("network", "[61 # 100]", "[51 # 100]"),
    ],
)
def test_coq_rejects_a_script_with_one_digit_changed(request, loop, old, new):
    with pytest.raises(Rejected, match="Fails"):
        confirm(request.getfixturevalue(loop), old, new)


@pytest.mark.coq
def test_coq_rejects_a_script_whose_equation_is_not_the_one_that_it_lowers(ph):
    with pytest.raises(Rejected, match="lowers_to"):
        confirm(ph, "++ (x_i - y).", "++ (x_i + y).")


@pytest.mark.coq
def test_a_broken_lowering_does_not_reach_level_coq(monkeypatch):
    """With + for - in the lowering, Python takes an unstable loop for a stable one."""
    document = {"kind": "lure", "A": [["1.5"]], "B": [["-0.5"]], "C": [[1]]}
    assert certified.certify(model_from_document(document, "true"), coq=False).verdict == "refuted"
    with monkeypatch.context() as patch:
        patch.setattr(affine.Affine, "__sub__", affine.Affine.__add__)
        misread = best(model_from_document(document, "broken"), method="auto").certificate
    check(misread, Deadline())
    with pytest.raises(Rejected, match="Coq's checker finds"):
        prover.prove_certificate(misread, Deadline())


def test_a_name_becomes_a_fresh_and_harmless_identifier():
    names = ["theta", "theta", "θ", "fun", "Axiom", "step", "2 fast", '*) "x" (*', "模型", ""]
    fresh = Identifiers().fresh
    assert list(map(fresh, names)) == [
        *("theta", "theta'", "theta''", "fun'", "Axiom_", "step'", "v2_fast", "x", "v", "v'")
    ]


def test_what_a_reviewer_must_read_is_short_and_stands_alone():
    spec = {n: m for n, m in read_project().modules.items() if n.startswith("Spec.")}
    assert sum(module.text.count("\n") for module in spec.values()) < 300
    assert {name for module in spec.values() for name in module.requires} < set(spec)


@pytest.mark.coq
def test_coq_and_python_lower_disturbances_alike():
    models = every_form()
    assert agreements(models) == [("true", "true", "true")] * len(models)
