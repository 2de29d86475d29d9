"""`coqc` on whole certificates, as a multiple of `coqc` on a file that only imports the library."""

import os
import sys
import tempfile
from pathlib import Path
from unittest import mock

from benchmarks.measure import Run, measure
from benchmarks.parts import AT_1, MODELS
from certified import prover
from certified.deadline import Deadline
from certified.resources import EXAMPLES

_LIMIT = 900
_REPEATS = 3
_BUILD_SECONDS = 300

_PH = EXAMPLES / "ph-esn3.json"
_QUICK = ((_PH, (), 2), (MODELS / "esn50.json", AT_1, 4))
_FULL = (
    (MODELS / "esn50.json", ("--method", "auxiliary"), 4),
    (MODELS / "esn100.json", AT_1, None),
)


def _run(*command: str | Path) -> Run:
    run = measure(list(map(str, command)), _LIMIT)
    if run.failure:
        raise SystemExit(f"{' '.join(map(str, command))}: {run.failure}")
    return run


def _compile(script: Path) -> Run:
    """The quickest of a few runs of the manual's command."""
    command = (
        *prover.find_coq().compiler,
        "-Q",
        prover.build_library(Deadline()),
        "Certified",
        script,
    )
    return min((_run(*command) for _ in range(_REPEATS)), key=lambda run: run.cpu)


def _row(what: str, run: Run, ratio: str = "", wanted: str = "", met: bool | None = None) -> None:
    word = {True: "yes", False: "**no**", None: ""}[met]
    cells = [what, f"{run.cpu:.2f}", f"{run.megabytes:.0f}", ratio, wanted, word]
    print(f"| {' | '.join(cells)} |", flush=True)


def main(full: bool = False) -> bool:
    """Print a table in Markdown, and return whether every target is met."""
    print(f"| Coq {prover.find_coq().version} | CPU s | MB | times the import | wanted | met |")
    print("| --- " * 6 + "|")
    met = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "Bare.v").write_text("From Certified Require Import Certificates.\n")
        bare = _compile(folder / "Bare.v")
        _row("importing the library", bare)
        for i, (model, options, times) in enumerate(_QUICK + _FULL * full):
            bundle = folder / f"{i}.certificate"
            search = ("certify", str(model), *options, "--no-coq", "--out", str(bundle))
            _run(sys.executable, "-m", "certified", *search)
            run = _compile(bundle / "Certificate.v")
            ratio = run.cpu / bare.cpu
            met.append(None if times is None else ratio <= times)
            what = f"`{' '.join([model.stem, *options])}`"
            _row(what, run, f"{ratio:.1f}", f"at most {times}" if times else "", met[-1])
        if full:
            with mock.patch.dict(os.environ, XDG_CACHE_HOME=name):
                run = _run(sys.executable, "-m", "certified.prover", "library")
            met.append(run.wall < _BUILD_SECONDS)
            _row("building the library", run, "", f"under {_BUILD_SECONDS} s", met[-1])
    return False not in met


if __name__ == "__main__":
    sys.exit(0 if main("--full" in sys.argv[1:]) else 1)
