"""Oversized input is refused before it is expanded."""

import gc
import io
import json
import struct
import subprocess
import sys
import zipfile
import zlib

import numpy as np
import pytest
from model_files import PLANT, RNN, refusal
from numpy.lib import format as npy
from scipy.io import savemat

from certified.errors import InputError
from certified.model import feedback, lure
from certified.model.text import parse_data

LOAD_EACH_IN_1_GB = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
from certified.errors import InputError
from certified.model import load_model
for path in sys.argv[1:]:
    try:
        print("loaded", load_model(path))
    except InputError as error:
        print(error)
"""


def npy_header(shape):
    stream = io.BytesIO()
    npy.write_array_header_1_0(stream, {"descr": "<f8", "fortran_order": False, "shape": shape})
    return stream.getvalue()


def zip_bomb(name):
    stream = io.BytesIO()
    with (
        zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open(name, "w") as member,
    ):
        for _ in range(257):
            member.write(bytes(2**20))
    return stream.getvalue()


def mat(value, **options):
    stream = io.BytesIO()
    savemat(stream, {"W": value}, **options)
    return stream.getvalue()


def vast_mat(value):
    """The dimensions of the first variable are at byte 160."""
    data = mat(value)
    return data[:160] + struct.pack("<ii", 10**5, 10**5) + data[168:]


def mat_bomb():
    data = mat(1.0)
    packed = zlib.compress(struct.pack("<II", 14, 2**31) + data[136:] + bytes(2**20))
    return data[:128] + struct.pack("<II", 15, len(packed)) + packed


def nested(depth):
    return {"a": nested(depth - 1)} if depth else 1.0


def oversized_models(folder):
    def lure_with(A):
        return f'{{"kind": "lure", "B": 1, "C": 1, "A": {A}}}'

    coprime = [[f"1/{10**300 + 10 * i + j}" for j in range(10)] for i in range(10)]
    texts = {
        "exponent.json": lure_with("1e999999999"),
        "tiny.json": lure_with('"1e-999999999"'),
        "overflow.json": lure_with("1e309"),
        "digits.json": lure_with("1" * 10**6),
        "denominators.json": lure_with(json.dumps(coprime)),
        "nesting.json": lure_with("[" * 10**6),
        "values.json": lure_with("[" + "0," * 5_000_000 + "0]"),
        "order.json": lure_with([0] * 10**5),
        "exponent.toml": 'kind = "lure"\nA = 1e999999999',
        "digits.toml": "A = " + "1" * 10**5,
        "nesting.toml": "A = " + "[" * 10**5,
        "values.toml": "A = [" + "0," * 10**6 + "]",
        "brackets.json": "]" * 10**7,
        "keys.toml": "a." * 10**6 + "a = 1",
        "quoted-keys.toml": '"$".' * 10**5 + "a = 1",
    }
    bomb = zip_bomb("W.npy")
    files = {
        "exponent.csv": b"1e999999999",
        "wide.csv": b"0," * 10**7,
        "long.csv": b"0\n" * 10**7,
        "vast.npy": npy_header((10**6, 10**6)),
        "bomb.npz": bomb,
        "bomb.pt": bomb,
        "vast.mat": vast_mat(1.0),
        "cells.mat": vast_mat(np.array([1.0], dtype=object)),
        "bomb.mat": mat_bomb(),
        "nested.mat": mat(nested(40)),
    }
    for name, data in files.items():
        (folder / name).write_bytes(data)
        texts[f"{name}.json"] = lure_with(f'"{name}"')
    for name, text in texts.items():
        (folder / name).write_text(text)
    with (folder / "large.json").open("wb") as file:
        file.truncate(2**31)
    return [folder / name for name in [*texts, "large.json"]]


@pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_AS")
def test_oversized_input_is_refused_under_a_memory_cap(tmp_path, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    paths = oversized_models(tmp_path)
    command = [sys.executable, "-c", LOAD_EACH_IN_1_GB, *paths]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    for path, line in zip(paths, result.stdout.splitlines(), strict=True):
        assert line.startswith(f"{path}: ")
        assert "the limit" in line


@pytest.mark.parametrize("running", [True, False])
def test_parsing_leaves_the_garbage_collector_as_it_was(running):
    if not running:
        gc.disable()
    try:
        assert parse_data("[0.5]", "good.json") == ["0.5"]
        assert gc.isenabled() is running
        with pytest.raises(InputError, match="ends early"):
            parse_data("[0.5", "bad.json")
        assert gc.isenabled() is running
    finally:
        gc.enable()


def test_products_that_would_overflow_a_float_are_refused():
    assert "closing the loop" in refusal(lure, 0, "1e90", "1e90")


def test_linear_layers_whose_product_would_swell_are_refused():
    layer = {"W": [[f"1/{3**5000}", 0], [0, 1]], "activation": "linear"}
    assert "past the limit" in refusal(feedback, PLANT, [layer] * 20 + [{"W": RNN["C"]}])
