"""Files of named weights: all in them is used, named in a note, or refused."""

import numpy as np
import pytest
from model_files import PLANT, controls, refusal
from numpy.testing import assert_allclose

from certified.model import feedback, model_from_document

torch = pytest.importorskip("torch")
nn = torch.nn
X = np.random.default_rng(0).normal(size=(5, 2))
STATED = {"activation": "tanh", "last_activation": "linear"}


@pytest.fixture
def of(tmp_path):
    def read(content, part="", **entries):
        torch.save(content, tmp_path / "net.pt")
        return feedback(PLANT, {"file": f"{tmp_path / 'net.pt'}{part}", **entries})

    return read


def weights(**shapes):
    generator = torch.Generator().manual_seed(0)
    return {
        f"{name.replace('__', '.')}.weight": torch.randn(shape, generator=generator)
        for name, shape in shapes.items()
    }


NET = weights(**{"0": (3, 2), "2": (1, 3)})


def notes(model):
    return " ".join(model.notes)


def test_a_network_that_is_stated_in_full_has_no_note(of):
    assert of(NET, **STATED).notes == ()


def test_a_head_beside_a_submodule_called_model_is_used(of):
    tensors = weights(model__0=(3, 2), model__2=(4, 3), head=(1, 4)) | {"log_std": torch.zeros(1)}
    model = of(tensors, **STATED)
    assert len(model.document["controller"]["layers"]) == 3
    assert 'no part of the control: "log_std"' in notes(model)


def test_a_value_head_is_skipped_only_where_it_cannot_be_in_the_chain(of):
    model = of(weights(fc=(3, 2), mu=(1, 3), value_head=(1, 3), log_std_head=(1, 3)), **STATED)
    assert 'control: "value_head", "log_std_head"' in notes(model)
    assert of(weights(value=(3, 2), mu=(1, 3))).loop.neurons == 3
    assert "with and without" in refusal(of, weights(fc=(3, 2), value=(3, 3), mu=(1, 3)))
    normalised = weights(q_net__0=(3, 2), q_net__3=(1, 3)) | {"q_net.1.running_var": torch.ones(3)}
    assert "running_var" in refusal(of, normalised)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (NET | {"clip_value": torch.ones(1)}, '"clip_value" is not a weight'),
        (NET | {"max_action": 2.0}, '"max_action", which may act'),
        (NET | {"4.weight": np.ones((1, 1))}, "a pickled object"),
        (NET | {"gains": [torch.ones(1)]}, '"gains.0" is not a weight'),
        (NET | {"0": {"weight": torch.ones(3, 2)}}, "two tensors have the name"),
        ({"model": NET, "obs_mean": torch.ones(2)}, '"obs_mean", which may act'),
        ({"model": NET, "K": torch.ones(1, 2)}, '"K", which may act'),
        ({"state_dict": NET, "mu": np.ones(2)}, '"mu", which may act'),
        ({"model": NET, "head": {"weight": torch.ones(1, 1)}}, '"head" fit before, after'),
        ({"model": NET, "skip": {"weight": torch.ones(1, 2)}}, '"skip" fit before, after'),
        ({"model": NET, "actor": NET}, '"actor" fit before, after'),
        ({"model": NET, "norm": nn.LayerNorm(2).state_dict()}, '"norm.weight", which may act'),
        (weights(fc2=(2, 2), fc1=(2, 2), fc3=(1, 2)), "do not give one order"),
        (weights(fc1=(3, 2), fc2=(1, 3), skip=(1, 2)), "do not give one order"),
        (weights(**{"0": (3, 2), "1": (3, 3), "3": (1, 3)}), 'no activation between "0" and "1"'),
        (nn.Sequential(nn.LayerNorm(2), nn.Linear(2, 1)).state_dict(), "a normalisation"),
        (nn.Sequential(nn.Linear(2, 1), nn.PReLU()).state_dict(), "not supported"),
        (nn.RNN(2, 1, bidirectional=True).state_dict(), "one-way RNN"),
    ],
)
def test_what_may_change_the_control_is_refused(of, content, message):
    assert message in refusal(of, content)


def test_all_beside_a_checkpoints_network_is_named(of):
    optimizer = {"state": {0: {"exp_avg": torch.ones(1)}}}
    content = {"model": NET, "optimizer": optimizer, "critic": NET, "activation": "relu"}
    model = of(content, **STATED)
    assert model.loop == of(NET).loop
    assert 'Skipped: "optimizer", "critic"' in notes(model)
    assert 'not tensors: "activation"' in notes(model)
    assert '"obs_mean"' in notes(of({"model": NET, "obs_mean": torch.ones(2)}, ":model"))


def test_what_training_leaves_in_a_checkpoint_does_not_stop_it(of):
    network = nn.Sequential(nn.Linear(2, 3), nn.Tanh(), nn.Linear(3, 1))
    optimizer = torch.optim.Adam(network.parameters())
    network(torch.ones(2)).sum().backward()
    optimizer.step()
    content = {
        "model": network.state_dict(),
        "model_ema": network.state_dict(),
        "optimizer": optimizer.state_dict(),
        "scheduler": torch.optim.lr_scheduler.MultiStepLR(optimizer, [1]).state_dict(),
        "scaler": {"scale": 65536.0},
        "losses": [torch.tensor(1.0)],
        "seen": torch.ones(9, dtype=torch.bool),
    }
    assert of(content).loop == feedback(PLANT, network).loop


