"""Multipliers for a fixed P, on a loop too large for an SDP: descent on the worst eigenvalue."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy  # its optimize and special load when first used

from certified.exact import Floats
from certified.functions.sector import Sector
from certified.search.candidate import Candidate
from certified.search.lure import NormalisedForm
from certified.search.matrices import extents
from certified.search.methods.absolute import sparse_sector
from certified.search.methods.narrowing.sectors import sectors_within
from certified.search.problem import RegionProblem
from certified.search.solve import edges_are_stable

_SCALINGS = (1.001, 0.7, 0.4, 0.15, 0.03)
"""Each costs a descent, so there are few: the whole ellipsoid with room to round, then parts."""
_SHARPNESSES = (100.0, 3000.0)
"""Of the soft maximum: smooth enough to make headway, then near the true maximum."""
_EVALUATIONS = 30
"""Each is an eigendecomposition of the whole inequality."""
_LOG_RANGE = (-25, 25)
"""Keeps the multipliers within what floats can weigh against each other."""


def large_candidates(problem: RegionProblem, S: Floats) -> Iterator[Candidate]:
    """At most one: global if that can be, and otherwise by narrowing, at a few fixed scalings."""
    # With slope 0 the checkers' matrices stay as sparse as the weights.
    flat = tuple(map(sparse_sector, problem.neurons))
    if found := descend(problem, flat, S):
        yield replace(found, method="global")
        return
    for scaling in _SCALINGS:
        sectors = sectors_within(problem, scaling * extents(problem.simulator.C, S))
        if found := descend(problem, sectors, S):
            yield replace(found.fitted(), method="narrowing")
            return


def descend(problem: RegionProblem, sectors: tuple[Sector, ...], S: Floats) -> Candidate | None:
    """Multipliers with which V falls on these sectors, using no knot's guard."""
    if not edges_are_stable(problem, sectors):
        return None
    form = problem.lure_form(sectors)
    frame, n, m = NormalisedForm(form, S), form.states, form.terms
    growth = frame.F.T @ frame.F - np.diag(
        np.r_[np.full(n, float(problem.worst_rate)), np.zeros(m)]
    )
    rooms = frame.V - np.eye(n + m)[n:]

    def worst(logs: Floats, sharpness: float) -> tuple[float, Floats]:
        """A soft maximum of the eigenvalues that must all be negative, and its gradient."""
        half = np.vstack([np.zeros((n, n + m)), np.exp(logs)[:, None] * rooms])
        values, vectors = np.linalg.eigh(growth + half + half.T)
        slopes = 2 * (vectors[n:] * (rooms @ vectors)) @ scipy.special.softmax(sharpness * values)
        return scipy.special.logsumexp(sharpness * values) / sharpness, slopes * np.exp(logs)

    logs = np.zeros(m)
    for sharpness in _SHARPNESSES:
        logs = scipy.optimize.minimize(
            worst,
            logs,
            args=(sharpness,),
            jac=True,
            method="L-BFGS-B",
            bounds=[_LOG_RANGE] * m,
            options={"maxfun": _EVALUATIONS},
        ).x
        H = np.zeros((len(form.knots), n))
        found = Candidate(problem, form, *frame.restore(np.eye(n), np.exp(logs), H))
        if found.rate < problem.worst_rate:
            return found
    return None
