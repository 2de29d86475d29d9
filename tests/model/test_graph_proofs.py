"""Loops that were read from ONNX graphs, certified in Coq."""

import json

import numpy as np
import pytest
from onnx_graphs import Graph
from shared_cases import case

from certified import certify, feedback, verify

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("ellipsoid_only")]
WITH_TWINS = [
    *("sb3-onnx", "leaky-relu", "onnx-skip", "onnx-minmax", "onnx-minus-value-at-zero"),
    "onnx-batchnorm",
]


@pytest.mark.parametrize("name", WITH_TWINS)
def test_a_shared_graph_is_certified_as_its_twin_is(name):
    result = certify(case(f"files/{name}/model.json"), require_coq=True)
    twin = certify(case(f"files/{name}/twin.json"), coq=False)
    assert (result.verdict, result.level) == ("certified", "coq")
    assert result.radius >= 0.9 * twin.radius


@pytest.mark.parametrize("name", ["onnx-gru", "onnx-lstm"])
def test_a_shared_gated_graph_is_certified_with_its_memory(name):
    result = certify(case(f"files/{name}/model.json"), require_coq=True)
    assert (result.verdict, result.level, len(result.center) > 2) == ("certified", "coq", True)


@pytest.mark.parametrize("is_continuous", [False, True])
def test_a_graph_plant_under_a_graph_controller_stands_alone_in_its_bundle(tmp_path, is_continuous):
    plant, network = Graph(x=(1, 2), u=(1, 1)), Graph(x=(1, 2))
    A = np.array([[0.5, 0], [0.25, 0.5]]) - np.eye(2) * is_continuous
    terms = plant.MatMul("x", A), plant.Mul(plant.Sin("x"), 0.125), plant.Mul("u", [0, 0.25])
    hidden = network.Add("x", network.Tanh("x"))
    files = {
        "plant": plant.save(tmp_path / "plant.onnx", f=plant.Sum(*terms)),
        "net": network.save(tmp_path / "net.onnx", u=network.MatMul(hidden, [[-0.25], [0.125]])),
    }
    sampling = {"sampling_time": 0.5, "scheme": "euler"} if is_continuous else {}
    model = feedback({"file": files["plant"], "continuous": is_continuous} | sampling, files["net"])
    result = certify(model, require_coq=True, out=tmp_path / "bundle")
    assert (result.verdict, result.level) == ("certified", "coq")
    assert json.loads((tmp_path / "bundle" / "certificate.json").read_text())["format"] == 2
    assert verify(tmp_path / "bundle", model=model, coq=False).verdict == "certified"


def test_a_graph_with_memory_a_product_and_a_function_with_a_domain_is_certified():
    inputs = [{"name": "x", "size": 1}, {"name": "state", "size": 1, "next": "fun"}]
    steps = [
        {"name": "fun", "reads": ["x", "state"], "W": [0.25, 0.25]},
        {"name": "root", "reads": "x", "b": 4, "function": "sqrt"},
        {"name": "u", "reads": "fun", "W": -0.125, "function": "sin", "times": "root"},
    ]
    result = certify(
        feedback({"A": 0.5, "B": 1}, [{"inputs": inputs, "steps": steps}]), require_coq=True
    )
    assert (result.verdict, result.level) == ("certified", "coq")
