"""Sets that no trajectory leaves, each proposed in floats and then checked exactly."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import islice, product

import numpy as np
from scipy import linalg

from certified import sdp
from certified.check import boxes
from certified.check.refutation import fence_holds
from certified.deadline import Deadline
from certified.errors import Rejected
from certified.evidence.certificate import Certificate, Ellipsoid
from certified.evidence.refutation import Cycle, Escape, Fence
from certified.exact import Floats, Matrix, Vector
from certified.model.loop import Box, Loop, Model
from certified.search import objectives, rounding
from certified.search.audit.frame import ClaimFrame
from certified.search.matrices import scaled_margin
from certified.search.options import Options
from certified.search.outcome import NotFound
from certified.search.problem import RegionProblem
from certified.search.run import improve

_MARGINAL = 1e-9
"""An eigenvalue this near the unit circle gives no trap that survives rounding."""
_BOX_SIZES = 0.1 ** np.arange(1.0, 9.0)
"""A large box is entered sooner, and a small one keeps nearer to the linearisation."""
_FLAT_SIDE = 1e-6
"""The relative width that stands in for none."""
_SINGULAR = 1e-10
"""The scaled eigenvalue below which a Schur complement would not survive rounding."""
_WALL_WEIGHTS = np.geomspace(1e-3, 1e9, 60)
"""Five a decade, since the bound is flat near its best."""
_CONFINING_SHARES = (0.5, 0.25, 0.75, 0.1, 0.02)
"""How A's decay is split between the rate and the activations' push, the likeliest first."""
_ESCAPING_SHARES = (0.45, 0.15)
"""The same for A's growth."""
_LEVEL_ROOM, _LEAST_LEVEL, _LEVEL_BITS = 1.05, 1e-6, 8
"""An escape set's level is positive and short, and has room for being so."""


def without_ranges(certificate: Certificate) -> Certificate:
    """Without the ranges of signals, which an audit does not report."""
    claim, witness = replace(certificate.claim, ranges=()), replace(certificate.witness, ranges=())
    return Certificate(certificate.model, claim, witness)


def basins(model: Model, equilibrium: Vector, solver: str | None) -> Iterator[Certificate]:
    """The first few certified regions about an equilibrium."""
    objective = objectives.Volume() if sdp.handles_volume(solver) else objectives.Radius()
    problem = RegionProblem(model, equilibrium, Options(solver=solver), objective)
    try:
        yield from (without_ranges(found.certificate) for found in islice(improve(problem), 2))
    except NotFound:
        return


def cycle_box(frame: ClaimFrame, x: Floats, period: int) -> Cycle | None:
    """A box about a periodic state, where the loop contracts even with every sign ignored."""
    loop, growth = frame.simulator, np.eye(len(x))
    for state in loop.trajectory(x, period - 1):
        slopes = np.abs(loop.slopes(state))
        inputs = np.linalg.solve(np.eye(len(slopes)) - np.abs(loop.D_y) * slopes, np.abs(loop.C))
        growth = (np.abs(loop.A) + (np.abs(loop.B_y) * slopes) @ inputs) @ growth
    if not np.isfinite(growth).all() or np.abs(np.linalg.eigvals(growth)).max() >= 1 - _MARGINAL:
        return None
    shape = np.linalg.solve(np.eye(len(x)) - growth, frame.extents)
    shape *= (np.minimum(frame.extents, 1 + np.abs(x)) / shape).min()
    for size in _BOX_SIZES:
        low, high = (tuple(map(Fraction, (x + s * size * shape).tolist())) for s in (-1, 1))
        box = boxes.of_box(Box(low, high))
        try:
            if boxes.lies_in(boxes.enclose_steps(frame.loop, box, period, Deadline()), box):
                return Cycle(Box(low, high), period)
        except Rejected:
            continue
    return None


