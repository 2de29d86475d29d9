"""Refutations of a claimed ellipsoid, by interval arithmetic. docs/audit.md gives the argument."""

from fractions import Fraction

from certified.check import boxes, check
from certified.check.definite import is_positive_definite
from certified.deadline import Deadline
from certified.errors import Rejected
from certified.evidence.certificate import Certificate, Ellipsoid
from certified.evidence.refutation import Cycle, Escape, Fence, Stray, Trajectory, around
from certified.exact import ONE, Matrix, Vector
from certified.functions import Enclosure
from certified.model.loop import Loop

_MOST_STEPS = 1250
_MOST_FIRINGS = 7500
"""Steps times nodes. The search gives no longer trajectory, and one could take hours to follow."""
_MOST_PERIOD = 16

Sublevel = tuple[Ellipsoid, Fraction]
"""The states whose V is at most this level."""


def check_leaves(loop: Loop, claimed: Ellipsoid, x: Vector) -> Enclosure:
    """Prove that one step takes x out of the ellipsoid, and enclose V after that step."""
    _require_claimed(claimed, x)
    after = boxes.enclose_V(claimed, boxes.enclose_step(loop, boxes.at(x)))
    if after.low <= 1:
        raise Rejected("the counterexample is not proved to leave the ellipsoid")
    return after


def check_stray(loop: Loop, claimed: Ellipsoid, stray: Stray, deadline: Deadline) -> None:
    """Prove that no point of the ellipsoid is the limit of all its states."""
    first = possible_limits(loop, claimed, stray.trajectory, deadline)
    second: Sublevel | None = (claimed, ONE)
    if stray.other is not None:
        second = possible_limits(loop, claimed, stray.other, deadline)
    if second is None:
        raise Rejected("a state that diverges is a counterexample by itself, and must come first")
    if first is not None and not are_apart(first, second, stray.separation):
        raise Rejected("the counterexample is not proved to miss the claimed equilibrium")


def possible_limits(
    loop: Loop, claimed: Ellipsoid, trajectory: Trajectory, deadline: Deadline
) -> Sublevel | None:
    """A set that holds the limit of the state's trajectory. None: it has no limit."""
    _require_claimed(claimed, trajectory.x)
    if trajectory.steps > (most := min(_MOST_STEPS, _MOST_FIRINGS // max(1, loop.neurons))):
        raise Rejected(f"a trajectory of this loop may have at most {most} steps")
    reached, trap = (
        boxes.enclose_steps(loop, boxes.at(trajectory.x), trajectory.steps, deadline),
        trajectory.trap,
    )
    limits: Sublevel | None
    if isinstance(trap, Certificate):
        check(trap, deadline)
        region = Ellipsoid(trap.claim.P, trap.claim.center)
        caught, limits = boxes.enclose_V(region, reached).high <= 1, (region, trap.claim.floor)
    elif isinstance(trap, Escape):
        if trap.fence.factor <= 1 or not fence_holds(loop, trap.region, trap.fence, -1):
            raise Rejected("V is not proved to grow in the escape set")
        caught, limits = boxes.enclose_V(trap.region, reached).low > 1, None
    else:
        limits = _check_cycle(loop, trap, deadline)
        caught = boxes.lies_in(reached, boxes.of_box(trap.box))
    if not caught:
        raise Rejected("the counterexample's trajectory is not proved to enter its trap")
    return limits


def _require_claimed(claimed: Ellipsoid, x: Vector) -> None:
    if len(x) != len(claimed.center) or boxes.enclose_V(claimed, boxes.at(x)).high > 1:
        raise Rejected("the counterexample is not a state of the claimed ellipsoid")


def _check_cycle(loop: Loop, cycle: Cycle, deadline: Deadline) -> Sublevel:
    n, box = loop.states, boxes.of_box(cycle.box)
    if len(cycle.box.low) != n or len(cycle.box.high) != n or any(v.radius < 0 for v in box):
        raise Rejected(f"a cycle's box needs low <= high for each of the {n} states")
    if cycle.period > _MOST_PERIOD:
        raise Rejected(f"a cycle's period may be at most {_MOST_PERIOD}")
    image = boxes.enclose_steps(loop, box, cycle.period, deadline)
    if cycle.period < 1 or not boxes.lies_in(image, box):
        raise Rejected("a cycle's box is not proved to map into itself")
    return around(cycle)


def are_apart(first: Sublevel, second: Sublevel, tau: Fraction) -> bool:
    """Is V_1 - level_1 + tau (V_2 - level_2) positive everywhere?"""
    (one, one_level), (two, two_level) = first, second
    n = len(one.center)
    e = Matrix.identity(n).padded(n, n + 1)
    shift = Matrix.column([a - b for a, b in zip(one.center, two.center, strict=True)])
    other = Matrix.hstack(Matrix.identity(n), shift)
    levels = Matrix.sparse(n + 1, n + 1, [(n, n, one_level + tau * two_level)])
    return tau >= 0 and is_positive_definite(
        e.T @ one.P @ e + other.T @ two.P @ other * tau - levels
    )


def fence_holds(loop: Loop, region: Ellipsoid, fence: Fence, sign: int) -> bool:
    """Is sign (1 - V(f(x))) >= factor * sign (1 - V(x)) at every state?

    With f(x) = A x + d and d in a box, this is the S-procedure in (x - center, d, 1).
    """
    n, P, drive = loop.states, region.P, boxes.enclose_drive(loop)
    if drive is None or P.shape != (n, n) or P != P.T or len(region.center) != n:
        return False
    if len(fence.walls) != n or fence.factor < 0 or any(wall < 0 for wall in fence.walls):
        return False
    identity, zero = Matrix.identity(n), Matrix.zeros(n, n)
    e = identity.padded(n, 2 * n + 1)
    drift = (loop.A - identity) @ Matrix.column(region.center)
    after = Matrix.hstack(loop.A, identity, drift)
    one = Matrix.sparse(2 * n + 1, 2 * n + 1, [(2 * n, 2 * n, ONE)])
    above = Matrix.hstack(zero, identity, Matrix.column([-side.low for side in drive]))
    below = Matrix.hstack(zero, -identity, Matrix.column([side.high for side in drive]))
    walls = above.T @ Matrix.diagonal([wall / 2 for wall in fence.walls]) @ below
    gain = one - after.T @ P @ after - (one - e.T @ P @ e) * fence.factor
    return is_positive_definite(gain * sign - walls - walls.T)
