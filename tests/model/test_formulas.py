"""Plants as formulas: what they mean, and how a bad one is refused."""

import json
import pickle
from fractions import Fraction as F
from math import cos, exp, log, pi, sin, sqrt, tan, tanh

import jsonschema
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from model_files import load, refusal, step

import certified
from certified.model import limits, model_text
from certified.resources import EXAMPLES

X, V = 0.7, -1.3
CART = json.loads((EXAMPLES / "cart-pole.json").read_text())
GAIN = [{"W": [-2, -1], "activation": "tanh"}]


def plant(formula, **entries):
    return certified.feedback({"next": [formula, "v"], **entries}, states=["x", "v"], inputs="u")


def value(formula, **entries):
    return step(plant(formula, **entries), np.array([X, V]))[0][0]


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("1 - x - v", 1 - X - V),
        ("8 / x / v * 3", 8 / X / V * 3),
        ("-x^2", -(X**2)),
        ("2^-2 * x**3 + v^(-3)", X**3 / 4 + V**-3),
        ("x^2^3", X**8),
        ("x^0 + x^1 - -v * +2", 1 + X + 2 * V),
        ("1e-1 + .5 + 2. + 1.5E+1 * x", 2.6 + 15 * X),
        ("x \N{MINUS SIGN}\n\tv", X - V),
        ("sin(pi * x) * cos(v) + tan(x)", sin(pi * X) * cos(V) + tan(X)),
        ("exp(v) + log(x) - sqrt(x)", exp(V) + log(X) - sqrt(X)),
        ("abs(v) + abs(x) * v", -V + X * V),
        ("min(x, v, 0) + 2 * max(x, v)", V + 2 * X),
        ("clip(v, -1, 3) + 10 * clip(x, 0, 2) + 100 * clip(5, v, x)", -1 + 110 * X),
        ("leaky_relu(v) + leaky_relu(v, 1 / 4) + leaky_relu(x)", 0.26 * V + X),
        ("tanh(x) + sigmoid(v) + relu(v) + sat(v)", tanh(X) + 1 / (1 + exp(-V)) - 1),
        ("x / sqrt(2) + x / (pi - 3)^2", X / sqrt(2) + X / (pi - 3) ** 2),
        ("elu(v) + softplus(v) * silu(x)", exp(V) - 1 + log(1 + exp(V)) * X / (1 + exp(-X))),
        (3, 3),
        (F(-1, 3), -1 / 3),
    ],
)
def test_a_formula_has_its_usual_meaning(formula, expected):
    assert value(formula) == pytest.approx(expected)


def _joined(parts):
    """Pairs of a formula's text and its value."""
    binary = {"+": np.add, "-": np.subtract, "*": np.multiply}
    unary = {"sin": sin, "tanh": tanh, "abs": abs, "-": np.negative}
    return st.one_of(
        st.builds(
            lambda a, sign, b: (f"({a[0]} {sign} {b[0]})", binary[sign](a[1], b[1])),
            *(parts, st.sampled_from(list(binary)), parts),
        ),
        st.builds(
            lambda f, a: (f"({f}({a[0]}))", unary[f](a[1])), st.sampled_from([*unary]), parts
        ),
        st.builds(lambda a, b: (f"max({a[0]}, {b[0]})", max(a[1], b[1])), parts, parts),
        st.builds(
            lambda a, b: (f"({a[0]} / (1 + {b[0]}^2))", a[1] / (1 + b[1] ** 2)), parts, parts
        ),
    )


@given(st.recursive(st.sampled_from([("x", X), ("v", V), ("0.5", 0.5), ("2", 2)]), _joined))
def test_the_graph_of_a_random_formula_has_the_formulas_value(pair):
    assert value(pair[0]) == pytest.approx(pair[1], abs=1e-9)


def test_definitions_read_parameters_and_one_another():
    entries = {"parameters": {"k": "1/3", "n": 2}, "definitions": {"a": "k * x", "β": "a^n + v"}}
    assert value("β - a", **entries) == pytest.approx((X / 3) ** 2 + V - X / 3)


