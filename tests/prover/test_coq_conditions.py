"""Each condition of docs/certificates.md, met and then broken, before Coq alone."""

from dataclasses import replace
from fractions import Fraction as F

import pytest
from coq_verdicts import verdicts
from scalar_loop import certificate, scalar

from certified.check import check
from certified.errors import Rejected
from certified.evidence.certificate import Ellipsoid, H2Witness, Range, RangeWitness
from certified.exact import Matrix
from certified.functions.sector import Knot, Sector
from certified.model import model_from_document
from certified.model.loop import Box

pytestmark = pytest.mark.coq


def rows(*entries):
    return Matrix.of([[F(value) for value in row] for row in entries])


def with_model(base, **document):
    return replace(base, model=model_from_document({"kind": "rnn", **document}, "case"))


def narrowed(theta, ybar, **claim):
    return certificate(claim, {"sectors": (Sector(F(1), F(theta), ybar and F(ybar)),)})


def moved(floor):
    return certificate({"center": (F(1, 10**12),), "rate": F("0.91"), "floor": F(floor)})


def saturated(H, **claim):
    sectors = (Sector(F(1), F(0), None, (Knot(F(-1), F(1), F(1)),)),)
    witness = {"sectors": sectors, "H": scalar(H), "multipliers": (F("0.2"),)}
    return certificate(claim, witness, activation="sat")


def layered(first, second):
    sectors = (Sector(F(1), F(1), first), Sector(F(1), F(1), second))
    base = certificate(witness={"sectors": sectors, "multipliers": (F("0.001"), F("0.0001"))})
    entries = {"A": [["0.5"]], "B_sigma": [[0, 0]], "C": [[1], [0]], "D_sigma": [[0, 0], [-2, 0]]}
    return with_model(base, **entries, activation="relu")


def linear(A, P, rate, **claim):
    """x+ = A x, beside a neuron that nothing reads."""
    n, idle = len(A), (Sector(F(1), F(0)),)
    claim = {"P": P, "center": (F(0),) * n, "rate": rate, "is_global": True, **claim}
    witness = {"sectors": idle, "multipliers": (), "rate": rate, "S": None, "H": Matrix.zeros(0, n)}
    entries = {"A": rows(*A), "B_sigma": [[0]] * n, "C": [[0] * n], "activation": "linear"}
    return with_model(certificate(claim, witness), **entries)


def planar(P, **claim):
    return linear([["0.5", 0], [0, "0.5"]], rows(*P), F("0.3"), **claim)


def slow(gap):
    pole = 1 - F(1, 10**7)
    return linear([[pole]], scalar(F(1, 3)), pole**2 + gap)


def ranged(low, high, witness=None):
    return certificate({"ranges": (Range(0, F(low), F(high)),)}, {"ranges": (witness,)})


def boxed(low, high, multipliers=None):
    return certificate({"box": Box((F(low),), (F(high),))}, {"box": multipliers})


def square(side):
    return planar([[1, "0.5"], ["0.5", 1]], box=Box((F(0), F(0)), (F(side), F(side))))


def holding(center, tau):
    return certificate({"ellipsoid": Ellipsoid(scalar(1), (F(center),))}, {"ellipsoid": F(tau)})


def energy(delta, P, slope=1, **entries):
    """The linearised loop is x+ = x / 2, whose squared H2 norm is 4/3."""
    h2 = H2Witness(scalar(P), (Sector(F(slope), F(0)),), ())
    return certificate({"delta": F(delta)}, {"h2": h2}, performance={"Q": [[1]]}, **entries)


def kinked(**claim):
    """x+ = relu(x) / 2, at its kink."""
    sectors, multipliers = (Sector(F(1), F(1)),), (F("0.1"),)
    h2 = H2Witness(scalar(10), sectors, (F(3),))
    witness = {"sectors": sectors, "multipliers": multipliers, "h2": h2}
    document = {"A": [[0]], "B_sigma": [["0.5"]], "C": [[1]], "performance": {"Q": [[1]]}}
    return with_model(certificate(claim, witness), activation="relu", **document)


