"""Which model a report is about, and which tools checked it."""

import hashlib
import json
import platform
from contextlib import suppress
from importlib import metadata

from certified import prover
from certified.errors import CertifiedError
from certified.model import Model
from certified.results.base import Level
from certified.version import VERSION

_LIBRARIES = ("python-flint", "mpmath", "sympy", "numpy")


def model_hash(model: Model) -> str:
    """SHA-256 of the "model" of certificate.json, as ASCII JSON with sorted keys and no spaces."""
    text = json.dumps(dict(model.document), sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()


def tool_versions(level: Level | None) -> list[str]:
    versions = [f"certified {VERSION}"]
    if level == "coq":
        with suppress(CertifiedError):
            versions.append(f"Coq {prover.find_coq().version}")
    versions.append(f"Python {platform.python_version()}")
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions.append(f"{name} {metadata.version(name)}")
    return versions
