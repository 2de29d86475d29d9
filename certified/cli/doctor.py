"""certified doctor"""

import argparse
import json

from certified.cli.arguments import Commands, add_command
from certified.plaintext import table


def register(commands: Commands) -> None:
    add_command(
        commands, "doctor", run, "show which solvers and Coq work, and build the Coq library", ""
    )


def run(arguments: argparse.Namespace) -> int:
    from certified.api.doctor import diagnose

    diagnosis = diagnose()
    if arguments.json:
        print(json.dumps(diagnosis.as_dict()))
    else:
        rows = [[t.name, "ok" if t.usable else "missing", t.status] for t in diagnosis.tools]
        print(f"{table(rows)}\n\ncertificates reach level {diagnosis.level}")
    return 0
