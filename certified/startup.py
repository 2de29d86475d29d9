"""Settings for the processes that are ours: the command and its workers, not a user's program."""

import atexit
import gc
import os

_OBJECTS_BETWEEN_COLLECTIONS = 100_000
"""At Python's 700, a fifth of the time of importing goes to collections that free nothing."""
_BLAS_SPIN = "16"
"""An idle OpenBLAS thread spins for 2^this cycles. Its own 2^26 takes a core from a worker."""


def tune_interpreter() -> None:
    """Call this before NumPy is imported."""
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", _BLAS_SPIN)
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # spares the collections of the shutdown
