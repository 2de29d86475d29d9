"""What `observer` returns."""

from dataclasses import dataclass
from typing import Any

from certified.exact import Floats
from certified.model.equations import Observer
from certified.numerals import show_rate
from certified.results.certify import CertifyResult
from certified.results.words import matrix_words


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ObserverResult(CertifyResult):
    """The outcome of `observer`: the claim of a `CertifyResult`, for the whole loop.

    The estimate is the last states of `model`.

    Attributes
    ----------
    L
        The gain from the output error to the neurons' inputs.
    L_x
        The gain from the output error to the next estimate. Zero for an echo state network.
    error_P, error_rate
        For every input, state and estimate, e' error_P e shrinks by this factor at each step. None
        where only the claim about the whole loop holds.
    """

    L: Floats | None = None
    L_x: Floats | None = None
    error_P: Floats | None = None
    error_rate: float | None = None

    def __post_init__(self) -> None:
        if self._observer is not None:
            object.__setattr__(self, "L", self._observer.L.floats)
            object.__setattr__(self, "L_x", self._observer.L_x.floats)
        if self._certificate and (error := self._certificate.claim.error):
            object.__setattr__(self, "error_P", error.P.floats)
            object.__setattr__(self, "error_rate", float(error.rate))

    @property
    def _observer(self) -> Observer | None:
        return self.model.equations.observer if self.model else None

    def _data(self) -> dict[str, Any]:
        matrices = {"L": self.L, "L_x": self.L_x, "error_P": self.error_P}
        lists = {key: None if M is None else M.tolist() for key, M in matrices.items()}
        return super()._data() | lists | {"error_rate": self.error_rate}

    def _findings(self) -> list[str]:
        if self._observer is None:
            return super()._findings()
        gains = {"L": self._observer.L, "L_x": self._observer.L_x}
        lines = [f"{key} = {matrix_words(M)}" for key, M in gains.items() if not M.is_zero()]
        if self.error_rate is not None:
            apart = "" if self._certificate else " (checked in exact arithmetic, not in Coq)"
            lines.append(
                "the estimation error converges for every input, state and first estimate: its V "
                f"shrinks by a factor of at most {show_rate(self.error_rate)} per step{apart}"
            )
        return lines + super()._findings()
