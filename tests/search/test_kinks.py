"""Relu networks with kinks at or near the equilibrium."""

import numpy as np
import pytest
from relu_loops import difference, imitation

from certified.deadline import Deadline
from certified.model import model_from_document
from certified.prover import prove_certificate
from certified.search.find import NotFound, find, find_center
from certified.search.methods import kinks
from certified.search.options import Options
from certified.search.problem import RegionProblem
from certified.search.run import BUDGET
from certified.search.simulation import Simulator

PENDULUM = {
    "states": ["angle", "speed"],
    "inputs": ["u"],
    "plant": {"next": ["angle + 0.1 * speed", "0.3 * sin(angle) + 0.95 * speed + 0.2 * u"]},
}
CUBIC = {"states": ["x"], "inputs": ["u"], "plant": {"next": ["1.2 * x + 0.1 * x^3 + u"]}}


def best(document, **options):
    return list(find(model_from_document(document, "case"), Options(**options)))[-1].certificate


def radius(certificate):
    return np.linalg.eigvalsh(certificate.claim.P.floats)[-1] ** -0.5


def simulation_agrees(certificate):
    claim, simulator = certificate.claim, Simulator(certificate.model.loop)
    P, center = claim.P.floats, np.array(claim.center, dtype=float)

    def V(x):
        return (((x - center) @ P) * (x - center)).sum(axis=1)

    rng = np.random.default_rng(0)
    directions = rng.standard_normal((4000, len(P)))
    levels = np.minimum(10 ** rng.uniform(-6, 2, 4000), np.inf if claim.is_global else 1)
    x = center + directions * np.sqrt(levels / V(center + directions))[:, None]
    inside = x[levels <= 1]
    for bound in claim.ranges:
        signal = certificate.model.signals[bound.signal]
        values = inside @ np.array(signal.x, float) + float(signal.offset)
        values += simulator.neurons(inside)[1] @ np.array(signal.s, float)
        assert bound.low <= values.min()
        assert values.max() <= bound.high
    return (V(simulator.step(x)) <= float(claim.rate) * V(x) * (1 + 1e-9)).all()


def twice_over():
    """relu(relu(x)) - relu(relu(-x)) = x, though slopes of 1/2 make it x / 2."""
    document = difference(gain="0.3")
    document["controller"]["layers"].insert(1, {"W": [[1, 0], [0, 1]], "activation": "relu"})
    return document


@pytest.mark.parametrize(
    ("document", "slope"),
    [(difference(), 0.5), (difference(bias=("0.02", "0.01")), 0.5), (twice_over(), 0.9)],
)
def test_a_difference_of_relus_is_global_at_nearly_its_true_rate(document, slope):
    claim = best(document).claim
    assert claim.is_global
    assert slope**2 <= claim.rate < slope**2 + 0.02


def test_small_biases_leave_a_global_result():
    certificate = best(imitation(1, [12], bias=0.01))
    assert certificate.claim.is_global
    assert any(pair.ratio for pair in certificate.witness.pairs)
    assert simulation_agrees(certificate)


def test_a_network_with_large_biases_spends_nothing_on_pairs():
    model = model_from_document(difference(bias=(3, 3)), "case")
    assert kinks.with_pairs(RegionProblem(model, find_center(model), Options()), BUDGET) is None


def test_the_method_global_takes_pairs():
    assert best(difference(), method="global").claim.is_global


@pytest.mark.parametrize("bias", [(0, 0), ("0.02", "0.01")])
def test_an_input_limit_leaves_most_of_the_basin(bias):
    """The basin ends at 5, where 0.2 x is all of the input."""
    certificate = best(difference(bias, input_limit=1))
    assert not certificate.claim.is_global
    assert 3.5 < radius(certificate) < 5
    assert simulation_agrees(certificate)


@pytest.mark.slow
def test_a_cubic_plant_gets_most_of_its_basin():
    certificate = best(difference() | CUBIC)
    assert 0.8 * 5**0.5 < radius(certificate) < 5**0.5
    assert simulation_agrees(certificate)


def test_a_limit_on_the_input_is_proved_by_the_pairs():
    certificate = best(difference(requirements={"limits": {"u1": ["-0.7", "0.7"]}}))
    assert 0.97 < radius(certificate) <= 1
    assert simulation_agrees(certificate)


@pytest.mark.parametrize("gain", ["0.19", "0.2", "2.3"])
def test_a_loop_that_does_not_converge_gets_nothing(gain):
    with pytest.raises(NotFound):
        best(difference(gain=gain))


def test_a_loop_that_diverges_on_one_side_gets_nothing():
    document = difference()
    document["controller"]["layers"][1]["W"] = [["-1.1", "0.1"]]
    with pytest.raises(NotFound, match="kink"):
        best(document)


@pytest.mark.parametrize("count", [6, pytest.param(20, marks=pytest.mark.slow)])
def test_simulation_never_contradicts_a_random_network(count):
    rng, certified = np.random.default_rng(count), 0
    for seed in range(count):
        widths = [[6], [10], [8], [8, 4]][seed % 4]
        entries = {"input_limit": 1} if seed % 3 == 2 else {}
        entries["bias"] = 0.01 * (seed % 5 == 1)
        gain = -rng.uniform((1, 0.5), (5, 3))
        try:
            certificate = best(imitation(seed, widths, gain, 0.1 * (seed % 2), **entries))
        except NotFound:
            continue
        assert simulation_agrees(certificate), seed
        certified += bool(certificate.witness.pairs)
    assert certified >= count // 2


@pytest.mark.coq
@pytest.mark.parametrize(
    "document",
    [
        imitation(0, [10], slope=0.1, input_limit=1),
        pytest.param(imitation(0, [10]) | PENDULUM, marks=pytest.mark.slow),
        pytest.param(difference() | CUBIC, marks=pytest.mark.slow),
        pytest.param(imitation(1, [12], bias=0.01), marks=pytest.mark.slow),
        pytest.param(twice_over(), marks=pytest.mark.slow),
    ],
)
def test_coq_proves_what_the_search_finds(document):
    certificate = best(document)
    assert certificate.witness.pairs
    prove_certificate(certificate, Deadline())
