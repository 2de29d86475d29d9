"""The command line: arguments and printing only. Nothing heavy loads before a command runs."""

import argparse
import io
import json
import os
import signal
import sys
import threading
import time
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from certified.api.stale import tell_stale
from certified.cli import audit, certify, design, doctor, example, inspect, observer, sector, verify
from certified.cli.arguments import Parser
from certified.cli.output import print_error, showing_progress
from certified.errors import InputError, as_certified_error
from certified.startup import tune_interpreter
from certified.version import VERSION

_EPILOG = """\
example:
  certified example ph-esn3
  certified certify ph-esn3.json

exit codes:
  0  certified             2  bad input or usage    4  a tool is missing, or a
  1  refuted or rejected   3  inconclusive             limit was reached
"""


def build_parser() -> argparse.ArgumentParser:
    parser = Parser(
        prog="certified",
        description="Regions of attraction for neural feedback loops,\n"
        "checked in exact arithmetic and proved in Coq.",
        epilog=_EPILOG,
    )
    parser.add_argument("--version", action="version", version=f"certified {VERSION}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in (certify, verify, design, observer, audit, sector, inspect, example, doctor):
        command.register(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    words, start = list(sys.argv[1:] if argv is None else argv), time.monotonic()
    if argv is None:
        tune_interpreter()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # unwind, and tidy
    try:
        arguments = _parse(words)
        with showing_progress(arguments):
            try:
                code = int(arguments.run(arguments))
                sys.stdout.flush()
                return code
            except BrokenPipeError:
                raise
            except Exception as error:
                raise as_certified_error(error) from None
    except SystemExit as stop:
        if notes := getattr(stop, "__notes__", None):
            print_error("; ".join(["terminated", *notes]))
        raise
    except KeyboardInterrupt as stop:
        print_error("; ".join(["interrupted", *getattr(stop, "__notes__", ())]))
        return 128 + signal.SIGINT
    except BrokenPipeError:
        _discard_output()
        return 141
    except Exception as fault:
        failure = as_certified_error(fault)
        print_error(str(failure))
        outcome = {"verdict": "error", "level": None, "reason": str(failure)}
        try:
            if "--json" in words:
                print(json.dumps({**outcome, "seconds": round(time.monotonic() - start, 3)}))
            sys.stdout.flush()
        except OSError:
            _discard_output()
        return failure.exit_code


def _parse(words: list[str]) -> argparse.Namespace:
    try:
        return build_parser().parse_args(words)
    except InputError as error:
        places = [after for word, after in pairwise(words) if word == "--out"]
        places += [word.removeprefix("--out=") for word in words if word.startswith("--out=")]
        if not places and words[:1] != ["verify"]:
            ending = "-observer" if words[:1] == ["observer"] else ""
            models = filter(os.path.isfile, words[1:])
            places = [f"{Path(model).stem}{ending}.certificate" for model in models]
        tell_stale(error, places)
        raise


def _discard_output() -> None:
    """Python would try once more to write it as it exits, and change the exit code."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
