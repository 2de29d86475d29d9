"""What `design` returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from certified.evidence.bundle.folder import MODEL
from certified.exact import Floats, Matrix
from certified.numerals import show
from certified.plaintext import printable, table
from certified.results.base import Level
from certified.results.certify import CertifyResult
from certified.results.words import matrix_words


@dataclass(frozen=True)
class FrontPoint:
    """One proved design of a Pareto front. The radius is None when it is global."""

    delta: float
    radius: float | None
    is_global: bool
    method: str
    level: Level


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DesignResult(CertifyResult):
    """The outcome of `design`: the claim of a `CertifyResult`, for the loop with the new gain.

    Attributes
    ----------
    K
        The gain. `model` has it exactly.
    delta
        The proved bound on the squared H2 norm; where nothing was proved, the one asked for.
        Under disturbances no bound is proved.
    least_delta
        The least squared H2 norm of any gain, from a Riccati equation. Not proved.
    design_method
        What gave K. `method` is what gave the region.
    design_radius
        By the design's own inequalities, before K was fixed and analysed again. Not proved.
    front
        With several deltas: the proved designs of the whole run, by rising delta.
    """

    K: Floats | None = None
    delta: float | None = None
    least_delta: float | None = None
    design_method: str | None = None
    design_radius: float | None = None
    front: tuple[FrontPoint, ...] = ()

    def __post_init__(self) -> None:
        if self._gain is not None:
            object.__setattr__(self, "K", self._gain.floats)
        if self._certificate is not None and not self._certificate.model.disturbances:
            delta = self._certificate.claim.delta
            object.__setattr__(self, "delta", None if delta is None else float(delta))

    @property
    def _gain(self) -> Matrix | None:
        plant = self._certificate.model.plant if self._certificate else None
        return plant.K if plant else None

    def _data(self) -> dict[str, Any]:
        return super()._data() | {
            "K": None if self.K is None else self.K.tolist(),
            "delta": self.delta,
            "least_delta": self.least_delta,
            "design_method": self.design_method,
            "design_radius": self.design_radius,
            "front": [
                {"delta": p.delta, "radius": p.radius, "global": p.is_global} for p in self.front
            ],
        }

    def _findings(self) -> list[str]:
        if self._gain is None:
            return super()._findings()
        source = f" (designed by {self.design_method})" if self.design_method else ""
        return [f"K = {matrix_words(self._gain)}{source}", *super()._findings()]

    def __str__(self) -> str:
        if self.bundle is None or self.design_method is None:
            return super().__str__()
        return f"{super().__str__()}\n  " + printable(f"model with K: {self.bundle / MODEL}")


def front_table(results: Sequence[DesignResult]) -> str:
    rows = [["delta", "radius", "method", "verdict", "level"]]
    for result in sorted(results, key=lambda result: result.delta or 0):
        radius = show(result.radius, 4, "down") if result.radius else "-"
        rows.append(
            [
                show(result.delta, 6) if result.delta else "-",
                "global" if result.is_global else radius,
                result.method or "-",
                result.verdict,
                result.level or "-",
            ]
        )
    return table(rows)
