"""The paper's necessary conditions, decided exactly."""

from certified.check.linear import exact_jacobian, is_schur
from certified.exact import Matrix, Vector
from certified.functions import ACTIVATIONS
from certified.model.loop import Loop


def unstable_jacobian(loop: Loop, center: Vector) -> Matrix | None:
    """The Jacobian, if `center` is proved to be an equilibrium that is not exponentially stable."""
    jacobian = exact_jacobian(loop, center)
    return jacobian if jacobian is not None and is_schur(jacobian) is False else None


def has_no_global_claim(loop: Loop) -> bool:
    """True only if that is proved.

    Far from the center a bounded activation is negligible, so V would have to fall along A alone.
    """
    is_bounded = all(None not in ACTIVATIONS[name].range for name in loop.activations)
    return is_bounded and is_schur(loop.A) is False
