"""Small loops whose basins are known by hand, and claims about them."""

import functools
import json
import tempfile
from fractions import Fraction
from pathlib import Path

import numpy as np

import certified
from certified.evidence.bundle import read_bundle
from certified.evidence.bundle.audit import decode_audit
from certified.search.simulation import Simulator


def bistable():
    """Stable at 0 and near +-4.416, with unstable equilibria near +-2.616 between them."""
    return certified.rnn(A=[["0.5"]], B_sigma=[["-1", "4"]], C=[["1"], ["0.25"]])


def spiral():
    """Stable at 0 and near +-(17.386, 0), where it rotates, so that no box is invariant."""
    return certified.rnn(
        A=[["0.6", "-0.7"], ["0.7", "0.6"]],
        B_sigma=[["-2.4", "9.6"], ["4.2", "-16.8"]],
        C=[["0.5", "0"], ["0.125", "0"]],
    )


def runaway(activation="tanh"):
    """x+ = 1.5 x - sigma(x): the basin ends near 1.915 for tanh, and at 2 for sat."""
    return certified.rnn(A=[["1.5"]], B_sigma=[["-1"]], C=[["1"]], activation=activation)


def flip_flop():
    """x+ = -2 tanh(x): every state but 0 ends on a cycle of period 2."""
    return certified.rnn(A=[["0"]], B_sigma=[["-2"]], C=[["1"]])


def marginal():
    """Every (x1, 0) is an equilibrium."""
    return certified.rnn(A=[["1", "0"], ["0", "0.5"]], B_sigma=[["0"], ["0.1"]], C=[["0", "1"]])


def biased():
    """x+ = 0.5 x + 0.2 tanh(x) + 1: globally stable about 2.39338..., which is irrational."""
    return certified.rnn(A=[["0.5"]], B_sigma=[["0.2"]], C=[["1"]], b_x=["1"])


def ball(radius, states=1, **more):
    P = np.eye(states, dtype=int) / Fraction(str(radius)) ** 2
    return {"P": [[str(v) for v in row] for row in P], **more}


def V(result, x):
    e = np.asarray(x) - result.center
    return e @ result.P @ e


def replay(result, x, steps):
    return Simulator(result.model.loop).trajectory(x, steps)[-1]


CLAIMS = {
    "small": (bistable, ball(1)),
    "two equilibria": (bistable, ball(12)),
    "spiral": (spiral, ball(200, 2)),
    "runaway": (lambda: runaway("sat"), ball("2.5")),
    "flip-flop": (flip_flop, ball(3)),
    "marginal": (marginal, ball(1, 2)),
    "no center": (biased, ball(1)),
    "rounded center": (biased, ball(1, center=["2.39"])),
    "wrong center": (biased, ball(1, center=["0"])),
    "off center": (lambda: runaway("sat"), ball(2, center=["0.1"])),
}
_FOLDER = tempfile.TemporaryDirectory()


@functools.cache
def audited(name):
    """The result of one of CLAIMS by the LMIs alone, at level exact, with its bundle."""
    model, claim = CLAIMS[name]
    return certified.audit(model(), claim, basin="off", coq=False, out=Path(_FOLDER.name) / name)


def document(name):
    return json.loads((audited(name).bundle / "certificate.json").read_text())


def evidence(name):
    return decode_audit(read_bundle(audited(name).bundle))
