"""The one way to start, limit and end a child process.

A child and all that it starts end when it is closed, and when this process dies in any way. That
never rests on the child, which may be deep inside a solver. Pickles pass only between this process
and a worker that it has started.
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
import weakref
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any, Generic, TypeVar

from certified.errors import CertifiedError, ResourceError, as_certified_error
from certified.startup import tune_interpreter

logger = logging.getLogger("certified")

T = TypeVar("T")
TimeLeft = Callable[[], float | None]
"""Gives the seconds left, or None for no limit. It is asked again and again during a wait."""

_START = (
    f"import sys; sys.path[:] = sys.argv[2:]; from {__name__} import _serve; _serve(sys.argv[1])"
)
_WAKE_SECONDS = 0.1  # on Windows, Ctrl-C does not interrupt a wait
_EXIT_SECONDS = 1.0  # for a worker that has closed its pipe to give its own exit status
_WINDOWS_FAULTS = 0xC0000000  # exit statuses from here on name a crash

if sys.platform == "win32":
    import ctypes
    from ctypes import wintypes

    class _JobLimits(ctypes.Structure):
        """JOBOBJECT_EXTENDED_LIMIT_INFORMATION, of which only the flags are set."""

        _fields_ = (
            ("times", ctypes.c_int64 * 2),
            ("flags", wintypes.DWORD),
            ("working_set", ctypes.c_size_t * 2),
            ("processes", wintypes.DWORD),
            ("affinity", ctypes.c_size_t),
            ("classes", wintypes.DWORD * 2),
            ("counters", ctypes.c_uint64 * 6),
            ("memory", ctypes.c_size_t * 4),
        )

    _EXTENDED_LIMITS, _KILL_ON_JOB_CLOSE, _SET_QUOTA_AND_TERMINATE = 9, 0x2000, 0x0101
    _kernel = ctypes.WinDLL("kernel32", use_last_error=True)
    _kernel.CreateJobObjectW.restype = _kernel.OpenProcess.restype = wintypes.HANDLE

    def _checked(answer: int | None) -> int:
        if not answer:
            raise ctypes.WinError(ctypes.get_last_error())
        return answer

    class _Group:
        """A job object. Windows ends its processes when our handle to it closes."""

        def __init__(self) -> None:
            self._job = wintypes.HANDLE(_checked(_kernel.CreateJobObjectW(None, None)))
            limits = _JobLimits(flags=_KILL_ON_JOB_CLOSE)
            setting = (_EXTENDED_LIMITS, ctypes.byref(limits), ctypes.sizeof(limits))
            _checked(_kernel.SetInformationJobObject(self._job, *setting))

        def start(self, command: Sequence[str | Path], **how: Any) -> subprocess.Popen[bytes]:
            flags = subprocess.CREATE_NEW_PROCESS_GROUP  # Ctrl-C is for us alone
            child = subprocess.Popen(command, creationflags=flags, **how)
            handle = wintypes.HANDLE(_kernel.OpenProcess(_SET_QUOTA_AND_TERMINATE, 0, child.pid))
            _kernel.AssignProcessToJobObject(self._job, handle)  # fails if it has ended already
            _kernel.CloseHandle(handle)
            return child

        def end(self) -> None:
            _kernel.CloseHandle(self._job)

else:
    _lifelines: weakref.WeakSet[IO[bytes]] = weakref.WeakSet()

    def _drop_lifelines() -> None:
        """A fork of this process must not keep its children alive."""
        for pipe in list(_lifelines):
            pipe.close()

    os.register_at_fork(after_in_child=_drop_lifelines)

    class _Group:
        """A process group, led by a shell that kills it when the pipe from this process closes."""

        def __init__(self) -> None:
            self._leader = subprocess.Popen(
                ["/bin/sh", "-c", "read line; kill -s KILL 0"],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                bufsize=0,
                process_group=0,
            )
            assert self._leader.stdin is not None
            _lifelines.add(self._leader.stdin)

        def start(self, command: Sequence[str | Path], **how: Any) -> subprocess.Popen[bytes]:
            return subprocess.Popen(command, process_group=self._leader.pid, **how)

        def end(self) -> None:
            # macOS refuses to signal a group in which all have ended.
            with self._leader, contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self._leader.pid, signal.SIGKILL)


@contextlib.contextmanager
def _child(command: Sequence[str | Path], **how: Any) -> Iterator[subprocess.Popen[bytes]]:
    owner, group, child = os.getpid(), None, None
    try:
        try:
            group = _Group()
            child = group.start(command, stdout=subprocess.PIPE, **how)
        except OSError as error:
            raise ResourceError(f"{command[0]} could not be started: {error}") from None
        yield child
    finally:
        if group is not None and owner == os.getpid():  # not in a fork
            group.end()
            if child is not None:
                child.kill()  # in case it has left the group
                with contextlib.suppress(OSError), child:  # closes the pipes
                    child.wait()


def _next_wait(time_left: TimeLeft | None) -> float:
    left = None if time_left is None else time_left()
    return _WAKE_SECONDS if left is None else min(max(left, 0.0), _WAKE_SECONDS)


@dataclass(frozen=True)
class Finished:
    """A program's exit status, and all that it printed."""

    status: int
    output: str

    @property
    def succeeded(self) -> bool:
        return self.status == 0

    @property
    def crash(self) -> str | None:
        """What ended the program, if it did not end by itself."""
        if self.status < 0:
            return f"signal {-self.status}"
        return f"fault {self.status:#x}" if self.status >= _WINDOWS_FAULTS else None


