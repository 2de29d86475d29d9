"""`python -m certified.prover`: build and audit the Coq library."""

import argparse
import logging
import sys

from certified.deadline import Deadline
from certified.errors import CertifiedError
from certified.prover.assumptions import check_assumptions, recheck_library
from certified.prover.library import build_library


def _library() -> str:
    return str(build_library(Deadline()))


def _assumptions() -> str:
    axioms = check_assumptions(Deadline())
    return "\n".join([*axioms, f"all {len(axioms)} assumptions are on the allow-list"])


def _coqchk() -> str:
    recheck_library(Deadline())
    return "coqchk accepts the library"


_ACTIONS = {"library": _library, "assumptions": _assumptions, "coqchk": _coqchk}


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m certified.prover", description=__doc__)
    parser.add_argument(
        "action",
        choices=_ACTIONS,
        help="print the built library's folder, hold its axioms against the allow-list,"
        " or recheck it with coqchk",
    )
    action = _ACTIONS[parser.parse_args(arguments).action]
    try:
        print(action())
    except CertifiedError as error:
        print(f"error: {error}", file=sys.stderr)
        return error.exit_code
    return 0


if __name__ == "__main__":
    logging.basicConfig(format="%(message)s", level=logging.INFO)
    sys.exit(main())
