"""What a search hands back. Importing this loads no solver."""

from dataclasses import dataclass

from certified.errors import CertifiedError
from certified.evidence.certificate import Certificate


@dataclass(frozen=True)
class Found:
    """A certificate that the exact checker has accepted."""

    certificate: Certificate
    notes: tuple[str, ...] = ()


class NotFound(CertifiedError):
    """The search ended with no certificate. The message says why, and what to try next."""

    exit_code = 3

    @property
    def reason(self) -> str:
        return str(self)
