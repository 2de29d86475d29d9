"""Certify the reference cases with capture, and print the table of docs/basin.md.

Exits with 1 if a run fails, or if a radius is above the simulated limit.
"""

import argparse
import json
import sys
from pathlib import Path

from benchmarks.__main__ import table
from benchmarks.measure import ROOT, Run, measure
from certified.numerals import show

CASES = ROOT.parent / "shared" / "cases"
BALLS = (
    "paper/ph-esn3",
    *(f"paper/unstable-plant-{i}-tanh" for i in range(4)),
    "paper/unstable-plant-4-softsign",
    "paper/unstable-plant-5-sat",
    "paper/unstable-plant-6-mixed",
    "networks/pauli-pendulum",
    "networks/ph-esn3-setpoint",
    "networks/yin-imitation-pendulum",
    "networks/yin-pendulum-biased",
    "networks/yin-pendulum-saturated",
    "nonlinear/own/cart-pole",
    "nonlinear/own/van-der-pol",
    "nonlinear/zoo/ppo-pendulum",
    "wide/tanh-64-64/model",
)
BOXES = {
    "nonlinear/yang/pendulum": "44% in 27 s",
    "nonlinear/yang/pendulum-small-torque": "35% in 27 s",
    "nonlinear/yang/path": "54% in 34 s",
    "nonlinear/yang/path-small-steering": "31% in 31 s",
    "nonlinear/arch/pendulum": "",
    "nonlinear/arch/tora": "",
}
"""With the share of the box that alpha,beta-CROWN verifies, and its CPU time on one thread."""
_INCONCLUSIVE = "exit 3"


def limit_of(name: str, cases: Path = CASES) -> float | None:
    folder, _, rest = name.partition("/")
    expected = json.loads((cases / folder / "expected.json").read_text())
    limit: float | None = expected[f"{rest}.json"]["limit"]
    return limit


def _radius(run: Run) -> float:
    return float((run.result.get("basin") or run.result).get("radius") or 0)


def _cells(run: Run | None, limit: float | None, has_box: bool) -> list[str]:
    if run is None:
        return ["", ""]
    result = run.result
    if result.get("level") != "coq":
        return [run.failure or f"level {result.get('level')}", ""]
    if has_box:
        share = 1 if result["verdict"] == "certified" else (result["basin"] or {}).get("share", 0)
        proved = f"{show(100 * share, 4, 'down')}% of the box"
    else:
        assert limit is not None
        proved = f"{show(_radius(run), 4, 'down')} ({int(100 * _radius(run) / limit)}%)"
    return [proved, f"{run.cpu:.0f}"]


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.basin", description=__doc__)
    parser.add_argument("--match", default="", help="only the cases whose names hold this text")
    parser.add_argument("--efforts", nargs="+", default=["auto", "full"], choices=["auto", "full"])
    parser.add_argument("--cases", type=Path, default=CASES, help="the folder of reference cases")
    parser.add_argument("--limit", type=float, default=1800, help="seconds for each process")
    options = parser.parse_args()

    command, has_failed = [sys.executable, "-m", "certified"], False
    measure(
        [*command, "doctor"], options.limit
    )  # builds the Coq library, which is no part of a run
    header = [
        "case",
        "limit",
        "ellipsoid",
        "`auto`",
        "CPU s",
        "`full`",
        "CPU s",
        "alpha,beta-CROWN",
    ]
    print(table(header, []), end="")
    for name in (name for name in (*BALLS, *BOXES) if options.match in name):
        path, limit = options.cases.resolve() / f"{name}.json", limit_of(name, options.cases)
        runs: dict[str, Run] = {}
        for effort in options.efforts:
            # A box that is whole leaves nothing for more effort to show.
            if name not in BOXES or all(run.failure for run in runs.values()):
                words = ["certify", str(path), "--json", "--basin", effort]
                runs[effort] = measure([*command, *words], options.limit)
        for run in runs.values():
            has_failed |= not (run.failure or _INCONCLUSIVE).startswith(_INCONCLUSIVE)
            has_failed |= run.result.get("level") != "coq" or _radius(run) > (limit or float("inf"))
        first = next(iter(runs.values())).result
        own = (
            show(first["radius"], 4, "down")
            if first.get("radius")
            else "global" * bool(first.get("global"))
        )
        row = [name.partition("/")[2].removesuffix("/model"), show(limit) if limit else "", own]
        row += [
            cell for e in ("auto", "full") for cell in _cells(runs.get(e), limit, name in BOXES)
        ]
        print(table([*row, BOXES.get(name, "")], []).splitlines()[0], flush=True)
    return int(has_failed)


if __name__ == "__main__":
    sys.exit(main())
