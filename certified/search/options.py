"""What a user may ask of the search. Importing this loads no solver."""

from dataclasses import dataclass
from fractions import Fraction

from certified.errors import InputError
from certified.evidence.certificate import METHODS
from certified.exact import Vector

OBJECTIVES = ("radius", "volume", "trace", "output")


@dataclass(frozen=True)
class Options:
    method: str = "auto"
    objective: str = "radius"
    h: Fraction | None = None
    """Fixes narrowing's h in place of Algorithm 1."""
    rate: Fraction | None = None
    """V must shrink by this factor, or a smaller one, at each step."""
    solver: str | None = None
    guess: Vector | None = None
    """Where the search for an equilibrium starts."""

    def __post_init__(self) -> None:
        for name, value, known in (
            ("method", self.method, ("auto", *METHODS)),
            ("objective", self.objective, OBJECTIVES),
        ):
            if value not in known:
                raise InputError(f"unknown {name} {value!r}; choose from {', '.join(known)}")
        if self.h is not None and self.h <= 0:
            raise InputError(f"h must be positive, but is {self.h}")
        if self.h is not None and self.method not in ("auto", "narrowing"):
            raise InputError(f"h belongs to the method narrowing, not to {self.method}")
        if self.rate is not None and not 0 < self.rate < 1:
            raise InputError(f"the rate must lie strictly between 0 and 1, but is {self.rate}")
