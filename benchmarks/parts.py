"""What is run, and the targets that the runs are held against."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path

from benchmarks.measure import Run, measure
from certified.resources import EXAMPLES

MODELS = Path(__file__).resolve().parent / "models"

# Optima of the LMIs, from general solvers in floating point. A run must reach 99% of them.
NARROWING_AT_1 = {10: 1.7364, 15: 1.0615, 20: 2.012, 50: 1.7433, 100: 1.8222}
AUXILIARY_AT_50 = 4.2078

AT_1 = ("--method", "narrowing", "--h", "1")
_SHORT, _REPEATS = 3.0, 3
"""A run under so many seconds is noisy, so the quickest of a few counts."""
_BASELINES = {"printed": "as printed, Clarabel", "compact": "compact, SDPA"}


@dataclass(frozen=True)
class Target:
    what: str
    wanted: str
    measured: str
    met: bool | None
    """None where it could not be measured."""


@dataclass
class Bench:
    """Makes each run once, and keeps the runs and the targets for the tables."""

    full: bool
    limit: float
    reservoir: Path
    runs: dict[tuple[str, str], Run] = field(default_factory=dict)
    targets: list[Target] = field(default_factory=list)

    def run(self, model: str, label: str, *arguments: str) -> Run:
        if (model, label) not in self.runs:
            print(f"{model} {label} ... ".lstrip(), end="", file=sys.stderr, flush=True)
            tries = [measure([sys.executable, "-m", *arguments], self.limit)]
            while len(tries) < _REPEATS and tries[0].wall < _SHORT and not tries[0].failure:
                tries.append(measure([sys.executable, "-m", *arguments], self.limit))
            run = self.runs[model, label] = min(tries, key=lambda run: run.wall)
            print(run.failure or f"{run.wall:.1f} s ({run.cpu:.1f} s of CPU)", file=sys.stderr)
        return self.runs[model, label]

    def product(self, command: str, model: Path, *options: str) -> Run:
        label = f"`{' '.join([command, *options])}`"
        return self.run(model.stem, label, "certified", command, str(model), *options, "--json")

    def baseline(self, form: str, neurons: int) -> Run | None:
        if form == "compact" and find_spec("sdpap") is None:
            return None
        model, label = _esn(neurons), f"baseline: {_BASELINES[form]}"
        return self.run(model.stem, label, "benchmarks.baselines", form, str(model))

    def skip(self, what: str, wanted: str, why: str) -> None:
        self.targets.append(Target(what, wanted, f"not run: {why}", None))

    def faster(
        self, what: str, run: Run, baseline: Run | None, times: float, level: str, radius: float,
        whole: bool = False,
    ) -> None:  # fmt: skip
        """Against the baseline's solve alone, or against its `whole` process."""
        wanted = "no slower" if times == 1 else f"{times:g} times faster"
        if baseline is None or baseline.failure:
            self.skip(what, wanted, "the baseline failed" if baseline else "SDPA is not installed")
            return
        ratio = (baseline.wall if whole else baseline.result["solve"]) / run.wall
        self._judge(what, wanted, f"{ratio:.3g} times", ratio >= times, _faults(run, level, radius))

    def within(
        self, what: str, run: Run, level: str | None, radius: float = 0.0,
        seconds: float | None = None, gigabytes: float | None = None,
    ) -> None:  # fmt: skip
        bounds = ((seconds, run.wall, "s"), (gigabytes, run.megabytes / 1000, "GB"))
        wanted = ", ".join(f"{bound:g} {unit}" for bound, _, unit in bounds if bound)
        measured = ", ".join(f"{x:.3g} {unit}" for bound, x, unit in bounds if bound or unit == "s")
        met = all(bound is None or value <= bound for bound, value, _ in bounds)
        self._judge(what, wanted or "succeeds", measured, met, _faults(run, level, radius))

    def _judge(self, what: str, wanted: str, figure: str, met: bool, faults: Sequence[str]) -> None:
        self.targets.append(Target(what, wanted, "; ".join([figure, *faults]), met and not faults))


