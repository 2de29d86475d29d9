"""certified certify"""

import argparse
from pathlib import Path

from certified.cli.arguments import (
    Commands,
    add_basin_option,
    add_batch_options,
    add_command,
    add_proof_options,
    proof_options,
)

_OPTIONS = ("method", "objective", "basin", "h", "rate", "solver", "guess")


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "certify",
        run,
        "find a region of attraction, and prove it",
        "ph-esn3.json",
        "models/*.json --out bundles --jobs 2 --junit results.xml",
    )
    parser.add_argument("models", nargs="+", metavar="MODEL", help="a JSON or TOML model file")
    parser.add_argument(
        "--method",
        default="auto",
        help="auto (the default), global, saturation, auxiliary, narrowing, piecewise or local",
    )
    parser.add_argument(
        "--objective", default="radius", help="radius (the default), volume, trace or output"
    )
    add_basin_option(parser)
    parser.add_argument("--h", metavar="H", help="fix narrowing's h, in place of searching for it")
    parser.add_argument("--rate", metavar="R", help="V must shrink by this factor at each step")
    parser.add_argument("--solver", metavar="NAME", help="one that `certified doctor` lists")
    parser.add_argument(
        "--guess", nargs="+", metavar="X", help="a state near the equilibrium that you mean"
    )
    add_proof_options(
        parser, "the bundle (default NAME.certificate); with several models, a folder for them"
    )
    add_batch_options(parser)


def run(arguments: argparse.Namespace) -> int:
    if len(arguments.models) > 1:
        return _run(arguments)
    from certified.process import early_worker

    with early_worker("certified.search.run"):
        return _run(arguments)


def _run(arguments: argparse.Namespace) -> int:
    from certified.api.batch import Job, bundle_paths
    from certified.api.certify import certify
    from certified.cli.many import run_all

    models = arguments.models
    if arguments.out and len(models) == 1:
        places = [Path(arguments.out)]
    else:
        places = bundle_paths(models, Path(arguments.out or "."))
    options = {name: getattr(arguments, name) for name in _OPTIONS} | proof_options(arguments)
    jobs = [
        Job(certify, model, {**options, "out": place})
        for model, place in zip(models, places, strict=True)
    ]
    return run_all(jobs, arguments)
