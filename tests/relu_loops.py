"""Loops with relu kinks at or near the equilibrium, and certificates with pairs, true and false."""

from dataclasses import replace
from fractions import Fraction as F

import numpy as np
from scalar_loop import scalar

from certified.evidence.certificate import Certificate, Claim, Pair, Range, RangeWitness, Witness
from certified.exact import Matrix
from certified.functions.sector import Sector
from certified.model import model_from_document


def difference(bias=(0, 0), gain="0.7", activation="relu", **entries):
    """x+ = 1.2 x - gain (relu(x + bias_1) - relu(bias_2 - x))."""
    layers = [
        {"W": [[1], [-1]], "b": list(bias), "activation": activation},
        {"W": [[f"-{gain}", gain]], "activation": "linear"},
    ]
    plant = {"A": [["1.2"]], "B": [[1]]}
    return {"kind": "feedback", "plant": plant, "controller": {"layers": layers}, **entries}


def imitation(seed, widths, gain=(-3, -2), slope=0, bias=0, **entries):
    """An unstable plant, and a random network that is fitted to u = gain x, before its biases."""
    rng = np.random.default_rng(seed)
    x = hidden = rng.standard_normal((500, 2))
    activation = {"activation": "leaky_relu", "negative_slope": str(slope)} if slope else {}
    layers = []
    for width in widths:
        W = rng.standard_normal((width, hidden.shape[1])).round(2)
        hidden = np.maximum(hidden @ W.T, slope * hidden @ W.T)
        layers.append({"W": W.astype(str).tolist(), "activation": "relu", **activation})
        if bias:
            layers[-1]["b"] = (bias * rng.standard_normal(width)).round(5).astype(str).tolist()
    W = np.linalg.solve(hidden.T @ hidden + np.eye(widths[-1]), hidden.T @ x @ gain).round(3)
    layers.append({"W": [W.astype(str).tolist()], "activation": "linear"})
    plant = {"A": [[1, "0.1"], ["0.3", "0.95"]], "B": [[0], ["0.2"]]}
    return {"kind": "feedback", "plant": plant, "controller": {"layers": layers}, **entries}


IDENTITY = (Pair(0, 2, F(1)), Pair(1, 3, F(1)))
"""With the sectors' own facts, these add up to -(relu(x) - relu(-x) - x)^2 >= 0."""


def paired(pairs=IDENTITY, weight=None, **changes):
    """x+ = 0.5 x, as a difference of two relus. With a weight, also |u| <= 0.9 where |x| <= 1."""
    model = model_from_document(difference(**changes), "difference")
    sectors = (Sector(F(1), F(1)),) * model.loop.neurons
    claim = Claim(scalar(1), (F(0),), F("0.9"), F(0), True)
    multipliers = (F("1.01"),) * 2
    witness = Witness("global", sectors, multipliers, Matrix.zeros(0, 1), F("0.9"), pairs=pairs)
    if weight is not None:
        claim = replace(claim, ranges=(Range(len(model.signals) - 1, F("-0.9"), F("0.9")),))
        witness = replace(witness, ranges=(RangeWitness(F("0.9"), multipliers, F(weight)),))
    return Certificate(model, claim, witness)


def _with(*pair):
    """One more pair, far too light to change the matrix inequality."""
    return (*IDENTITY, Pair(*pair[:2], F(pair[2], 10**9)))


def _smooth():
    """Beside the two relus, a tanh that nothing reads."""
    document = {
        "kind": "rnn",
        "A": [["1.2"]],
        "B_sigma": [["-0.7", "0.7", 0]],
        "C": [[1], [-1], [0]],
        "activation": ["relu", "relu", "tanh"],
    }
    base = paired(_with(0, 4, 1))
    sectors, multipliers = base.witness.sectors, base.witness.multipliers
    witness = replace(base.witness, sectors=sectors + sectors[:1], multipliers=(*multipliers, F(1)))
    return Certificate(model_from_document(document, "smooth"), base.claim, witness)


def _shifted(first, second, ratio):
    """x+ = x / 2 + (relu(x + 1) - 1 + relu(x - 2)) / 10. At 0 the excesses are 1, 0, 0 and 2."""
    document = {"kind": "rnn", "A": [["0.5"]], "B_sigma": [["0.1", "0.1"]], "C": [[1], [1]]}
    document |= {"b_x": ["-0.1"], "b_y": [1, -2], "activation": "relu"}
    base = paired((Pair(first, second, F(1, 10**9), F(ratio)),))
    witness = replace(base.witness, multipliers=(F("0.07"),) * 2)
    return Certificate(model_from_document(document, "shifted"), base.claim, witness)


ACTIVE, IDLE = ("0.01", "0.01"), ("-0.01", "-0.01")
CASES = {
    "a difference of two relus": (paired(), "Accepted"),
    "both excesses of one relu": (paired(_with(0, 1, 1)), "Accepted"),
    "a pair that stands twice": (paired(IDENTITY[:1] + (Pair(1, 3, F(1, 2)),) * 2), "Accepted"),
    "no pairs": (paired(()), "Inequality"),
    "the wrong pairs": (paired((Pair(0, 3, F(1)), Pair(1, 2, F(1)))), "Inequality"),
    "a gain that is too weak": (paired(gain="0.19"), "Inequality"),
    "a negative multiplier": (paired(_with(0, 3, -1)), "Pairs"),
    "a negative multiplier on one relu": (paired(_with(0, 1, -1)), "Pairs"),
    "a first index out of range": (paired(_with(4, 0, 1)), "Pairs"),
    "a second index far out of range": (paired(_with(0, 10**30, 1)), "Pairs"),
    "the output of an active relu": (paired(bias=ACTIVE), "Pairs"),
    "an idle relu's excess over its input": (paired(bias=IDLE), "Pairs"),
    "two excesses that are 0 beside their kinks": (_shifted(1, 2, 0), "Accepted"),
    "the least ratio after an active relu": (_shifted(1, 3, 2), "Accepted"),
    "just under it": (_shifted(1, 3, "1.999"), "Pairs"),
    "the least ratio after an idle relu": (_shifted(2, 0, "0.5"), "Accepted"),
    "just under that": (_shifted(2, 0, "0.499"), "Pairs"),
    "a negative ratio": (_shifted(1, 2, -1), "Pairs"),
    "a first excess that is not 0 at the center": (_shifted(0, 2, 9), "Pairs"),
    "a saturation": (paired(activation="sat"), "Pairs"),
    "a tanh": (_smooth(), "Pairs"),
    "a range by the pairs": (paired(weight=1), "Accepted"),
    "that range without them": (paired(weight=0), "Ranges"),
    "a negative weight on them": (paired(weight=-1), "Ranges"),
}
"""Each with the first condition that fails."""
