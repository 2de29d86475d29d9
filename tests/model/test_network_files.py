"""Text networks, MATLAB cells, sparse and printed matrices, `inspect`, and files to refuse."""

import io
import json
import subprocess
import sys
import zipfile

import h5py
import numpy as np
import pytest
from command_line import run
from model_files import RNN, controls, load, load_controller, refusal
from scipy import sparse
from scipy.io import savemat
from shared_cases import case

X = np.array([[0.5, -0.25], [-3, 2], [4, 1]])
W1, B1 = np.array([[1, -2], [0.5, 0.25], [-1, 3]]), np.array([0.5, -1, 0.125])
W2, B2 = np.array([[2, -1, 0.5]]), np.array([0.75])
NEURONS = [*np.c_[W1, B1].ravel(), *np.c_[W2, B2].ravel()]
INSPECT_EACH_IN_1_GB = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
from certified.cli import main
sys.stderr = sys.stdout
for path in sys.argv[1:]:
    assert main(["inspect", path]) == 2
"""


def relu(y):
    return np.maximum(y, 0)


def network(hidden):
    return hidden(X @ W1.T + B1) @ W2.T + B2


def cells(*items):
    array = np.empty(len(items), dtype=object)
    for i, item in enumerate(items):
        array[i] = item
    return array


@pytest.mark.parametrize(
    ("names", "end", "entries", "expected"),
    [
        ([], [], {}, relu(network(relu))),
        ([], [1, 3], {"activation": "tanh", "last_activation": "linear"}, 3 * network(np.tanh) - 3),
        (["tanh", "Affine"], [0.5, 2], {}, 2 * network(np.tanh) - 1),
    ],
)
def test_sherlock_reachnn_and_polar_lists(tmp_path, names, end, entries, expected):
    (tmp_path / "net").write_text("\n".join(map(str, [2, 1, 1, 3, *names, *NEURONS, *end])))
    np.testing.assert_allclose(controls(load_controller(tmp_path, "net", **entries), X), expected)


def test_activations_that_a_list_does_not_record_are_asked_for(tmp_path):
    (tmp_path / "net.txt").write_text("\n".join(map(str, [2, 1, 1, 3, *NEURONS, 0, 1])))
    assert "does not record the activations" in refusal(load_controller, tmp_path, "net.txt")


@pytest.mark.parametrize("scaling", ["0\n0\n0\n0", "-inf,-3.4028235e38\ninf,inf\n0,0,0\n1,1,1"])
def test_nnet_without_bounds(tmp_path, scaling):
    rows = "\n".join(",".join(map(str, np.ravel(row))) for row in [*W1, *B1, *W2, *B2])
    (tmp_path / "net.nnet").write_text(f"2,2,1,3\n2,3,1\n0\n{scaling}\n{rows}")
    model = load_controller(tmp_path, "net.nnet")
    assert model.loop.activations == ("relu",) * 3
    np.testing.assert_allclose(controls(model, X), network(relu))


def test_matlab_cells_in_a_struct(tmp_path):
    net = {"W": cells(W1, W2), "b": cells(B1, B2), "activation_fcns": cells("satlin", "purelin")}
    savemat(tmp_path / "net.mat", {"network": net})
    expected = network(lambda y: np.clip(y, 0, 1))
    np.testing.assert_allclose(controls(load_controller(tmp_path, "net.mat"), X), expected)
    assert "differs" in refusal(load_controller, tmp_path, "net.mat", activation="tanh")
    savemat(tmp_path / "net.mat", net | {"means": [1, 2]})
    assert '"means", which may act' in refusal(load_controller, tmp_path, "net.mat")


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "bsr", "dia"])
def test_sparse_matrices(tmp_path, form):
    sparse.save_npz(tmp_path / "A.npz", sparse.csr_array([[0, 0.5], [0.25, 1]]).asformat(form))
    assert load(tmp_path, RNN | {"A": "A.npz"}).document["A"] == [["0", "0.5"], ["0.25", "1"]]


@pytest.mark.parametrize("show", [str, repr, lambda A: f"A =\n{A.tolist()}"])
def test_printed_matrices_with_wrapped_rows(tmp_path, show):
    A = np.arange(900, dtype="float32").reshape(30, 30) / 8
    (tmp_path / "A.txt").write_text(show(A))
    read = load(tmp_path, {"kind": "esn", "W_x": "A.txt"}).document["W_x"]
    assert (np.array(read, dtype=float) == A).all()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (str(np.eye(40)), "abbreviated"),
        ("[[1. 2.]\n [3. 4.", "truncated"),
        ("[[1 2]\n [3 4]]\n[5 6]", "nothing else"),
        ("[[0,5 0,25]\n [1,5 2,5]]", "not a number"),
    ],
)
def test_prints_that_are_not_one_whole_matrix_are_refused(tmp_path, text, cause):
    (tmp_path / "A.txt").write_text(text)
    assert cause in refusal(load, tmp_path, RNN | {"A": "A.txt"})


def test_text_around_code_fences_is_named_as_the_cause(tmp_path):
    assert "fences" in refusal(load, tmp_path, f"Here:\n```json\n{json.dumps(RNN)}\n```")


@pytest.mark.parametrize(
    "file",
    [
        "sb3-sac/sac.zip",
        "nnet/controller.nnet",
        "onnx-skip/controller.onnx",
        "onnx-gru/controller.onnx",
    ],
)
def test_inspect_gives_a_model_file_that_reads_as_it_showed(tmp_path, file):
    path = tmp_path / file.partition("/")[2]
    path.write_bytes(case(f"files/{file}").read_bytes())
    found = run("inspect", path, "--json").result
    assert (found["holds"], found["inputs"], found["outputs"]) == ("network", 2, 1)
    model = load(tmp_path, run("inspect", path).out.partition("beside the network:")[2])
    assert model.loop.neurons == sum(found["nodes"].values())
    assert run("inspect", tmp_path / "model.json", "--json").result["layers"] == found["layers"]


def test_inspect_lists_a_checkpoints_networks_and_shows_the_one_picked():
    path = case("files/checkpoint-prefix/ckpt.pth")
    names = [item["name"] for item in run("inspect", path, "--json").result["networks"]]
    assert names == ["state_dict.controller", "state_dict.lyapunov"]
    assert "layer 1  dense  2 -> 4  tanh" in run("inspect", f"{path}:controller").out


def rezipped(data, name, change):
    source, stream = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for member in source.namelist():
            content = source.read(member)
            archive.writestr(member, change(content) if member == name else content)
    return stream.getvalue()


def with_kernel(data, make):
    """An .h5 file whose first kernel is made anew."""
    stream = io.BytesIO(data)
    with h5py.File(stream, "r+") as file:
        group = file["model_weights/dense/sequential/dense"]
        del group["kernel"]
        make(group)
    return stream.getvalue()


@pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_AS")
def test_bad_files_are_refused_with_the_cause_under_a_memory_cap(tmp_path, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    names = ["sb3-ppo/ppo.zip", "keras-v3/controller.keras", "keras-h5/controller.h5"]
    names += ["nnet/controller.nnet", "nnv-mat/controller.mat", "scipy-sparse-npz/W.npz"]
    whole = [case(f"files/{name}").read_bytes() for name in names]
    ppo, keras, h5, nnet, mat, npz = whole
    link, virtual = h5py.ExternalLink("other.h5", "/"), h5py.VirtualLayout((2, 5), "f4")
    virtual[:] = h5py.VirtualSource("other.h5", "W", (2, 5))
    vast = io.BytesIO()
    sparse.save_npz(vast, sparse.coo_array((10**6, 10**6)))

    def kernel(shape=(2, 5), **options):
        return with_kernel(h5, lambda group: group.create_dataset("kernel", shape, "f4", **options))

    def edited(data, member, old, new):
        return rezipped(data, member, lambda text: text.replace(old, new))

    files = {
        "cut.zip": (ppo[:9000], "damaged"),
        "cut.keras": (keras[:9000], "damaged"),
        "cut.h5": (h5[:9000], "truncated"),
        "cut.nnet": (nnet[:-40], "truncated"),
        "cut-number.nnet": (nnet.rstrip()[:-5], "truncated"),
        "cut.txt": (b"2\n1\n1\n3\n0.5\n", "truncated"),
        "cut.mat": (mat[:400], "ends early"),
        "cut.npz": (npz[:400], "damaged"),
        "bomb.zip": (rezipped(ppo, "policy.pth", lambda _: bytes(65 << 20)), "the limit"),
        "bomb.keras": (rezipped(keras, "config.json", lambda _: bytes(5 << 20)), "the limit"),
        "vast.h5": (kernel((10**5, 10**5)), "the limit"),
        "vast.nnet": (b"1,99999999,1,1,\n99999999,1,\n", "the limit"),
        "vast.txt": (b"2\n1\n1\n99999999\n0.5\n", "the limit"),
        "vast.npz": (vast.getvalue(), "the limit"),
        "link.h5": (with_kernel(h5, lambda group: group.update(kernel=link)), "never followed"),
        "external.h5": (kernel(external="other.bin"), "another file"),
        "virtual.h5": (
            with_kernel(h5, lambda group: group.create_virtual_dataset("kernel", virtual)),
            "another file",
        ),
        "packed.h5": (kernel(compression="gzip"), "compressed"),
        "lambda.keras": (edited(keras, "config.json", b'"Dense"', b'"Lambda"'), "Lambda layer"),
        "setting.keras": (edited(keras, "config.json", b'"invert"', b'"gain"'), '"gain"'),
        "discrete.zip": (edited(ppo, "data", b"box.Box", b"discrete.Discrete"), "Discrete"),
        "short.zip": (edited(ppo, "data", b'"[1.5]"', b'"[1.5 ... 1.5]"'), "abbreviated"),
    }
    for name, (data, _) in files.items():
        (tmp_path / name).write_bytes(data)
    command = [sys.executable, "-c", INSPECT_EACH_IN_1_GB, *(tmp_path / name for name in files)]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    for (name, (_, cause)), line in zip(files.items(), lines, strict=True):
        assert cause in line.partition(name)[2], line
