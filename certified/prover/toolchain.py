"""Finding Coq, and running its programs under a deadline."""

import functools
import hashlib
import os
import re
import shutil
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from certified.deadline import Deadline
from certified.errors import ResourceError
from certified.process import Finished, run_program
from certified.prover.installing import advice

_OLDEST = (8, 16)
_LIBRARIES = (
    "Bignums.BigQ.BigQ",
    "Coquelicot.Hierarchy",
    "Flocq.Core.Raux",
    "Interval.Float.Primitive_ops",
)
"""One module of each library that ours builds on."""
_PROBE_SECONDS = 120
_STARTING = "starting Coq"


@dataclass(frozen=True)
class Coq:
    """A `coqc` or `rocq` that loads the libraries we need.

    Compiled files are valid only for the very libraries that they were built on. `fingerprint`
    changes with those.
    """

    path: Path
    version: str
    fingerprint: str

    @property
    def compiler(self) -> list[str]:
        return _compiler(self.path)

    @property
    def checker(self) -> list[str]:
        """The command of Coq's separate checker."""
        if _is_rocq(self.path):
            return [str(self.path), "check"]
        coqchk = shutil.which("coqchk", path=self.path.parent) or shutil.which("coqchk")
        if coqchk is None:
            raise ResourceError("`coqchk`, which comes with Coq, is not on the PATH")
        return [os.path.abspath(coqchk)]


def find_coq() -> Coq:
    """The `coqc` on the PATH, or else `rocq`. Raises ResourceError if it cannot be used."""
    path = shutil.which("coqc") or shutil.which("rocq")
    if path is None:
        raise ResourceError(f"Coq is not installed (no `coqc` or `rocq` on the PATH); {advice()}")
    return _examine(Path(path).absolute())


def _is_rocq(program: Path) -> bool:
    return program.stem.lower() == "rocq"


def _compiler(program: Path) -> list[str]:
    return [str(program), "compile"] if _is_rocq(program) else [str(program)]


@functools.cache
def _examine(program: Path) -> Coq:
    """Loading the libraries takes a second, so files that have loaded once are remembered."""
    with scratch() as folder:
        probe = _Probe(program, folder, Deadline(_PROBE_SECONDS))
        version = probe.version()
        files = probe.library_files()
        if files is None:
            return Coq(program, version, digest(version.encode() + probe.load_libraries(version)))
        fingerprint = digest(repr((version, files)).encode())
        record = cache_folder() / "loaded" / fingerprint[:32]
        if not os.path.exists(record):
            probe.load_libraries(version)
            with suppress(OSError):
                record.parent.mkdir(parents=True, exist_ok=True)
                record.touch()
    return Coq(program, version, fingerprint)


@dataclass(frozen=True)
class _Probe:
    program: Path
    folder: Path
    deadline: Deadline

    def version(self) -> str:
        answer = run([self.program, "--print-version"], self.folder, self.deadline, _STARTING)
        version = re.search(r"^(\d+)\.(\d+)[\w.+~-]*", answer.output, re.MULTILINE)
        if not answer.succeeded or version is None:
            raise ResourceError(f"{self.program} does not work as Coq's compiler; {advice()}")
        if (int(version[1]), int(version[2])) < _OLDEST:
            raise ResourceError(f"Coq {version[0]} is too old; {advice()}")
        return version[0]

    def library_files(self) -> list[tuple[str, int, int]] | None:
        """The name, size and time of each compiled file, if Coq says where they all are."""
        output = self._try("Locate Library", _LIBRARIES).output
        places = [Path(place) for place in re.findall(r"\bfile\s+(\S.*\.vo)$", output, re.M)]
        if len(places) != len(_LIBRARIES) or not all(map(os.path.isfile, places)):
            return None
        return [
            (path.name, path.stat().st_size, int(path.stat().st_mtime))
            for place, module in zip(places, _LIBRARIES, strict=True)
            for path in sorted(place.parents[module.count(".") - 1].glob("**/*.vo"))
        ]

    def load_libraries(self, version: str) -> bytes:
        """A compiled file that requires them all, and so holds their checksums."""
        together = self._try("Require", _LIBRARIES)
        if together.succeeded and (self.folder / "Probe.vo").is_file():
            return (self.folder / "Probe.vo").read_bytes()
        failed = [module for module in _LIBRARIES if not self._try("Require", [module]).succeeded]
        names = " and ".join(module.partition(".")[0] for module in failed) or "its libraries"
        cause = last_error(together.output)
        raise ResourceError(f"Coq {version} cannot load {names} ({cause}); {advice()}")

    def _try(self, command: str, modules: Sequence[str]) -> Finished:
        script = "".join(f"{command} {module}.\n" for module in modules)
        (self.folder / "Probe.v").write_text(script, "utf-8")
        words = [*_compiler(self.program), "-q", "-noglob", "-noinit", "Probe.v"]
        return run(words, self.folder, self.deadline, _STARTING)


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def cache_folder() -> Path:
    chosen = Path(os.environ.get("XDG_CACHE_HOME", ""))
    try:
        return (chosen if chosen.is_absolute() else Path.home() / ".cache") / "certified"
    except RuntimeError:
        raise ResourceError("there is no home folder for a cache; set XDG_CACHE_HOME") from None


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
