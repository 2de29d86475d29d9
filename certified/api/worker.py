"""Run a generator in a process of its own, which a crash cannot leave and a deadline can end.

Pickles pass only between this process and the child that it starts.
"""

import contextlib
import importlib
import logging
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Generator
from typing import IO, Any

from certified.errors import ResourceError, as_certified_error

logger = logging.getLogger("certified")

_START = "import sys; sys.path[:] = sys.argv[1:]; from certified.api.worker import serve; serve()"


class WorkerDied(ResourceError):
    """The child process ended without a word."""


def stream(
    target: str, arguments: tuple[Any, ...], patience: Callable[[], float | None] = lambda: None
) -> Generator[Any, None, None]:
    """Yield what the generator "module:function" yields, and raise the CertifiedError it raises.

    `patience` gives the seconds to wait for the next item; TimeoutError is raised after that.
    The child is ended when this generator is closed, and ends itself if this process dies.
    """
    try:
        child = subprocess.Popen(
            [sys.executable, "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
    except OSError as error:
        raise ResourceError(f"a worker process could not be started: {error}") from None
    messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
    request = (target, arguments, logger.getEffectiveLevel())
    relay = threading.Thread(target=_relay, args=(child, request, messages), daemon=True)
    try:
        relay.start()
        while True:
            try:
                kind, value = messages.get(timeout=patience())
            except queue.Empty:
                raise TimeoutError from None
            if kind == "item":
                yield value
            elif kind == "log":
                logger.log(value[0], "%s", value[1])
            elif kind == "error":
                raise value
            elif kind == "died":
                raise WorkerDied(_obituary(_end(child)))
            else:
                return
    finally:
        _end(child)
        relay.join()
        for pipe in (child.stdin, child.stdout):
            with contextlib.suppress(OSError):
                assert pipe is not None
                pipe.close()


def _relay(child: subprocess.Popen[bytes], request: Any, messages: queue.SimpleQueue[Any]) -> None:
    assert child.stdin is not None
    assert child.stdout is not None
    try:
        pickle.dump(request, child.stdin)
        child.stdin.flush()
        while True:
            messages.put(pickle.load(child.stdout))
    except (EOFError, OSError, pickle.UnpicklingError):
        messages.put(("died", None))
    except Exception as error:
        messages.put(("error", as_certified_error(error)))


def _end(child: subprocess.Popen[bytes]) -> int:
    """Kill the child and all that it started, and return its exit status."""
    if child.returncode is None:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            if sys.platform == "win32":
                child.kill()
            else:
                os.killpg(child.pid, signal.SIGKILL)
    return child.wait()


def _obituary(status: int) -> str:
    if status == -9:
        return "the worker process was killed, perhaps for lack of memory"
    cause = signal.strsignal(-status) if status < 0 else f"exit status {status}"
    return f"the worker process crashed ({cause}); try another --solver"


def serve() -> None:
    """The child's side."""
    channel = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # solvers print

    def send(kind: str, value: Any) -> None:
        channel.write(pickle.dumps((kind, value)))
        channel.flush()

    class Forward(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            send("log", (record.levelno, record.getMessage()))

    try:
        target, arguments, level = pickle.load(sys.stdin.buffer)
        threading.Thread(target=_exit_with_parent, args=(sys.stdin.buffer,), daemon=True).start()
        logger.setLevel(level)
        logger.addHandler(Forward())
        module, _, name = target.partition(":")
        for item in getattr(importlib.import_module(module), name)(*arguments):
            send("item", item)
    except Exception as error:
        send("error", as_certified_error(error))
    else:
        send("done", None)


def _exit_with_parent(pipe: IO[bytes]) -> None:
    os.read(pipe.fileno(), 1)
    if sys.platform != "win32":
        os.killpg(0, signal.SIGKILL)
    os._exit(1)
