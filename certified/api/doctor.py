"""`doctor`: which tools work here, and how to get the others."""

import time
from dataclasses import asdict, dataclass
from importlib.util import find_spec
from typing import Any

from certified import prover, sdp
from certified.deadline import Deadline
from certified.errors import CertifiedError
from certified.prover.installing import standing
from certified.results.base import Level

_READERS = {"keras": "h5py", "matlab": "h5py", "onnx": "onnx", "safetensors": "safetensors"}


@dataclass(frozen=True)
class Tool:
    name: str
    usable: bool
    status: str


@dataclass(frozen=True)
class Diagnosis:
    tools: tuple[Tool, ...]
    level: Level
    seconds: float

    def as_dict(self) -> dict[str, Any]:
        return asdict(self)


def diagnose() -> Diagnosis:
    """Probe every tool. Builds the Coq library if it is not yet in the cache."""
    start, coq = time.monotonic(), _coq()
    solvers = [Tool(f"solver {s.name}", s.usable, s.status) for s in sdp.available_solvers()]
    readers = [
        Tool(f"{extra} files", True, f"read by {module}")
        if find_spec(module)
        else Tool(f"{extra} files", False, f"pip install {module}, or the extra [{extra}]")
        for extra, module in _READERS.items()
    ]
    level: Level = "coq" if coq.usable else "exact"
    return Diagnosis((coq, *solvers, *readers), level, round(time.monotonic() - start, 3))


def _coq() -> Tool:
    try:
        version = prover.find_coq().version
        library = prover.build_library(Deadline())
        return Tool("Coq", True, f"{version}; library in {library}; {standing(version)}")
    except CertifiedError as error:
        return Tool("Coq", False, str(error))
