"""References such as "weights.npz:W", resolved inside one folder."""

import re
from collections.abc import Callable
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

from certified.errors import InputError
from certified.model.arrays import Shape
from certified.model.provenance import SourceFile
from certified.model.readers.common import Variables, check_unpacked, listed, parsing
from certified.model.readers.delimited import read_delimited
from certified.model.readers.matlab import open_mat
from certified.model.readers.onnx_file import OnnxFile, open_tensor
from certified.model.readers.pytorch import EXPORT, open_state_dict
from certified.model.readers.stable_baselines import open_policy
from certified.model.readers.tensors import open_npy, open_npz, open_safetensors
from certified.model.text import read_bytes

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat")
_OPENERS: dict[str, Callable[[bytes, str], Variables]] = {
    ".npy": open_npy,
    ".npz": open_npz,
    ".mat": open_mat,
    ".safetensors": open_safetensors,
    ".pb": open_tensor,
    ".zip": open_policy,
    **dict.fromkeys((".pt", ".pth", ".ckpt", ".bin"), open_state_dict),
}
_SUFFIXES = (*TEXT_SUFFIXES, *_OPENERS, ".onnx")
_PICKLE = f"a pickle is never loaded; export with {EXPORT} or numpy.savez"
_NETWORKS = (".h5", ".hdf5", ".keras", ".nnet")
_WHOLE = 'such a file is read only as a whole network, in "controller.file"'
_ADVICE = {
    **dict.fromkeys((".pkl", ".pickle", ".joblib"), _PICKLE),
    **dict.fromkeys(_NETWORKS, _WHOLE),
    **dict.fromkeys((".xlsx", ".xls", ".ods"), "workbooks are not read; save the sheet as CSV"),
}


def split(reference: str) -> tuple[str, str, str]:
    """The file, its suffix, and the variable, which is empty if none is named."""
    match = re.fullmatch(r"(.*?\.\w+) *:(.*)", reference.strip()[:1000])
    name, variable = match.groups() if match else (reference.strip(), "")
    return name, PurePosixPath(name).suffix.lower(), variable.strip()


class Folder:
    """The files under `root`. With no root, as in Python, a path may lead anywhere."""

    def __init__(self, root: Path | None) -> None:
        self.root = root
        self.notes: list[str] = []
        self.files: list[SourceFile] = []
        self.doubtful: dict[str, tuple[str, str]] = {}
        """Text files whose first row may be a header: where each is used, and that row."""
        self.headed: str | None = None
        """The one of them whose first row is to be skipped."""
        self._contents: dict[Path, bytes] = {}
        self._opened: dict[str, Variables] = {}

    def read(self, name: str, where: str) -> bytes:
        path = Path(name.replace("\\", "/"))
        try:
            if self.root is not None:
                path = (self.root / path).resolve()
                if PureWindowsPath(name).anchor or not path.is_relative_to(self.root.resolve()):
                    raise InputError(
                        f"{where}: a reference must be a relative path that stays inside the"
                        " folder of the file that holds it"
                    )
            if path.exists() and not (path.is_file() or path.is_dir()):
                raise InputError(f"{where}: this is not a regular file")
        except InputError:
            raise
        except (OSError, ValueError, RuntimeError):
            raise InputError(f"{where}: this is not a usable file name") from None
        if path not in self._contents:
            self._contents[path] = read_bytes(path, where)
            check_unpacked(sum(map(len, self._contents.values())), where)
            shown = path.name if self.root is None else PureWindowsPath(name).as_posix()
            self.files.append(SourceFile.of(shown, self._contents[path]))
        return self._contents[path]

    def variables(self, reference: str, where: str) -> Variables:
        name, suffix, _ = split(reference)
        if suffix in TEXT_SUFFIXES:
            raise InputError(f"{where}: a text file holds one matrix, with no named variables")
        if suffix not in _SUFFIXES:
            cause = f"the type of file is not known; known: {' '.join(_SUFFIXES + _NETWORKS)}"
            raise InputError(f"{where}: {_ADVICE.get(suffix, cause)}")
        if name not in self._opened:
            data = self.read(name, where)
            with parsing(where, f"a {suffix} file"):
                if suffix == ".onnx":
                    folder = PureWindowsPath(name).parent
                    self._opened[name] = OnnxFile(
                        data, where, lambda other: self._sibling(folder, other, where)
                    )
                else:
                    self._opened[name] = _OPENERS[suffix](data, where)
        return self._opened[name]

    def _sibling(self, folder: PureWindowsPath, name: str, where: str) -> bytes:
        where = f"{where}: its data file {listed([name])}"
        if PureWindowsPath(name).anchor or ".." in PureWindowsPath(name).parts:
            raise InputError(f"{where} lies outside the graph's folder")
        return self.read((folder / name).as_posix(), where)

    def array(
        self, reference: str, where: str, suits: Callable[[Shape], bool] = lambda _: True
    ) -> Any:
        """What a reference names. `suits` settles the reading of an ambiguous text file."""
        name, suffix, variable = split(reference)
        if suffix in TEXT_SUFFIXES and not variable:
            table = read_delimited(self.read(name, where), Path(name).name, where, suits)
            self.notes += table.notes
            if table.is_doubtful:
                self.doubtful[name] = where, ", ".join(table.cells[0])
            return table.cells[1:] if table.is_doubtful and name == self.headed else table.cells
        file = self.variables(reference, where)
        with parsing(where, f"a {suffix} file"):
            names = file.names()
            if not variable and len(names) != 1:
                raise InputError(
                    f"{where}: add a colon and the variable's name; the file holds {listed(names)}"
                )
            array = file.array(variable or next(iter(names)), where)
        return array.squeeze() if array.ndim > 2 else array
