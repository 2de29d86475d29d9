"""The files that a model refers to."""

import io
from pathlib import Path
from typing import Any

import numpy as np

from certified.model.text import read_bytes


class Folder:
    def __init__(self, root: Path, notes: list[str]) -> None:
        self.root, self.notes = root, notes

    def array(self, reference: str, where: str) -> Any:
        name, _, variable = reference.partition(":")
        data = read_bytes(self.root / name, where)
        if name.endswith(".csv"):
            return [line.split(",") for line in data.decode().split()]
        if name.endswith(".npz"):
            return np.load(io.BytesIO(data))[variable]
        from scipy.io import loadmat

        value = loadmat(io.BytesIO(data), simplify_cells=True)
        for part in variable.split("."):
            value = value[part]
        return value
