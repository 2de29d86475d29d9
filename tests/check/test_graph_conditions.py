"""The conditions on a graph with products and layers, met and then broken."""

from fractions import Fraction as F

import numpy as np
import pytest
from graphs import graph_model, matrix
from hypothesis import given
from hypothesis import strategies as st

from certified.check import boxes, check
from certified.check.center import enclose_center
from certified.check.equilibrium import exact_jacobian
from certified.check.guards import check_guards
from certified.check.sectors import product_failure
from certified.errors import Rejected
from certified.evidence.certificate import Certificate, Claim, Witness
from certified.exact import Matrix
from certified.functions import Enclosure
from certified.functions.sector import Knot, Sector
from certified.model.loop import Box
from certified.search.simulation import Simulator


def sector(slope, theta, ybar=None, knots=()):
    return Sector(F(slope), F(theta), None if ybar is None else F(ybar), knots)


def on_interval(model, sectors, radius=1, multipliers=()):
    """A certificate for |x| <= radius."""
    knots = sum(len(s.knots) for s in sectors)
    claim = Claim(matrix([[1 / F(radius) ** 2]]), (F(0),), F("0.99"), F(0), False)
    S = matrix([[F(radius) ** 2 * F("1.000001")]])
    witness = Witness("local", sectors, multipliers, Matrix.zeros(knots, 1), F("0.99"), S)
    return Certificate(model, claim, witness)


# x+ = x / 2 + x (x + 1/10), whose basin ends at x = 2/5.
QUADRATIC = graph_model(["product"], [["0.5"]], [[1]], [[1], [1]], b_y=[0, "0.1"])


def test_a_product_is_certified_only_within_its_bounds():
    def certificate(theta, radius):
        sectors = (sector("0.1", 0, "0.3"), sector(F(theta) / 2, theta))
        return on_interval(QUADRATIC, sectors, radius, (F(7),))

    check(certificate("0.6", "0.29"))
    with pytest.raises(Rejected, match="sector of product 1"):
        check(certificate("0.59", "0.29"))
    with pytest.raises(Rejected, match="past ybar of product 1"):
        check(certificate("0.6", "0.31"))


@pytest.mark.parametrize(
    ("of_a", "of_b", "holds"),
    [
        (sector(3, 0, 1), sector(3, 2), True),
        (sector(4, 2), sector(2, 0, 1), True),
        (sector(4, 2, 2), sector(3, 2, 2), True),
        (sector(2, -2, 2), sector(1, -2, 2), True),
        (sector(3, 0, 0), sector(2, 0), True),
        (sector(4, 2, 2), sector(3, 2, "2.01"), False),
        (sector(4, 2), sector(3, 2), False),
        (sector("3.1", 0, 0), sector(2, 0), False),
        (sector(3, 0, 0), sector("2.1", 0), False),
        (sector(3, 0, 1, (Knot(None, None, F(1)),)), sector(3, 2), False),
    ],
)
def test_the_rule_for_a_product(of_a, of_b, holds):
    a0, b0 = Enclosure.point(F(2)), Enclosure.point(F(3))
    assert (product_failure(a0, b0, of_a, of_b) is None) == holds


small = st.fractions(-2, 2, max_denominator=4)
sizes = st.fractions(0, 2, max_denominator=4)


@given(small, small, sizes, sizes, sizes, sizes)
def test_a_product_is_proved_exactly_when_its_rooms_cover_its_corner(
    a0, b0, room_a, room_b, ra, rb
):
    of_a, of_b = Sector(b0 + room_a, 2 * room_a, ra), Sector(a0 + room_b, 2 * room_b, rb)
    proved = product_failure(Enclosure.point(a0), Enclosure.point(b0), of_a, of_b) is None
    assert proved == (ra * rb <= room_a * ra + room_b * rb)


def guards_hold(model, *sectors):
    try:
        check_guards(on_interval(model, sectors), enclose_center(model.loop, (F(0),)))
    except Rejected:
        return False
    return True


def feeding(function, own, weight):
    """The second neuron's input is own x + weight function(x)."""
    return graph_model([function, "tanh"], [[0]], [[0, 0]], [[1], [own]], [[0, 0], [weight, 0]])


def test_a_reach_may_rest_on_what_cancels():
    model, first = feeding("tanh", 1, -1), sector(1, "0.25", "1.01")
    assert guards_hold(model, first, sector(1, 1, "0.252"))  # 0.125 + 0.125 * 1.01
    assert not guards_hold(model, first, sector(1, 1, "0.251"))


def test_a_knot_adds_only_what_lies_beyond_it():
    model, knot = feeding("sat", 1, -1), Knot(F(-1), F(1), F(1))
    assert guards_hold(model, sector(1, 0, "1.25", (knot,)), sector(1, 1, "0.25"))
    assert not guards_hold(model, sector(1, 0, "1.25", (knot,)), sector(1, 1, "0.24"))


def test_a_bounded_node_needs_no_ybar_to_feed_one():
    assert guards_hold(feeding("tanh", 0, 3), sector(1, 1), sector(1, 1, 3))
    assert not guards_hold(feeding("tanh", 0, 3), sector(1, 1), sector(1, 1, "2.99"))
    assert not guards_hold(feeding("relu", 0, 3), sector(1, 1), sector(1, 1, 1000))


# x1+ = x2 tanh(x1) + 1/2 x2,  x2+ = (x1 + 2) (x2 tanh(x1) - x1).
GATED = graph_model(
    ["tanh", "product", "product"],
    [[0, "0.5"], [0, 0]],
    [[0, 1, 0], [0, 0, 1]],
    [[1, 0], [0, 1], [0, 0], [1, 0], [-1, 0]],
    [[0, 0, 0], [0, 0, 0], [1, 0, 0], [0, 0, 0], [0, 1, 0]],
    b_y=[0, 0, 0, 2, 0],
).loop


def gated_step(x):
    gated = x[1] * np.tanh(x[0])
    return np.array([gated + x[1] / 2, (x[0] + 2) * (gated - x[0])])


def test_steps_and_jacobians_follow_the_products():
    x, simulator = np.array([0.75, -1.25]), Simulator(GATED)
    assert simulator.step([x, x])[1] == pytest.approx(gated_step(x))
    quotients = [(gated_step(x + d) - gated_step(x - d)) / 2e-6 for d in 1e-6 * np.eye(2)]
    assert simulator.jacobian(x) == pytest.approx(np.array(quotients).T)
    successor = enclose_center(GATED, tuple(map(F, x))).successor
    assert [float(value.middle) for value in successor] == pytest.approx(gated_step(x))
    assert exact_jacobian(GATED, (F(0), F(0))) == matrix([[0, "0.5"], [-2, 0]])


def test_the_image_of_a_box_holds_the_image_of_its_states():
    image = boxes.enclose_step(GATED, boxes.of_box(Box((F(-1), F(-2)), (F(2), F(1)))))
    for x in np.random.default_rng(0).uniform([-1, -2], [2, 1], (100, 2)):
        assert boxes.lies_in(boxes.at(tuple(map(F, gated_step(x)))), image)
