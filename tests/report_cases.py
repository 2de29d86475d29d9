"""Small models whose reports are quick to make, and a reader for the pages."""

import html
import re

import numpy as np

import certified
from certified.api.judge import result_of, with_simulated_limit
from certified.api.results import CertifyResult
from certified.api.run import Run
from certified.check import check
from certified.model import model_from_document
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
    """One unstable state under a tanh controller, which drives many stable ones."""
    generator = np.random.default_rng(0)
    A = np.diag(generator.uniform(-0.6, 0.6, states)).round(2)
    B, C = generator.uniform(-0.05, 0.05, (states, 1)).round(2), np.eye(1, states)
    A[0, 0], B[0, 0] = 1.25, -0.75
    return certified.rnn(A=A, B_sigma=B, C=C, name=f"{states} states")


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
