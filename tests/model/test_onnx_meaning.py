"""What an ONNX graph means in a loop: its states, its axes, its outputs and its types."""

import numpy as np
import pytest
from model_files import PLANT, controls, refusal
from numpy.testing import assert_allclose
from onnx_graphs import Graph, called, helper, onnx

from certified.model import feedback
from certified.model.readers import inline, onnx_walk

X = np.float32(np.random.default_rng(0).normal(size=(5, 2)))
W, R, OUT = (np.random.default_rng(1).normal(size=s) for s in [(1, 2, 2), (1, 2, 2), (2, 1)])


@pytest.fixture
def path(tmp_path):
    return tmp_path / "net.onnx"


def recurrent(shape, h="", lengths="", **attributes):
    graph = Graph(x=shape, **({"h": (1, 1, 2)} if isinstance(h, str) and h else {}))
    Y, last = graph.RNN(
        "x", W, R.T.reshape(1, 2, 2), "", lengths, h, results=2, hidden_size=2, **attributes
    )
    return graph, Y, last


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("batch_first", [False, True])
def test_a_stack_exported_with_its_state_is_read_with_memory(path, batch_first):
    torch = pytest.importorskip("torch")

    class Controller(torch.nn.Module):
        def __init__(self):
            super().__init__()
            self.rnn = torch.nn.RNN(2, 3, 2, nonlinearity="relu", batch_first=batch_first)
            self.head = torch.nn.Linear(3, 1)

        def forward(self, x, h):
            y, h = self.rnn(x, h)
            return self.head(y[-1]), h

    example = torch.zeros(1, 1, 2), torch.zeros(2, 1, 3)
    names = {"input_names": ["x", "h"], "output_names": ["u", "h_next"]}
    torch.onnx.export(Controller().eval(), example, path, dynamo=False, **names)
    model = feedback(PLANT, path)
    assert_allclose(controls(model, X), called(path, X, {"h": "h_next"}), atol=1e-6)
    assert 'feeding "h_next" to "h"' in model.notes[-1]
    assert "contradicts" in refusal(feedback, PLANT, {"file": path, "memory": False})


def test_a_state_that_is_changed_on_its_way_out_needs_its_name_or_the_entry(path):
    graph, Y, last = recurrent((1, 1, 2), "h")
    u, changed = graph.MatMul(Y, OUT), graph.Mul(last, 0.5)
    named = feedback(PLANT, graph.save(path, u=u, h_next=changed))
    assert_allclose(controls(named, X), called(path, X, {"h": "h_next"}), atol=1e-6)
    graph.save(path, u=u, other=changed)
    for entries in ({}, {"memory": True}):
        assert "not the RNN's last state" in refusal(feedback, PLANT, {"file": path, **entries})
    stated = feedback(PLANT, {"file": f"{path}:u", "feeds": {"h": "other"}})
    assert (stated.loop, stated.notes) == (named.loop, ())
    for feeds, cause in [
        ({"g": "other"}, 'no "g"'),
        ({"h": "v"}, 'no "v"'),
        ({"h": "u"}, "takes 2"),
    ]:
        assert cause in refusal(feedback, PLANT, {"file": path, "feeds": feeds})


def test_a_second_input_is_not_taken_for_a_state(path):
    graph = Graph(x=(1, 2), goal=(1, 2))
    error = graph.Sub("x", "goal")
    for name in ("value", "x_next"):
        graph.save(path, u=graph.MatMul(error, OUT), **{name: error})
        assert 'has "x", "goal"' in refusal(feedback, PLANT, path)


def test_a_state_that_is_not_returned_needs_the_entry(path):
    graph, Y, _ = recurrent((1, 1, 2), "h")
    graph.save(path, u=graph.MatMul(Y, OUT))
    assert "does not return" in refusal(feedback, PLANT, path)
    assert feedback(PLANT, {"file": path, "memory": True}).loop.states == 4


def test_without_memory_a_learned_initial_state_counts(path):
    graph, Y, _ = recurrent((1, 1, 2), np.array([[[0.5, -1]]]))
    graph.save(path, u=graph.MatMul(Y, OUT))
    model = feedback(PLANT, {"file": path, "memory": False})
    assert_allclose(controls(model, X), called(path, X), atol=1e-6)


@pytest.mark.parametrize(
    ("shape", "layout", "every_step", "cause"),
    [
        (("time", 1, 2), 0, True, None),
        ((1, "time", 2), 1, True, None),
        (("time", 1, 2), 0, False, "starts afresh"),
        ((1, "batch", 2), 0, True, "starts afresh"),
        (("batch", 1, 2), 1, True, "starts afresh"),
        ((1, 4, 2), 0, True, "starts afresh"),
        ((4, 1, 2), 0, True, "as a window"),
        ((4, 3, 2), 0, False, "as a window"),
        ((1, 4, 2), 1, False, "as a window"),
    ],
)
def test_only_an_open_time_axis_suggests_memory(path, shape, layout, every_step, cause):
    graph, Y, last = recurrent(shape, layout=layout)
    graph.save(path, u=graph.MatMul(Y if every_step else last, OUT))
    stated = feedback(PLANT, {"file": path, "memory": True})
    assert (stated.loop.states, stated.notes) == (4, ())
    if cause:
        assert cause in refusal(feedback, PLANT, path)
    else:
        assert feedback(PLANT, path).loop == stated.loop
        assert '"controller.memory"' in feedback(PLANT, path).notes[0]


