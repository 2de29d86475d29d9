"""Stable loops under disturbances, their certificates, and false claims made from those."""

import math
from dataclasses import replace
from fractions import Fraction as F
from functools import cache

from disturbed_models import scalar

import certified
from certified.model.load import with_ranges
from certified.search.find import find
from certified.search.options import Options

SMALL = {"d": ["-0.01", "0.01"]}


def layer(weights, activation="linear"):
    return {"W": weights, "activation": activation}


def one_state(formula, controller, parameters=None, output=None, **rest):
    plant = {"next": [formula], "parameters": parameters, "output": output}
    plant = {key: value for key, value in plant.items() if value}
    return certified.feedback(plant, controller, states=["x"], inputs=["u"], **rest)


def noisy(**rest):
    """The controller sees x + n."""
    controller = {"layers": [layer("-0.7", "tanh")], "reads": "output"}
    noise = {"n": ["-0.1", "0.1"]}
    return one_state("1.2 * x + u", controller, output=["x + n"], disturbances=noise, **rest)


def two_relus(**rest):
    """relu(x) - relu(-x) is x, with both kinks at the equilibrium."""
    layers = [layer([[1], [-1]], "relu"), layer([["-0.7", "0.7"]])]
    return one_state("1.2 * x + u + d", layers, disturbances={"d": ["-0.1", "0.1"]}, **rest)


def gated(kind, gates):
    weights = {"W_ih": [["0.5"]] * gates, "W_hh": [["0.4"]] * gates, "W_y": [[1]]}
    states = 1 if kind is certified.gru else 2
    return kind(**weights, K=[["-0.3"] * states], disturbances=SMALL, B_d=[[1]] * states)


GAIN = [layer("-0.7")]
LOOPS = {
    "saturated": scalar,
    "noisy": noisy,
    "noisy and limited": lambda: noisy(requirements={"limits": {"u": ["-0.5", "0.5"]}}),
    "lopsided": lambda: one_state(
        "x / 2 + u + d", [layer("-0.3", "tanh")], disturbances={"d": [-1, 3]}
    ),
    "uncertain pole": lambda: one_state("p * x + u", GAIN, {"p": ["0.9", "1.3"]}),
    "uncertain mass": lambda: one_state("x + (sin(x) / 2 + u) / m", GAIN, {"m": ["0.5", 2]}),
    "uncertain phase": lambda: one_state("x * sin(p + x) + u", GAIN, {"p": ["0.2", "1.3"]}),
    "moving equilibrium": lambda: one_state("p * x + u + 1", GAIN, {"p": ["0.9", "1.3"]}),
    "root": lambda: one_state("x * sqrt(1 + d) + u + d", GAIN, disturbances={"d": ["-0.5", "0.5"]}),
    "relus": two_relus,
    "saturated relus": lambda: two_relus(input_limit=1),
    "lure": lambda: certified.lure("0.7", 1, "0.5", disturbances=SMALL, B_d=[[1]]),
    "esn": lambda: certified.esn(
        [["0.5"]], W_u=[1], W_y=[1], K=["-0.2", "0.3"], integrator=True,
        disturbances=SMALL, B_d=[[1], [0]],
    ),
    "gru": lambda: gated(certified.gru, 3),
    "lstm": lambda: gated(certified.lstm, 4),
}  # fmt: skip


@cache
def first(name, method="auto"):
    """The first certificate that the search finds."""
    return next(find(LOOPS[name](), Options(method=method))).certificate


def with_range(certificate, low, high):
    return replace(certificate, model=with_ranges(certificate.model, [(F(low), F(high))]))


def with_claim(certificate, **changes):
    return replace(certificate, claim=replace(certificate.claim, **changes))


def with_multiplier(certificate, factor):
    own, *rest = certificate.witness.multipliers
    witness = replace(certificate.witness, multipliers=(own * factor, *rest))
    return replace(certificate, witness=witness)


def with_signal_within(certificate, signal, bound, radius=None):
    ranges, hows = list(certificate.claim.ranges), list(certificate.witness.ranges)
    ranges[signal] = replace(ranges[signal], low=-bound, high=bound)
    if radius is not None:
        hows[signal] = replace(hows[signal], radius=radius)
    witness = replace(certificate.witness, ranges=tuple(hows))
    return replace(with_claim(certificate, ranges=tuple(ranges)), witness=witness)


@cache
def forgeries():
    """By name: the certificate, the words of the exact checker, and the condition in Coq."""
    plain, sensed = first("saturated"), first("noisy", "local")
    mass, pole, root = first("uncertain mass"), first("uncertain pole"), first("root")
    unranged = replace(sensed, witness=replace(sensed.witness, ranges=()))
    unranged = with_claim(unranged, ranges=(), floor=F(1))
    limited = first("noisy and limited", "auxiliary")
    calm = F(math.tanh(0.7 * limited.claim.ranges[0].high))
    return {
        "a wider range": (with_range(plain, "-0.11", "0.11"), "too large for this floor", "Floor"),
        "a shifted range": (with_range(plain, 0, "0.2"), "too far from an equilibrium", "Floor"),
        "a wider range with a smaller multiplier": (
            with_multiplier(with_range(plain, "-0.2", "0.2"), F(1, 4)), "V fall", "Inequality",
        ),
        "a lower floor": (with_claim(plain, floor=plain.claim.floor * F("0.99")), "floor", "Floor"),
        "no floor": (with_claim(plain, floor=F(0)), "floor", "Floor"),
        "a push that is held": (with_multiplier(plain, 0), "too far from an equilibrium", "Floor"),
        "a negative multiplier": (with_multiplier(plain, -1), "negative", "Inequality"),
        "noise past a ybar": (with_range(unranged, "-0.104", "0.104"), "ybar", "Guards"),
        "an output with no noise": (
            with_signal_within(sensed, 1, sensed.claim.ranges[0].high), "range of output", "Ranges",
        ),
        "an input with no noise": (
            with_signal_within(limited, 2, calm, calm), "range of input", "Ranges",
        ),
        "a lighter mass": (with_range(mass, "0.4", 2), "sector", "Sectors"),
        "a mass that can be 0": (with_range(mass, 0, 2), "reciprocal", "Domain"),
        "a global claim for a wider pole": (with_range(pole, "0.9", "1.8"), "sector", "Sectors"),
        "a root that can be undefined": (
            with_multiplier(with_range(root, "-1.5", "1.5"), F(1, 9)), "ybar|region", "Guards",
        ),
    }  # fmt: skip
