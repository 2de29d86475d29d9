"""Run the benchmarks, and print their tables in Markdown. Exits with 1 if a target is missed."""

import argparse
import os
import platform
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from benchmarks import coq, replay
from benchmarks.measure import Run, measure
from benchmarks.parts import MODELS, PARTS, Bench

_QUICK = ("startup", "small", "growth")
_STAGES = ("search", "check", "coq")


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(cell.replace('|', '/') for cell in line)} |\n" for line in lines)


def _cells(run: Run) -> list[str]:
    timings = run.result.get("timings") or {"search": run.result.get("solve")}
    seconds = [run.wall, run.cpu, *map(timings.get, _STAGES)]
    radius = "global" if run.result.get("global") else ""
    if run.result.get("radius"):
        radius = f"{run.result['radius']:.4f}"
    figures = ["" if value is None else f"{value:.{2 if value < 10 else 0}f}" for value in seconds]
    return [*figures, f"{run.megabytes:.0f}", run.failure or radius]


def report(bench: Bench) -> str:
    runs = ([*key, *_cells(run)] for key, run in bench.runs.items())
    text = table(
        ["model", "run", "wall s", "CPU s", "search s", "check s", "Coq s", "MB", "radius"], runs
    )
    if bench.targets:
        words = {True: "yes", False: "**no**", None: ""}
        targets = ([t.what, t.wanted, t.measured, words[t.met]] for t in bench.targets)
        text = table(["target", "wanted", "measured", "met"], targets) + "\n" + text
    return text


def main() -> int:
    names = [*PARTS, "replay", "coq"]
    reservoir = MODELS.parents[2] / "shared" / "cases" / "scale" / "reservoir500.json"
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "parts", nargs="*", help=f"of {', '.join(names)}; default {', '.join(_QUICK)}"
    )
    parser.add_argument("--full", action="store_true", help="every part, at every size")
    parser.add_argument("--limit", type=float, default=900, help="seconds for each process")
    parser.add_argument("--reservoir", type=Path, default=reservoir, help="the 500-neuron model")
    options = parser.parse_args()
    if unknown := [name for name in options.parts if name not in names]:
        parser.error(f"unknown part {unknown[0]!r}; choose from {', '.join(names)}")
    chosen = options.parts or (names if options.full else _QUICK)

    print(
        f"{os.cpu_count()} cores ({platform.machine()}), Python {platform.python_version()}, "
        f"load average {os.getloadavg()[0]:.1f} at the start.\n"
    )
    # Once per installation, this builds the Coq library; that is no part of any run.
    measure([sys.executable, "-m", "certified", "doctor"], options.limit)
    bench = Bench(options.full, options.limit, options.reservoir.resolve())
    for name in chosen:
        if name in PARTS:
            PARTS[name](bench)
    if bench.runs:
        print(report(bench), flush=True)
    if "replay" in chosen:
        replay.main()
    coq_met = "coq" not in chosen or coq.main(options.full)
    return int(not coq_met or any(target.met is False for target in bench.targets))


if __name__ == "__main__":
    sys.exit(main())
