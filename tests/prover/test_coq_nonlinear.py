"""Certificates of nonlinear loops: each checker alone accepts the true, and rejects the false."""

from dataclasses import replace
from fractions import Fraction as F

import numpy as np
import pytest
from coq_verdicts import verdicts
from formula_loops import network_loop, pendulum, pendulum_document, random_formula_loop, scalar

from certified.check import check
from certified.errors import Rejected
from certified.evidence.certificate import Certificate, Claim, Witness
from certified.exact import Matrix
from certified.functions.sector import Knot, Sector
from certified.model import model_from_document
from certified.search.find import find
from certified.search.options import Options

pytestmark = pytest.mark.coq


def first(model):
    return next(find(model, Options(method="local"))).certificate


def gru(order=(0, 1, 2)):
    """A cell of one unit under a gain, with its three gates in this order."""
    gates = {"W_ih": [[0.3], [-0.2], [1]], "W_hh": [[0.5], [0.4], [1.5]], "b_ih": [-1, 1.5, 0]}
    cell = {name: [rows[i] for i in order] for name, rows in gates.items()}
    rest = {"kind": "gru", "b_hh": [0, 0, 0], "W_y": [[1]], "K": [[-6]]}
    return model_from_document(cell | rest, "gru")


def with_sector(certificate, function, change):
    """The sectors of the first node with this function, changed."""
    node = next(node for node in certificate.model.loop.nodes if node.function == function)
    old = certificate.witness.sectors
    sectors = tuple(change(s) if j in node.operands else s for j, s in enumerate(old))
    return replace(certificate, witness=replace(certificate.witness, sectors=sectors))


def narrower(sector):
    return replace(sector, slope=sector.slope - sector.theta / 20, theta=sector.theta * F(9, 10))


def wider(certificate, factor):
    """The same V but for a factor, so that only the guards can object."""
    claim, witness = certificate.claim, certificate.witness
    multipliers = tuple(value / factor**2 for value in witness.multipliers)
    witness = replace(witness, S=witness.S * factor**2, multipliers=multipliers, ranges=())
    return Certificate(
        certificate.model, replace(claim, P=claim.P * factor**-2, ranges=()), witness
    )


def by_hand(formula, sectors, radius=1):
    """|x| <= radius for x+ = formula, whose nodes must barely act."""
    model, squared, sectors = scalar(formula), F(radius) ** 2, (sector(1, 0), *sectors)
    claim = Claim(Matrix.of([[1 / squared]]), (F(0),), F("0.99"), F(0), False)
    terms = sum(len(sector.gains) for sector in sectors)
    multipliers = tuple(F(1, 100) / 10**j for j in range(terms))
    H = Matrix.zeros(sum(len(sector.knots) for sector in sectors), 1)
    S = Matrix.of([[squared * F("1.000001")]])
    return Certificate(model, claim, Witness("local", sectors, multipliers, H, F("0.99"), S))


def sector(slope, theta, ybar=None, knots=()):
    return Sector(F(slope), F(theta), ybar and F(ybar), knots)


def divisor(reach):
    """However small its weight, 1 / (1 + x) has no value at x = -1."""
    return by_hand("1e-12 / (1 + x) - 1e-12", (sector(0, 10**4, reach + F("0.001")),), reach)


def cancelling(ybar):
    return by_hand("1e-4 * tanh(x - tanh(x))", (sector(1, "0.25", "1.01"), sector(1, 1, ybar)))


def past_a_knot(ybar):
    knots = (Knot(F(-1), F(1), F(1)),)
    return by_hand("1e-4 * tanh(x - sat(x))", (sector(1, 0, "1.25", knots), sector(1, 1, ybar)))


def fed_by(function, ybar):
    return by_hand(f"1e-4 * tanh(3 * {function}(x))", (sector(1, 1), sector(1, 1, ybar)))


def fed_by_a_product(ybar):
    sectors = (sector(2, 0, "1.01"), sector("1.01", "2.02", "1.01"), sector(1, 1, ybar))
    return by_hand("1e-4 * tanh(x * (x + 2) - 2 * x)", sectors)


def cases():
    """Each certificate, with Coq's verdict and Python's reason for rejecting it."""
    swing, cell = first(pendulum()), first(gru())
    heavier = pendulum_document()["plant"] | {"parameters": {"g": "11"}}
    return {
        "a pendulum": (swing, "Accepted", None),
        "a smaller ellipsoid": (wider(swing, F("0.9")), "Accepted", None),
        "a changed parameter": (
            replace(swing, model=pendulum(plant=heavier)),
            "Inequality",
            "V fall",
        ),
        "a sine's sector too narrow": (
            with_sector(swing, "sin", narrower),
            "Sectors",
            "sin leaves",
        ),
        "a product's bound too small": (
            with_sector(swing, "product", narrower),
            "Sectors",
            "factors",
        ),
        "a reach that the ellipsoid passes": (wider(swing, F("1.02")), "Guards", "past ybar"),
        "a GRU": (cell, "Accepted", None),
        "swapped gates": (replace(cell, model=gru((1, 0, 2))), "Guards|Sectors", "not proved"),
        "a divisor clear of zero": (divisor(F("0.99")), "Accepted", None),
        "a divisor that can reach zero": (divisor(F("1.01")), "Sectors", "reciprocal"),
        "a reach that rests on what cancels": (cancelling("0.252"), "Accepted", None),
        "less than does not cancel": (cancelling("0.251"), "Guards", "past ybar"),
        "a reach past a knot": (past_a_knot("0.2501"), "Accepted", None),
        "less than lies past the knot": (past_a_knot("0.2499"), "Guards", "past ybar"),
        "a reach from a range": (fed_by("tanh", 3), "Accepted", None),
        "less than the range": (fed_by("tanh", "2.99"), "Guards", "past ybar"),
        "a reach from no range": (fed_by("relu", 1000), "Guards", "feeds it has none"),
        "a reach through a product": (fed_by_a_product("1.021"), "Accepted", None),
        "less than the product adds": (fed_by_a_product("1.02"), "Guards", "past ybar"),
    }


@pytest.fixture(scope="module")
def table():
    return cases()


def test_coq_alone_judges_each(table):
    found = dict(zip(table, verdicts([row[0] for row in table.values()]), strict=True))
    assert {name: v for name, v in found.items() if v not in table[name][1].split("|")} == {}


def test_python_alone_judges_each(table):
    for certificate, _, reason in table.values():
        if reason is None:
            check(certificate)
        else:
            with pytest.raises(Rejected, match=reason):
                check(certificate)


@pytest.mark.slow
def test_coq_accepts_what_python_does_on_random_formulas_and_deep_networks():
    models = [*map(random_formula_loop, range(8)), network_loop([4] * 15)]
    certificates = [found.certificate for model in models for found in find(model, Options())]
    assert np.unique(verdicts(certificates)).tolist() == ["Accepted"]
