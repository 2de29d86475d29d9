from fractions import Fraction as F
from pathlib import Path

import numpy as np
import pytest
from searching import best, slowed
from shared_cases import case

import certified
from certified.check.center import enclose_center
from certified.model import esn, load_model, model_from_document, rnn
from certified.search.center import find_equilibria
from certified.search.find import NotFound, find_center
from certified.search.simulation import Simulator, spectral_radius

pytestmark = pytest.mark.usefixtures("ellipsoid_only")

BISTABLE = rnn([[0]], [[2]], [[1]])
FAULTS = Path(__file__).parent / "faults"
LOST = FAULTS / "lost-equilibrium.json"
FEEDBACK = [
    *(f"networks/yin-{name}.json" for name in ("vehicle", "aircraft", "imitation-pendulum")),
    *(f"networks/yin-pendulum-{name}.json" for name in ("biased", "saturated")),
    "networks/pauli-pendulum.json",
    "wide/tanh-64-64/model.json",
    "faults/lost-equilibrium/no-offset.json",
    "faults/false-other-equilibrium/model.json",
    "faults/false-simulated-limit/model.json",
]


def test_a_rational_equilibrium_is_exact_and_has_no_floor():
    model = rnn([["0.5"]], [["0.2"]], [[1]], b_x=["0.1"], activation="relu")
    assert find_center(model) == (F(1, 3),)
    assert best(model).certificate.claim.floor == 0


def test_an_irrational_equilibrium_is_found_far_beyond_a_floats_precision():
    model = rnn([["0.5"]], [["0.2"]], [[1]], b_x=["0.1"])
    assert 0 < enclose_center(model.loop, find_center(model)).residual[0] < 1e-26


@pytest.mark.parametrize(
    ("guess", "center"), [(None, 0), ((F(3),), 1.915008), ((F(-1),), -1.915008)]
)
def test_the_equilibrium_nearest_the_guess_is_taken(guess, center):
    assert find_center(BISTABLE, guess) == pytest.approx([center], abs=1e-6)


def test_other_equilibria_are_mentioned():
    found = best(BISTABLE, guess=(F(2),), method="narrowing", h=F(4))
    assert any("other equilibria, such as (0)" in note for note in found.notes)


def test_a_set_point_that_cannot_be_held_has_no_equilibrium():
    model = esn([["0.3"]], W_u=[[1]], W_y=[[1]], integrator=True, K=[[0, "0.2"]], reference=[2])
    with pytest.raises(NotFound, match="set point"):
        find_center(model)


def test_a_set_point_at_the_very_end_of_the_range_has_no_equilibrium():
    with pytest.raises(NotFound):
        find_center(rnn([[1]], [["-0.001"]], [[1]], b_x=["0.001"]))


def test_biases_that_cancel_do_not_lose_the_stable_equilibrium():
    result, plain = (certified.certify(p, coq=False) for p in (LOST, FAULTS / "no-offset.json"))
    assert result.verdict == "certified"
    assert result.center == pytest.approx([5e-8, 0], abs=1e-15)
    assert result.radius == pytest.approx(plain.radius, rel=1e-3)
    assert result.radius == pytest.approx(0.891, rel=0.01)


def test_an_audit_is_about_the_stable_equilibrium_too():
    result = certified.audit(LOST, {"P": [[400, 0], [0, 400]]}, coq=False)
    assert result.center == pytest.approx([5e-8, 0], abs=1e-15)
    assert result.attracted


def test_a_design_is_about_the_stable_equilibrium_too():
    hidden = {"b_y": ["0.7", "0.7"], "activation": "relu", "D_u": [[1], [-1]]}
    A, B = [[1, "0.1"], ["0.2", "0.9"]], [[0, 0], ["0.1", "-0.1"]]
    plant = rnn(A, B, [[0, 0], [0, 0]], b_x=[0, "2e-8"], **hidden)
    result = certified.design(plant, method="auxiliary", coq=False)
    assert result.verdict == "certified"
    assert np.abs(result.center).max() < 1e-6


