"""From sectors to a candidate with pairs.

There are too many pairs to try at once. A solve starts from those of neighbouring kinks; its dual
shows which others would help, and its multipliers which can go.
"""

from dataclasses import replace

import numpy as np

from certified.evidence.certificate import most_pairs
from certified.exact import Floats
from certified.functions.sector import Sector
from certified.search.candidate import Candidate, best_of
from certified.search.floor import next_rate, with_least_floor
from certified.search.lure import Indices, LureForm
from certified.search.matrices import cholesky
from certified.search.pairs import lmi
from certified.search.pairs.form import PairedForm, PairedProblem
from certified.search.pairs.lmi import Outcome, PairedLmi
from certified.search.rounding import TINY

_PAIRS_PER_EXCESS, _AMPLE_SOLVES = (8, 6, 4, 3), 40
"""The first count is taken that leaves the work for so many solves. Deep networks need more."""
_SAMPLES_PER_STATE = 64
_NEW_SHARE = 0.4
"""Of the pairs of a solve, so many may give way to new ones."""
_VIOLATED = 1e-3
"""The correlation of two excesses below minus this is worth a pair."""
_IDLE = 1e-4
"""A multiplier below this share of the greatest changes little."""
_MOST_ROUNDS, _MOST_STEPS = 14, 10
"""Of the search for a rate, and for a size. Most end in half as many."""
_HEADWAY = 0.05
"""The share of the missing or the found decay that a round must gain."""
_STALLS = 2
"""Rounds with no headway after which the rate is given up."""
_WORTH_A_STEP = 1.02
_RATE_STEP = 1.5
"""How far a step may change the decay under disturbances: it must stay near its start."""
_ROOMY = 0.9
"""A start from other sectors is shrunk by this much, to leave the first step room."""


def _room(problem: PairedProblem) -> int:
    """How many pairs a solve has."""
    count = 2 * problem.model.loop.activations.count("relu")
    most = min(len(problem.pairs), most_pairs(problem.model))
    for each in _PAIRS_PER_EXCESS:
        room = min(each * count, most)
        if _AMPLE_SOLVES * _work(problem, room) <= problem.allowance:
            break
    return room


