"""What is asked of a design, and what it hands back. Importing this loads no solver."""

from dataclasses import dataclass
from fractions import Fraction

from certified.errors import InputError
from certified.evidence.certificate import Certificate
from certified.numerals import show
from certified.search.outcome import NotFound

METHODS = ("auto", "global", "auxiliary", "narrowing", "local")


@dataclass(frozen=True)
class DesignRequest:
    method: str = "auto"
    delta: Fraction | None = None
    weight: Fraction | None = None
    solver: str | None = None

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(
                f"unknown design method {self.method!r}; choose from {', '.join(METHODS)}"
            )
        if self.delta is not None and self.weight is not None:
            raise InputError("give a delta or a weight, not both: the weight chooses delta")
        if self.delta is not None and self.delta <= 0:
            raise InputError(f"delta must be positive, but is {show(self.delta, 6)}")
        if self.weight is not None and self.weight < 0:
            raise InputError(f"the weight must not be negative, but is {show(self.weight, 6)}")


@dataclass(frozen=True)
class Designed:
    """A certificate for the model with a new gain, which the exact checker has accepted."""

    certificate: Certificate
    merit: tuple[float, ...]
    """Greater is better, among designs for one model."""
    method: str
    """What gave the gain. The certificate names what gave the region."""
    radius: float | None
    """From the design's own inequalities, before the gain was rounded and analysed again."""
    least_delta: float | None
    notes: tuple[str, ...] = ()


class NoGain(NotFound):
    """No gain meets the request. `least_delta` is None where none is known."""

    def __init__(self, reason: str, least_delta: float | None = None) -> None:
        super().__init__(reason)
        self.least_delta = least_delta


class Unstabilisable(NoGain):
    """In floats, the input has no hold on some unstable mode of the linearised plant."""
