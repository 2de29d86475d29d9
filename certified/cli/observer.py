"""certified observer"""

import argparse
from pathlib import Path

from certified.cli.arguments import Commands, add_command, add_proof_options, proof_options
from certified.cli.output import print_result


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "observer",
        run,
        "design a state observer, and prove the loop that feeds it back",
        "ph-esn3.json",
    )
    parser.add_argument("model", metavar="MODEL", help="a JSON or TOML model file, with its gain K")
    parser.add_argument("--method", default="auto", help="for the whole loop, as in `certify`")
    parser.add_argument("--solver", metavar="NAME", help="one that `certified doctor` lists")
    add_proof_options(parser, "the bundle (default NAME-observer.certificate)")


def run(arguments: argparse.Namespace) -> int:
    from certified.api.batch import Job, bundle_paths
    from certified.api.observer import observer
    from certified.results.observer import ObserverResult

    (plain,) = bundle_paths([arguments.model], Path())
    out = arguments.out or plain.with_stem(f"{plain.stem}-observer")
    options = {"method": arguments.method, "solver": arguments.solver, "out": out}
    job = Job(observer, arguments.model, options | proof_options(arguments), ObserverResult)
    return print_result(job.run(), arguments)