def test_the_order_of_definitions_does_not_change_the_graph():
    definitions = {"c": "sin(x)", "b": "cos(v)", "a": "b * c", "sin": "sin(a)", "e5": "1e5"}
    backwards = dict(reversed(definitions.items()))
    assert plant("sin", definitions=definitions).loop == plant("sin", definitions=backwards).loop


def test_a_definition_that_nothing_reads_adds_no_node():
    assert plant("x", definitions={"a": "1 / x"}).loop == plant("x").loop


def test_names_are_numbered_where_the_model_gives_none():
    model = certified.feedback({"next": ["x2", "x1 * u2"]}, [{"W": np.eye(2), "activation": "sat"}])
    assert step(model, np.array([X, V]))[0] == pytest.approx([V, -X])


@pytest.mark.parametrize("scheme", ["euler", "rk4"])
@pytest.mark.parametrize("substeps", [1, 3])
def test_a_derivative_is_sampled_with_the_input_held(scheme, substeps):
    def f(x):
        return np.array([x[1], 2 * sin(x[0]) - x[0] * x[1] + tanh(-2 * X - V)])

    x, h = np.array([X, V]), 0.3 / substeps
    for _ in range(substeps):
        k2 = f(x + h / 2 * f(x))
        k3 = f(x + h / 2 * k2)
        x = x + h * (f(x) if scheme == "euler" else (f(x) + 2 * k2 + 2 * k3 + f(x + h * k3)) / 6)
    entries = {"derivative": ["x2", "2 * sin(x1) - x1 * x2 + u1"], "substeps": substeps}
    model = certified.feedback(entries | {"scheme": scheme}, GAIN, sampling_time="0.3")
    assert step(model, np.array([X, V]))[0] == pytest.approx(x)
    assert "about the sampled map" in model.notes[0]


def test_the_note_on_sampling_follows_an_edit_of_a_saved_model(tmp_path):
    saved = json.loads(model_text(load(tmp_path, CART)))
    saved["plant"]["sampling_time"] = 0.02
    (note,) = load(tmp_path, saved).notes
    assert "Euler map with a step of 0.02" in note


def test_the_controller_may_read_the_outputs():
    entries = {"next": ["u1", "x1"], "definitions": {"c": "cos(x1)"}, "output": ["c", "x1 * x2"]}
    model = certified.feedback(entries, {"layers": GAIN, "reads": "output"})
    following, signals = step(model, np.array([X, V]))
    assert following == pytest.approx([tanh(-2 * cos(X) - X * V), X])
    assert (signals["y1"], signals["y2"]) == pytest.approx((cos(X), X * V))


