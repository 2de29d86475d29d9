"""A chain of ellipsoids from a certificate's own down to where its states settle."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate, pairwise

import numpy as np

from certified.check.settled_limits import are_within
from certified.evidence.capture import Stage
from certified.evidence.certificate import Certificate, Link
from certified.evidence.settling import MOST_LINKS, MOST_STEPS, Settled
from certified.exact import ONE, Floats
from certified.search import rounding
from certified.search.matrices import extents, gramian, inverse
from certified.search.objectives import Smallest
from certified.search.options import Options
from certified.search.problem import RegionProblem
from certified.search.settling.levels import Levels
from certified.search.settling.links import QUICK_SHARE, Goal, Step, leaving_gap, overhang
from certified.search.smallest import smallest
from certified.search.work import SECOND

_LAST_FLOOR = 0.95
"""The last ellipsoid is 2.6% wider than the least. A snugger one takes longer to enter."""
_LAST_LEVEL = 1e-12
"""Where V falls to 0, the settled ranges are a millionth of the last link's."""
_NEAR_ENOUGH = 1.15
"""A link is the last if its floor's ellipsoid lies within the goal's S times this."""
_GOAL_SHARE = 0.7
"""With no floor, the shapes tend to that of a V with this share of that decay."""
_WORTH_A_LINK = 1.5
"""With no floor, a link must have so many times the decay of the one before."""
_LAST_GAP = 0.1
"""Of the usual gap: where no link follows from that, it is tried from so much nearer the floor."""
_LEVEL_ROOM = 1e-5
"""The checkers round rate^k up, and their matrix needs a margin."""
_BISECTIONS, _LEVEL_BITS = 12, 16
_FAINTEST = 1e-3
"""A state that no disturbance moves counts as moved by this share of the others."""
_BUDGET = 20 * SECOND


def chain_from(certificate: Certificate, options: Options) -> Iterator[Certificate]:
    """With settled ranges, not yet checked: at once from its own V, and then by a longer chain."""
    yield _finished([certificate])
    links = _links(certificate, options)
    if len(links) > 1:
        yield _finished(links)


def around_the_box(certificate: Certificate, options: Options) -> Certificate | None:
    """A checked certificate whose ellipsoid just holds the initial box, and so has a quick rate."""
    claim = certificate.claim
    problem = RegionProblem(certificate.model, claim.center, _plain(options))
    if problem.box is None or claim.box is None:
        return None
    around = inverse(claim.P.floats) / problem.box.size(claim.P.floats) ** 2
    step = Step(problem, certificate, around, _goal(problem))
    return step.best(1 / (1 - problem.best_rate))


def _plain(options: Options) -> Options:
    """The links are free of the method and the rate that the user chose for the region."""
    return Options(solver=options.solver)


def _goal(problem: RegionProblem) -> Goal:
    """For the linearised loop: about what the disturbances hold up, or else a quick V."""
    if not any(problem.deviations):
        rate = problem.rate(_GOAL_SHARE)
        return Goal(gramian(problem.jacobian / math.sqrt(rate), np.diag(problem.scale**2)), rate)
    moves = np.eye(problem.simulator.B.shape[1])[:, : len(problem.deviations)]
    pushes = _pushes(problem, moves) * problem.deviation_floats
    rate = math.sqrt(max(problem.best_rate, _FAINTEST))
    S = gramian(problem.jacobian / math.sqrt(rate), pushes @ pushes.T) / (1 - rate)
    shape = problem.reference
    return Goal(S + _FAINTEST**2 * (overhang(S, shape) or 1.0) * shape, rate)


def _pushes(problem: RegionProblem, moves: Floats) -> Floats:
    """How the next state of the linearised loop moves, if the nodes' outputs are moved so."""
    loop, slopes = problem.simulator, problem.slopes
    pushes: Floats = loop.B @ moves + (loop.B_y * slopes) @ loop.paths(slopes, loop.D @ moves)
    return pushes


def _links(certificate: Certificate, options: Options) -> list[Certificate]:
    """The certificate, and then each link."""
    model, center, options = certificate.model, certificate.claim.center, _plain(options)
    plain = RegionProblem(model, center, options)
    goal, last = _goal(plain), None
    rows = np.diag(1 / extents(np.eye(len(center)), goal.S))
    if any(plain.deviations) and (
        last := smallest(model, center, options, rows, None, _LAST_FLOOR)
    ):
        goal = Goal(inverse(last.claim.P.floats), float(last.claim.rate))
    links, patience = [certificate], 1 / (1 - min(plain.best_rate, float(certificate.claim.rate)))
    while len(links) < MOST_LINKS - 1 and plain.counter.spent < _BUDGET:
        claim = links[-1].claim
        if last is not None and _gap(links[-1], last) > _LAST_GAP * (1 - _LAST_FLOOR) * claim.floor:
            return [*links, last]
        if (
            last is not None
            and claim.floor * overhang(last.claim.P.floats, claim.P.floats) < _NEAR_ENOUGH
        ):
            break
        if not any(plain.deviations) and claim.rate <= plain.rate(QUICK_SHARE):
            break
        following = _following(plain, links[-1], goal, rows, patience)
        if following is None:
            break
        links.append(following)
    return links


