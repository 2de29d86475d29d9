"""A benchmark's target counts as met only for a run that did the whole job."""

import sys
from pathlib import Path

import pytest

from benchmarks.measure import Run, measure
from benchmarks.parts import Bench

GOOD = {"level": "exact", "radius": 1.99, "global": False}


@pytest.mark.parametrize(
    ("run", "met"),
    [
        (Run(1, 1, 100, None, GOOD), True),
        (Run(9, 1, 100, None, GOOD), False),
        (Run(1, 1, 100, None, {**GOOD, "radius": 1.97}), False),
        (Run(1, 1, 100, None, {**GOOD, "level": None}), False),
        (Run(1, 1, 100, "exit 3: inconclusive", GOOD), False),
    ],
)
def test_a_target_needs_the_time_the_level_and_the_radius(run, met):
    bench = Bench(False, 1, Path())
    bench.within("limit", run, "exact", 2.0, seconds=5)
    bench.faster("ratio", run, Run(99, 99, 100, None, {"solve": 40}), 20, "exact", 2.0)
    assert [target.met for target in bench.targets] == [met, met]


def test_a_run_records_its_result_its_memory_and_its_failure():
    code = """b = b'x' * 10**8; print('noise'); print('{"reason": "why"}'); raise SystemExit(3)"""
    run = measure([sys.executable, "-c", code], 60)
    assert run.failure == "exit 3: why"
    assert run.megabytes > 100


def test_a_run_is_stopped_at_the_limit():
    run = measure([sys.executable, "-c", "import time; time.sleep(600)"], 0.2)
    assert run.failure == "stopped after 0.2 s"
