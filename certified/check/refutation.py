"""Refutations of a claimed ellipsoid or of a model's requirements, by interval arithmetic.

docs/audit.md gives the argument.
"""

from fractions import Fraction

from certified.check import boxes, check
from certified.check.definite import is_positive_definite
from certified.check.drift import check_drift, lies_on
from certified.deadline import Deadline
from certified.errors import Rejected
from certified.evidence.certificate import Certificate, Ellipsoid
from certified.evidence.refutation import (
    Breach,
    Cycle,
    Drift,
    Escape,
    Fence,
    Refutation,
    Stray,
    Trajectory,
    around,
    cube,
)
from certified.exact import ONE, Matrix, Vector
from certified.functions import Enclosure
from certified.model.holding import holding, middle
from certified.model.loop import Box, Loop, Model

MOST_STEPS = 1250
_MOST_FIRINGS = 7500
"""Steps times nodes. The search gives no longer trajectory, and one could take hours to follow."""
_MOST_PERIOD = 16

Sublevel = tuple[Ellipsoid, Fraction]
"""The states whose V is at most this level."""


def most_steps(loop: Loop) -> int:
    return min(MOST_STEPS, _MOST_FIRINGS // max(1, loop.neurons))


def check_refutation(refutation: Refutation, deadline: Deadline) -> tuple[Enclosure, ...]:
    """Prove that requirements are broken, and enclose each breach's signal."""
    model, box = refutation.model, refutation.model.initial_box
    if not refutation:
        raise Rejected("the refutation holds no evidence")
    if refutation.stray is not None:
        if box is None:
            raise Rejected("the model has no initial box to refute")
        check_stray(model.loop, box, refutation.stray, deadline)
    if (starts := refutation.starts) is None:
        raise Rejected("a refutation needs an initial box or a certified center to start from")
    return tuple(check_breach(model, starts, breach, deadline) for breach in refutation.breaches)


def check_breach(
    model: Model, starts: Ellipsoid | Box, breach: Breach, deadline: Deadline
) -> Enclosure:
    loop, trajectory, trap = model.loop, breach.trajectory, breach.trajectory.trap
    if (limit := breach.limit(model)) is None:
        raise Rejected("the counterexample is about a limit that the model does not require")
    if breach.requirement == "settled" and trap is None:
        after = model.settling.after if model.settling else None
        if after is None or trajectory.steps < after:
            raise Rejected("the counterexample breaks a limit before it is required to hold")
    states = _check_trajectory(loop, starts, trajectory, deadline)
    if isinstance(trap, Escape | Drift):
        raise Rejected("an escape or a drift is no trap for a signal")
    if isinstance(trap, Cycle):
        states = boxes.of_box(trap.box)
    elif trap is not None:
        P, level, radius = trap.claim.P, breach.level, breach.radius
        is_near = is_positive_definite(P * radius**2 - Matrix.identity(loop.states) * level)
        if not (is_near and level > trap.claim.floor and radius >= 0):
            raise Rejected("the counterexample is not proved to end within its radius")
        states = boxes.of_box(cube(trap.claim.center, radius))
    signal = model.signals[breach.signal]
    value = boxes.enclose_signal(loop, signal, states, trajectory.at(trajectory.steps))
    if not (value.high < limit if breach.side == "low" else value.low > limit):
        raise Rejected("the counterexample is not proved to break the limit")
    return value


def check_leaves(loop: Loop, claimed: Ellipsoid, x: Vector, d: Vector = ()) -> Enclosure:
    """Prove that one step takes x out of the ellipsoid, and enclose V after that step."""
    following = _check_trajectory(loop, claimed, Trajectory(x, 1, None, (d,)), Deadline())
    after = boxes.enclose_V(claimed, following)
    if after.low <= 1:
        raise Rejected("the counterexample is not proved to leave the ellipsoid")
    return after


def check_stray(loop: Loop, starts: Ellipsoid | Box, stray: Stray, deadline: Deadline) -> None:
    """Prove that no point is the limit of all these starts: of an ellipsoid, no point in it.

    Two limits refute that only once the disturbances have returned to the middle of their ranges.
    """
    first = possible_limits(loop, starts, stray.trajectory, deadline)
    second: Sublevel | None
    if stray.other is not None:
        if not stray.trajectory.last == stray.other.last == middle(loop):
            raise Rejected("two limits must both be reached with the disturbances at their middle")
        second = possible_limits(loop, starts, stray.other, deadline)
        if first is None or second is None:
            raise Rejected("a state that diverges is a counterexample by itself, and stands alone")
    elif first is None:
        return
    elif isinstance(starts, Box):
        raise Rejected("a start that converges refutes a box only beside one with another limit")
    else:
        second = (starts, ONE)
    if not are_apart(first, second, stray.separation):
        raise Rejected("the counterexample is not proved to miss the claimed equilibrium")


def possible_limits(
    loop: Loop, starts: Ellipsoid | Box, trajectory: Trajectory, deadline: Deadline
) -> Sublevel | None:
    """A set that holds the limit of the trajectory. None: it grows without bound."""
    if (trap := trajectory.trap) is None:
        raise Rejected("a trajectory needs a trap to show where it ends")
    _check_trajectory(loop, starts, trajectory, deadline)
    if isinstance(trap, Certificate):
        return Ellipsoid(trap.claim.P, trap.claim.center), trap.claim.floor
    return around(trap) if isinstance(trap, Cycle) else None


def _check_trajectory(
    loop: Loop, starts: Ellipsoid | Box, trajectory: Trajectory, deadline: Deadline
) -> boxes.States:
    """Enclose the state after its steps, and prove that this is in its trap, if it has one."""
    _check_start(loop, starts, trajectory.x)
    ranges = tuple(Enclosure(*ends) for ends in loop.disturbances)
    for d in trajectory.d or ((),):
        if len(d) != len(ranges) or not boxes.lies_in(boxes.at(d), ranges):
            raise Rejected("the counterexample's disturbances are not within the model's ranges")
    if trajectory.steps > most_steps(loop):
        raise Rejected(f"a trajectory of this loop may have at most {most_steps(loop)} steps")
    if len(trajectory.d) > trajectory.steps + 1:
        raise Rejected("the counterexample has more disturbances than steps")
    reached = boxes.enclose_steps(
        loop, boxes.at(trajectory.x), trajectory.steps, deadline, trajectory.d
    )
    if (trap := trajectory.trap) is None:
        return reached
    held = holding(loop, trajectory.last)
    if isinstance(trap, Certificate):
        if trap.model.loop != held:
            raise Rejected("the trap's certificate is about another loop")
        check(trap, deadline)
        caught = boxes.enclose_V(Ellipsoid(trap.claim.P, trap.claim.center), reached).high <= 1
    elif isinstance(trap, Drift):
        check_drift(held, trap)
        caught = lies_on([(value.low, value.high) for value in reached], trap.sides)
    elif isinstance(trap, Escape):
        if trap.fence.factor <= 1 or not fence_holds(held, trap.region, trap.fence, -1):
            raise Rejected("V is not proved to grow in the escape set")
        caught = boxes.enclose_V(trap.region, reached).low > 1
    else:
        _check_cycle(held, trap, deadline)
        caught = boxes.lies_in(reached, boxes.of_box(trap.box))
    if not caught:
        raise Rejected("the counterexample's trajectory is not proved to enter its trap")
    return reached


def _check_start(loop: Loop, starts: Ellipsoid | Box, x: Vector) -> None:
    if isinstance(starts, Box):
        if len(x) != loop.states or not boxes.lies_in(boxes.at(x), boxes.of_box(starts)):
            raise Rejected("the counterexample is not a start that the requirements are about")
    elif len(x) != loop.states or boxes.enclose_V(starts, boxes.at(x)).high > 1:
        raise Rejected("the counterexample is not a state of the claimed ellipsoid")


def _check_cycle(loop: Loop, cycle: Cycle, deadline: Deadline) -> None:
    n, box = loop.states, boxes.of_box(cycle.box)
    if len(cycle.box.low) != n or len(cycle.box.high) != n or any(v.radius < 0 for v in box):
        raise Rejected(f"a cycle's box needs low <= high for each of the {n} states")
    if cycle.period > _MOST_PERIOD:
        raise Rejected(f"a cycle's period may be at most {_MOST_PERIOD}")
    image = boxes.enclose_steps(loop, box, cycle.period, deadline)
    if cycle.period < 1 or not boxes.lies_in(image, box):
        raise Rejected("a cycle's box is not proved to map into itself")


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