def test_a_scaled_input_is_pointed_out():
    model = certified.feedback({"next": "x1 + q"}, inputs={"name": "q", "scale": 2})
    assert '"q" is the controller\'s output' in model.notes[0]


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("1 + 2 * vv", 'column 9: "vv" is not a state, input or parameter; did you mean "v"?'),
        ("2 x", 'column 3: found "x", but an operator is expected; write "*" for a product'),
        ("x(v + 1)", 'column 1: "x" is not a function; write "*" for a product'),
        ("x + ", "column 4: the formula ends, but a number"),
        ("x * (v + 1", 'column 5: "(" is never closed'),
        ("(x + v))", 'column 8: ")" closes no bracket'),
        ("0,5 * x", 'column 2: found ","'),
        ("x % 2", 'column 3: found "%"'),
        ("Sin(x)", 'column 1: "Sin" is not a function; did you mean "sin"?'),
        ("sinh(x)", '"sinh" is not a function; known: '),
        ("sin x", 'column 1: "sin" is a function; write sin(...)'),
        ("1 + sin(x, v)", "column 5: sin takes 1 argument, not 2"),
        ("clip(x, 1)", "clip takes 3 arguments, not 2"),
        ("clip(x, 1, -1)", "column 1: the lower limit of clip is above the upper one"),
        ("leaky_relu(x, v)", "the slope of leaky_relu must be a number"),
        ("x^0.5", "column 3: the exponent must be a whole number; write sqrt(x)"),
        ("2^x", "the exponent must be a whole number"),
        ("x^65", "column 3: the exponent is past the limit of 64"),
        ("x / (2 - 2)", "column 3: the divisor is zero"),
        ("x / sin(pi)", "column 3: the divisor is zero, or too near it to tell"),
        ("x / relu(-1)", "column 3: the divisor is zero"),
        ("x + log(1 - 1)", "column 5: log cannot be taken at 0"),
        ("x + sqrt(cos(2))", "column 5: sqrt cannot be taken"),
        ("x * tan(pi / 2)", "column 5: tan cannot be taken"),
        ("exp(exp(exp(9)))", "column 5: exp cannot be taken"),
        ("x^pi", "the exponent must be a whole number"),
        ("0^-1", "the divisor is zero"),
        ("1e999 * x", "column 1: the number is"),
        ("((9^64)^64)^64", "column 8: the result is larger than the limit"),
        ("((0.3^64)^64)^64", "the result has more than the limit"),
        ("__import__('os').system('true')", '"__import__" is not a function'),
        ("x.real", 'column 2: found "."'),
        (" ", "is empty"),
        (None, "is null, but a formula is expected"),
        (["x"], "is a list, but a formula is expected"),
        ("(" * 4000 + "x" + ")" * 4000, "nested deeper than the limit of 50"),
        ("-" * 4000 + "x", "nested deeper than the limit of 50"),
        ("x" + "+x" * 4000, "more operations follow one another than the limit of 200"),
        ("x" * 10**6, "is longer than the limit of 10000 characters"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_formula_is_refused_at_its_column(formula, message):
    found = refusal(plant, formula)
    assert found.startswith("feedback(): plant.next[0]")
    assert message in found


def test_formulas_at_the_limits_are_read():
    model = pickle.loads(pickle.dumps(plant("x" + "+x" * limits.DEPTH)))
    assert model.loop.A[0, 0] == limits.DEPTH + 1
    assert value("abs(" * limits.BRACKETS + "x" + ")" * limits.BRACKETS) == pytest.approx(X)


DOUBLING = {"d0": "x"} | {f"d{i + 1}": f"d{i} + d{i}" for i in range(40)}
SAMPLED = {"next": None, "derivative": ["v", "u"], "sampling_time": 1, "scheme": "rk4"}


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ({"definitions": DOUBLING}, "with its definitions written out, the formula is past"),
        ({"definitions": {"a": "b", "b": "x * a"}}, "goes in a circle"),
        ({"definitions": {"a": "a + 1"}}, 'goes in a circle: "a" reads "a"'),
        ({"definitions": {"a": "x", "b": "2 * aa"}}, 'definitions.b, column 5: "aa" is not'),
        ({"output": ["x" + " " * 9000] * 30}, "past the limit of 200000 characters"),
        ({"definitions": {"x": "1"}}, '"x" names both a state and a definition'),
        ({"parameters": {"u": 1}}, '"u" names both an input and a parameter'),
        ({"parameters": {"pi": 3}}, '"pi" names both a constant and a parameter'),
        ({"parameters": {"a b": 1}}, 'has the name "a b"'),
        ({"parameters": {"m": [2, 1]}}, "must be [low, high], but 2 > 1"),
        ({"parameters": {"m": "2 * pi"}}, 'a formula belongs in "definitions"'),
        ({"parameters": {"m": 0}, "output": "x / m"}, "output[0], column 3: the divisor is zero"),
        ({"definitions": {"a": "2 * u"}, "output": ["x", "a"]}, 'output[1] reads the input "u"'),
        ({"derivative": ["v", "u"]}, "and not both"),
        ({"A": 1}, "give either matrices or formulas"),
        ({"nxt": 1}, 'did you mean "next"?'),
        ({"next": ["x", "v", "x"]}, 'has 3 formulas, but "states" names 2 states'),
        ({"next": ["x"]}, '"states" has 2 items, but the loop has 1 state'),
        ({"scheme": "euler"}, 'acts only on "plant.derivative"'),
        (SAMPLED | {"sampling_time": None}, '"plant.sampling_time" is missing'),
        (SAMPLED | {"sampling_time": 0}, "must be positive"),
        (SAMPLED | {"scheme": None}, '"plant.scheme" is missing'),
        (SAMPLED | {"scheme": "rk45"}, 'did you mean "rk4"?'),
        (SAMPLED | {"substeps": 101}, "a whole number from 1 to 100"),
        (SAMPLED | {"substeps": 100, "derivative": ["x" + "+x" * 99, "u"]}, "in one sample"),
        (
            SAMPLED | {"substeps": 100, "derivative": ["x * 0.1234567891234567", "u"]},
            "fewer substeps",
        ),
        ({"next": ["1 / (x - x)", "v"]}, "a divisor must not be 0"),
        ({"next": ["x"] * 1101}, "has 1101 formulas"),
    ],
)
def test_a_plant_that_makes_no_sense_is_refused(entries, message):
    assert message in refusal(plant, "x", **entries)


