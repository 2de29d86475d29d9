"""The linearised plant x+ = F x + G u + d with the output z = Q x + R u."""

import warnings
from dataclasses import dataclass

import numpy as np
import scipy  # its optimize loads when first used
from scipy import linalg

from certified.exact import Floats
from certified.numerals import show
from certified.search.matrices import gramian
from certified.search.simulation import spectral_radius

_RIDGES = (1e-13, 1e-10, 1e-7, 1e-4)
"""Added weights, for a mode on the unit circle that z does not see, or an input that is free."""
_STABLE = 1 - 1e-12
"""Nearer to 1, the Gramian is lost to round-off."""
_LOG_EFFORTS = (-6.0, 8.0)
"""From no weight on u that matters, to a weight beside which nothing else does."""
_LOG_TOLERANCE = 1e-3
"""The effort is located to 0.2%, and then moved to the side that meets delta."""
_MARGINAL = 1 - 1e-9
"""A mode on the unit circle, round-off aside."""


@dataclass(frozen=True, eq=False)
class LinearPlant:
    F: Floats
    G: Floats
    Q: Floats
    R: Floats

    def h2(self, K: Floats) -> float:
        """The squared H2 norm from d to z under u = K x; infinite unless F + G K is Schur."""
        A, Z = self.F + self.G @ K, self.Q + self.R @ K
        if spectral_radius(A) >= _STABLE:
            return np.inf
        return float(np.trace(gramian(A.T, Z.T @ Z)))

    def regulator(self, effort: float = 0.0) -> Floats | None:
        """The gain of least H2 norm, with `effort` more weight on u; None if none stabilises."""
        n, m = self.G.shape
        Z = np.hstack([self.Q, self.R])
        sizes = (Z**2).sum(axis=0)
        sizes = np.where(sizes > 0, sizes, sizes.max() or 1.0)
        for ridge in _RIDGES:
            W = Z.T @ Z + np.diag(sizes * (ridge + effort * (np.arange(n + m) >= n)))
            with warnings.catch_warnings(action="ignore"):
                try:
                    X = linalg.solve_discrete_are(self.F, self.G, W[:n, :n], W[n:, n:], s=W[:n, n:])
                    reach = self.G.T @ X
                    K: Floats = -np.linalg.solve(
                        W[n:, n:] + reach @ self.G, reach @ self.F + W[n:, :n]
                    )
                    if self.h2(K) < np.inf:
                        return K
                except ValueError:
                    continue
        return None

    def gentlest(self, delta: float) -> Floats | None:
        """The regulator with the most weight on u whose squared H2 norm stays within delta."""

        def excess(log_effort: float) -> float:
            K = self.regulator(10**log_effort)
            return 1.0 if K is None else min(self.h2(K) / delta - 1, 1.0)

        low, high = _LOG_EFFORTS
        if excess(low) >= 0:
            return self.regulator()
        if excess(high) > 0:
            high = (
                scipy.optimize.brentq(excess, low, high, xtol=_LOG_TOLERANCE) - 2 * _LOG_TOLERANCE
            )
        return self.regulator(10**high)

    def obstacle(self) -> str:
        """The unstable mode on which the input has the least hold, by the Hautus test."""
        modes = np.linalg.eigvals(self.F)
        unstable = modes[np.abs(modes) >= min(_MARGINAL, np.abs(modes).max())]
        identity = np.eye(len(self.F))
        holds = [linalg.svdvals(np.hstack([self.F - z * identity, self.G]))[-1] for z in unstable]
        modulus = float(np.abs(unstable[np.argmin(holds)]))
        return f"the input has no hold on a mode of modulus {show(modulus, 6)}"
