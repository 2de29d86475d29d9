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

from certified.cli import audit, certify, design, doctor, example, observer, sector, verify
from certified.cli.arguments import Parser
from certified.cli.output import print_error, showing_progress
from certified.errors import as_certified_error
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
    for command in (certify, verify, design, observer, audit, sector, example, doctor):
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
        arguments = build_parser().parse_args(words)
        with showing_progress(arguments):
            try:
                return int(arguments.run(arguments))
            except BrokenPipeError:
                raise
            except Exception as error:
                raise as_certified_error(error) from None
    except KeyboardInterrupt:
        print_error("interrupted")
        return 128 + signal.SIGINT
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except Exception as fault:
        failure = as_certified_error(fault)
        print_error(str(failure))
        if "--json" in words:
            outcome = {"verdict": "error", "level": None, "reason": str(failure)}
            print(json.dumps({**outcome, "seconds": round(time.monotonic() - start, 3)}))
        return failure.exit_code
