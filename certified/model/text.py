"""Files to text, and JSON or TOML text to plain data, within the limits."""

import codecs
import gc
import json
import os
import re
import stat
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import accumulate
from pathlib import Path
from typing import Any

from certified.errors import InputError
from certified.model import limits
from certified.model.numbers import Numeral, quoted
from certified.model.provenance import SourceFile

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Closing quotes are optional so that an unclosed string is scanned once.
_JSON_STRING = r'"(?:[^"\\\n]++|\\.)*+"?'
_JSON_PROSE = re.compile(_JSON_STRING)
_TOML_PROSE = re.compile(
    r'"""(?:[^"\\]++|\\[\s\S]|"(?!""))*+"{0,5}'
    r"|'''(?:[^']++|'(?!''))*+'{0,5}"
    rf"|{_JSON_STRING}|'[^'\n]*+'?|#[^\n]*+"
)
_WINDOWS_1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
_LONG_KEY = re.compile(rf"(?:\.[\w \t-]*+){{{limits.NESTING}}}")
_FENCE = re.compile(r"\s*+(`{3,}+|~{3,}+)[\w \t\r]*+\n")
_FENCE_ADVICE = "; keep only what stands between the Markdown code fences (```)"
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


def read_bytes(path: Path, where: str, limit: int = limits.FILE_BYTES) -> bytes:
    """The content of a file or a pipe that is neither empty nor past the limit."""
    too_large = InputError(f"{where}: the file is larger than the limit of {limit >> 20} MiB")
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{where}: this is a folder, but a file is expected")
        if status.st_size > limit:
            raise too_large
        with path.open("rb") as file:
            data = file.read(None if stat.S_ISREG(status.st_mode) else limit + 1)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise InputError(f"{where}: cannot read the file: {cause.lower()}") from None
    if len(data) > limit:
        raise too_large
    if not data:
        raise InputError(f"{where}: the file is empty")
    if data.startswith(b"version https://git-lfs"):
        raise InputError(f"{where}: this is a Git LFS pointer; `git lfs pull` fetches the file")
    return data


def decode(data: bytes, where: str) -> tuple[str, bool]:
    """The text with plain line ends, and whether its code page had to be guessed.

    A guess can only garble names: digits and punctuation are the same in every legacy code page.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:4]:
        encoding = json.detect_encoding(data)
    guessed = False
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{where}: byte {error.start} is not valid {encoding}") from None
        text, guessed = data.decode(errors="surrogateescape").translate(_WINDOWS_1252), True
    if "\0" in text:
        raise InputError(f"{where}: this is a binary file, but text is expected")
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n"), guessed


def unfenced(text: str) -> str:
    """What stands in a Markdown code block that is the whole text. Lines keep their numbers."""
    if opening := _FENCE.match(text):
        body, _, last = text[opening.end() :].rstrip().rpartition("\n")
        if last.strip() == opening[1]:
            return "\n" * opening[0].count("\n") + body
    return text


def read_data(
    path: str | os.PathLike[str],
    *,
    limit: int = limits.FILE_BYTES,
    notes: list[str] | None = None,
    files: list[SourceFile] | None = None,
) -> Any:
    """A JSON or TOML file as `parse_data` gives it.

    A guessed encoding is added to `notes`, and the file itself to `files`.
    """
    path, source = Path(path), os.fspath(path)
    data = read_bytes(path, source, limit)
    if files is not None:
        files.append(SourceFile.of(path.name, data))
    text, guessed = decode(data, source)
    text, suffix = unfenced(text), path.suffix.lower()
    toml = suffix == ".toml" or (suffix != ".json" and not text.lstrip().startswith("{"))
    if not guessed:
        return parse_data(text, source, toml=toml)
    try:
        content, encoding = parse_data(text, source, toml=toml), "Windows-1252"
    except InputError as error:
        # In Shift JIS the second byte of a character may be that of a backslash.
        try:
            content, encoding = (
                parse_data(unfenced(data.decode("cp932")), source, toml=toml),
                "Shift JIS",
            )
        except ValueError:
            raise InputError(f"{error}; also, the file is not UTF-8") from None
    if notes is not None:
        notes.append(f"The file is not UTF-8 and was read as {encoding}; check its names.")
    return content


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Parsed data has no cycles, and searching it for them triples the time for a large file."""
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()