def _following(
    plain: RegionProblem, before: Certificate, goal: Goal, rows: Floats, patience: float
) -> Certificate | None:
    claim, has_floor = before.claim, any(plain.deviations)
    floor, S = float(claim.floor), inverse(claim.P.floats)
    gap = leaving_gap(plain, float(claim.rate), floor)
    for level in (
        floor + gap,
        floor + _LAST_GAP * min(gap, floor) if has_floor else _LAST_GAP * gap,
    ):
        problem = replace(plain, override=Smallest(rows, level * S))
        found = Step(problem, before, level * S, goal).best(patience)
        if found and (has_floor or 1 - found.claim.rate > _WORTH_A_LINK * (1 - claim.rate)):
            return found
    if not has_floor or not before.witness.pairs:
        return None
    # Only the full search knows pairs. It is asked for a floor half way to the goal's.
    wanted = overhang(level * S, goal.S) ** -0.5
    found = smallest(plain.model, plain.center, plain.options, rows, level * S, min(wanted, floor))
    is_lower = (
        found and overhang(float(found.claim.floor) * inverse(found.claim.P.floats), S) < floor
    )
    return found if is_lower else None


def _gap(before: Certificate, following: Certificate) -> float:
    """How far above its floor the one V may be, for the state to lie in the other's ellipsoid."""
    level = (1 - _LEVEL_ROOM) / overhang(following.claim.P.floats, before.claim.P.floats)
    return level - float(before.claim.floor)


def _steps(rate: Fraction, gap: float) -> int:
    """Until rate^k <= gap."""
    if gap <= 0:
        return MOST_STEPS + 1
    return max(0, math.ceil(math.log(gap) / math.log1p(-float(1 - rate)) * (1 + _LEVEL_ROOM)))


def _arrivals(links: Sequence[Certificate]) -> list[int]:
    waits = (_steps(a.claim.rate, _gap(a, b)) for a, b in pairwise(links))
    return list(accumulate(waits, initial=0))


def _short(level: float) -> Fraction:
    """At least this level, and one that leaves P's numbers short."""
    return 1 / rounding.down(1 / level, _LEVEL_BITS)


def _finished(links: Sequence[Certificate]) -> Certificate:
    """The last link is scaled down to its floor, and one is added that just meets the limits."""
    first, *rest = links
    floor = float(links[-1].claim.floor)
    level = _short(max(floor / _LAST_FLOOR, _LAST_LEVEL))
    end = Levels(links[-1])
    if rest and level >= _LAST_FLOOR:
        links = [*links[:-1], end.at(ONE)]
    else:
        links = [*links, end.at(min(level, _short((1 + floor) / 2)))]
    links = [first, *map(_without_ranges, links[1:-1]), links[-1]]
    if within := _soonest_within_limits(links):
        place, link = within
        is_enough = not first.model.loop.disturbances
        links = [*links[: place + 1], link, *([] if is_enough else links[place + 1 :])]
    arrivals = _arrivals(links)
    chain = tuple(
        Link.of(later - sooner, link.claim, link.witness)
        for link, (sooner, later) in zip(links[1:], pairwise(arrivals), strict=True)
    )
    stages = zip(arrivals[1:], chain, strict=True)
    *earlier, final = (Stage(step, link.ranges) for step, link in stages if link.ranges)
    claim = replace(first.claim, settled=Settled(final.after, final.ranges, tuple(earlier)))
    return Certificate(first.model, claim, replace(first.witness, chain=chain))


def _without_ranges(link: Certificate) -> Certificate:
    claim, witness = replace(link.claim, ranges=()), replace(link.witness, ranges=())
    return Certificate(link.model, claim, witness)


def _soonest_within_limits(links: Sequence[Certificate]) -> tuple[int, Certificate] | None:
    """The level set within the settled limits that is reached first, and the link it is of."""
    settling, arrivals = links[0].model.settling, _arrivals(links)
    if settling is None:
        return None
    best, soonest = None, arrivals[-1]
    for place, link in enumerate(links[:-1]):
        if arrivals[place] >= soonest:
            break
        levels, floor = Levels(link), float(link.claim.floor)
        low, high = max(floor * (1 - floor) / 100, _LAST_LEVEL), 0.98 * (1 - floor)
        if not are_within(levels.ranges(_short(floor + low)), settling):
            continue
        for _ in range(_BISECTIONS):
            gap = math.sqrt(low * high)
            is_within = are_within(levels.ranges(_short(floor + gap)), settling)
            low, high = (gap, high) if is_within else (low, gap)
        if (step := arrivals[place] + _steps(link.claim.rate, low)) < soonest:
            best, soonest = (place, levels.at(_short(floor + low))), step
    return best
