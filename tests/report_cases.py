"""Small models whose reports are quick to make, and a reader for the pages."""

import html
import math
import re
from fractions import Fraction as F

import numpy as np
import scalar_loop

from certified.api.judge import with_simulated_limit
from certified.api.run import Run
from certified.check import check
from certified.evidence.certificate import Range
from certified.exact import Matrix
from certified.model import model_from_document
from certified.results.certify import CertifyResult, result_of
from certified.search.find import find
from certified.search.options import Options

HOSTILE = "<script>alert(1)</script> *) \"q\" 'r' &amp; {{ 7*7 }} </title></svg>\n安定 ثبات"

PENDULUM = {
    "name": "pendulum",
    "kind": "rnn",
    "A": [["1", "0.05"], ["0.5", "0.98"]],
    "B_sigma": [["0"], ["0.5"]],
    "C": [["-2.2", "-0.7"]],
    "states": [{"name": "angle", "unit": "rad"}, {"name": "speed", "unit": "rad/s"}],
}


def model(document=PENDULUM, **entries):
    return model_from_document(document | entries, "test")


def wide(states):
    """The result for the scalar loop, with stable states that its neuron drives."""
    generator = np.random.default_rng(0)
    A = np.diag([0.5, *generator.uniform(-0.6, 0.6, states - 1)])
    B = np.array([[0.6, *generator.uniform(-0.01, 0.01, states - 1)]]).T
    weights = [F("0.28"), *(F(1, 10 + i) for i in range(1, states))]
    reaches = [F(math.ceil(1.01 * weight**-0.5)) for weight in weights]
    claim = {
        "P": Matrix.diagonal(weights),
        "center": (F(0),) * states,
        "ranges": tuple(Range(i, -reach, reach) for i, reach in enumerate(reaches)),
    }
    witness = {
        "S": Matrix.diagonal([F("1.005") / weight for weight in weights]),
        "H": Matrix.zeros(0, states),
        "ranges": (None,) * states,
    }
    entries = {"A": A, "B": B, "C": np.eye(1, states)}
    return result_from(scalar_loop.certificate(claim, witness, **entries))


def result_for(loop_model, method="narrowing", **options):
    """What `certify` returns at level exact, without its worker process."""
    *_, found = find(loop_model, Options(method=method, **options))
    return result_from(found.certificate)


def result_from(certificate):
    result = result_of(CertifyResult, certificate, check(certificate), "exact")
    return with_simulated_limit(result, Run(coq=False))


def text_of(page):
    """The words of a page, on one line."""
    body = re.sub(r"<style>.*?</style>|<[^>]*>", " ", page, flags=re.DOTALL)
    return " ".join(html.unescape(body).split())
