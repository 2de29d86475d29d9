"""Instability is proved at an equilibrium that is only enclosed, and never wrongly."""

from fractions import Fraction as F

import mpmath
import numpy as np
import pytest

import certified
from certified.check.equilibrium import enclose_equilibrium
from certified.check.linear import is_never_schur
from certified.check.necessary import has_no_global_claim, unstable_equilibrium
from certified.exact import Matrix
from certified.model import model_from_document
from certified.search.center import find_center

pytestmark = pytest.mark.usefixtures("ellipsoid_only")


def model(*formulas, **entries):
    document = {"kind": "feedback", "states": ["x", "v"][: len(formulas)], "inputs": ["u"]}
    controller = {"layers": [{"W": [[0] * len(formulas)], "activation": "linear"}]}
    plant = {"next": list(formulas)}
    return model_from_document(document | {"plant": plant, "controller": controller} | entries, "m")


def exact(value):
    return F(*mpmath.libmp.to_rational(value._mpf_))


def test_an_irrational_equilibrium_is_refuted_and_named():
    result = certified.certify(model("2 * x - cos(x) + u"), coq=False)
    assert (result.verdict, result.level) == ("refuted", "exact")
    assert "the equilibrium near (0.739085) is not exponentially stable" in result.reason
    assert "modulus 2.67361" in result.reason


@pytest.mark.parametrize("seed", range(12))
def test_the_enclosures_hold_the_equilibrium_and_jacobian_found_in_high_precision(seed):
    a, b, c, d = (f"{value:.2f}" for value in np.random.default_rng(seed).uniform(0.2, 1.4, 4))
    loop = model(f"{a} * sin(v) + 0.1 * x * v + 0.2", f"{b} * tanh({c} * x) - {d} * v / exp(x) + u")
    center = find_center(loop)
    found = enclose_equilibrium(loop.loop, center)
    with mpmath.workdps(70):
        a, b, c, d = map(mpmath.mpf, (a, b, c, d))

        def f(x, v):
            tenth = mpmath.mpf("0.1")
            first = a * mpmath.sin(v) + tenth * x * v + 2 * tenth
            return mpmath.matrix([first, b * mpmath.tanh(c * x) - d * v / mpmath.exp(x)])

        root = mpmath.findroot(lambda *z: f(*z) - mpmath.matrix(z), [*map(float, center)])
        J = mpmath.matrix(2, 2)
        for i, j in np.ndindex(2, 2):
            J[i, j] = mpmath.diff(lambda *z, i=i: f(*z)[i], tuple(root), (1 - j, j))
            assert abs(exact(J[i, j]) - found.jacobian[i, j]) <= found.error[i, j] + F(1, 10**50)
        is_unstable = max(map(abs, mpmath.eig(J)[0])) > 1
    assert all(abs(exact(root[i]) - center[i]) <= found.radii[i] < 1e-20 for i in range(2))
    assert (unstable_equilibrium(loop.loop, center) is not None) == is_unstable


@pytest.mark.parametrize(
    ("formula", "state"),
    [
        ("cos(x) + u", "0.7390851332151606416553120876738734"),  # stable
        ("x + x^2 + 1e-40 + u", "1e-20"),  # the slope is above 1, but there is no equilibrium
        ("2 * x - cos(x) + u", "0.7391"),  # unstable, but too far from this state to be named by it
        ("3 * abs(x) - 3 * x + 0.5 * x + u", "0"),  # a kink
        ("2 * x + sqrt(x) + u", "0"),  # the edge of a domain
        ("2 * x + 1 / x + u", "0"),  # outside it
    ],
)
def test_nothing_is_refuted_without_proof(formula, state):
    assert unstable_equilibrium(model(formula).loop, (F(state),)) is None


def test_an_enclosure_that_holds_a_schur_matrix_proves_nothing():
    A = Matrix.of([[F("1.01"), F(1)], [F(0), F("0.5")]])
    assert is_never_schur(A, Matrix.of([[F("1e-6")] * 2] * 2))
    assert not is_never_schur(A, Matrix.of([[F("0.02"), F(0)], [F(0), F(0)]]))
    assert not is_never_schur(A, Matrix.of([[F(0), F(0)], [F("0.01"), F(0)]]))


def test_a_product_is_not_taken_for_a_bounded_function():
    assert not has_no_global_claim(model("x - x * logistic(v) + u", "0.5 * v").loop)