def test_a_sequence_cut_short_is_refused(path):
    graph, _, last = recurrent((3, 1, 2), lengths=np.int32([1]))
    graph.save(path, u=graph.MatMul(last, OUT))
    assert "several samples" in refusal(feedback, PLANT, {"file": path, "memory": True})


def test_several_samples_are_read_only_as_a_batch(path):
    graph = Graph(x=(3, 2))
    u = graph.MatMul(graph.Tanh("x"), OUT)
    assert feedback(PLANT, graph.save(path, u=u)).notes == ()
    delayed = graph.Gather(u, 0)
    assert "several samples" in refusal(feedback, PLANT, graph.save(path, u=delayed))
    graph.inputs["x"] = ("time", 2)
    assert "is no batch" in feedback(PLANT, graph.save(path, u=delayed)).notes[0]


def test_the_control_is_found_among_the_outputs_and_the_rest_is_named(path):
    graph = Graph(x=(1, 2), mask=(1,))
    u, v = graph.MatMul("x", OUT), graph.MatMul("x", -OUT)
    graph.save(path, value=v, action=u)
    assert "which of the outputs" in refusal(feedback, PLANT, path)
    model = feedback(PLANT, f"{path}:action")
    assert_allclose(controls(model, X), X @ OUT, atol=1e-6)
    assert ['outputs "value"' in model.notes[0], 'inputs "mask"' in model.notes[1]] == [True] * 2
    assert 'there is no "u"' in refusal(feedback, PLANT, f"{path}:u")


def test_what_the_reader_does_not_know_is_refused(path):
    def refused(build, **options):
        graph = Graph(x=(1, 2))
        return refusal(
            feedback, PLANT, graph.save(path, u=build(graph, graph.MatMul("x", OUT)), **options)
        )

    assert 'the attribute "alpha"' in refused(lambda g, v: g.Tanh(v, alpha=2.0))
    assert "has 3 inputs" in refused(lambda g, v: g.Add(v, 1.0, 2.0))
    assert "is random" in refused(lambda g, v: g.Dropout(v, 0.5, True))
    assert "the Reshape node" in refused(lambda g, v: g.Reshape(v, [8, -1]))
    assert "two values" in refused(lambda g, v: g.stored(1.0, v))
    assert "real numbers" in refused(lambda g, v: v, elements=onnx.TensorProto.INT64)
    body = [helper.make_node("Neg", ["a"], ["b"])]
    own = helper.make_function("", "Tanh", ["a"], ["b"], body, [helper.make_opsetid("", 17)])
    assert '"Tanh" is not supported' in refused(lambda g, v: g.Tanh(v), functions=[own])


def test_a_transposed_weight_is_not_cut_into_other_rows(path):
    graph = Graph(x=(1, 2), W=(2, 3))
    graph.save(path, u=graph.MatMul(graph.MatMul("x", "W"), np.ones((3, 1))))
    assert feedback(PLANT, {"file": path, "weights": {"W": [["1/3"] * 3] * 2}}).notes == ()
    assert "shape (2, 3)" in refusal(
        feedback, PLANT, {"file": path, "weights": {"W": np.ones((3, 2))}}
    )


@pytest.mark.parametrize("is_raw", [False, True])
def test_bfloat16_does_not_depend_on_the_version_of_onnx(path, monkeypatch, is_raw):
    graph, bits = Graph(x=(1, 2)), [0x3F00, 0xBFC0]
    data = {"raw_data": np.array(bits, "<u2").tobytes()} if is_raw else {"int32_data": bits}
    graph.tensors.append(onnx.TensorProto(name="W", dims=[2, 1], data_type=16, **data))
    graph.save(path, u=graph.MatMul("x", graph.Cast("W", to=1)))
    monkeypatch.setattr(onnx.numpy_helper, "to_array", lambda _: np.uint16([bits]).T)
    assert feedback(PLANT, path).document["controller"]["layers"][0]["W"] == [["0.5", "-1.5"]]


@pytest.mark.parametrize("operator", ["Sigmoid", "RNN"])
def test_a_fault_in_the_reader_fails_the_comparison(path, monkeypatch, operator):
    graph, Y, last = recurrent((1, 1, 2), "h")
    graph.save(path, u=graph.MatMul(graph.Sigmoid(Y), OUT), h_next=last)
    feedback(PLANT, path)
    if operator == "Sigmoid":
        monkeypatch.setitem(onnx_walk.FUNCTIONS, "Sigmoid", "tanh")
    else:
        held = inline._held
        monkeypatch.setattr(inline, "_held", lambda *a: {s: -P for s, P in held(*a).items()})
    assert "does not compute what onnx's reference" in refusal(feedback, PLANT, path)


def test_a_graph_that_the_evaluator_cannot_run_says_so(path):
    graph = Graph(opset=6, x=(1, 2))
    graph.save(path, u=graph.MatMul(graph.Add("x", [1.0, 2], broadcast=1, axis=1), OUT))
    model = feedback(PLANT, path)
    assert_allclose(controls(model, X), (X + np.array([1, 2])) @ OUT, atol=1e-6)
    assert "could not be compared" in model.notes[0]