def test_one_table_under_two_names_is_two_layers(of):
    shared = {"weight": torch.tensor([[1.0, 2], [3, 4]])}
    model = of({"fc1": shared, "fc2": shared, "fc3": {"weight": torch.ones(1, 2)}})
    assert model.loop.neurons == 4
    assert "hold the same weights" in notes(model)


def test_modules_without_weights_are_pointed_out(of):
    norm = nn.LayerNorm(3, elementwise_affine=False)
    network = nn.Sequential(nn.Tanh(), nn.Linear(2, 3), nn.Tanh(), norm, nn.Linear(3, 1), nn.Tanh())
    assert 'what they are: "0", "3", "5"' in notes(of(network.state_dict(), **STATED))
    linear = nn.Sequential(nn.Linear(2, 3), nn.Linear(3, 1)).state_dict()
    assert 'does not show that "0" end in tanh' in notes(of(linear, **STATED))


def test_a_scaling_in_the_file_is_used_through_its_entry(of, tmp_path):
    extra = {"obs_mean": torch.tensor([1.0, -2]), "action_scale": torch.tensor([0.5])}
    path = tmp_path / "net.pt"
    scalings = {
        "input": {"offset": f"{path}:obs_mean", "scale": [2, "1/3"]},
        "output": {"scale": f"{path}:action_scale", "offset": 0.25},
    }
    model = of(NET | extra, activation="relu", last_activation="tanh", **scalings)
    hidden = np.maximum((X - [1, -2]) / [2, 1 / 3] @ NET["0.weight"].numpy().T, 0)
    assert_allclose(controls(model, X), 0.25 + 0.5 * np.tanh(hidden @ NET["2.weight"].numpy().T))
    assert model.notes == ()
    assert set(model.document["controller"]) == {"layers", "reads", "input", "output"}
    assert model_from_document(model.document, "copy") == model
    assert '"action_scale"' in refusal(of, NET | extra, input=scalings["input"])


def test_a_final_activation_without_a_scale_is_noted(of):
    assert '"controller.output"' in notes(of(NET, activation="tanh", last_activation="tanh"))


def test_memory_is_assumed_with_a_note_and_settled_by_its_entry(of):
    tensors = nn.RNN(2, 1).state_dict()
    assert '"controller.memory"' in notes(of(tensors))
    assert "memory" not in notes(of(tensors, memory=True))
    assert [of(tensors, memory=m).loop.states for m in (None, True, False)] == [3, 3, 2]


def test_matrices_that_fit_either_way_round_are_noted(tmp_path):
    np.savez(tmp_path / "net.npz", W1=[[1, 2], [3, 4]])
    model = feedback({"A": np.eye(2), "B": np.eye(2)}, tmp_path / "net.npz")
    assert "transposes fit too" in notes(model)


def test_a_note_of_very_many_names_still_fits_in_a_bundle(of):
    model = of({"model": NET} | {f"{'x' * 90}{i}"[::-1]: torch.ones(9) for i in range(50)})
    assert model_from_document(model.document, "copy") == model


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ({"order": ["0", "1"]}, '"1" in "controller.order" is neither'),
        ({"order": "0"}, "a list of 1 to"),
        ({"order": [2, 0]}, "takes 3 inputs"),
        ({"memory": True}, "with a recurrent layer"),
        ({"activation": ["tanh", "tanh"], "last_activation": "relu"}, "differs"),
        ({"input": {"scale": [1, 0]}}, "must not be zero"),
        ({"input": {}}, "neither"),
        ({"input": {"scale": "1e-200"}}, "inverted, is larger"),
        ({"output": {"scale": [1, 2]}}, "has length 2"),
        ({"output": {"gain": 2}}, 'unknown key "controller.output.gain"'),
    ],
)
def test_a_wrong_entry_is_named(of, entries, message):
    assert message in refusal(of, NET, **entries)


def test_a_cell_in_a_sequential_needs_its_memory_stated():
    network = nn.Sequential(nn.RNNCell(2, 3), nn.Linear(3, 1))
    assert "from zero at every call" in refusal(feedback, PLANT, network)
    kept, fresh = (feedback(PLANT, {"layers": network, "memory": m}) for m in (True, False))
    assert (kept.loop.states, fresh.loop.states) == (5, 2)


def test_a_module_that_computes_something_else_fails_the_comparison():
    network = nn.Sequential(nn.Linear(2, 1))
    hook = nn.modules.module.register_module_forward_hook(lambda _, __, y: 1.001 * y)
    try:
        assert "does not compute what the module does" in refusal(feedback, PLANT, network)
    finally:
        hook.remove()
    relabelled = nn.RNN(2, 1)
    relabelled.nonlinearity = "relu"
    assert "does not compute" in refusal(feedback, PLANT, relabelled)
