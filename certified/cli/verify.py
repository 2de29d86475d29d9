"""certified verify"""

import argparse

from certified.cli.arguments import (
    Commands,
    add_batch_options,
    add_command,
    add_proof_options,
    proof_options,
)


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "verify",
        run,
        "recheck bundles, with no solver",
        "ph-esn3.certificate --model ph-esn3.json",
        "bundles/* --jobs 2 --junit results.xml",
    )
    parser.add_argument("bundles", nargs="+", metavar="DIR", help="a bundle")
    parser.add_argument(
        "--model", metavar="MODEL", help="also confirm that each bundle is about this model file"
    )
    parser.add_argument(
        "--rewrite", action="store_true", help="write report.html and Certificate.v afresh"
    )
    add_proof_options(parser)
    add_batch_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from certified.api.batch import Job
    from certified.api.verify import verify
    from certified.cli.many import run_all

    options = {"model": arguments.model, "rewrite": arguments.rewrite, **proof_options(arguments)}
    return run_all([Job(verify, path, options) for path in arguments.bundles], arguments)
