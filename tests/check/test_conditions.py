"""Each condition of docs/certificates.md, met and then broken."""

from fractions import Fraction as F

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scalar_loop import certificate, scalar

from certified.check import check
from certified.check.center import enclose_center
from certified.check.terms import Terms
from certified.errors import Rejected
from certified.evidence.certificate import Ellipsoid, H2Witness, Range, RangeWitness
from certified.exact import Matrix
from certified.functions.sector import Knot, Sector
from certified.model import model_from_document
from certified.model.loop import Box, Loop
from certified.search.simulation import Simulator


def narrowed(theta, ybar):
    return {"sectors": (Sector(F(1), F(theta), ybar and F(ybar)),)}


def test_a_true_certificate_is_accepted_with_its_margins():
    margins = check(certificate())
    M = 0.28 * np.array([[0.65, -0.45], [-0.45, 0.51]])
    assert F("0.28") == margins.P
    assert float(margins.decrease) == pytest.approx(np.linalg.eigvalsh(M)[0], rel=1e-3)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"claim": {"P": scalar("0.07")}}, r"\[P, I; I, S\]"),
        ({"claim": {"P": scalar("0.07")}, "witness": {"S": scalar(15)}}, "past ybar"),
        ({"witness": {"S": None}}, "past ybar"),
        ({"witness": {"S": Matrix.identity(2)}}, "S does not fit"),
        ({"claim": {"P": scalar("-0.28")}}, "P is not positive definite"),
        ({"claim": {"P": Matrix.identity(2)}}, "do not fit"),
        ({"claim": {"rate": F(1)}}, "rate"),
        ({"claim": {"rate": F("0.8")}}, "rate"),
        ({"claim": {"rate": F("0.6")}, "witness": {"rate": F("0.6")}}, "makes V fall"),
        ({"claim": {"floor": F(-1)}}, "floor"),
        ({"claim": {"floor": F(2)}}, "floor"),
        ({"claim": {"center": (F(1, 10**30),)}}, "too far from an equilibrium"),
        ({"claim": {"is_global": True}}, "only in a region"),
        ({"claim": {"is_global": True}, "witness": narrowed("0.5", None)}, "leaves its sector"),
        ({"witness": narrowed("0.4", "1.9")}, "leaves its sector"),
        ({"witness": narrowed("0.5", "1.92")}, "leaves its sector"),
        ({"witness": {"multipliers": (F("-0.084"),)}}, "negative"),
        ({"witness": {"multipliers": ()}}, "multipliers"),
        ({"witness": {"sectors": ()}}, "sectors"),
        ({"witness": {"H": scalar(0)}}, "H must have"),
        ({"A": [["1.01"]]}, "makes V fall"),
    ],
)
def test_a_false_certificate_is_rejected_for_its_cause(changes, cause):
    with pytest.raises(Rejected, match=cause):
        check(certificate(**changes))


def test_a_center_off_the_equilibrium_is_paid_for_by_the_floor():
    def moved(floor):
        return certificate({"center": (F(1, 10**12),), "rate": F("0.91"), "floor": F(floor)})

    check(moved("1e-22"))
    with pytest.raises(Rejected, match="floor"):
        check(moved("1e-23"))


def test_a_knots_guard_bounds_the_ellipsoid():
    def saturated(H, **claim):
        sectors = (Sector(F(1), F(0), None, (Knot(F(-1), F(1), F(1)),)),)
        witness = {"sectors": sectors, "H": scalar(H), "multipliers": (F("0.2"),)}
        return certificate(claim, witness, activation="sat")

    check(saturated("-0.52"))
    with pytest.raises(Rejected, match="guard of a knot"):
        check(saturated("-0.53"))
    with pytest.raises(Rejected, match="only in a region"):
        check(saturated("-0.52", is_global=True))


def test_ybar_must_leave_room_for_the_layer_before():
    def layered(first, second):
        document = {"kind": "rnn", "A": [["0.5"]], "B_sigma": [[0, 0]], "C": [[1], [0]]}
        document["activation"] = "relu"
        base = certificate(
            witness={
                "sectors": (Sector(F(1), F(1), first), Sector(F(1), F(1), second)),
                "multipliers": (F("0.001"), F("0.0001")),
            }
        )
        model = model_from_document(document | {"D_sigma": [[0, 0], [-2, 0]]}, "layered")
        return type(base)(model, base.claim, base.witness)

    check(layered(F(2), F(4)))
    with pytest.raises(Rejected, match="past ybar of neuron 2"):
        check(layered(F(2), F("3.8")))
    with pytest.raises(Rejected, match="feeds it has none"):
        check(layered(None, F(100)))


