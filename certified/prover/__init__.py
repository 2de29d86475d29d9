"""Proofs in Coq: renders templates/, builds and caches coq/, and runs `coqc`."""

from certified.prover.certificates import prove_certificate, render_certificate, theorem_text
from certified.prover.kernel import confirm
from certified.prover.lemmas import (
    prove_sector,
    prove_sector_refutation,
    render_sector,
    render_sector_refutation,
)
from certified.prover.library import build_library
from certified.prover.toolchain import Coq, find_coq

__all__ = [
    "Coq",
    "build_library",
    "confirm",
    "find_coq",
    "prove_certificate",
    "prove_sector",
    "prove_sector_refutation",
    "render_certificate",
    "render_sector",
    "render_sector_refutation",
    "theorem_text",
]
