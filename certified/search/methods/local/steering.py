"""From the dual solution on one trial ellipsoid to the next trial.

A wider trial eases the guards, which is a gain, and widens the sectors, which is a cost. Both are
matrices, since each operand sees the ellipsoid along its own row.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy  # its optimize loads when first used
from scipy import linalg

from certified.exact import Floats
from certified.search.candidate import Sensitivities
from certified.search.matrices import cholesky, extents
from certified.search.methods.local.fit import Fit, Trial
from certified.search.simulation import finite

_MEMORY = 0.3
"""The weight of earlier trials in a slope. The guard that binds changes from one to the next."""
_DRIFT = 1e-3
"""A direction whose gain and cost are below this share of the mean grows, as it does no harm."""
_SHARE_STRIDE = 4.0
"""How much faster than the ellipsoid a product's share moves, in log odds."""
_MOST_LOG_ODDS = 7.0


@dataclass(frozen=True)
class Slope:
    """log(size^2) grows by about trace((gain - cost) dS) / 2, up to a common factor."""

    gain: Floats
    cost: Floats
    shares: Floats
    """For each factor of a product, from -1 to 1: how much cheaper its sector is than the other."""

    @staticmethod
    def of(fit: Fit, dual: Sensitivities, earlier: "Slope | None") -> "Slope":
        g, S = fit.reaches.g, fit.trial.S
        lengths = np.maximum(extents(g, S), 1e-150)
        gain, cost = ((g.T * (each / lengths)) @ g for each in (dual.guards, _costs(fit, dual)))
        total = max(float(((gain + cost) * S).sum()), 1e-300)
        gain, cost = gain / total, cost / total
        if earlier is not None:
            gain += _MEMORY * (earlier.gain - gain)
            cost += _MEMORY * (earlier.cost - cost)
        own = (dual.upper + dual.lower) * finite(fit.reach)[fit.partners]
        others = own[fit.partners]
        return Slope(gain, cost, (others - own) / np.maximum(others + own, 1e-300))

    def followed(self, trial: Trial, stride: float) -> Trial:
        """No axis of the ellipsoid changes by more than a factor exp(stride)."""
        T = cholesky(trial.S)
        gain, cost = T.T @ self.gain @ T, T.T @ self.cost @ T
        gain += np.eye(len(T)) * (_DRIFT * np.trace(gain + cost) / len(T) + 1e-12)
        sizes, axes = np.linalg.eigh(gain + cost)
        evener = (axes / np.sqrt(sizes)) @ axes.T
        half = T @ linalg.expm(stride * evener @ (gain - cost) @ evener)
        log_odds = scipy.special.logit(trial.shares) + _SHARE_STRIDE * stride * self.shares
        shares = scipy.special.expit(np.clip(log_odds, -_MOST_LOG_ODDS, _MOST_LOG_ODDS))
        return replace(trial, S=half @ half.T, shares=shares)


def _costs(fit: Fit, dual: Sensitivities) -> Floats:
    """What a unit more of each reach costs, in the sector that it sets and in all that it feeds."""
    sectors, partners = fit.sectors, fit.partners
    is_guarded = np.array([bool(sector.ybar) for sector in sectors], dtype=bool)
    own = (dual.lower * fit.growth[0] + dual.upper * fit.growth[1])[partners]
    errors = (fit.growth.mean(axis=0) * finite(fit.reach))[partners]
    errors += [float(s.theta / 2 + sum(abs(knot.gain) for knot in s.knots)) for s in sectors]
    h = fit.reaches.h[:, fit.problem.simulator.owners]
    passed_on = (errors * is_guarded)[:, None] * np.abs(h).T
    # The ybar of a neuron with no term is fixed, so what it is passed comes out of its guard.
    own += passed_on @ (dual.guards * [not sector.gains for sector in sectors])
    costs: Floats = linalg.solve_triangular(np.eye(len(own)) - passed_on, own * is_guarded)
    return costs
