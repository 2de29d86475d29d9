"""This checkout against another, in one run:  python -m benchmarks.compare OTHER

`times` holds each benchmark to 120% of the other's wall time. `cases` holds each model in a folder
to the other's verdict and level, and to 99% of its radius. Exits with 1 if one falls short.
"""

import argparse
import json
import shlex
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

from benchmarks.measure import ROOT, Run, measure
from benchmarks.parts import AT_1, MODELS
from certified import CertifiedError, load_model
from certified.resources import EXAMPLES

_SLOWEST = 1.2
_LEAST_RADIUS = 0.99
_REPEATS = 3
"""A run that seems slower is made up to this often, and the quickest of each side counts."""
_LARGE = 50
"""From this many neurons on a case takes a minute or more, and runs only with --full."""
_FOLDERS = ("paper", "published", "traps", "networks", "scale", "wide")
_LEVELS = (None, "exact", "coq")

Command = tuple[str, ...]


def timed_commands(cases: Path, full: bool) -> Iterator[Command]:
    """The product's rows in docs/performance.md."""
    esn = {n: str(MODELS / f"esn{n}.json") for n in (10, 15, 20, 50, 100)}
    yield ("--help",)
    yield "certify", str(EXAMPLES / "ph-esn3.json")
    yield from (("certify", esn[n], *AT_1, "--no-coq") for n in esn if full or n <= _LARGE)
    yield "certify", esn[20], "--method", "narrowing"
    yield "certify", esn[50], "--method", "auxiliary", "--no-coq"
    if full:
        for method in ("auxiliary", "narrowing"):
            yield "design", esn[50], "--method", method, "--no-coq"
        yield "certify", esn[100]
        if (reservoir := cases / "scale" / "reservoir500.json").is_file():
            yield "certify", str(reservoir), "--no-coq"
            yield "certify", str(reservoir)


def case_commands(cases: Path, full: bool) -> Iterator[Command]:
    """`certify` for each model, or `design` if it lacks its gain, and `audit` for each claim."""
    for path in (path for name in _FOLDERS for path in sorted((cases / name).rglob("*.json"))):
        if "kind" not in json.loads(path.read_text(encoding="utf-8")):
            continue
        try:
            model = load_model(path)
        except CertifiedError:
            yield "certify", str(path)
            continue
        if full or model.loop.neurons < _LARGE:
            plant = model.plant
            lacks_gain = plant is not None and plant.K is None and plant.B_u.shape[1]
            yield "design" if lacks_gain else "certify", str(path)
            for claim in sorted(path.parent.glob(f"{path.stem}.claim*.json")):
                yield "audit", str(path), "--claim", str(claim)


def _radius(run: Run) -> float:
    return float("inf") if run.result.get("global") else run.result.get("radius") or 0.0


def losses(ours: Run, theirs: Run) -> list[str]:
    """What our answer has lost. Settling what the other left open is no loss."""
    verdict, before = ours.result.get("verdict"), theirs.result.get("verdict")
    if verdict is None and ours.failure:
        return [ours.failure]
    found = []
    if verdict != before and (before in ("certified", "refuted") or verdict == "error"):
        found.append(f"{verdict}, not {before}")
    if _LEVELS.index(ours.result.get("level")) < _LEVELS.index(theirs.result.get("level")):
        found.append(f"level {ours.result.get('level')}, not {theirs.result['level']}")
    if _radius(ours) < _LEAST_RADIUS * _radius(theirs):
        found.append("a smaller radius")
    return found


def is_slower(ours: Run, theirs: Run) -> bool:
    return ours.wall > _SLOWEST * theirs.wall


@dataclass
class Comparison:
    other: Path
    limit: float
    extra: list[str]
    """Options for this checkout's `certify` alone."""
    shortfalls: int = 0
    done: set[Command] = field(default_factory=set)

    def run(self, checkout: Path, command: Command) -> Run:
        extra = self.extra if checkout == ROOT and command[0] == "certify" else []
        words = [*command, *extra, "--json"] if len(command) > 1 else command
        return measure([sys.executable, "-m", "certified", *words], self.limit, checkout)

    def time(self, command: Command) -> None:
        pairs = []
        for _ in range(_REPEATS):
            pairs.append((self.run(ROOT, command), self.run(self.other, command)))
            ours, theirs = (
                min(side, key=lambda run: run.wall) for side in zip(*pairs, strict=True)
            )
            if not is_slower(ours, theirs):
                break
        self._row(command, ours, theirs, ["slower"] * is_slower(ours, theirs))

    def answer(self, command: Command) -> None:
        """Both sides run at once, so these times are only a guide."""
        if command not in self.done:
            with ThreadPoolExecutor(2) as pool:
                ours, theirs = pool.map(self.run, (ROOT, self.other), (command, command))
            self._row(command, ours, theirs, [])

    def _row(self, command: Command, ours: Run, theirs: Run, faults: list[str]) -> None:
        faults += losses(ours, theirs)
        self.shortfalls += bool(faults)
        self.done.add(command)
        words = (Path(word).stem if word.endswith(".json") else word for word in command)
        cells = [f"`{' '.join(words)}`", f"{ours.wall:.2f}", f"{theirs.wall:.2f}"]
        cells += [f"{ours.wall / theirs.wall:.2f}", _answer(ours), _answer(theirs)]
        cells.append(f"**{'; '.join(faults)}**".replace("|", "/") if faults else "yes")
        print(f"| {' | '.join(cells)} |", flush=True)


def _answer(run: Run) -> str:
    radius = "global" if run.result.get("global") else _radius(run) and f"{_radius(run):.5g}"
    return ", ".join(filter(None, [run.result.get("verdict"), run.result.get("level"), radius]))


def _header(part: str) -> None:
    print(f"\n| {part} | wall s | the other's | ratio | answer | the other's | kept |")
    print("| --- " * 7 + "|", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.compare", description=__doc__)
    parser.add_argument("other", type=Path, help="the root of the other checkout")
    parser.add_argument("--only", choices=("times", "cases"))
    parser.add_argument("--full", action="store_true", help="the large models too")
    parser.add_argument("--match", default="", help="only commands that contain this text")
    parser.add_argument("--cases", type=Path, default=ROOT.parent / "shared" / "cases")
    parser.add_argument("--limit", type=float, default=900, help="seconds for each process")
    parser.add_argument(
        "--extra", type=shlex.split, default=[], help="options for this checkout's certify alone"
    )
    options = parser.parse_args()
    other, cases = options.other.resolve(), options.cases.resolve()
    if other == ROOT or not (other / "certified" / "__main__.py").is_file():
        parser.error(f"{other} is not another checkout of this project")
    if options.only != "times" and not cases.is_dir():
        parser.error(f"{cases} is not a folder; give --cases, or --only times")

    comparison = Comparison(other, options.limit, options.extra)
    for checkout in (ROOT, other):  # builds each Coq library, which is no part of any run
        comparison.run(checkout, ("doctor",))
    parts = {
        "times": (timed_commands, comparison.time),
        "cases": (case_commands, comparison.answer),
    }
    for part, (commands, compare) in parts.items():
        if options.only in (None, part):
            _header(part)
            for command in commands(cases, options.full):
                if options.match in " ".join(command):
                    compare(command)
    print(f"\n{comparison.shortfalls} of {len(comparison.done)} fall short.")
    return int(bool(comparison.shortfalls) or not comparison.done)


if __name__ == "__main__":
    sys.exit(main())