def cores() -> int:
    """Those that this process may use."""
    own = getattr(os, "sched_getaffinity", None)
    return len(own(0)) if own else os.cpu_count() or 1


def run_program(
    command: Sequence[str | Path], folder: Path, time_left: TimeLeft | None = None
) -> Finished:
    """Run a program in `folder`. Raises TimeoutError, or ResourceError if it cannot start."""
    with _child(command, cwd=folder, stdin=subprocess.DEVNULL, stderr=subprocess.STDOUT) as child:
        while seconds := _next_wait(time_left):
            with contextlib.suppress(subprocess.TimeoutExpired):
                output = child.communicate(timeout=seconds)[0].decode("utf-8", "replace")
                return Finished(child.returncode, output.replace("\r\n", "\n"))
        raise TimeoutError


class WorkerDied(ResourceError):
    """A worker ended without a word."""


@dataclass(frozen=True)
class _Item(Generic[T]):
    value: T


@dataclass(frozen=True)
class _Log:
    level: int
    text: str


@dataclass(frozen=True)
class _End:
    error: CertifiedError | None = None


class Worker:
    """A Python process that runs jobs one after another, where a crash cannot reach the caller.

    A job is pickled: it is a function at the top of a module, or a `functools.partial` of one. To
    spare the caller a heavy import, make that import inside the function. What a job prints is
    dropped, and what it logs is logged here. `module`, if given, is imported before any job comes.
    """

    def __init__(self, module: str = "") -> None:
        self._owner, self._stack = os.getpid(), contextlib.ExitStack()
        command = [sys.executable, "-c", _START, module, *map(str, sys.path)]
        self._process = self._stack.enter_context(
            _child(command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL)
        )

    @property
    def is_ready(self) -> bool:
        """False once it has ended, and in a fork of the process that started it."""
        return self._owner == os.getpid() and self._process.poll() is None

    def close(self) -> None:
        self._stack.close()

    def stream(
        self,
        job: Callable[[], Iterable[T]],
        time_left: TimeLeft | None = None,
        meanwhile: Callable[[], None] = lambda: None,
    ) -> Generator[T, None, None]:
        """Yield what `job()` yields, and raise what it raises, as a CertifiedError.

        Also raises WorkerDied and TimeoutError. Unless the job succeeds, the worker is closed.
        `meanwhile` runs in this process once the job is on its way.
        """
        answers: queue.SimpleQueue[_Item[T] | _Log | _End | None] = queue.SimpleQueue()
        relay = threading.Thread(target=self._relay, args=(job, answers.put), daemon=True)
        try:
            relay.start()
            meanwhile()
            while True:
                seconds = _next_wait(time_left)
                try:
                    answer = answers.get(timeout=seconds)
                except queue.Empty:
                    if seconds:
                        continue
                    raise TimeoutError from None
                match answer:
                    case _Item(value):
                        yield value
                    case _Log(level, text):
                        logger.log(level, "%s", text)
                    case _End(error):
                        if error is not None:
                            raise error
                        return
                    case None:
                        raise WorkerDied(self._obituary())
        except BaseException:
            self.close()
            raise

    def call(self, job: Callable[[], T], time_left: TimeLeft | None = None) -> T:
        """What `job()` returns. Raises as `stream` does."""
        (value,) = self.stream(partial(_yield_result, job), time_left)
        return value

    def _relay(self, job: object, deliver: Callable[[Any], None]) -> None:
        """Pipes have no portable time limit, so a thread waits on them. None stands for death."""
        assert self._process.stdin is not None
        assert self._process.stdout is not None
        try:
            pickle.dump((job, logger.getEffectiveLevel()), self._process.stdin)
            self._process.stdin.flush()
            while not isinstance(answer := pickle.load(self._process.stdout), _End):
                deliver(answer)
            deliver(answer)
        except (EOFError, OSError, pickle.UnpicklingError):
            deliver(None)
        except Exception as error:
            if not self._process.stdout.closed:
                deliver(_End(as_certified_error(error)))

    def _obituary(self) -> str:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(_EXIT_SECONDS)
        self.close()
        status = self._process.returncode
        if status == -9:
            return "the worker process was killed, perhaps for lack of memory"
        cause = signal.strsignal(-status) if status < 0 else f"exit status {status}"
        return f"the worker process crashed ({cause}); try another --solver"


