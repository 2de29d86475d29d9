"""One time limit, shared by all the stages of a run."""

import time
from dataclasses import dataclass, field

from certified.errors import ResourceError


@dataclass(frozen=True)
class Deadline:
    """A limit of `seconds` from the moment of creation; None means no limit."""

    seconds: float | None = None
    start: float = field(default_factory=time.monotonic)

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.start

    @property
    def remaining(self) -> float | None:
        return None if self.seconds is None else max(0.0, self.seconds - self.elapsed)

    def error(self, doing: str) -> ResourceError:
        return ResourceError(
            f"the time limit of {self.seconds:g} s was reached while {doing}; raise --timeout"
        )

    def enforce(self, doing: str) -> None:
        if self.remaining == 0:
            raise self.error(doing)
