"""What the commands return. Floats are for convenience; the exact values are in the bundle."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any, Literal, Self

from certified.errors import CertifiedError
from certified.evidence.certificate import Certificate
from certified.exact import Floats
from certified.model.loop import Model
from certified.plaintext import printable

Verdict = Literal["certified", "refuted", "rejected", "inconclusive", "error"]
Level = Literal["coq", "exact"]

_EXIT_CODES = {"certified": 0, "refuted": 1, "rejected": 1, "inconclusive": 3, "error": 2}
LEVEL_WORDS = {"coq": "proved in Coq", "exact": "checked in exact arithmetic, not in Coq"}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """The outcome of one command on one input. `print` shows it in words."""

    name: str
    verdict: Verdict
    level: Level | None = None
    reason: str | None = None
    """Why the verdict is not `certified`."""
    notes: tuple[str, ...] = ()
    bundle: Path | None = None
    seconds: float = 0.0
    timings: Mapping[str, float] = field(default_factory=dict)
    """Seconds by stage."""
    _error: CertifiedError | None = None

    @classmethod
    def _of_error(cls, name: str, error: CertifiedError, seconds: float = 0.0) -> Self:
        return cls(name=name, verdict="error", reason=str(error), seconds=seconds, _error=error)

    @property
    def exit_code(self) -> int:
        return self._error.exit_code if self._error else _EXIT_CODES[self.verdict]

    def __bool__(self) -> bool:
        """True only when certified, so that `assert certify(model)` means what it says."""
        return self.verdict == "certified"

    def as_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return {
            "name": self.name,
            "verdict": self.verdict,
            "level": self.level,
            **({} if self.reason is None else {"reason": self.reason}),
            **self._data(),
            "notes": list(self.notes),
            "bundle": None if self.bundle is None else str(self.bundle),
            "seconds": round(self.seconds, 3),
            "timings": {stage: round(seconds, 3) for stage, seconds in self.timings.items()},
        }

    def _data(self) -> dict[str, Any]:
        """The JSON keys of this kind of result."""
        return {}

    def _findings(self) -> list[str]:
        """What this kind of result says, one line each."""
        return []

    def __str__(self) -> str:
        level = f" ({LEVEL_WORDS[self.level]})" if self.level else ""
        lines = [self.reason] if self.reason else []
        lines += self._findings() + [f"note: {note}" for note in self.notes]
        if self.bundle is not None:
            report = self.bundle / "report.html"
            lines.append(f"report: {report}" if report.is_file() else f"bundle: {self.bundle}")
        return "\n  ".join(map(printable, [f"{self.name}: {self.verdict}{level}", *lines]))

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r}: {self.verdict}, level {self.level}>"

    def _repr_html_(self) -> str:
        from certified.report import render_card

        return render_card(self)


@dataclass(frozen=True)
class SignalRange:
    """A state, output or input stays in [low, high] from every state of the ellipsoid."""

    kind: str
    name: str
    unit: str
    low: float
    high: float


@dataclass(frozen=True)
class Requirement:
    """One requirement of the model file. `detail` says what is proved, or by how much it misses."""

    description: str
    met: bool
    detail: str


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CertifyResult(Result):
    """With V(x) = (x - center)' P (x - center): the set V <= 1 is invariant, and
    V(x_k) <= rate^k V(x_0) + floor from every x_0 in it, or from every x_0 when `is_global`.

    The fields are None where nothing was proved.
    """

    method: str | None = None
    is_global: bool | None = None
    P: Floats | None = None
    center: Floats | None = None
    rate: float | None = None
    floor: float | None = None
    radius: float | None = None
    """Of the largest ball inside the ellipsoid. None when global."""
    margin: float | None = None
    """A proved lower bound on the least eigenvalue of the matrix inequality."""
    ranges: tuple[SignalRange, ...] = ()
    requirements: tuple[Requirement, ...] = ()
    simulated_limit: float | None = None
    """The least distance at which simulation found a state that does not converge. Not proved."""
    model: Model | None = None
    _certificate: Certificate | None = None
    _margin_of_P: Fraction | None = None
    _escape: Floats | None = None
    """The state at `simulated_limit`."""

    def _data(self) -> dict[str, Any]:
        return {
            "method": self.method,
            "global": self.is_global,
            "P": None if self.P is None else self.P.tolist(),
            "center": None if self.center is None else self.center.tolist(),
            "rate": self.rate,
            "floor": self.floor,
            "radius": self.radius,
            "margin": self.margin,
            "simulated_limit": self.simulated_limit,
            "ranges": [dict(vars(item)) for item in self.ranges],
            "requirements": [dict(vars(item)) for item in self.requirements],
        }

    def _findings(self) -> list[str]:
        from certified.api.words import describe

        return describe(self)


# The JSON key is a reserved word in Python; getattr(result, "global") still finds it.
setattr(CertifyResult, "global", property(lambda result: result.is_global))
