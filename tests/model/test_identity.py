"""Which files a model came from, and where it differs from a bundle's."""

import hashlib
import shutil

import pytest
from model_files import EXPORTS, PLANT, RNN, load

import certified
from certified.check.identity import check_same_model
from certified.errors import Rejected
from certified.model import load_claim, model_from_document

LAYERS = [{"W": [[1, 2], [3, 4]], "b": [0, 1]}, {"W": [[5, 6]], "activation": "linear"}]
FEEDBACK = {"kind": "feedback", "plant": PLANT, "controller": {"layers": LAYERS}}


def digests(folder, *names):
    return [(name, hashlib.sha256((folder / name).read_bytes()).hexdigest()) for name in names]


def sources(read):
    return [(file.name, file.sha256) for file in read._sources]


def test_each_file_that_is_read_is_recorded_once_and_outside_the_document(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "square.csv").write_text("0.5,0.1\n0,0.25\n")
    square = "data/square.csv"
    model = load(tmp_path, {"kind": "rnn", "A": square, "B_sigma": square, "C": square})
    assert sources(model) == digests(tmp_path, "model.json", square)
    assert sources(model_from_document(model.document, "stored")) == []

    (tmp_path / "claim.json").write_text('{"P": [[1, 0], [0, 1]]}')
    assert sources(load_claim(tmp_path / "claim.json", model)) == digests(tmp_path, "claim.json")


def test_a_file_named_from_python_is_recorded_without_its_folder(tmp_path):
    shutil.copy(EXPORTS / "dense.npz", tmp_path)
    model = certified.feedback(PLANT, {"file": tmp_path / "dense.npz"})
    assert sources(model) == digests(tmp_path, "dense.npz")


@pytest.mark.parametrize(
    ("document", "change", "words"),
    [
        (
            RNN,
            {"A": [[0.5, 0.1], [0.3, 0.5]], "C": [[1, 1]]},
            '"A", row 2, column 1, is 0 in the bundle, but the float 0.3 in the model;'
            ' they also differ in "C"',
        ),
        (RNN, {"b_x": [0, 1]}, '"b_x" is missing in the bundle, but a list of 2 items in the'),
        (
            RNN,
            {"B_sigma": [[1, 1], [1, 1]], "C": [[1, 0], [0, 1]]},
            "is 2x1 in the bundle, but 2x2",
        ),
        (
            FEEDBACK,
            {"controller": {"layers": [LAYERS[0] | {"b": [0, 2]}, LAYERS[1]]}},
            '"controller.layers[0].b", item 2, is 1 in the bundle, but 2 in the model',
        ),
        (
            RNN | {"states": ["a", "b"], "requirements": {"limits": {"b": [-1, 1]}}},
            {"states": ["c", "b"], "requirements": {"limits": {"b": [-1, 2]}}},
            'model: "requirements.limits.b.high" is 1 in the bundle, but 2 in the model',
        ),
    ],
)
def test_another_model_is_told_the_first_entry_that_differs(document, change, words):
    stored, given = (model_from_document(data, "test") for data in (document, document | change))
    with pytest.raises(Rejected) as refusal:
        check_same_model(stored, given)
    assert words in str(refusal.value)
