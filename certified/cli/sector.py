"""certified sector"""

import argparse

from certified.cli.arguments import Commands, add_command, add_proof_options, proof_options
from certified.cli.output import print_result


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "sector",
        run,
        "enclose and prove an activation's sector bounds",
        "tanh --h 0.5 1 2",
        "tanh --theta 0.2384",
    )
    parser.add_argument("activation", metavar="ACTIVATION", help="tanh, sat or softsign")
    parser.add_argument(
        "--h", nargs="+", action="extend", default=[], metavar="H", help="enclose ybar(H)"
    )
    parser.add_argument("--theta", metavar="T", help="judge this theta for Lemma 3")
    parser.add_argument("--ybar", metavar="Y", help="judge this ybar for Lemma 4, at each H")
    add_proof_options(parser, "write a bundle with the Coq script (default: none)")


def run(arguments: argparse.Namespace) -> int:
    from certified.api.sector import sector

    result = sector(
        arguments.activation,
        arguments.h,
        theta=arguments.theta,
        ybar=arguments.ybar,
        out=arguments.out,
        **proof_options(arguments),
    )
    return print_result(result, arguments)
