"""Which reader takes a controller's file that records its own structure."""

from certified.errors import InputError
from certified.model.numbers import quoted
from certified.model.readers.common import parsing
from certified.model.readers.folder import TEXT_SUFFIXES, Folder, split
from certified.model.readers.keras_file import read_h5, read_keras
from certified.model.readers.matlab import MatFile
from certified.model.readers.nnv import read_cells
from certified.model.readers.recorded import Recorded
from certified.model.readers.stable_baselines import read_policy
from certified.model.readers.text_networks import read_nnet, read_sherlock

_READERS = {
    ".zip": read_policy,
    ".keras": read_keras,
    ".h5": read_h5,
    ".hdf5": read_h5,
    ".nnet": read_nnet,
    **dict.fromkeys((*TEXT_SUFFIXES, ""), read_sherlock),
}


def recorded_network(folder: Folder, reference: str, where: str) -> Recorded | None:
    """None for a graph, and for a file that holds only named weights."""
    name, suffix, part = split(reference)
    with parsing(where, f"a {suffix or 'text'} file"):
        if suffix == ".mat":
            file = folder.variables(reference, where)
            return read_cells(file, part, where) if isinstance(file, MatFile) else None
        if suffix not in _READERS:
            return None
        if part:
            raise InputError(f"{where}: the file holds one network; leave out {quoted(':' + part)}")
        return _READERS[suffix](folder.read(name, where), where)