def _work(problem: PairedProblem, pairs: int) -> float:
    n, m = len(problem.center), len(problem.neurons)
    return lmi.work(n + m, n * (n + 1) // 2 + m + pairs)


def work(problem: PairedProblem) -> float:
    """The estimated cost of one solve."""
    return _work(problem, _room(problem))


def _ranked(problem: PairedProblem, products: Floats) -> tuple[Indices, Floats]:
    """All pairs by the correlation of their factors, from the mean products of the excesses."""
    a, b = problem.pairs.T
    ratios, partner = problem.ratios[a, b], a ^ 1
    second = products[b, b] + ratios * (
        ratios * products[partner, partner] - 2 * products[b, partner]
    )
    sizes = np.sqrt(np.maximum(products[a, a] * second, TINY))
    scores = (products[a, b] - ratios * products[a, partner]) / sizes
    order = np.argsort(scores, kind="stable")
    return problem.pairs[order], scores[order]


def _first_pairs(problem: PairedProblem, near: Floats) -> Indices:
    """Those whose product is nearest to 0 all around the center: their facts give away least."""
    loop, T = problem.simulator, cholesky(near)
    starts = np.random.default_rng(0).standard_normal((_SAMPLES_PER_STATE * len(T), len(T))) @ T.T
    with np.errstate(all="ignore"):
        y, s = loop.neurons(problem.center_floats + np.vstack([np.zeros(len(T)), starts]))
        values = s.repeat(2, axis=1)
        values[:, 2 * loop.owners + 1] -= y
        changes = np.nan_to_num(values[1:] - values[0], posinf=0, neginf=0)
        return _ranked(problem, changes.T @ changes)[0][: _room(problem)]


def _exchanged(problem: PairedProblem, form: PairedForm, outcome: Outcome) -> PairedForm:
    """The pairs that carry weight, and the most violated of the others."""
    others, scores = _ranked(problem, outcome.products)
    is_used = np.zeros(problem.ratios.shape, dtype=bool)
    is_used[form.pairs[:, 0], form.pairs[:, 1]] = True
    scores[is_used[others[:, 0], others[:, 1]]] = 0
    order = np.argsort(-outcome.shares, kind="stable")
    busy = int((outcome.shares > _IDLE * outcome.shares.max()).sum())
    room = _room(problem)
    new = others[scores < -_VIOLATED][: max(room - busy, int(_NEW_SHARE * room))]
    return replace(form, pairs=np.vstack([form.pairs[order[: room - len(new)]], new]))


def quickest(
    problem: PairedProblem, plain: LureForm, rate: float, *, polish: bool
) -> Candidate | None:
    """A candidate of any size that beats the rate; with `polish`, by about as much as any can."""
    near, budget = problem.first_guess, problem.counter.spent + problem.allowance / 2
    form = PairedForm.around(plain, problem, _first_pairs(problem, near))
    best, stalls, ceiling = None, 0, float(problem.worst_rate)
    for _ in range(_MOST_ROUNDS):
        aim = rate if best is None else min(rate, best.rate)
        outcome = PairedLmi(problem, form, near).quickest(aim)
        if outcome is None:
            break
        found = outcome.found
        if best is not None and not found.rate < best.rate - _HEADWAY * abs(ceiling - best.rate):
            stalls += 1
        best = found if best is None or found.rate < best.rate else best
        is_done = best.rate < rate and (stalls > 0 or not polish)
        if is_done or stalls > _STALLS or problem.counter.spent > budget:
            break
        form, near = _exchanged(problem, form, outcome), found.S
    return best if best is not None and best.rate < rate else None


def solve(
    problem: PairedProblem, sectors: tuple[Sector, ...], near: Candidate | None, share: float
) -> Candidate | None:
    """Like `search.solve.solve`, to a local optimum."""
    plain, rate = problem.lure_form(sectors), problem.rate(share)
    if not plain.terms or (plain.guard_bounds <= 0).any():
        return None
    found = None
    if near is not None and isinstance(near.form, PairedForm) and _is_like(near.form, plain):
        form = PairedForm.around(plain, problem, near.form.pairs)
        moved = replace(near, form=form)
        if moved.floor < np.inf:
            found = _enlarged(problem, moved.fitted().scaled(_ROOMY), rate)
    if found is None:
        start = quickest(problem, plain, rate, polish=bool(plain.deviations.size))
        start = start and with_least_floor(start)
        found = start and (_enlarged(problem, start.fitted(), rate) or start.fitted())
    return found


def _is_like(one: LureForm, other: LureForm) -> bool:
    return np.array_equal(one.owners, other.owners) and np.array_equal(one.knots, other.knots)


def _enlarged(problem: PairedProblem, near: Candidate, rate: float) -> Candidate | None:
    best, form, budget = None, near.form, problem.counter.spent + problem.allowance / 2
    assert isinstance(form, PairedForm)
    for _ in range(_MOST_STEPS):
        objective = problem.objective if near.covers or problem.box is None else problem.box
        aim = objective if near.is_steady else None
        own_rate = next_rate(near, rate, _RATE_STEP) if near.floor else rate
        lmis = PairedLmi(problem, form, near.S)
        outcome = lmis.largest(near, aim, own_rate, near.covers and near.is_steady)
        if outcome is None or not outcome.found.rate < problem.worst_rate:
            break
        found = outcome.found.fitted()
        gain = objective.size(found.P) / objective.size(near.P)
        if aim is None:
            gain = np.inf if found.is_steady else np.sqrt(near.floor / found.floor)
        is_done = best is not None and gain < _WORTH_A_STEP and found.covers == near.covers
        best = best_of(best, found)
        if is_done or problem.counter.spent > budget:
            break
        form, near = _exchanged(problem, form, outcome), found
    return best
