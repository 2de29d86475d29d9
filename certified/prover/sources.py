"""The proof library's source files, as coq/_CoqProject lists them."""

import graphlib
import re
import shlex
from dataclasses import dataclass
from itertools import pairwise
from pathlib import PurePosixPath

from certified.errors import ResourceError
from certified.resources import COQ_SOURCES

_REQUIRE = re.compile(
    r"^\s*From\s+Certified\S*\s+Require\s+(?:Import\s|Export\s)?([\w\s.]+?)\.(?!\S)", re.MULTILINE
)
_WILDCARD = re.compile(r"COQMF_CMDLINE_VFILES = \$\(wildcard (\S+)\)")


@dataclass(frozen=True)
class Module:
    """A source file, and the names of the modules that it requires."""

    path: PurePosixPath
    text: str
    requires: tuple[str, ...]


@dataclass(frozen=True)
class Project:
    """The options for `coqc`, and the modules by name (`Spec.Statement`) in dependency order."""

    options: tuple[str, ...]
    modules: dict[str, Module]


def read_project() -> Project:
    try:
        words = shlex.split((COQ_SOURCES / "_CoqProject").read_text("utf-8"), comments=True)
        for pattern in _WILDCARD.findall(" ".join(words)):
            found = sorted(COQ_SOURCES.glob(pattern))
            words += [path.relative_to(COQ_SOURCES).as_posix() for path in found]
        paths = {w.removesuffix(".v").replace("/", "."): w for w in words if w.endswith(".v")}
        texts = {name: (COQ_SOURCES / path).read_text("utf-8") for name, path in paths.items()}
    except OSError as error:
        raise ResourceError(f"the Coq source {error.filename} is missing; reinstall") from None
    requires = {name: _requires(text, list(texts)) for name, text in texts.items()}
    return Project(
        options=tuple(word for flag, word in pairwise(words) if flag == "-arg"),
        modules={
            name: Module(PurePosixPath(paths[name]), texts[name], requires[name])
            for name in graphlib.TopologicalSorter(requires).static_order()
        },
    )


def _requires(text: str, names: list[str]) -> tuple[str, ...]:
    """Coq finds a module by any ending of its name."""
    endings = tuple(f".{word}" for word in " ".join(_REQUIRE.findall(text)).split())
    return tuple(name for name in names if f".{name}".endswith(endings))
