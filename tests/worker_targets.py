"""Searches that misbehave, for a worker process to run."""

import os
import signal
import time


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
    with open(path, "w") as pipe:
        print("alive", end="", file=pipe, flush=True)
        yield
        time.sleep(60)
        print(" and still alive", file=pipe)
