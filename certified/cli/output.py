"""Results go to standard output; progress, warnings and errors go to standard error."""

from __future__ import annotations

import argparse
import json
import logging
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from certified.plaintext import printable, table

if TYPE_CHECKING:
    from certified.results.base import Result


class _Progress(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        mark = "warning: " if record.levelno >= logging.WARNING else "... "
        text = record.getMessage()
        print(
            mark + (text if record.levelno <= logging.DEBUG else printable(text)), file=sys.stderr
        )


@contextmanager
def showing_progress(arguments: argparse.Namespace) -> Iterator[None]:
    logger, handler = logging.getLogger("certified"), _Progress()
    before = logger.level
    logger.setLevel("DEBUG" if arguments.verbose else "WARNING" if arguments.quiet else "INFO")
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(before)


def print_error(message: str) -> None:
    print("error:", "\n  ".join(map(printable, message.split("\n"))), file=sys.stderr)


def print_result(result: Result, arguments: argparse.Namespace) -> int:
    """Print one result, and return its exit code."""
    if result.verdict == "error":
        reason = result.reason or ""
        print_error(reason if result.name in reason else f"{result.name}: {reason}")
    elif not arguments.json:
        print(result, flush=True)
    if arguments.json:
        print(json.dumps(result.as_dict()), flush=True)
    return result.exit_code


def print_summary(inputs: Sequence[str], results: Sequence[Result]) -> None:
    from certified.numerals import show

    rows = [["input", "verdict", "level", "method", "radius", "seconds"]]
    for name, result in zip(inputs, results, strict=True):
        data = result.as_dict()
        largest = (data.get("basin") or data).get("radius")
        radius = show(largest, 4, "down") if largest else "-"
        radius = "global" if data.get("global") else radius
        level, method = result.level or "-", data.get("method") or "-"
        rows.append([name, result.verdict, level, method, radius, f"{result.seconds:.1f}"])
    counts = Counter(result.verdict for result in results)
    print(f"\n{table(rows)}\n" + ", ".join(f"{n} {verdict}" for verdict, n in counts.items()))
