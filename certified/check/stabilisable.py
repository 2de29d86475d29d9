"""Whether any gain can stabilise a plant at the origin, decided in exact arithmetic."""

from certified.check.equilibrium import exact_jacobian
from certified.check.linear import is_schur
from certified.exact import ONE, ZERO, Matrix
from certified.model import Model, with_gain

_LARGEST = 40


def is_unstabilisable(model: Model) -> bool:
    """True only if the origin is an equilibrium whose Jacobian F + G K is Schur for no K,
    and the model has no guess that points elsewhere.
    """
    assert model.plant is not None
    n, m = model.plant.B_u.shape
    if n > _LARGEST or any(model.guess or ()):
        return False
    # At the origin u does not depend on K, so the Jacobian is affine in K.
    gains = [Matrix.zeros(m, n)] + [Matrix.sparse(m, n, [(j, 0, ONE)]) for j in range(m)]
    jacobians = [exact_jacobian(with_gain(model, K).loop, (ZERO,) * n) for K in gains]
    known = [jacobian for jacobian in jacobians if jacobian is not None]
    if len(known) < len(gains):
        return False
    F, *moved = known
    first = Matrix.identity(1).padded(n, 1)
    G = Matrix.hstack(*((jacobian - F) @ first for jacobian in moved))
    hidden = _out_of_reach(F, G)
    return hidden is not None and is_schur(hidden) is False


def _out_of_reach(F: Matrix, G: Matrix) -> Matrix | None:
    """The M with W F = M W, where the rows of W span all that the input never moves.

    Then W (F + G K) = M W too, so every gain leaves the eigenvalues of M in the loop.
    """
    n, powers = F.shape[0], [G]
    for _ in range(n - 1):
        powers.append(F @ powers[-1])
    basis, count = Matrix.hstack(*powers).T.raw.numer_denom()[0].nullspace()
    if not count:
        return None
    W = Matrix.of([[int(basis[i, j]) for i in range(n)] for j in range(count)])
    return (W @ W.T).solve(W @ F.T @ W.T).T
