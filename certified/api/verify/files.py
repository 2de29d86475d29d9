"""The files beside certificate.json. No verdict rests on them, but people read them."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from certified.check.identity import check_same_model
from certified.errors import InputError, Rejected
from certified.evidence.bundle import folder as names
from certified.evidence.bundle.seal import is_intact, sealed
from certified.model import Model, limits, model_from_document, model_text
from certified.model.text import read_bytes, read_data
from certified.plaintext import listed
from certified.results.base import Result

_CURE = "`verify --rewrite` writes it afresh"


def rewrite_files(folder: Path, result: Result, script: str) -> None:
    from certified.report import render_report

    report = sealed(render_report(result), _content(folder / names.CERTIFICATE))
    names.replace_files(folder, {names.SCRIPT: script, names.REPORT: report})


def about_report(folder: Path) -> tuple[bool, list[str]]:
    """Whether the report may be pointed to, and what must be said of it."""
    if not (folder / names.REPORT).exists():
        return False, []
    intact = is_intact(_content(folder / names.REPORT), _content(folder / names.CERTIFICATE))
    if intact is None:
        state = "was not checked: it has no checksum, so it is from an earlier version or an edit"
    elif intact:
        state = "was not checked beyond its checksum, which matches"
    else:
        state = f"differs from the one that was written for this {names.CERTIFICATE}"
    return bool(intact), [f"{names.REPORT} {state}; {_CURE}"]


def about_script(folder: Path, script: Callable[[], str]) -> Iterator[str]:
    file = folder / names.SCRIPT
    if file.exists() and _content(file) != script().encode():
        yield (
            f"{names.SCRIPT} differs from what {names.CERTIFICATE} gives, and was not checked: it"
            f" is from another version, or was edited; {_CURE}"
        )


def about_others(folder: Path, stored: Model | None) -> Iterator[str]:
    if (folder / names.MODEL).exists() and not _is_model(folder / names.MODEL, stored):
        yield f"{names.MODEL} differs from the model in {names.CERTIFICATE}, so it is not certified"
    others = (names.OBSERVER, names.ERROR, names.FRONT)
    if present := [name for name in others if (folder / name).exists()]:
        yield f"not checked: {listed(present)}"


def _is_model(file: Path, stored: Model | None) -> bool:
    content = _content(file)
    if stored is None or not content:
        return False
    if content == model_text(stored).encode():
        return True
    with suppress(InputError, Rejected):
        check_same_model(stored, model_from_document(read_data(file), str(file)))
        return True
    return False


def _content(file: Path) -> bytes:
    """With plain line ends. Empty for what cannot be read, and for a pipe, which could block."""
    with suppress(InputError, OSError):
        if file.is_file():
            return read_bytes(file, str(file), limits.BUNDLE_BYTES).replace(b"\r\n", b"\n")
    return b""
