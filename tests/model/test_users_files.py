"""The shared controllers, each as its own library saved it."""

import json

import numpy as np
import pytest
from command_line import run
from model_files import controls, refusal
from shared_cases import case

from certified.model import load_model

pytestmark = pytest.mark.usefixtures("ellipsoid_only")

WITH_OUTPUTS = [
    *("sb3-ppo", "sb3-sac", "keras-h5", "keras-v3", "nnet", "nnv-mat", "checkpoint-prefix"),
    *("lopsided-limit", "fenced-json", "numpy-printed"),
]


@pytest.mark.parametrize("name", WITH_OUTPUTS)
def test_the_loop_gives_the_outputs_of_the_files_own_runtime(name):
    model = load_model(case(f"files/{name}/model.json"))
    expected = json.loads(case(f"files/{name}/expected.json").read_text())
    limit = 2 if name == "nnv-mat" else np.inf
    outputs = np.clip(expected["outputs"], -limit, limit)
    np.testing.assert_allclose(controls(model, expected["inputs"]), outputs, rtol=0, atol=1e-5)


def test_a_sparse_matrix_gives_the_loop_of_its_twin():
    ours, twin = (load_model(case(f"files/scipy-sparse-npz/{n}.json")) for n in ("model", "twin"))
    np.testing.assert_allclose(ours.loop.C.floats, twin.loop.C.floats, rtol=0, atol=1e-15)


def test_a_checkpoint_with_two_networks_lists_them():
    message = refusal(load_model, case("files/checkpoint-prefix/no-selector.json"))
    assert '2 networks: "state_dict.controller" (2 inputs to 1), "state_dict.lyapunov"' in message
    assert 'as in ":state_dict.controller"' in message


@pytest.mark.slow
@pytest.mark.coq
@pytest.mark.parametrize("name", [*WITH_OUTPUTS, "scipy-sparse-npz"])
def test_each_is_certified_in_coq_with_the_radius_of_its_twin(name, tmp_path):
    def certify(file, level):
        path = case(f"files/{name}/{file}.json")
        return run("certify", path, level, "--json", "--out", tmp_path / file).result

    ours, twin = certify("model", "--require-coq"), certify("twin", "--no-coq")
    print(name, ours["radius"], twin["radius"])
    assert (ours["verdict"], ours["level"], twin["verdict"]) == ("certified", "coq", "certified")
    np.testing.assert_allclose(ours["center"], twin["center"], atol=1e-4)
    assert ours["global"] or (not twin["global"] and ours["radius"] >= 0.9 * twin["radius"])
