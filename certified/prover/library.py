"""Building the proof library once into the user's cache."""

import graphlib
import hashlib
import logging
import os
import re
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from certified.deadline import Deadline
from certified.errors import ResourceError
from certified.prover.toolchain import Coq, find_coq, last_error, run, scratch
from certified.resources import COQ_SOURCES

logger = logging.getLogger("certified")

_DOING = "building the Coq library"
_REQUIRE = re.compile(r"^From Certified Require (?:Import |Export )?([\w\s]+)\.", re.MULTILINE)


def library_sources() -> dict[str, str]:
    """The text of each module of coq/, every one after those that it requires."""
    texts = {path.stem: path.read_text("utf-8") for path in sorted(COQ_SOURCES.glob("*.v"))}
    if not texts:
        raise ResourceError(f"the Coq sources are missing from {COQ_SOURCES}; reinstall")
    needs = {name: " ".join(_REQUIRE.findall(text)).split() for name, text in texts.items()}
    order = graphlib.TopologicalSorter(needs).static_order()
    return {name: texts[name] for name in order if name in texts}


def build_library(deadline: Deadline) -> Path:
    """The folder of the compiled library, which `coqc -Q FOLDER Certified` loads."""
    coq, sources = find_coq(), library_sources()
    library = _cache() / f"coq-{coq.version}-{_fingerprint(coq, sources)}"
    if _is_complete(library, sources):
        return library
    try:
        library.mkdir(parents=True, exist_ok=True)
        with _locked(library / "lock", deadline):
            _build(coq, sources, library, deadline)
    except OSError as error:
        raise ResourceError(
            f"the Coq library cannot be written to {library}: {error.strerror};"
            " set XDG_CACHE_HOME to a writable folder"
        ) from None
    return library


def _cache() -> Path:
    chosen = Path(os.environ.get("XDG_CACHE_HOME", ""))
    try:
        return (chosen if chosen.is_absolute() else Path.home() / ".cache") / "certified"
    except RuntimeError:
        raise ResourceError("there is no home folder for a cache; set XDG_CACHE_HOME") from None


def _fingerprint(coq: Coq, sources: Mapping[str, str]) -> str:
    """Compiled files are valid only for the very libraries that they were built on."""
    installed = [
        (path.name, path.stat().st_size, int(path.stat().st_mtime))
        for folder in coq.libraries
        for path in sorted(folder.glob("**/*.vo"))
    ]
    return hashlib.sha256(repr((sources, installed)).encode()).hexdigest()[:16]


def _is_complete(library: Path, sources: Mapping[str, str]) -> bool:
    return all(os.path.isfile(library / f"{name}.vo") for name in sources)


def _build(coq: Coq, sources: Mapping[str, str], library: Path, deadline: Deadline) -> None:
    """Each module moves into place whole, so an interrupted build resumes where it stopped."""
    missing = [name for name in sources if not (library / f"{name}.vo").is_file()]
    if missing:
        logger.info("building the Coq library, once; this takes about a minute")
    for name in missing:
        with scratch(library.parent) as folder:
            source = folder / f"{name}.v"
            source.write_text(sources[name], "utf-8")
            paths = ["-Q", str(library), "Certified", "-Q", ".", "Certified"]
            outcome = run(
                [coq.path, "-q", "-noglob", *paths, source.name], folder, deadline, _DOING
            )
            if not outcome.succeeded:
                raise ResourceError(
                    f"Coq {coq.version} cannot build {source.name}, which is tested with Coq 8.16"
                    f" and Interval 4.6: {last_error(outcome.output)}"
                )
            for path in (source, source.with_suffix(".vo")):
                path.replace(library / path.name)


@contextmanager
def _locked(path: Path, deadline: Deadline) -> Iterator[None]:
    """Wait for any other builder. The system frees the lock if its holder dies."""
    with path.open("w") as handle:
        if sys.platform != "win32":
            import fcntl

            while True:
                with suppress(BlockingIOError):
                    fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                deadline.enforce(_DOING)
                time.sleep(0.1)
        yield
