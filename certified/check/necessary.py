"""The paper's necessary conditions, decided exactly."""

from fractions import Fraction

from certified.check.equilibrium import Equilibrium, enclose_equilibrium
from certified.check.linear import is_never_schur, is_schur
from certified.check.nodes import output_ranges
from certified.exact import ONE, Vector
from certified.model.loop import Loop

_NEAR = Fraction(1, 10**9)
"""An equilibrium is named by a state within this of it, relative to 1 or to the state's size."""


def unstable_equilibrium(loop: Loop, state: Vector) -> Equilibrium | None:
    """The equilibrium at or next to the state, if it is proved not to be exponentially stable."""
    found = enclose_equilibrium(loop, state)
    if found is None or any(
        r > _NEAR * max(ONE, abs(x)) for r, x in zip(found.radii, state, strict=True)
    ):
        return None
    return found if is_never_schur(found.jacobian, found.error) else None


def has_no_global_claim(loop: Loop) -> bool:
    """True only if that is proved.

    Far from the center a bounded node is negligible, so V would have to fall along A alone.
    """
    is_bounded = None not in output_ranges(loop)
    return is_bounded and is_schur(loop.A) is False
