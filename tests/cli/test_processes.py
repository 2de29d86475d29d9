"""Child processes: what they give back, and that none outlives the command."""

import os
import select
import signal
import subprocess
import sys
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

import pytest
import worker_targets as targets

from certified import process
from certified.api.run import Run
from certified.errors import ResourceError

STORED = Path(__file__).resolve().parents[1] / "stored/format-1/certified"


def test_a_crash_before_any_result_is_a_clean_error():
    with pytest.raises(ResourceError, match="crashed"):
        Run(coq=False).search(targets.crash)


def test_a_crash_after_a_result_keeps_that_result():
    run = Run(coq=False)
    assert run.search(targets.crash, "first", "better") == ["first", "better"]
    assert "crashed" in run.notes[0]


def test_running_out_of_memory_is_a_clean_error():
    with pytest.raises(ResourceError, match="memory"):
        Run(coq=False).search(targets.exhaust_memory)


def test_a_worker_that_exits_is_not_said_to_be_killed():
    with pytest.raises(process.WorkerDied, match="exit status 3"):
        process.call(partial(sys.exit, 3))


def test_a_worker_that_overstays_is_ended():
    seen = []
    found = process.stream(targets.hang, lambda: 0 if seen else None)
    seen.append(next(found))
    with pytest.raises(TimeoutError):
        next(found)
    with pytest.raises(ProcessLookupError):
        os.kill(seen[0], 0)


def test_a_worker_takes_many_jobs_and_no_thread_or_job_reads_its_requests(caplog):
    with closing(process.Worker()) as worker:
        assert worker.call(os.getpid) == worker.call(os.getpid) != os.getpid()
        assert worker.call(targets.threads_and_input) == (1, "")
    assert caplog.messages == ["a note"]
    assert not worker.is_ready


def test_a_program_gives_its_output_and_status_or_a_clean_error(tmp_path):
    done = process.run_program(["sh", "-c", r"printf 'a\r\n'; echo b >&2; exit 3"], tmp_path)
    assert (done.status, done.output, done.crash) == (3, "a\nb\n", None)
    with pytest.raises(ResourceError, match="could not be started"):
        process.run_program([tmp_path / "absent"], tmp_path)


def test_naming_a_search_loads_no_solver():
    code = (
        "import sys, certified.search.jobs, certified.search.find;"
        "print({'scipy', 'cvxpy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@contextmanager
def children_must_end(pipe, arguments, **environment):
    """Run Python until a child says "alive" on the pipe. Afterwards, nobody may hold it open."""
    os.mkfifo(pipe)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)} | environment
    with (
        open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb", buffering=0) as reader,
        subprocess.Popen(
            [sys.executable, *arguments], stdin=subprocess.PIPE, env=environment
        ) as parent,
    ):
        try:
            assert select.select([reader], [], [], 120)[0]
            assert reader.read(6) == b"alive\n"
            yield parent
            assert select.select([reader], [], [], 30)[0], "a child is still there"
            assert reader.read() == b""
        finally:
            parent.kill()


@pytest.mark.parametrize("job", ["hold_open", "delegate"])
def test_a_busy_worker_and_all_below_it_end_when_the_parent_is_killed(job, tmp_path):
    program = (
        "import sys, functools, worker_targets; from certified import process;"
        f"process.call(functools.partial(worker_targets.{job}, sys.argv[1]))"
    )
    with children_must_end(tmp_path / "pipe", ["-c", program, tmp_path / "pipe"]) as parent:
        parent.kill()


def test_a_fork_neither_ends_a_worker_nor_keeps_it_alive(tmp_path):
    program = """
import functools, os, sys, worker_targets
from certified import process
worker = process.Worker()
if not os.fork():
    worker.close()
    os._exit(worker.is_ready)
assert os.wait()[1] == 0
if not os.fork():
    os._exit(len(sys.stdin.read()))
worker.call(functools.partial(worker_targets.hold_open, sys.argv[1]))
"""
    with children_must_end(tmp_path / "pipe", ["-c", program, tmp_path / "pipe"]) as parent:
        parent.kill()


@pytest.mark.parametrize(
    ("ending", "words"),
    [
        (signal.SIGKILL, ["verify", STORED / "sector-tanh.certificate"]),
        (signal.SIGKILL, ["verify", *[STORED / "sector-tanh.certificate"] * 2]),
        (signal.SIGKILL, ["doctor"]),
        (signal.SIGTERM, ["doctor"]),
    ],
)
def test_no_coqc_outlives_a_command(ending, words, tmp_path):
    pipe, coqc = tmp_path / "pipe", tmp_path / "coqc"
    coqc.write_text(f"#!/bin/sh\nexec >'{pipe}'\necho alive\nsleep 60\n")
    coqc.chmod(0o755)
    path = f"{tmp_path}{os.pathsep}{os.environ['PATH']}"
    command = ["-m", "certified", *words]
    with children_must_end(pipe, command, PATH=path, TMPDIR=str(tmp_path)) as parent:
        parent.send_signal(ending)
