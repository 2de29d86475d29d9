"""The next link where the proof has pairs: the same facts, moved step by step to a lower floor."""

import math
from dataclasses import replace

import numpy as np

from certified.evidence.certificate import Certificate
from certified.exact import Floats
from certified.search.candidate import Candidate
from certified.search.matrices import inverse
from certified.search.methods import kinks
from certified.search.objectives import Smallest
from certified.search.pairs.form import PairedForm
from certified.search.pairs.lmi import PairedLmi
from certified.search.problem import RegionProblem
from certified.search.run import BUDGET, round_and_check
from certified.search.settling.goal import Goal, overhang

_STRIDES = ((0.3, 2.0), (0.6, 1.3), (0.85, 1.0))
"""The factors on the floor and on the decay that a step asks for, tried in turn."""
_MOST_STEPS = 6
_MOST_GROWTH = 1.3
"""Of the S, over what it must hold. A floor that is bought with more size is no gain."""


def paired_link(
    plain: RegionProblem, before: Certificate, around: Floats, goal: Goal
) -> Certificate | None:
    """Checked. It holds `around`, which is the S of a level set of the certificate before."""
    objective, witness = Smallest(goal.rows, around), before.witness
    own = replace(plain, override=objective)
    if (problem := kinks.with_pairs(own, BUDGET)) is None:
        return None
    problem = replace(problem, by_slopes=witness.method == "local")
    pairs = np.array([(pair.first, pair.second) for pair in witness.pairs], dtype=np.intp)
    form = PairedForm.around(problem.lure_form(witness.sectors), problem, pairs)
    multipliers = [*filter(None, witness.multipliers[: len(problem.deviations)])]
    multipliers += witness.multipliers[len(problem.deviations) :]
    multipliers += (pair.multiplier for pair in witness.pairs)
    P = before.claim.P.floats
    start = Candidate(problem, form, P, np.array(multipliers, dtype=float), witness.H.floats)
    best = start = start.scaled(math.sqrt(overhang(around, start.S)))
    for _ in range(_MOST_STEPS):
        for lower, quicker in _STRIDES:
            stepped = replace(problem, most_floor=lower * best.floor)
            rate = max(1 - quicker * (1 - best.rate), min(goal.rate, best.rate))
            outcome = PairedLmi(stepped, form, best.S).largest(best, objective, rate, False)
            found = outcome and outcome.found
            if found and found.floor < best.floor and overhang(found.S, around) < _MOST_GROWTH:
                best = found
                break
        else:
            break
    checked = best is not start and round_and_check(replace(best, method=witness.method))
    if not checked or overhang(around, inverse(checked[1].certificate.claim.P.floats)) >= 1:
        return None
    return checked[1].certificate
