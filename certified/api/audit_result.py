"""What `audit` returns."""

from dataclasses import dataclass
from typing import Any

from certified.api.results import CertifyResult
from certified.evidence.certificate import Ellipsoid
from certified.evidence.refutation import Finding

_MARKS = {True: "", False: "FLAW: ", None: ""}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AuditResult(CertifyResult):
    """With a claim, `P` and `center` are the claimed ellipsoid's, whatever the verdict. `rate`
    and `floor` are None unless they are proved of it, and `radius` is that of the part proved.

    With no claim, the fields are those of `certify`, and `findings`.
    """

    invariant: bool | None = None
    """True is proved, False is refuted, and None is neither. Likewise `attracted`."""
    attracted: bool | None = None
    counterexamples: tuple[dict[str, Any], ...] = ()
    """Each has a claimed state `x`, and says whether it `refutes` "invariant" or "attracted"."""
    claimed_radius: float | None = None
    scaling: float | None = None
    """The largest factor, up to 1, at which the ellipsoid is proved invariant and attracted."""
    attracted_scaling: float | None = None
    """The same for attraction alone."""
    authors: tuple[Finding, ...] = ()
    """On the authors' LMIs, theta and ybar."""
    findings: tuple[Finding, ...] = ()
    """On the design, when there is no claim."""
    _claimed: Ellipsoid | None = None
    _sentences: tuple[str, ...] = ()
    _theorem: str | None = None

    @property
    def counterexample(self) -> dict[str, Any] | None:
        return self.counterexamples[0] if self.counterexamples else None

    def _data(self) -> dict[str, Any]:
        return super()._data() | {
            "invariant": self.invariant,
            "attracted": self.attracted,
            "counterexample": self.counterexample,
            "counterexamples": list(self.counterexamples),
            "claimed_radius": self.claimed_radius,
            "scaling": self.scaling,
            "attracted_scaling": self.attracted_scaling,
            "authors": [dict(vars(item)) for item in self.authors],
            "findings": [dict(vars(item)) for item in self.findings],
        }

    def _findings(self) -> list[str]:
        lines = super()._findings() if self._claimed is None else list(self._sentences)
        return lines + [_MARKS[item.holds] + item.text for item in self.authors + self.findings]
