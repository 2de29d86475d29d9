"""What the commands return. Floats are for convenience; the exact values are in the bundle."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, Self

from certified.errors import CertifiedError
from certified.model.provenance import SourceFile
from certified.plaintext import printable
from certified.results.markup import render
from certified.results.words import LEVEL_WORDS

Verdict = Literal["certified", "refuted", "rejected", "inconclusive", "error"]
Level = Literal["coq", "exact"]

_EXIT_CODES = {"certified": 0, "refuted": 1, "rejected": 1, "inconclusive": 3, "error": 2}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """The outcome of one command on one input.

    It is true only when certified, prints as the command does, and shows as a card in a notebook.

    Attributes
    ----------
    name
        The model's.
    verdict
        "certified", "refuted", "rejected", "inconclusive" or "error".
    level
        "coq" or "exact": which checker accepted all that the result claims.
    reason
        Why the verdict is not `certified`.
    notes
        What was assumed, and what else a reader must be told.
    bundle
        The folder that was written or verified.
    seconds, timings
        The run's wall time, and the same by stage.
    """

    name: str
    verdict: Verdict
    level: Level | None = None
    reason: str | None = None
    notes: tuple[str, ...] = ()
    bundle: Path | None = None
    seconds: float = 0.0
    timings: Mapping[str, float] = field(default_factory=dict)
    _sources: tuple[SourceFile, ...] = ()
    """The files that the command read."""
    _has_report: bool = True
    """False where the bundle's report is not known to be the one for its certificate."""
    _error: CertifiedError | None = None
    _draw: Callable[["Result"], str | None] | None = None
    """Gives the picture on a notebook's card, as SVG in base 64. The command supplies it."""

    @classmethod
    def _of_error(cls, name: str, error: CertifiedError, seconds: float = 0.0) -> Self:
        reason, notes = str(error), tuple(getattr(error, "__notes__", ()))
        return cls(
            name=name, verdict="error", reason=reason, notes=notes, seconds=seconds, _error=error
        )

    @property
    def exit_code(self) -> int:
        """That of the command."""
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
            has_report = self._has_report and report.is_file()
            lines.append(f"report: {report}" if has_report else f"bundle: {self.bundle}")
        return "\n  ".join(map(printable, [f"{self.name}: {self.verdict}{level}", *lines]))

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r}: {self.verdict}, level {self.level}>"

    def _repr_html_(self) -> str:
        picture = self._draw(self) if self._draw else None
        return render("card.html.j2", result=self, findings=self._findings(), picture=picture)