_early: list[Worker] = []


@contextlib.contextmanager
def early_worker(module: str) -> Iterator[None]:
    """Start the worker of the next `stream` now, so that it imports while this process does."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(ResourceError):  # `stream` tries again, and reports it
            _early.append(stack.enter_context(contextlib.closing(Worker(module))))
            stack.callback(_early.clear)
        yield


def stream(
    job: Callable[[], Iterable[T]],
    time_left: TimeLeft | None = None,
    meanwhile: Callable[[], None] = lambda: None,
) -> Generator[T, None, None]:
    """`Worker.stream` in a new worker, which ends when this generator is closed."""
    try:
        worker = _early.pop()
    except IndexError:
        worker = Worker()
    with contextlib.closing(worker):
        yield from worker.stream(job, time_left, meanwhile)


def call(job: Callable[[], T], time_left: TimeLeft | None = None) -> T:
    """`Worker.call` in a new worker."""
    with contextlib.closing(Worker()) as worker:
        return worker.call(job, time_left)


def _yield_result(job: Callable[[], T]) -> Iterator[T]:
    yield job()


def _serve(module: str) -> None:
    """A worker's side. It starts no thread: on Windows, one that waits on standard input can hang
    the import of a compiled module."""
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)

    def send(answer: object) -> None:
        answers.write(pickle.dumps(answer))
        answers.flush()

    class Forward(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            send(_Log(record.levelno, record.getMessage()))

    logger.addHandler(Forward())
    tune_interpreter()
    if module:
        with contextlib.suppress(Exception):  # the job's own import then reports it
            importlib.import_module(module)
    while requests.peek(1):
        try:
            job, level = pickle.load(requests)
            logger.setLevel(level)
            for value in job():
                send(_Item(value))
        except Exception as error:
            send(_End(as_certified_error(error)))
            return
        send(_End())
