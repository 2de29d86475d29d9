"""The errors that reach a user. Each message names its cause."""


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
