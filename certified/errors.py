"""The errors that reach a user. Each message names its cause."""

import logging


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


def as_certified_error(error: Exception) -> CertifiedError:
    """Any exception as one that can be shown. The traceback of a bug goes to the debug log."""
    if isinstance(error, CertifiedError):
        return error
    if isinstance(error, MemoryError):
        return ResourceError("the memory limit was reached")
    import traceback

    logging.getLogger("certified").debug("%s", "".join(traceback.format_exception(error)))
    return ResourceError(
        f"an internal fault stopped the run ({type(error).__name__}: {error});"
        " please report it, with the output of --verbose"
    )
