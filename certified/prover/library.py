"""Building the proof library once into the user's cache."""

import graphlib
import logging
import os
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from certified.deadline import Deadline
from certified.errors import ResourceError
from certified.prover.installing import advice, is_tested, standing
from certified.prover.sources import Module, Project, read_project
from certified.prover.toolchain import Coq, cache_folder, digest, find_coq, last_error, run, scratch

logger = logging.getLogger("certified")

_DOING = "building the Coq library"
_LOCK_POLL_SECONDS = 0.1
_JOBS = 2  # few modules are ever ready at once, and each `coqc` takes about 500 MB


def build_library(deadline: Deadline) -> Path:
    """The folder of the compiled library, which `coqc -Q FOLDER Certified` loads."""
    coq, project = find_coq(), read_project()
    key = digest(repr((project, coq.fingerprint)).encode())[:16]
    library = cache_folder() / f"coq-{coq.version}-{key}"
    build = _Build(coq, project, library, deadline)
    if all(map(build.has, project.modules)):
        return library
    try:
        library.mkdir(parents=True, exist_ok=True)
        with _locked(library / "lock", deadline):
            build.complete()
    except OSError as error:
        raise ResourceError(
            f"the Coq library cannot be written to {library}: {error.strerror};"
            " set XDG_CACHE_HOME to a writable folder"
        ) from None
    return library


@dataclass(frozen=True)
class _Build:
    """Each module moves into place whole, so an interrupted build resumes where it stopped.

    Beside a module lies a stamp: the digests of all that went into it, and of what came out. A
    later version of the library copies the module if both still match.
    """

    coq: Coq
    project: Project
    library: Path
    deadline: Deadline
    over: threading.Event = field(default_factory=threading.Event)

    def has(self, name: str) -> bool:
        return os.path.isfile(self._compiled(name))

    def complete(self) -> None:
        modules = self.project.modules
        if not all(map(self.has, modules)):
            logger.info("building the Coq library, once; this takes about a minute")
        order = graphlib.TopologicalSorter({name: m.requires for name, m in modules.items()})
        order.prepare()
        ready: list[str] = []
        running: dict[Future[None], str] = {}
        with ThreadPoolExecutor(_JOBS) as pool, ExitStack() as stack:
            stack.callback(self.over.set)  # an error or an interrupt waits for no `coqc`
            while order.is_active():
                ready += order.get_ready()
                while ready and len(running) < _JOBS:
                    name = ready.pop(0)
                    running[pool.submit(self._provide, name)] = name
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    future.result()
                    order.done(running.pop(future))

    def _compiled(self, name: str) -> Path:
        return self.library / self.project.modules[name].path.with_suffix(".vo")

    def _provide(self, name: str) -> None:
        if self.has(name):
            return
        module = self.project.modules[name]
        below = [digest(self._compiled(required).read_bytes()) for required in module.requires]
        inputs = digest(repr((self.coq.fingerprint, self.project.options, module, below)).encode())
        with scratch(self.library.parent) as folder:
            source = folder / module.path
            compiled, stamp = source.with_suffix(".vo"), source.with_suffix(".stamp")
            source.parent.mkdir(parents=True, exist_ok=True)
            source.write_text(module.text, "utf-8")
            if earlier := self._built_before(module, inputs):
                compiled.write_bytes(earlier)
            else:
                self._compile(module, folder)
            stamp.write_text(f"{inputs} {digest(compiled.read_bytes())}", "ascii")
            target = self._compiled(name).parent
            target.mkdir(parents=True, exist_ok=True)
            for path in (source, stamp, compiled):
                path.replace(target / path.name)

    def _built_before(self, module: Module, inputs: str) -> bytes | None:
        for stamp in self.library.parent.glob(f"coq-*/{module.path.with_suffix('.stamp')}"):
            with suppress(OSError, ValueError):
                went_in, came_out = stamp.read_text("ascii").split()
                if went_in == inputs:
                    content = stamp.with_suffix(".vo").read_bytes()
                    if digest(content) == came_out:
                        return content
        return None

    def _compile(self, module: Module, folder: Path) -> None:
        paths = ["-Q", str(self.library), "Certified", "-Q", ".", "Certified"]
        options = ["-q", "-noglob", *self.project.options, *paths]
        command = [*self.coq.compiler, *options, str(module.path)]
        outcome = run(command, folder, self.deadline, _DOING, self.over)
        if not outcome.succeeded:
            version, error = self.coq.version, last_error(outcome.output)
            remedy = "" if is_tested(version) else f"; {standing(version)}; {advice()}"
            raise ResourceError(f"Coq {version} cannot build {module.path} ({error}){remedy}")


@contextmanager
def _locked(path: Path, deadline: Deadline) -> Iterator[None]:
    """Wait for any other builder. The system frees the lock if its holder dies."""
    with path.open("ab") as handle:
        while not _take_lock(handle.fileno()):
            deadline.enforce(_DOING)
            time.sleep(_LOCK_POLL_SECONDS)
        yield


def _take_lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True