@_collector_paused()
def parse_data(text: str, source: str, *, toml: bool = False) -> Any:
    """Dicts, lists, strings, booleans, None, ints, and a `Numeral` for every other number."""
    if not text.strip():
        raise InputError(f"{source}: the file is empty")
    check_size(text, source, toml)
    _check_nesting(text, source, toml)
    fences = _FENCE_ADVICE if text.startswith("```") or "\n```" in text else ""
    try:
        if toml:
            return tomllib.loads(text, parse_float=lambda text: Numeral(text.replace("_", "")))
        return json.loads(
            text,
            parse_float=Numeral,
            parse_constant=Numeral,
            parse_int=lambda digits: int(digits) if len(digits) < 20 else Numeral(digits),
            object_pairs_hook=lambda pairs: _without_repeats(pairs, source),
        )
    except json.JSONDecodeError as error:
        raise InputError(f"{source}: not valid JSON: {_json_fault(error)}{fences}") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{source}: not valid TOML: {_toml_fault(error, text)}{fences}") from None
    except InputError:
        raise
    except ValueError:
        raise InputError(
            f"{source}: a number is past the limit of {limits.DIGITS} digits"
        ) from None


def parse_description(data: bytes, where: str) -> Any:
    """The JSON in which a library describes a network."""
    if len(data) > limits.DESCRIPTION_BYTES:
        size = limits.DESCRIPTION_BYTES >> 20
        raise InputError(f"{where}: the description is past the limit of {size} MiB")
    return parse_data(data.decode(), f"{where}: its description")


def check_size(text: str, source: str, toml: bool) -> None:
    """Refuse what would exhaust a parser, before it starts."""
    advice = "; keep large matrices in files of their own, such as .npz"
    if toml and len(text) > limits.TOML_BYTES:
        size = limits.TOML_BYTES >> 20
        raise InputError(f"{source}: TOML is past the limit of {size} MiB{advice}")
    most = limits.TOML_VALUES if toml else limits.VALUES
    marks = ",[]{}\n" if toml else ",[]{}"
    if sum(map(text.count, marks)) > most or text.count('"') > 2 * most:
        raise InputError(f"{source}: the file is past the limit of {most} values{advice}")


def _check_nesting(text: str, source: str, toml: bool) -> None:
    skeleton = (_TOML_PROSE if toml else _JSON_PROSE).sub("", text)
    brackets = skeleton.encode("ascii", errors="ignore").translate(None, _NOT_BRACKETS)
    depths = accumulate(1 if bracket in b"[{" else -1 for bracket in brackets)
    if any(depth > limits.NESTING for depth in depths) or (toml and _LONG_KEY.search(skeleton)):
        raise InputError(f"{source}: the nesting is deeper than the limit of {limits.NESTING}")


def _without_repeats(pairs: list[tuple[str, Any]], source: str) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise InputError(f"{source}: the key {quoted(key)} is repeated")
        table[key] = value
    return table


def _json_fault(error: json.JSONDecodeError) -> str:
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos :].strip()
    cause = error.msg.removesuffix(" at").lower()
    if not after or cause.startswith("unterminated"):
        cause = "the file ends early, so it may be truncated"
    elif after.startswith(("//", "/*", "#")):
        cause = "a comment, which only TOML allows"
    elif "trailing comma" in cause or (before.endswith(",") and after[0] in "]}"):
        cause = "a comma after the last item"
    return f"{cause} (line {error.lineno}, column {error.colno})"


def _toml_fault(error: tomllib.TOMLDecodeError, text: str) -> str:
    cause = str(error).replace("Cannot overwrite a value", "a key is repeated")[:200]
    if place := re.search(r"at line (\d+)", cause):
        line = text.split("\n")[int(place[1]) - 1]
        return f"{cause}: {quoted(line.strip())}"
    return cause
