"""The paper's necessary conditions, in words."""

from certified.check.necessary import has_no_global_claim, unstable_equilibrium
from certified.exact import Matrix, Vector
from certified.model.loop import Loop, Model
from certified.numerals import center_words, point, show
from certified.search.simulation import spectral_radius


def why_unstable(loop: Loop, center: Vector) -> str | None:
    """Why this equilibrium is not exponentially stable, if that can be proved."""
    found = unstable_equilibrium(loop, center)
    if found is None:
        return None
    where = f"the equilibrium near {point(center)}" if any(found.radii) else center_words(center)
    return (
        f"{where} is not exponentially stable: the loop linearised there is not Schur"
        f" ({_eigenvalue(found.jacobian)})"
    )


def why_not_global(model: Model) -> str | None:
    """Why no global result can exist, if that can be proved."""
    if not has_no_global_claim(model.loop):
        return None
    matrix = "the loop with its activations saturated"
    if model.kind in ("rnn", "esn", "nnarx") and model.plant and model.plant.K is not None:
        matrix = f"A_o + B_u K, {matrix},"
    return f"no global result can exist: {matrix} is not Schur ({_eigenvalue(model.loop.A)})"


def _eigenvalue(A: Matrix) -> str:
    return f"an eigenvalue has modulus {show(max(1.0, spectral_radius(A.floats)), 6)}"