@pytest.mark.parametrize("guess", [[1, 0], ["0.9", "0.05"]])
def test_a_guess_at_an_unstable_equilibrium_gets_a_refutation_that_names_it(guess):
    result = certified.certify(LOST, guess=guess, coq=False)
    assert result.verdict == "refuted"
    assert result.reason.startswith("the equilibrium (1, 0) is not")
    assert result.as_dict()["center"] == [1, 0]
    assert any("stable equilibrium near (5e-8, 0)" in note for note in result.notes)


@pytest.mark.parametrize("offset", [0, "1e-9", "1e-3"])
def test_a_far_latch_up_does_not_stand_in_for_an_unstable_origin(offset):
    result = certified.certify(rnn([[0]], [[2]], [[1]], b_x=[offset], activation="sat"), coq=False)
    assert result.verdict == "refuted"
    assert result.center == pytest.approx([-float(offset)])


@pytest.mark.parametrize(("guess", "center"), [(None, -1.5), ((F(3, 4),), 2.5)])
def test_a_stable_equilibrium_is_preferred_to_one_that_is_a_little_nearer(guess, center):
    model = rnn([[0]], [[2]], [[1]], b_x=["0.5"], activation="sat")
    assert find_center(model, guess) == (center,)
    assert find_equilibria(model, guess, prefer_stable=False).center == (-0.5,)


@pytest.mark.parametrize("step", [1, 1e-3, 1e-7])
def test_a_small_step_neither_adds_nor_hides_equilibria(step):
    motor = load_model(FAULTS / "false-other-equilibrium.json")
    assert find_equilibria(slowed(motor, step)).others == ()
    others = find_equilibria(slowed(BISTABLE, step)).others
    assert sorted(x.item() for x in others) == pytest.approx([-1.915008, 1.915008])


@pytest.mark.parametrize("command", ["certify", pytest.param("audit", marks=pytest.mark.slow)])
def test_a_state_that_only_moves_slowly_is_no_other_equilibrium(command):
    result = getattr(certified, command)(FAULTS / "false-other-equilibrium.json", coq=False)
    assert result.verdict == "certified"
    assert "other equilibri" not in str(result)


def test_a_line_of_equilibria_is_reported():
    dead_zone = rnn([["0.5"]], [["0.5"]], [[1]], activation="sat")
    others = find_equilibria(dead_zone).others
    assert others
    assert all(0 < abs(x.item()) <= 1 for x in others)


def assert_offsets_keep_the_equilibrium(name, sizes):
    model, generator = load_model(case(name)), np.random.default_rng(0)
    plain = np.array(find_center(model), dtype=float)
    for size in sizes:
        layers = []
        for layer in model.document["controller"]["layers"]:
            b = [F(value) for value in layer.get("b", [0] * len(layer["W"]))]
            offsets = size * generator.uniform(-1, 1, len(b))
            layers.append({**layer, "b": [v + F(d) for v, d in zip(b, offsets, strict=True)]})
        controller = {**model.document["controller"], "layers": layers}
        moved = model_from_document({**model.document, "controller": controller}, model.name)
        center = find_center(moved)
        x = np.array(center, dtype=float)
        assert max(enclose_center(moved.loop, center).residual) < 1e-24
        assert spectral_radius(Simulator(moved.loop).jacobian(x)) < 1
        # The furnace's integrator has a gain of 1e-3, so its offset moves it 1000 times as far.
        assert np.abs(x - plain).max() <= 1001 * size


@pytest.mark.parametrize("name", [name for name in FEEDBACK if "wide" not in name])
def test_small_offsets_never_lose_the_stable_equilibrium(name):
    assert_offsets_keep_the_equilibrium(name, [1e-9, 1e-6, 1e-3])


@pytest.mark.slow
@pytest.mark.parametrize("name", FEEDBACK)
def test_no_offset_of_any_size_loses_the_stable_equilibrium(name):
    assert_offsets_keep_the_equilibrium(name, np.geomspace(1e-9, 1e-3, 25))