def _faults(run: Run, level: str | None, radius: float) -> list[str]:
    """Speed counts only for a run that reaches its level and 99% of the reference radius."""
    if run.failure:
        return [run.failure]
    faults = []
    if run.result.get("level") != level:
        faults.append(f"level {run.result.get('level')}")
    reached = float("inf") if run.result.get("global") else run.result.get("radius") or 0.0
    if reached < 0.99 * radius:
        faults.append(f"radius {reached:.4g}, not {radius:.4g}")
    return faults


def _esn(neurons: int) -> Path:
    return MODELS / f"esn{neurons}.json"


def startup(bench: Bench) -> None:
    bench.within(
        "`certified --help`", bench.run("", "`--help`", "certified", "--help"), None, 0, 0.3
    )
    run = bench.product("certify", EXAMPLES / "ph-esn3.json")
    bench.within("the pH example, with Coq and the report", run, "coq", seconds=15)


def small(bench: Bench) -> None:
    """Where the fixed costs of a run outweigh its solve."""
    run = bench.product("certify", _esn(10), *AT_1, "--no-coq")
    what = "esn10 at h = 1, against the whole compact baseline"
    bench.faster(what, run, bench.baseline("compact", 10), 1, "exact", NARROWING_AT_1[10], True)
    run = bench.product("certify", _esn(15), *AT_1, "--no-coq")
    what = "esn15 at h = 1, against one solve as printed"
    bench.faster(what, run, bench.baseline("printed", 15), 5, "exact", NARROWING_AT_1[15])


def growth(bench: Bench) -> None:
    """The baselines stop where the next size would take them most of an hour."""
    largest = {"printed": 20, "compact": 50} if bench.full else {"printed": 10, "compact": 20}
    for neurons in NARROWING_AT_1 if bench.full else (10, 20, 50):
        bench.product("certify", _esn(neurons), *AT_1, "--no-coq")
        for form in _BASELINES:
            if neurons <= largest[form]:
                bench.baseline(form, neurons)


def ratios(bench: Bench) -> None:
    printed, radius = bench.baseline("printed", 20), NARROWING_AT_1[20]
    run = bench.product("certify", _esn(20), *AT_1, "--no-coq")
    bench.faster("esn20 at h = 1, against one solve as printed", run, printed, 20, "exact", radius)
    run = bench.product("certify", _esn(20), "--method", "narrowing")
    bench.faster("esn20, Algorithm 1 and Coq, against the same", run, printed, 2, "coq", radius)
    compact, radius = bench.baseline("compact", 50), NARROWING_AT_1[50]
    run = bench.product("certify", _esn(50), *AT_1, "--no-coq")
    bench.faster("esn50 at h = 1, against one compact solve", run, compact, 5, "exact", radius)


def methods(bench: Bench) -> None:
    run = bench.product("certify", _esn(50), "--method", "auxiliary", "--no-coq")
    bench.within("esn50 by Theorem 1", run, "exact", AUXILIARY_AT_50)
    for method in ("auxiliary", "narrowing"):
        run = bench.product("design", _esn(50), "--method", method, "--no-coq")
        bench.within(f"esn50, design by `{method}`", run, "exact")


def large(bench: Bench) -> None:
    run = bench.product("certify", _esn(100))
    bench.within("esn100 at level `coq`", run, "coq", NARROWING_AT_1[100], 600, 4)
    if not bench.reservoir.is_file():
        bench.skip("reservoir500", "global", "the model is absent; see --reservoir")
        return
    run = bench.product("certify", bench.reservoir, "--no-coq")
    bench.within("reservoir500, global, at level `exact`", run, "exact", float("inf"), 60)
    run = bench.product("certify", bench.reservoir)
    bench.within("reservoir500, global, at level `coq`", run, "coq", float("inf"), 600, 8)


PARTS: dict[str, Callable[[Bench], None]] = {
    part.__name__: part for part in (startup, small, growth, ratios, methods, large)
}