@pytest.mark.parametrize("suffix", ["json", "toml"])
def test_a_saved_model_keeps_its_formulas(suffix, tmp_path):
    entries = {"parameters": {"name": "1/3"}, "definitions": {"z": "007", "a": "-0", "θ": "z * x"}}
    for model in (load(tmp_path, CART), plant("θ * name + a", **entries)):
        certified.save_model(model, tmp_path / f"saved.{suffix}")
        again = certified.load_model(tmp_path / f"saved.{suffix}")
        assert (again.loop, again.document) == (model.loop, model.document)


x, v, k = sympy.symbols("x v k")


@pytest.mark.parametrize(
    "expression",
    [
        -(x**2) / (k * v) + sympy.Rational(2, 3) * sympy.sin(sympy.pi * x),
        sympy.sqrt(x) + 1 / sympy.sqrt(x) + x ** sympy.Rational(-3, 2) - v / x**1.5,
        sympy.Abs(v) * sympy.Max(x, v, 0) - sympy.Min(x, k),
        sympy.E * sympy.exp(-x) + sympy.log(x, 2) + 0.1 * sympy.tanh(v) ** 2,
        sympy.Integer(4),
    ],
    ids=str,
)
def test_a_sympy_expression_means_what_sympy_says(expression):
    entries = {"next": sympy.Matrix([expression, v]), "parameters": {k: sympy.Rational(1, 4)}}
    model = certified.feedback(entries, states=[x, v])
    expected = float(expression.subs({x: X, v: V, k: 0.25}))
    assert step(model, np.array([X, V]))[0][0] == pytest.approx(expected)


def test_a_sympy_float_is_its_binary_value():
    assert plant(0.1 * x).loop.A[0, 0] == F(0.1)


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        (sympy.I * x, "ImaginaryUnit"),
        (sympy.Symbol("x + v"), "no valid name"),
        (sympy.Symbol("pi"), "no valid name"),
        (sympy.Piecewise((x, x > 0), (0, True)), "Piecewise"),
        (sympy.Eq(x, v), "Equality"),
        (sympy.sinh(x), '"sinh" is not a function'),
        (x**v, "the exponent must be a whole number"),
        (sympy.Float("1e100000") * x, "too large"),
    ],
    ids=str,
)
def test_a_sympy_expression_that_is_no_formula_is_refused(expression, message):
    assert message in refusal(plant, expression, parameters={"I": 1})


def test_the_schema_knows_formulas():
    validator = jsonschema.Draft202012Validator(certified.model_schema())
    validator.validate(CART)
    for mistake in ({"next": ["v"]}, {"A": 1}, {"scheme": "rk45"}, {"parameters": {"m": "heavy"}}):
        assert not validator.is_valid(CART | {"plant": CART["plant"] | mistake})
