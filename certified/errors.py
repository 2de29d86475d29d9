"""The errors that reach a user. Each message names its cause."""

import errno
import logging

_EXHAUSTED = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.ENOMEM, errno.EMFILE, errno.ENFILE}


class CertifiedError(Exception):
    """Base of every error that this package raises on purpose."""

    exit_code = 2


class InputError(CertifiedError, ValueError):
    """Bad input or usage."""


class ResourceError(CertifiedError, RuntimeError):
    """A needed tool is missing, or a time or memory limit was reached."""

    exit_code = 4


class Rejected(CertifiedError):
    """A checker said no. The message names the condition that fails."""

    exit_code = 1


def file_error(message: str, error: Exception) -> CertifiedError:
    """A failed write, with its cause. A full disk is a limit that was reached, not bad input."""
    kind = ResourceError if getattr(error, "errno", None) in _EXHAUSTED else InputError
    return kind(f"{message}: {getattr(error, 'strerror', None) or error}")


def as_certified_error(error: Exception) -> CertifiedError:
    """Any exception as one that can be shown. The traceback of a bug goes to the debug log."""
    if isinstance(error, CertifiedError):
        return error
    if isinstance(error, MemoryError):
        return ResourceError("the memory limit was reached")
    if isinstance(error, OSError) and error.errno in _EXHAUSTED:
        return file_error("a limit of the system was reached", error)
    import traceback

    logging.getLogger("certified").debug("%s", "".join(traceback.format_exception(error)))
    return ResourceError(
        f"an internal fault stopped the run ({type(error).__name__}: {error});"
        " please report it, with the output of --verbose"
    )