@pytest.mark.parametrize(
    ("witness", "true", "false"),
    [(None, "1.9", "1.88"), (RangeWitness(F("1.9"), (F("0.001"),)), "1.9", "1.89")],
)
def test_a_range_must_hold_on_the_whole_ellipsoid(witness, true, false):
    def ranged(low, high, signal=0):
        return certificate({"ranges": (Range(signal, -F(low), F(high)),)}, {"ranges": (witness,)})

    check(ranged(true, true))
    for wrong in (ranged(true, false), ranged(false, true), ranged(true, true, signal=-1)):
        with pytest.raises(Rejected):
            check(wrong)


@pytest.mark.parametrize("radius", ["1.8", "-1.9"])
def test_a_false_radius_proves_no_range(radius):
    witness = {"ranges": (RangeWitness(F(radius), (F("0.001"),)),)}
    with pytest.raises(Rejected, match="range of state 1"):
        check(certificate({"ranges": (Range(0, F("-1.8"), F("1.8")),)}, witness))


@pytest.mark.parametrize("multipliers", [None, (F("0.37"),)])
def test_a_box_must_lie_inside_the_ellipsoid(multipliers):
    def boxed(low, high):
        return certificate({"box": Box((F(low),), (F(high),))}, {"box": multipliers})

    check(boxed(-1, "1.85"))
    for low, high in ((-1, "1.9"), ("-1.9", 1), (1, -1)):
        with pytest.raises(Rejected, match="box"):
            check(boxed(low, high))


def test_an_inner_ellipsoid_must_lie_inside():
    def holding(center, tau):
        return certificate({"ellipsoid": Ellipsoid(scalar(1), (F(center),))}, {"ellipsoid": tau})

    check(holding("0.85", F("0.52")))
    for center, tau in (("0.9", F("0.52")), ("0.85", None), ("0.85", F(-1))):
        with pytest.raises(Rejected, match="inner ellipsoid"):
            check(holding(center, tau))


def test_the_h2_bound_must_be_above_the_true_norm_of_four_thirds():
    def bounded(delta, P, slope=1):
        h2 = H2Witness(scalar(P), (Sector(F(slope), F(0)),), ())
        return certificate({"delta": F(delta)}, {"h2": h2}, performance={"Q": [[1]]})

    check(bounded("1.34", "1.34"))
    for wrong in (bounded("1.33", "1.34"), bounded("1.33", "1.33"), bounded("1.3", "1.3", "1.5")):
        with pytest.raises(Rejected, match="H2"):
            check(wrong)
    with pytest.raises(Rejected, match="H2"):
        check(certificate({"delta": F(9)}))


@given(st.integers(0, 2**32 - 1))
def test_the_terms_and_the_enclosed_step_match_the_simulated_loop(seed):
    rng = np.random.default_rng(seed)
    shapes = ((2, 2), (2, 3), (3, 2))
    loop = Loop(
        *(Matrix.of_floats(rng.normal(size=shape)) for shape in shapes),
        Matrix.of_floats(np.tril(rng.normal(size=(3, 3)), -1)),
        (F(1, 3), F(0)),
        (F(1, 2), F(-1), F(0)),
        ("tanh", "relu", "logistic"),
    )
    x, c = rng.normal(size=(2, 2))
    at_x, at_c = (enclose_center(loop, tuple(map(F, point))) for point in (x, c))

    def change(part):
        pairs = zip(getattr(at_x, part), getattr(at_c, part), strict=True)
        return np.array([float(a.middle - b.middle) for a, b in pairs])

    terms = Terms.of(loop, [Sector(F(3, 4), F(1, 2))] * 3)
    z = np.concatenate([x - c, (0.75 * change("inputs") - change("outputs")) / 0.5])
    step = Simulator(loop).step
    assert terms.Y.floats @ z == pytest.approx(change("inputs"))
    assert terms.F.floats @ z == pytest.approx(change("successor"))
    assert change("successor") == pytest.approx(step(x) - step(c))
