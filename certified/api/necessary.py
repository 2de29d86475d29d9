"""The paper's necessary conditions, decided exactly and put in words."""

from certified.api.words import center_words
from certified.check.linear import exact_jacobian, is_schur
from certified.exact import Matrix, Vector
from certified.functions import ACTIVATIONS
from certified.model.loop import Loop
from certified.numerals import show
from certified.search.simulation import spectral_radius


def why_unstable(loop: Loop, center: Vector) -> str | None:
    """Why this equilibrium is not exponentially stable, if that can be proved."""
    jacobian = exact_jacobian(loop, center)
    if jacobian is None or is_schur(jacobian) is not False:
        return None
    return (
        f"{center_words(center)} is not exponentially stable: A, the loop linearised there,"
        f" is not Schur ({_eigenvalue(jacobian)})"
    )


def why_not_global(loop: Loop) -> str | None:
    """Why no global result can exist, if that can be proved.

    Far from the center a bounded activation is negligible, so V would have to fall along A alone.
    """
    if any(None in ACTIVATIONS[name].range for name in loop.activations):
        return None
    if is_schur(loop.A) is not False:
        return None
    return (
        "no global result can exist: A_o + B_u K, the loop with its activations saturated,"
        f" is not Schur ({_eigenvalue(loop.A)})"
    )


def _eigenvalue(A: Matrix) -> str:
    return f"an eigenvalue has modulus {show(max(1.0, spectral_radius(A.floats)), 6)}"
