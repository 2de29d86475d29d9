"""certified design"""

import argparse
from pathlib import Path

from certified.cli.arguments import (
    Commands,
    add_basin_option,
    add_command,
    add_proof_options,
    proof_options,
)
from certified.cli.output import print_result

_OPTIONS = ("weight", "method", "basin", "solver", "guess")


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "design",
        run,
        "find a gain with an H2 bound, and prove its region of attraction",
        "ph-esn3-plant.json",
        "ph-esn3-plant.json --delta 5 10 20 --out front",
    )
    parser.add_argument("model", metavar="MODEL", help="a JSON or TOML model file")
    parser.add_argument(
        "--delta",
        nargs="+",
        action="extend",
        metavar="D",
        help="the bound on the squared H2 norm; several give a Pareto front",
    )
    parser.add_argument(
        "--weight", metavar="W", help="choose delta to minimise W * delta - radius^2"
    )
    parser.add_argument(
        "--method", default="auto", help="auto (the default), global, auxiliary, narrowing or local"
    )
    add_basin_option(parser)
    parser.add_argument("--solver", metavar="NAME", help="one that `certified doctor` lists")
    parser.add_argument(
        "--guess", nargs="+", metavar="X", help="a state near the equilibrium that you mean"
    )
    add_proof_options(
        parser, "the bundle (default NAME.certificate); with several deltas, a folder for them"
    )


def run(arguments: argparse.Namespace) -> int:
    from certified.api.batch import Job, bundle_paths
    from certified.api.design import design
    from certified.evidence.bundle.folder import FRONT
    from certified.results.design import DesignResult, front_table

    model, deltas = arguments.model, arguments.delta or [None]
    options = {name: getattr(arguments, name) for name in _OPTIONS} | proof_options(arguments)
    if len(deltas) == 1:
        options |= {"delta": deltas[0], "out": arguments.out or bundle_paths([model], Path())[0]}
        return print_result(Job(design, model, options, DesignResult).run(), arguments)
    results = design(model, delta=list(deltas), out=arguments.out or ".", **options)
    codes = [print_result(result, arguments) for result in results]
    if not arguments.json:
        print(f"\n{front_table(results)}")
        if bundle := next((result.bundle for result in results if result.bundle), None):
            print(f"plot: {bundle / FRONT}")
    return max(codes)
