"""Searches that misbehave, for a worker process to run."""

import ctypes
import logging
import os
import signal
import subprocess
import sys
import threading
import time
from functools import partial

from certified import process


def crash(*items):
    print("a solver's chatter")
    yield from items
    os.kill(os.getpid(), signal.SIGSEGV)


def hang():
    yield os.getpid()
    time.sleep(600)


def exhaust_memory():
    yield bytearray(1 << 60)


def hold_open(path):
    """Start a program that keeps the pipe open too, then compute without ever letting go of
    Python's lock, as a solver may."""
    with open(path, "w") as pipe:
        subprocess.Popen(["sleep", "60"], stdout=pipe)
        print("alive", file=pipe, flush=True)
        ctypes.PyDLL(None).sleep(60)


def delegate(path):
    process.call(partial(hold_open, path))


def threads_and_input():
    logging.getLogger("certified").warning("a note")
    return threading.active_count(), sys.stdin.read()
