import os
import subprocess
import sys

import pytest

from certified.api.run import Run
from certified.api.worker import stream
from certified.errors import ResourceError


def test_a_crash_before_any_result_is_a_clean_error():
    with pytest.raises(ResourceError, match="crashed"):
        Run(coq=False).search("worker_targets:crash")


def test_a_crash_after_a_result_keeps_that_result():
    run = Run(coq=False)
    assert run.search("worker_targets:crash", "first", "better") == ["first", "better"]
    assert "crashed" in run.notes[0]


def test_running_out_of_memory_is_a_clean_error():
    with pytest.raises(ResourceError, match="memory"):
        Run(coq=False).search("worker_targets:exhaust_memory")


def test_a_worker_that_overstays_is_ended():
    seen = []
    found = stream("worker_targets:hang", (), lambda: 0.01 if seen else None)
    seen.append(next(found))
    with pytest.raises(TimeoutError):
        next(found)
    with pytest.raises(ProcessLookupError):
        os.kill(seen[0], 0)


def test_a_worker_ends_when_its_parent_is_killed(tmp_path):
    """The worker holds a pipe open, so reading it to the end waits for the worker's death."""
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    program = (
        "import os, sys; sys.path[:] = sys.argv[2:]; from certified.api.worker import stream;"
        "found = stream('worker_targets:hold_open', (sys.argv[1],)); next(found);"
        "os.kill(os.getpid(), 9)"
    )
    with subprocess.Popen([sys.executable, "-c", program, pipe, *sys.path]) as parent:
        assert pipe.read_text() == "alive"
    assert parent.returncode == -9
