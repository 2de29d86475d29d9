"""A chain of ellipsoids from a certificate's own down to where its states settle."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate, pairwise

from certified.check.settled_limits import are_within
from certified.evidence.capture import Stage
from certified.evidence.certificate import Certificate, Link
from certified.evidence.settling import MOST_LINKS, MOST_STEPS, Settled
from certified.exact import ONE, Floats
from certified.functions.sector import Sector
from certified.search import lmi, rounding
from certified.search.matrices import inverse
from certified.search.methods import kinks
from certified.search.objectives import Smallest
from certified.search.options import Options
from certified.search.problem import RegionProblem
from certified.search.run import BUDGET
from certified.search.settling.goal import Goal, goal_of, overhang
from certified.search.settling.last_flight import with_last_flight
from certified.search.settling.levels import Levels
from certified.search.settling.links import QUICK_SHARE, Step, leaving_gap
from certified.search.settling.paired import paired_link
from certified.search.simulation import STABLE
from certified.search.smallest import smallest
from certified.search.work import SECOND

_LAST_FLOOR = 0.95
"""The last ellipsoid is 2.6% wider than the least. A snugger one takes longer to enter."""
_LAST_LEVEL = 1e-12
"""Where V falls to 0, the settled ranges are a millionth of the last link's."""
_NEAR_ENOUGH = 1.15
"""A link is the last if its floor's ellipsoid lies within the goal's S times this."""
_WORTH_WAITING = 0.1
"""Of the steps so far: what one more link must save."""
_WORTH_A_LINK = 1.5
"""With no floor, a link must have so many times the decay of the one before."""
_LEAST_GAP = 0.005
"""Of a floor: with less room above it, the last ellipsoid is not entered from there."""
_SECOND_GAP = 0.1
"""Of the usual gap: where no link follows from that, it is tried from so much nearer the floor."""
_LEVEL_ROOM = 1e-5
"""The checkers round rate^k up, and their matrix needs a margin."""
_EDGE = 0.01
"""A level that meets the limits keeps this share clear of its link's floor, and of 1."""
_BISECTIONS, _LEVEL_BITS = 12, 16
"""They locate a level to within a percent."""
_SMALL_WORK = SECOND
"""Of one solve. For a larger loop the least invariant ellipsoid is only estimated."""
_BUDGET = 30 * SECOND
"""No link is sought past this work."""


def chain_from(certificate: Certificate, options: Options) -> Iterator[Certificate]:
    """With settled ranges, not yet checked: from its own V, by a longer chain, by a flight."""
    if certificate.model.loop.disturbances and not certificate.claim.ranges:
        own = Levels(certificate).at(ONE)  # a global claim, whose result lists both kinds of range
        witness = replace(certificate.witness, S=own.witness.S, ranges=own.witness.ranges)
        certificate = Certificate(
            own.model, replace(certificate.claim, ranges=own.claim.ranges), witness
        )
    yield _finished([certificate])
    links = _links(certificate, options)
    finished = _finished(links)
    if len(links) > 1:
        yield finished
    if certificate.claim.floor and certificate.model.loop.disturbances:
        yield from filter(None, [with_last_flight(finished)])


def around_the_box(certificate: Certificate, options: Options) -> Certificate | None:
    """A checked certificate whose ellipsoid just holds the initial box, and so has a quick rate."""
    claim = certificate.claim
    problem = RegionProblem(certificate.model, claim.center, _plain(options))
    if problem.box is None or claim.box is None:
        return None
    around = inverse(claim.P.floats) / problem.box.size(claim.P.floats) ** 2
    step = Step(problem, certificate, around, goal_of(problem), _patience(problem, 0))
    return step.best()


def _patience(problem: RegionProblem, elapsed: int) -> float:
    """The steps that one more link must save: a time constant, or a share of those so far."""
    return max(1 / (1 - min(problem.best_rate, STABLE)), _WORTH_WAITING * elapsed)


