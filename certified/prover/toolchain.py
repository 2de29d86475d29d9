"""Finding Coq, and running its programs under a deadline."""

import functools
import re
import shutil
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from certified.deadline import Deadline
from certified.errors import ResourceError
from certified.process import Finished, run_program

_OLDEST = (8, 16)
_LIBRARIES = ("Bignums", "Coquelicot", "Flocq", "Interval")
_INSTALL = (
    "on Debian or Ubuntu run `apt install coq libcoq-bignums libcoq-coquelicot libcoq-flocq"
    " libcoq-interval`; elsewhere add Coq's `released` repository to opam, and run"
    " `opam install coq.8.16.1 coq-bignums coq-interval.4.6.1`"
)
_PROBE_SECONDS = 120


@dataclass(frozen=True)
class Coq:
    """A `coqc`, its version, and the folders of the libraries that ours builds on."""

    path: Path
    version: str
    libraries: tuple[Path, ...]


def find_coq() -> Coq:
    """The `coqc` on the PATH. Raises ResourceError if it or a library is missing."""
    path = shutil.which("coqc")
    if path is None:
        raise ResourceError(f"Coq is not installed (no `coqc` on the PATH); {_INSTALL}")
    return _examine(Path(path).absolute())


@functools.cache
def _examine(coqc: Path) -> Coq:
    deadline, doing = Deadline(_PROBE_SECONDS), "starting Coq"
    with scratch() as folder:
        answer = run([coqc, "-print-version"], folder, deadline, doing)
        version = re.match(r"(\d+)\.(\d+)\S*", answer.output)
        if not answer.succeeded or version is None:
            raise ResourceError(f"{coqc} does not work as Coq's compiler; {_INSTALL}")
        if (int(version[1]), int(version[2])) < _OLDEST:
            raise ResourceError(f"Coq {version[0]} is too old, as 8.16 is needed; {_INSTALL}")
        (folder / "Probe.v").write_text("Print LoadPath.\n")
        listing = run([coqc, "-noinit", "Probe.v"], folder, deadline, doing).output
    found = dict(re.findall(rf"^({'|'.join(_LIBRARIES)})\s+(\S.*)$", listing, re.MULTILINE))
    if missing := [name for name in _LIBRARIES if name not in found]:
        raise ResourceError(f"Coq {version[0]} lacks {' and '.join(missing)}; {_INSTALL}")
    return Coq(coqc, version[0], tuple(Path(found[name]) for name in _LIBRARIES))


@contextmanager
def scratch(parent: Path | None = None) -> Iterator[Path]:
    """A folder that is removed afterwards. File errors within become ResourceErrors."""
    try:
        with tempfile.TemporaryDirectory(
            prefix="certified-", dir=parent, ignore_cleanup_errors=True
        ) as folder:
            yield Path(folder)
    except OSError as error:
        raise ResourceError(f"Coq's working files could not be written: {error}") from None


def run(
    command: Sequence[str | Path],
    folder: Path,
    deadline: Deadline,
    doing: str,
    abandoned: threading.Event | None = None,
) -> Finished:
    """Run one of Coq's programs until the deadline, or until another thread sets `abandoned`."""

    def time_left() -> float | None:
        if abandoned is not None and abandoned.is_set():
            raise ResourceError(f"Coq was stopped while {doing}")
        return deadline.remaining

    deadline.enforce(doing)
    try:
        done = run_program(command, folder, time_left)
    except TimeoutError:
        raise deadline.error(doing) from None
    if not done.succeeded:
        if re.search(r"out of memory|not enough memory|stack overflow", done.output, re.IGNORECASE):
            raise ResourceError(f"Coq ran out of memory or stack while {doing}")
        if done.crash:
            raise ResourceError(f"Coq was ended by {done.crash} while {doing}; it may lack memory")
    return done


def last_error(output: str) -> str:
    """Coq's complaint on one line of modest length."""
    text = " ".join(output.rpartition("Error:")[2].split())
    return text if len(text) <= 300 else f"{text[:300]} ..."
