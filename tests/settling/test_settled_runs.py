"""No simulated run leaves a proved set, under constant, switching or greedy sequences."""

from pathlib import Path

import numpy as np
import pytest
from disturbed_loops import LOOPS
from settled_cases import settle, soon, stiff

import certified
from certified.search.sequences import Driver
from certified.search.simulation import directions, spectral_radius

STORED = Path(__file__).resolve().parents[1] / "stored" / "format-2"
SLACK = 1e-9
LONGEST = 4000
QUICK = ("noisy", "uncertain mass")


def random_loop(seed):
    """Two or three states under a tanh layer, with a lopsided wind, noise and a parameter."""
    generator = np.random.default_rng(seed)
    n = int(generator.integers(2, 4))
    B, W = (generator.normal(size=size).round(2) for size in ((n,), (n,)))
    closed = generator.normal(size=(n, n))
    closed *= generator.uniform(0.3, 0.85) / spectral_radius(closed)
    A, names = (closed - np.outer(B, W)).round(3), [f"x{i}" for i in range(n)]
    formulas = [
        " + ".join([*(f"({a}) * {x}" for a, x in zip(row, names, strict=True)), f"({b}) * g * u"])
        for row, b in zip(A, B, strict=True)
    ]
    plant = {
        "next": [f"{formulas[0]} + wind", *formulas[1:]],
        "output": [f"{names[0]} + noise", *names[1:]],
        "parameters": {"g": ["0.99", "1.01"]},
    }
    controller = {"layers": [{"W": [W.tolist()], "activation": "tanh"}], "reads": "output"}
    ranges = {"wind": ["-0.001", "0.002"], "noise": ["-0.001", "0.001"]}
    return certified.feedback(plant, controller, states=names, inputs=["u"], disturbances=ranges)


def assert_within(signals, ranges):
    for proved in ranges:
        values = signals[..., proved.signal]
        assert float(proved.low) - SLACK <= values.min()
        assert values.max() <= float(proved.high) + SLACK


def assert_runs_keep_to(certificate, seed=0):
    model, claim = certificate.model, certificate.claim
    generator, driver = np.random.default_rng(seed), Driver(model, seed)
    P, center = claim.P.floats, np.array(claim.center, dtype=float)

    def V(x, shape=P):
        return (((x - center) @ shape) * (x - center)).sum(axis=-1)

    def on_the_edge(shape):
        rays = directions(8, len(P), generator) * (1 - SLACK)
        return center + rays @ np.linalg.inv(np.linalg.cholesky(shape))

    runs = driver.mixed(on_the_edge(P), min(claim.settled.steps, LONGEST) + 50, center, P)
    decay = float(claim.rate) ** np.arange(len(runs.states))[:, None] + float(claim.floor)
    assert (V(runs.states) <= np.minimum(decay, 1) + SLACK).all()
    assert_within(runs.signals, claim.ranges)
    for stage in claim.settled.stages:
        if stage.after <= LONGEST:
            assert_within(runs.signals[stage.after :], stage.ranges)
    for link in certificate.witness.chain:
        own = driver.mixed(on_the_edge(link.P.floats), 30, center, link.P.floats)
        assert (V(own.states, link.P.floats) <= 1 + SLACK).all()
        assert_within(own.signals, link.ranges)
    assert_within(driver.extremes(center, 100).signals, claim.settled.ranges)
    for stage in claim.settled.from_box:
        runs = driver.mixed(corners_of(claim.box), stage.after + 50, center, P)
        assert_within(runs.signals[stage.after :], stage.ranges)
    for capture in claim.captures:
        rays = directions(16, len(P), generator) * float(capture.radius or 0)
        starts = [*map(corners_of, capture.boxes), *([center + rays] if capture.radius else [])]
        runs = driver.mixed(np.vstack(starts), capture.steps + 20, center, P)
        assert (V(runs.states[capture.steps :]) <= 1 + SLACK).all()
        for stage in capture.envelope:
            assert_within(runs.signals[stage.after :], stage.ranges)


def corners_of(box):
    sides = np.array([box.low, box.high], dtype=float).T
    return np.array(np.meshgrid(*sides)).reshape(len(sides), -1).T


def test_no_run_from_the_region_or_the_box_leaves_a_proved_set():
    assert_runs_keep_to(soon())


def test_a_last_flight_holds_every_run_and_is_nearly_the_worst_of_them():
    assert_runs_keep_to(stiff())
    worst = Driver(stiff().model).extremes([0, 0], 100).signals.max(axis=(0, 1))
    proved = np.array([r.high for r in stiff().claim.settled.ranges], dtype=float)
    assert (proved < 1.05 * worst).all()


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[] if name in QUICK else pytest.mark.slow) for name in LOOPS]
)
def test_no_run_of_any_kind_of_loop_leaves_a_proved_set(name):
    assert_runs_keep_to(settle(LOOPS[name]()))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_no_run_of_a_random_loop_leaves_a_proved_set(seed):
    assert_runs_keep_to(settle(random_loop(seed)), seed)


@pytest.mark.slow
def test_no_captured_run_leaves_a_proved_set():
    result = certified.certify(STORED / "models" / "captured-windy.toml", coq=False)
    assert result.basin is not None
    assert_runs_keep_to(result._certificate)
