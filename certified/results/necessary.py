"""The paper's necessary conditions, in words."""

from certified.check.necessary import has_no_global_claim, unstable_jacobian
from certified.exact import Matrix, Vector
from certified.model.loop import Loop
from certified.numerals import center_words, show
from certified.search.simulation import spectral_radius


def why_unstable(loop: Loop, center: Vector) -> str | None:
    """Why this equilibrium is not exponentially stable, if that can be proved."""
    jacobian = unstable_jacobian(loop, center)
    if jacobian is None:
        return None
    return (
        f"{center_words(center)} is not exponentially stable: A, the loop linearised there,"
        f" is not Schur ({_eigenvalue(jacobian)})"
    )


def why_not_global(loop: Loop) -> str | None:
    """Why no global result can exist, if that can be proved."""
    if not has_no_global_claim(loop):
        return None
    return (
        "no global result can exist: A_o + B_u K, the loop with its activations saturated,"
        f" is not Schur ({_eigenvalue(loop.A)})"
    )


def _eigenvalue(A: Matrix) -> str:
    return f"an eigenvalue has modulus {show(max(1.0, spectral_radius(A.floats)), 6)}"
