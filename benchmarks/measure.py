"""Run a command as a whole process, and record its time and memory."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
_RSS_UNIT = 1 if sys.platform == "darwin" else 1024


@dataclass(frozen=True)
class Run:
    wall: float
    cpu: float
    megabytes: float
    """The peak resident size of the largest process."""
    failure: str | None = None
    result: Mapping[str, Any] = field(default_factory=dict)
    """The last JSON object on standard output."""


def measure(command: Sequence[str], limit: float, checkout: Path = ROOT) -> Run:
    """Run in an empty folder, with the packages of this checkout.

    At `limit` seconds the command and its children are stopped.
    """
    paths = os.pathsep.join(filter(None, [str(checkout), os.environ.get("PYTHONPATH")]))
    with (
        tempfile.TemporaryDirectory() as folder,
        tempfile.TemporaryFile("w+") as output,
        tempfile.TemporaryFile("w+") as errors,
    ):
        start = time.perf_counter()
        process = subprocess.Popen(
            command, cwd=folder, stdin=subprocess.DEVNULL, stdout=output, stderr=errors,
            env={**os.environ, "PYTHONPATH": paths}, start_new_session=True,
        )  # fmt: skip

        def stop() -> None:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGTERM)

        timer = threading.Timer(limit, stop)
        timer.start()
        try:
            _, status, usage = os.wait4(process.pid, 0)
        except KeyboardInterrupt:
            stop()
            raise
        finally:
            timer.cancel()
        wall = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        results = [json.loads(line) for line in output if line.startswith('{"')]
        complaints = errors.read().strip().splitlines()
    result, failure = results[-1] if results else {}, None
    if wall >= limit:
        failure = f"stopped after {limit:g} s"
    elif process.returncode:
        cause = result.get("reason") or (complaints[-1] if complaints else "no message")
        failure = f"exit {process.returncode}: {cause}"
    cpu = usage.ru_utime + usage.ru_stime
    return Run(wall, cpu, usage.ru_maxrss * _RSS_UNIT / 1e6, failure, result)