def _fence_forms(loop: Loop, P: Floats, center: Floats, factor: float) -> tuple[Floats, ...] | None:
    """V(f(x)) - factor V(x) and the walls' form, in (x - center, d - middle, 1), and the walls."""
    drive = boxes.enclose_drive(loop)
    if drive is None:
        return None
    n, A = loop.states, loop.A.floats
    middles, radii = np.array([(side.middle, side.radius) for side in drive], dtype=float).T
    after = np.column_stack([A, np.eye(n), A @ center - center + middles])
    change = after.T @ P @ after
    change[:n, :n] -= factor * P
    # Cauchy and Schwarz give these weights; a side of no width takes a heavy one for free.
    sizes = np.sqrt(np.abs(P).max(axis=1))
    total = float(sizes @ radii) or _FLAT_SIDE
    walls = total * sizes / np.maximum(radii, _FLAT_SIDE * total / sizes)
    return change, np.diag(np.r_[np.zeros(n), walls, -walls @ radii**2]), walls


def _least_corner(M: Floats) -> float:
    """What must be added to the last diagonal entry to make M semidefinite."""
    if scaled_margin(M[:-1, :-1]) < _SINGULAR:
        return np.inf
    return float(M[-1, :-1] @ np.linalg.solve(M[:-1, :-1], M[-1, :-1]) - M[-1, -1])


def _best_walls(change: Floats, form: Floats, walls: Floats) -> tuple[float, Vector]:
    corner, weight = min((_least_corner(change + w * form), w) for w in _WALL_WEIGHTS)
    return corner, tuple(map(rounding.dyadic, weight * walls))


def confining_fence(frame: ClaimFrame) -> Fence | None:
    """Invariance of an ellipsoid so large that the activations hardly matter on its boundary."""
    P = frame.claimed.P.floats
    least = float(np.linalg.norm(frame.T @ frame.simulator.A.T @ frame.root, 2)) ** 2
    for share in _CONFINING_SHARES if least < 1 else ():
        factor = rounding.dyadic(least + share * (1 - least), rounding.FINE_BITS)
        forms = _fence_forms(frame.loop, P, frame.center, float(factor))
        if forms is None:
            return None
        corner, walls = _best_walls(-forms[0], *forms[1:])
        if corner < 1 - factor and fence_holds(frame.loop, frame.claimed, Fence(factor, walls), 1):
            return Fence(factor, walls)
    return None


def escape_sets(frame: ClaimFrame) -> Iterator[Escape]:
    """Where an unstable A outgrows all that bounded activations can add."""
    A = frame.simulator.A
    moduli = np.abs(np.linalg.eigvals(A))
    if moduli.max() <= 1 + _MARGINAL:
        return
    balance = linalg.matrix_balance(A, permute=False, separate=True)[1][0]
    for weight, share in product(
        (frame.claimed.P.floats, np.diag(balance**-2.0)), _ESCAPING_SHARES
    ):
        factor = rounding.dyadic((1 + share * (moduli.max() - 1)) ** 2, rounding.FINE_BITS)
        try:
            # A' Q A - factor Q is the weight, up to scale.
            Q = -linalg.solve_discrete_lyapunov(A.T / float(factor) ** 0.5, weight)
        except np.linalg.LinAlgError:
            continue
        forms = _fence_forms(frame.loop, Q + Q.T, frame.center, float(factor))
        corner, walls = (np.inf, ()) if forms is None else _best_walls(*forms)
        if not np.isfinite(corner):
            continue
        level = rounding.up(
            max(_LEVEL_ROOM * corner / float(factor - 1), _LEAST_LEVEL), _LEVEL_BITS
        )
        scale = rounding.down(float(1 / level), _LEVEL_BITS)
        region = Ellipsoid(Matrix.of_floats(Q + Q.T) * scale, frame.claimed.center)
        fence = Fence(factor, tuple(wall * scale for wall in walls))
        if fence_holds(frame.loop, region, fence, -1):
            yield Escape(region, fence)
