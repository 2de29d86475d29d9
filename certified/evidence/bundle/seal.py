"""A checksum that ties report.html to the certificate.json for which it was written.

A report holds simulations and notes of its run, so it cannot be computed again and compared. The
checksum shows an edit or a mix-up. It has no key, so it does not stop a forger.
"""

import hashlib
import re

_SEAL = re.compile(rb"<!-- checksum ([0-9a-f]{64}) -->")


def sealed(report: str, certificate: bytes) -> str:
    return f"{report}<!-- checksum {_checksum(report.encode(), certificate)} -->\n"


def is_intact(report: bytes, certificate: bytes) -> bool | None:
    """None for a report with no checksum."""
    seal = _SEAL.search(report)
    if seal is None:
        return None
    body, rest = report[: seal.start()], report[seal.end() :]
    return not rest.strip() and seal[1].decode() == _checksum(body, certificate)


def _checksum(report: bytes, certificate: bytes) -> str:
    parts = (part.replace(b"\r\n", b"\n") for part in (certificate, report))  # Git may convert them
    return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).hexdigest()