def _plain(options: Options) -> Options:
    """The links are free of the method and the rate that the user chose for the region."""
    return Options(solver=options.solver)


def _links(certificate: Certificate, options: Options) -> list[Certificate]:
    """The certificate, and then each link."""
    plain = RegionProblem(certificate.model, certificate.claim.center, _plain(options))
    # At a kink, slopes of 1/2 can misjudge the loop.
    seen = kinks.with_pairs(plain, BUDGET) if certificate.witness.pairs else None
    goal, last = goal_of(seen or plain), None
    if any(plain.deviations) and _is_small(plain):
        last = _smallest(plain, goal, goal.core, _LAST_FLOOR)
    if last is not None:
        goal = Goal(inverse(last.claim.P.floats), float(last.claim.rate))
    links = [certificate]
    while len(links) < MOST_LINKS - 1 and plain.counter.spent < _BUDGET:
        latest = links[-1]
        if last is not None and _gap(latest, last) > _LEAST_GAP * latest.claim.floor:
            return [*links, last]
        if _has_arrived(plain, latest, goal) or not (link := _following(plain, links, goal)):
            break
        links.append(link)
    return links


def _is_small(problem: RegionProblem) -> bool:
    sectors = tuple(Sector(ONE, ONE) for _ in problem.neurons)
    return lmi.work(problem.lure_form(sectors)) <= _SMALL_WORK


def _smallest(plain: RegionProblem, goal: Goal, around: Floats, floor: float) -> Certificate | None:
    return smallest(plain.model, plain.center, plain.options, goal.rows, around, floor)


def _has_arrived(plain: RegionProblem, link: Certificate, goal: Goal) -> bool:
    if not any(plain.deviations):
        return link.claim.rate <= plain.rate(QUICK_SHARE)
    return overhang(_held_up(link), goal.S) < _NEAR_ENOUGH


def _held_up(link: Certificate) -> Floats:
    """The S of the level set at its floor."""
    return float(link.claim.floor) * inverse(link.claim.P.floats)


def _following(plain: RegionProblem, links: list[Certificate], goal: Goal) -> Certificate | None:
    before, patience = links[-1], _patience(plain, _arrivals(links)[-1])
    claim, has_floor = before.claim, any(plain.deviations)
    rate, floor, S = float(claim.rate), float(claim.floor), inverse(claim.P.floats)
    gap = leaving_gap(plain, rate, floor, patience)
    nearer = _SECOND_GAP * (min(gap, floor) if has_floor else gap)
    for around in ((floor + gap) * S, (floor + nearer) * S):
        problem = replace(plain, override=Smallest(goal.rows, around))
        found = Step(problem, before, around, goal, patience).best()
        if found and (has_floor or 1 - found.claim.rate > _WORTH_A_LINK * (1 - rate)):
            return found
    if not has_floor or not before.witness.pairs:
        return None
    around = (floor + gap) * S
    halfway = min(overhang(around, goal.S) ** -0.5, _LAST_FLOOR)
    found = paired_link(plain, before, around, goal)
    found = found if _is_lower(found, before) else _smallest(plain, goal, around, halfway)
    return found if _is_lower(found, before) else None


def _is_lower(link: Certificate | None, before: Certificate) -> bool:
    return link is not None and overhang(_held_up(link), _held_up(before)) < 1 / _NEAR_ENOUGH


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
        low, high = max(_EDGE * floor * (1 - floor), _LAST_LEVEL), (1 - _EDGE) * (1 - floor)
        if not are_within(levels.ranges(_short(floor + low)), settling):
            continue
        for _ in range(_BISECTIONS):
            gap = math.sqrt(low * high)
            is_within = are_within(levels.ranges(_short(floor + gap)), settling)
            low, high = (gap, high) if is_within else (low, gap)
        if (step := arrivals[place] + _steps(link.claim.rate, low)) < soonest:
            best, soonest = (place, levels.at(_short(floor + low))), step
    return best