RADIUS = RangeWitness(F("1.9"), (F("0.001"),))
CASES = {
    "the true certificate": (certificate(), "Accepted"),
    "a larger ellipsoid": (certificate({"P": scalar("0.07")}), "Inverse_bound"),
    "a larger ellipsoid and S": (certificate({"P": scalar("0.07")}, {"S": scalar(15)}), "Guards"),
    "no S": (certificate(witness={"S": None}), "Guards"),
    "a changed weight": (certificate(A=[["1.01"]]), "Inequality"),
    "a negative multiplier": (certificate(witness={"multipliers": (F("-0.084"),)}), "Inequality"),
    "a wrong theta": (narrowed("0.4", "1.9"), "Sectors"),
    "a wrong ybar": (narrowed("0.5", "1.92"), "Sectors"),
    "a rate of one": (certificate({"rate": F(1)}), "Floor"),
    "a rate above one": (certificate({"rate": F(2)}, {"rate": F(2)}), "Floor"),
    "a rate below the witness's": (certificate({"rate": F("0.8")}), "Floor"),
    "a rate too quick": (certificate({"rate": F("0.6")}, {"rate": F("0.6")}), "Inequality"),
    "a negative P": (certificate({"P": scalar("-0.28")}), "Positive_P"),
    "an indefinite P": (planar([[1, 2], [2, 1]]), "Positive_P"),
    "a singular P": (planar([[1, 1], [1, 1]]), "Positive_P"),
    "a nearly singular P": (planar([[1, 1], [1, 1 + F(1, 10**30)]]), "Accepted"),
    "states far apart in scale": (planar([[10**12, "0.9"], ["0.9", "1e-12"]]), "Accepted"),
    "a P beyond the range of doubles": (planar([[10**400, 0], [0, 1]]), "Accepted"),
    "a P of another size": (certificate({"P": Matrix.identity(2)}), "Positive_P"),
    "a center of another size": (certificate({"center": (F(0), F(0))}), "Sizes"),
    "an S of another size": (certificate(witness={"S": Matrix.identity(2)}), "Inverse_bound"),
    "a spare row of H": (certificate(witness={"H": scalar(0)}), "Sizes"),
    "a missing sector": (certificate(witness={"sectors": ()}), "Guards"),
    "a missing multiplier": (certificate(witness={"multipliers": ()}), "Inequality"),
    "a spare multiplier": (certificate(witness={"multipliers": (F("0.084"),) * 2}), "Inequality"),
    "a global claim with a ybar": (certificate({"is_global": True}), "Guards"),
    "a global claim with a local sector": (narrowed("0.5", None, is_global=True), "Sectors"),
    "a slow pole": (slow(F(1, 10**18)), "Accepted"),
    "a slow pole at its very rate": (slow(F(0)), "Inequality"),
    "a floor that pays": (moved("1e-22"), "Accepted"),
    "a floor too low": (moved("1e-23"), "Floor"),
    "a floor above one": (certificate({"floor": F(2)}), "Floor"),
    "a moved center": (certificate({"center": (F(1, 10**30),)}), "Floor"),
    "a guarded knot": (saturated("-0.52"), "Accepted"),
    "a knot past its guard": (saturated("-0.53"), "Guards"),
    "a global claim with an H": (saturated("-0.52", is_global=True), "Guards"),
    "layers with room": (layered(F(2), F(4)), "Accepted"),
    "layers without room": (layered(F(2), F("3.8")), "Guards"),
    "a layer fed by an unbounded one": (layered(None, F(100)), "Guards"),
    "a relu at its kink": (kinked(is_global=True), "Accepted"),
    "a range by S": (ranged("-1.9", "1.9"), "Accepted"),
    "a range by S, short above": (ranged("-1.9", "1.88"), "Ranges"),
    "a range by S, short below": (ranged("-1.88", "1.9"), "Ranges"),
    "a range by multipliers": (ranged("-1.9", "1.9", RADIUS), "Accepted"),
    "a range within its radius": (ranged("-1.9", "1.89", RADIUS), "Ranges"),
    "a false radius": (ranged(-2, 2, replace(RADIUS, radius=F("1.8"))), "Ranges"),
    "a negative radius": (ranged(-1, 1, replace(RADIUS, radius=F("-1.9"))), "Ranges"),
    "a box by vertices": (boxed(-1, "1.85"), "Accepted"),
    "a vertex outside": (boxed("-1.9", 1), "Box"),
    "a box turned inside out": (boxed(1, -1), "Box"),
    "a box by multipliers": (boxed(-1, "1.85", (F("0.37"),)), "Accepted"),
    "a box too long for multipliers": (boxed(-1, "1.9", (F("0.37"),)), "Box"),
    "a square inside": (square("0.577"), "Accepted"),
    "a square with its last vertex outside": (square("0.578"), "Box"),
    "a vertex on the boundary": (
        planar([[1, 0], [0, 1]], box=Box((F(0), F("0.8")), (F("0.6"), F("0.8")))),
        "Accepted",
    ),
    "an inner ellipsoid": (holding("0.85", "0.52"), "Accepted"),
    "an ellipsoid that sticks out": (holding("0.9", "0.52"), "Inner_ellipsoid"),
    "a negative tau": (holding("0.85", -1), "Inner_ellipsoid"),
    "a true H2 bound": (energy("1.34", "1.34"), "Accepted"),
    "a delta below the trace": (energy("1.33", "1.34"), "H2_bound"),
    "a Gramian too small": (energy("1.33", "1.33"), "H2_bound"),
    "a false slope": (energy("1.3", "1.3", "1.5"), "H2_bound"),
    "an H2 bound at a kink": (kinked(delta=F(10)), "H2_bound"),
}


@pytest.fixture(scope="module")
def found():
    return dict(zip(CASES, verdicts([case for case, _ in CASES.values()]), strict=True))


@pytest.mark.parametrize("name", CASES)
def test_coq_gives_the_right_verdict_and_python_agrees(found, name):
    case, verdict = CASES[name]
    assert found[name] == verdict
    if verdict == "Accepted":
        check(case)
    else:
        with pytest.raises(Rejected):
            check(case)
