"""certified audit"""

import argparse
from pathlib import Path

from certified.cli.arguments import Commands, add_command, add_proof_options, proof_options
from certified.cli.output import print_result


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "audit",
        run,
        "judge someone else's design, or the region that they claim",
        "unstable-plant.json",
        "unstable-plant.json --claim unstable-plant.claim.json",
    )
    parser.add_argument("model", metavar="MODEL", help="a JSON or TOML model file")
    parser.add_argument(
        "--claim", metavar="FILE", help="an ellipsoid (P or S), and any LMI solution behind it"
    )
    parser.add_argument(
        "--basin",
        metavar="EFFORT",
        help="use capture where the LMIs leave something open: auto (the default), full or off",
    )
    parser.add_argument("--solver", metavar="NAME", help="one that `certified doctor` lists")
    add_proof_options(parser, "the bundle (default NAME.certificate)")


def run(arguments: argparse.Namespace) -> int:
    from certified.api.audit import audit
    from certified.api.batch import Job, bundle_paths
    from certified.results.audit import AuditResult

    out = Path(arguments.out) if arguments.out else bundle_paths([arguments.model], Path())[0]
    options = {name: getattr(arguments, name) for name in ("claim", "basin", "solver")}
    job = Job(
        audit, arguments.model, options | proof_options(arguments) | {"out": out}, AuditResult
    )
    return print_result(job.run(), arguments)
