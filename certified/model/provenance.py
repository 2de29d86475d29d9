"""The files from which a model or a claim was read."""

import hashlib
from dataclasses import dataclass


@dataclass(frozen=True)
class SourceFile:
    """`name` is relative to the model file, so that it tells nothing of its owner's folders."""

    name: str
    sha256: str

    @staticmethod
    def of(name: str, content: bytes) -> "SourceFile":
        return SourceFile(name, hashlib.sha256(content).hexdigest())
