"""Multipliers for a fixed P, on a loop too large for an SDP: descent on the worst eigenvalue."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np
from scipy import optimize, special

from certified.exact import ZERO, Floats
from certified.functions.sector import Sector
from certified.search.candidate import Candidate
from certified.search.methods.absolute import global_sector
from certified.search.methods.narrowing import sectors_within
from certified.search.setting import Setting
from certified.search.solve import edges_are_stable
from certified.search.system import Frame, extents

_SCALINGS = (1.001, 0.7, 0.4, 0.15, 0.03)
_SHARPNESSES = (100.0, 3000.0)
_EVALUATIONS = 30


def large_candidates(setting: Setting, S: Floats) -> Iterator[Candidate]:
    """At most one: global if that can be, and otherwise by narrowing, at a few fixed scalings."""
    # With slope 0 the checkers' matrices stay as sparse as the weights.
    flat = tuple(
        global_sector(u) if u.name == "linear" else Sector(ZERO, -Fraction(u.steepest))
        for u in setting.neurons
    )
    if found := _descend(setting, flat, S):
        yield replace(found, method="global")
        return
    for scaling in _SCALINGS:
        sectors = sectors_within(setting, scaling * extents(setting.loop.C, S))
        if found := _descend(setting, sectors, S):
            yield replace(found.fitted(), method="narrowing")
            return


def _descend(setting: Setting, sectors: tuple[Sector, ...], S: Floats) -> Candidate | None:
    if not edges_are_stable(setting, sectors):
        return None
    system = setting.system(sectors)
    frame, n, m = Frame(system, S), system.states, system.terms
    growth = frame.F.T @ frame.F - np.diag(
        np.r_[np.full(n, float(setting.worst_rate)), np.zeros(m)]
    )
    rooms = frame.V - np.eye(n + m)[n:]

    def worst(logs: Floats, sharpness: float) -> tuple[float, Floats]:
        """A soft maximum of the eigenvalues that must all be negative, and its gradient."""
        half = np.vstack([np.zeros((n, n + m)), np.exp(logs)[:, None] * rooms])
        values, vectors = np.linalg.eigh(growth + half + half.T)
        slopes = 2 * (vectors[n:] * (rooms @ vectors)) @ special.softmax(sharpness * values)
        return special.logsumexp(sharpness * values) / sharpness, slopes * np.exp(logs)

    logs = np.zeros(m)
    for sharpness in _SHARPNESSES:
        logs = optimize.minimize(
            worst,
            logs,
            args=(sharpness,),
            jac=True,
            method="L-BFGS-B",
            bounds=[(-25, 25)] * m,
            options={"maxfun": _EVALUATIONS},
        ).x
        found = Candidate(
            setting, system, *frame.restore(np.eye(n), np.exp(logs), np.zeros((0, n)))
        )
        if found.rate < setting.worst_rate:
            return found
    return None
