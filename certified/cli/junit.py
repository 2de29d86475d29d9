"""Results as JUnit XML, which CI servers show as tests."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from certified.errors import CertifiedError, InputError, file_error
from certified.plaintext import printable
from certified.results.base import Result

_NOT_XML = re.compile("[^\t\n\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def check_destination(path: Path) -> None:
    """Refuse, before any work, a path that cannot be written or that holds something else."""
    try:
        if path.is_file():
            with path.open("rb") as stream:
                opening = stream.read(300)
            if opening.strip() and b"<testsuite" not in opening:
                raise InputError(f"{path}: this is not a JUnit file, so it is not replaced")
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
            raise InputError(f"{path}: the JUnit file cannot be written there")
    except OSError as error:
        raise _unwritable(path, error) from None


def write(path: Path, command: str, inputs: Sequence[str], results: Sequence[Result]) -> None:
    errors = sum(result.verdict == "error" for result in results)
    totals = {
        "name": f"certified {command}",
        "tests": str(len(results)),
        "failures": str(sum(not result for result in results) - errors),
        "errors": str(errors),
        "time": f"{sum(result.seconds for result in results):.3f}",
    }
    root = Element("testsuites", totals)
    suite = SubElement(root, "testsuite", totals)
    for source, result in zip(inputs, results, strict=True):
        names = {"classname": _text(source), "name": _text(result.name)}
        case = SubElement(suite, "testcase", names, time=f"{result.seconds:.3f}")
        if not result:
            tag = "error" if result.verdict == "error" else "failure"
            SubElement(case, tag, type=result.verdict, message=_text(result.reason or ""))
        SubElement(case, "system-out").text = _text(str(result))
    indent(root)
    try:
        path.write_bytes(tostring(root, encoding="utf-8", xml_declaration=True) + b"\n")
    except OSError as error:
        raise _unwritable(path, error) from None


def _text(text: str) -> str:
    """XML cannot hold most control characters, even escaped."""
    return _NOT_XML.sub(lambda match: printable(match[0]), text)


def _unwritable(path: Path, error: OSError) -> CertifiedError:
    return file_error(f"{path}: the JUnit file cannot be written", error)
