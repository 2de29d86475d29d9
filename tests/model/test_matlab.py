"""MATLAB files of every version, among them the real ones that come with SciPy."""

import struct
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from model_files import controls, refusal
from numpy.testing import assert_array_equal
from scipy.io.matlab import MatlabObject
from scipy.sparse import csc_array

from certified.errors import InputError
from certified.model import feedback
from certified.model.readers import matlab
from certified.model.readers.folder import Folder

REAL = Path(scipy.io.__file__).parent / "matlab" / "tests" / "data"
real_files = pytest.mark.skipif(not REAL.is_dir(), reason="SciPy's test data is absent")
W = np.array([[1.5, 0, 2], [0, -3, 0]])


def read(folder, reference):
    return Folder(folder).array(reference, "here")


def save_version_5(path):
    cells = np.empty((2, 2), dtype=object)
    cells[:] = [[0, 1], [2, 3]]
    cells[1, 0] = W
    runs = np.array([(0,), (W,)], dtype=[("W", object)])
    plant = MatlabObject(np.array([(W,)], dtype=[("a", object)]), "ss")
    variables = {"W": W, "S": csc_array(W), "net": {"LW": cells, "W": W}, "runs": runs}
    scipy.io.savemat(path, variables | {"sys": plant, "text": "abc"}, do_compression=True)


def save_version_7_3(path):
    """The layout that MATLAB writes with save -v7.3."""
    h5py = pytest.importorskip("h5py")

    def put(group, name, kind, data=None, **attributes):
        node = group.create_group(name) if data is None else group.create_dataset(name, data=data)
        node.attrs.update(attributes, MATLAB_class=np.bytes_(kind))
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        w = put(file, "W", "double", W.T).ref
        zero = put(file.create_group("#refs#"), "a", "double", [[0.0]]).ref
        sparse, columns = put(file, "S", "double", MATLAB_sparse=2), csc_array(W)
        sparse.update(data=columns.data, ir=columns.indices, jc=columns.indptr)
        net = put(file, "net", "struct")
        put(net, "W", "double", W.T)
        put(net, "LW", "cell", np.array([[zero, w], [zero, zero]], dtype=h5py.ref_dtype))
        put(file, "runs", "struct")["W"] = np.array([[zero], [w]], dtype=h5py.ref_dtype)
        put(file, "sys", "ss", [[1, 2]], MATLAB_object_decode=3)
        put(file, "text", "char", [[97]])
        file["outside"] = h5py.ExternalLink("other.mat", "/W")
        vast = file.create_dataset("vast", (10**6, 10**6), "f8", chunks=(8, 8))
        vast.attrs["MATLAB_class"] = "double"


@pytest.fixture(params=[save_version_5, save_version_7_3])
def folder(request, tmp_path):
    request.param(tmp_path / "m.mat")
    return tmp_path


@pytest.mark.parametrize("name", ["W", "S", "net.W", "net.LW{2,1}", "net.LW{2}", "runs(2).W"])
def test_structs_cells_and_sparse_matrices(folder, name):
    assert_array_equal(read(folder, f"m.mat:{name}"), W)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("V", '"W"'),
        ("", '"runs"'),
        ("net.b", '"net" holds "LW", "W"'),
        ("net", "name one of its fields"),
        ("net.LW", 'such as "net.LW{1}"'),
        ("net.LW{0}", "counted from 1"),
        ("runs.W", "struct array"),
        ("text", "is text"),
        ("sys", '"ss" object'),
        ("sys.A", "[A, B, C, D] = ssdata(sys)"),
    ],
)
def test_an_error_says_what_the_file_holds(folder, name, message):
    assert message in refusal(read, folder, f"m.mat:{name}")


def test_version_7_3_follows_no_link_and_allocates_no_vast_shape(tmp_path):
    save_version_7_3(tmp_path / "m.mat")
    assert "never followed" in refusal(read, tmp_path, "m.mat:outside")
    assert "past the limit" in refusal(read, tmp_path, "m.mat:vast")


def test_a_modern_object_is_refused_by_name(tmp_path):
    def element(kind, body):
        return struct.pack("<II", kind, len(body)) + body + bytes(-len(body) % 8)

    names = b"".join(element(1, name) for name in (b"sys", b"MCOS", b"ss"))
    opaque = element(14, element(6, struct.pack("<II", 17, 0)) + names + element(14, b""))
    scipy.io.savemat(tmp_path / "m.mat", {"W": W})
    with (tmp_path / "m.mat").open("ab") as file:
        file.write(opaque)
    assert "ssdata(sys)" in refusal(read, tmp_path, "m.mat:sys")
    assert_array_equal(read(tmp_path, "m.mat:W"), W)


@real_files
@pytest.mark.parametrize("name", ["testdouble", "testmatrix", "testminus", "testsparse"])
def test_every_version_gives_the_same_numbers(name):
    first, *others = (read(REAL, path.name) for path in REAL.glob(f"{name}_*.mat"))
    assert len(others) == 4
    for other in others:
        assert_array_equal(other, first)


@real_files
def test_a_real_version_7_3_file_is_turned_back():
    pytest.importorskip("h5py")
    old = read(REAL, "testdouble_7.4_GLNX86.mat")
    assert old.shape == (1, 9)
    assert_array_equal(read(REAL, "testhdf5_7.4_GLNX86.mat:testdouble"), old)


@real_files
def test_real_files_are_called_damaged_only_when_they_are():
    damaged = set()
    for path in REAL.glob("*.mat"):
        try:
            names = Folder(REAL).variables(path.name, "here").names()
        except InputError:
            damaged.add(path.stem)
            continue
        for name in names:
            try:
                read(REAL, f"{path.name}:{name}")
            except InputError as error:
                damaged |= {path.stem} if "damaged" in str(error) else set()
    prefixes = ("bad_", "corrupted_", "malformed", "debigged")
    assert "corrupted_zlib_checksum" in damaged
    assert [name for name in damaged if not name.startswith(prefixes)] == []


def test_a_plant_saved_in_continuous_time_is_not_taken_as_discrete(tmp_path):
    def plant(Ts, **entries):
        scipy.io.savemat(tmp_path / "p.mat", {"A": -0.5, "B": 1, "Ts": Ts})
        matrices = {key: f"{tmp_path / 'p.mat'}:{key}" for key in "AB"}
        return feedback(matrices | entries, [{"W": 1}]).loop.A.floats.item()

    assert "Ts = 0" in refusal(plant, 0)
    assert plant(0.1) == plant(0, continuous=False) == -0.5
    assert plant(0, continuous=True, sampling_time=2) == pytest.approx(np.exp(-1))


def test_the_advice_for_a_network_keeps_its_mapminmax_scaling():
    advice = matlab._export("network", "net")
    gain, xoffset, ymin = {"p": 0.25, "q": 4.0}, {"p": -3.0, "q": 0.5}, -1.0
    scalings = {}
    for key, name, s in (("input", "in", "p"), ("output", "out", "q")):
        assert f"{name}_scale = 1 ./ {s}.gain" in advice
        assert f"{name}_offset = {s}.xoffset - {s}.ymin ./ {s}.gain" in advice
        scalings[key] = {"scale": 1 / gain[s], "offset": xoffset[s] - ymin / gain[s]}
    model = feedback(([[1]], [[1]]), {"layers": [{"W": 2, "activation": "tansig"}], **scalings})
    x = np.linspace(-3, 5, 5)[:, None]
    y = np.tanh(2 * ((x - xoffset["p"]) * gain["p"] + ymin))
    assert controls(model, x) == pytest.approx((y - ymin) / gain["q"] + xoffset["q"])
