"""A bundle's folder: written whole or not at all, and never over other files."""

import os
import re
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from certified.errors import CertifiedError, InputError, file_error
from certified.evidence.bundle.entry import Entry
from certified.evidence.bundle.text import open_document
from certified.model import limits
from certified.model.text import read_data

CERTIFICATE = "certificate.json"
SCRIPT = "Certificate.v"
REPORT = "report.html"
MODEL = "model.json"
FRONT = "front.svg"
OBSERVER = "observer.json"
ERROR = "error.json"

_OURS = {CERTIFICATE, SCRIPT, REPORT, MODEL, FRONT, OBSERVER, ERROR}
_BY_PRODUCTS = re.compile(r"Certificate\.(vo[ks]?|glob)|\.Certificate\.aux|\.DS_Store")
_OPENING = re.compile(rb'\s*\{\s*"format"\s*:\s*\d+\s*,\s*"(model|sector)"\s*:')


def read_bundle(path: Path) -> Entry:
    """The content of a bundle, given as its folder or as its certificate.json."""
    file = path / CERTIFICATE if os.path.isdir(path) else path
    if file != path and not os.path.lexists(file):
        raise InputError(f"{path}: this folder is not a bundle: it has no {CERTIFICATE}")
    return open_document(read_data(file, limit=limits.BUNDLE_BYTES), str(file))


def check_destination(path: Path) -> None:
    """Raise InputError unless a bundle can be written there with nothing lost."""
    with _naming_faults(path):
        folder = path.resolve()
        if folder.exists():
            _check_replaceable(path)
        nearest = next(place for place in (folder, *folder.parents) if place.exists())
        with _staging(nearest):
            pass


def _check_replaceable(path: Path) -> None:
    def refuse(cause: str) -> InputError:
        return InputError(f"{path}: {cause}, so nothing is written there; choose another --out")

    if not path.is_dir():
        raise refuse("this is a file, not a bundle")
    files = sorted(path.iterdir())
    for file in files:
        if not (file.is_file() and (file.name in _OURS or _BY_PRODUCTS.fullmatch(file.name))):
            raise refuse(f"this folder holds {file.name!r}, which is no part of a bundle")
    if files and not _is_certificate(path / CERTIFICATE):
        raise refuse("this folder holds files, and is not a bundle")


def _is_certificate(file: Path) -> bool:
    if not file.exists():
        return False
    with file.open("rb") as stream:
        if _OPENING.match(stream.read(200)):
            return True
    try:
        return "witness" in read_bundle(file).value
    except InputError:
        return False


def write_bundle(path: Path, files: Mapping[str, str]) -> None:
    """Write the files, by name, in place of any bundle that is there."""
    check_destination(path)
    with _naming_faults(path):
        folder = path.resolve()
        # The current folder and a mount point cannot be swapped, so they are filled in place.
        fixed = folder.exists() and (
            folder == Path.cwd() or os.path.ismount(folder) or not os.access(folder.parent, os.W_OK)
        )
        folder.parent.mkdir(parents=True, exist_ok=True)
        with _staging(folder if fixed else folder.parent) as staging:
            new = staging / "new"
            new.mkdir()
            for name, text in files.items():
                _write(new / name, text)
            if fixed:
                _fill(folder, new)
            else:
                _swap(folder, new, staging / "old")


def replace_files(folder: Path, files: Mapping[str, str]) -> None:
    """Write these files of a bundle, each whole or not at all, and leave its others."""
    with _naming_faults(folder), _staging(folder) as staging:
        for name, text in files.items():
            _write(staging / name, text)
        for name in files:
            (staging / name).replace(folder / name)


def _write(file: Path, text: str) -> None:
    with file.open("w", encoding="utf-8", newline="\n") as stream:
        stream.write(text)
        stream.flush()
        os.fsync(stream.fileno())


def _swap(folder: Path, new: Path, old: Path) -> None:
    try:
        if folder.exists():
            folder.rename(old)
        new.rename(folder)
    except BaseException:
        if old.exists() and not folder.exists():
            old.rename(folder)
        raise


def _fill(folder: Path, new: Path) -> None:
    """certificate.json goes first and comes last, so that no mixture passes for a bundle."""
    for name in sorted(_OURS, key=lambda name: name != CERTIFICATE):
        (folder / name).unlink(missing_ok=True)
    for file in sorted(new.iterdir(), key=lambda file: file.name == CERTIFICATE):
        file.rename(folder / file.name)


@contextmanager
def _staging(parent: Path) -> Iterator[Path]:
    staging = parent / f".certified-{secrets.token_hex(6)}"
    staging.mkdir()
    try:
        yield staging
    finally:
        shutil.rmtree(staging, ignore_errors=True)


@contextmanager
def _naming_faults(path: Path) -> Iterator[None]:
    try:
        yield
    except CertifiedError:
        raise
    except (OSError, RuntimeError, ValueError) as error:  # a symlink loop, a null in the name
        raise file_error(f"{path}: the bundle cannot be written", error) from None
