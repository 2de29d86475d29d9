"""The parser, and the options that several commands share."""

import argparse
import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NoReturn, TypeAlias

from certified.errors import InputError

if TYPE_CHECKING:
    Commands: TypeAlias = argparse._SubParsersAction[Any]
else:
    Commands = Any


class Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(
            **settings, allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter
        )
        self._negative_number_matcher = re.compile(r"-\.?\d")  # argparse misses -1e-3 and -1/3

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see `{self.prog} --help`)")


def add_command(
    commands: Commands,
    name: str,
    run: Callable[[argparse.Namespace], int],
    summary: str,
    *examples: str,
) -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = commands.add_parser(
        name,
        help=summary,
        description=f"{summary[0].upper()}{summary[1:]}.",
        epilog="example:\n" + "".join(f"  certified {name} {line}\n" for line in examples),
    )
    parser.set_defaults(run=run)
    output = parser.add_argument_group("output")
    output.add_argument("--json", action="store_true", help="print one JSON object per result")
    output.add_argument("--quiet", action="store_true", help="show no progress")
    output.add_argument("--verbose", action="store_true", help="show every step")
    return parser


def add_proof_options(parser: argparse.ArgumentParser, out: str | None = None) -> None:
    """The level and --timeout, and --out with this help text if one is given."""
    if out is not None:
        parser.add_argument("--out", metavar="DIR", type=_not_empty, help=out)
    parser.add_argument("--no-coq", action="store_true", help="stop at level exact")
    parser.add_argument(
        "--require-coq", action="store_true", help="exit with 4 in place of stopping at level exact"
    )
    parser.add_argument("--timeout", type=float, metavar="SECONDS", help="for each input")


def proof_options(arguments: argparse.Namespace) -> dict[str, Any]:
    return {
        "coq": not arguments.no_coq,
        "require_coq": arguments.require_coq,
        "timeout": arguments.timeout,
    }


def add_basin_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--basin",
        metavar="EFFORT",
        help="extend the ellipsoid by capture: auto (the default), full, or off (the default"
        " where a method is named)",
    )


def add_batch_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--jobs", type=_count, default=1, metavar="N", help="work on N inputs at once"
    )
    parser.add_argument(
        "--junit", metavar="FILE", type=_not_empty, help="also write the results as JUnit XML"
    )


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of at least 1")
    return int(text)


def _not_empty(text: str) -> str:
    if not text:
        raise argparse.ArgumentTypeError("the path is empty")
    return text
