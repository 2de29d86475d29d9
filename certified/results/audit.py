"""What `audit` returns."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from certified.check.audit import Judgement, largest_attracted, region_of
from certified.check.region import inner_radius, residual_of
from certified.evidence.certificate import Certificate, Ellipsoid
from certified.evidence.refutation import Breach, Finding, Part
from certified.results import audit_words
from certified.results.base import Level
from certified.results.basin import Basin, basin_of
from certified.results.certify import CertifyResult, result_of
from certified.results.counterexamples import breach_data, breach_words, start_data
from certified.results.requirements import requirement_lines, requirements_of

_MARKS = {True: "", False: "FLAW: ", None: ""}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AuditResult(CertifyResult):
    """The outcome of `audit`.

    With a claim, `P` and `center` are the claimed ellipsoid's, whatever the verdict. `rate` and
    `floor` are None unless they are proved of it, and `radius` is that of the part proved.
    Where capture is used, `basin.radius` is that of the part proved attracted. Each of the
    `counterexamples` has a state `x`, and `refutes` "invariant", "attracted" or a requirement.

    Attributes
    ----------
    invariant, attracted
        True is proved, False is refuted, and None is neither.
    claimed_radius
        Of the largest ball in the claimed ellipsoid.
    scaling
        The largest factor, up to 1, at which the ellipsoid is proved invariant and attracted.
    attracted_scaling
        The same for attraction alone.
    authors
        Findings on the authors' LMIs, theta and ybar.
    findings
        Findings on the design, when there is no claim.
    """

    invariant: bool | None = None
    attracted: bool | None = None
    claimed_radius: float | None = None
    scaling: float | None = None
    attracted_scaling: float | None = None
    authors: tuple[Finding, ...] = ()
    findings: tuple[Finding, ...] = ()
    _claimed: Ellipsoid | None = None
    _broken: tuple[tuple[Breach, str], ...] = ()
    """Each breach of a requirement, with its words."""

    def _data(self) -> dict[str, Any]:
        return super()._data() | {
            "invariant": self.invariant,
            "attracted": self.attracted,
            "claimed_radius": self.claimed_radius,
            "scaling": self.scaling,
            "attracted_scaling": self.attracted_scaling,
            "authors": [dict(vars(item)) for item in self.authors],
            "findings": [dict(vars(item)) for item in self.findings],
        }

    def _findings(self) -> list[str]:
        if self._claimed is None:
            lines = super()._findings()
        else:
            lines = [*self._sentences, *requirement_lines(self.requirements)]
        return lines + [_MARKS[item.holds] + item.text for item in self.authors + self.findings]


def audit_result(judgement: Judgement, level: Level | None) -> AuditResult:
    """The result for evidence that has passed the checks of this level."""
    audit, verdict = judgement.audit, judgement.verdict
    model, claimed, own = audit.model, audit.claimed, audit.proof.invariance
    both, attracted = largest_attracted(audit, invariant=True), largest_attracted(audit)
    scaling = both.scaling if both else None
    attracted_scaling = attracted.scaling if attracted else None
    result = AuditResult(name=model.name, verdict=verdict, model=model)
    if isinstance(own, Certificate) and judgement.margins and level:
        result = result_of(AuditResult, own, judgement.margins, level)
    elif attracted and (outer := attracted.proof.attraction):
        result = replace(result, _certificate=outer, _residual=residual_of(outer))
    center, radius = np.array(claimed.center, dtype=float), inner_radius(claimed.P.floats)
    center.flags.writeable = False
    whole = audit.proof.attraction
    is_global = result.is_global and whole is not None and whole.claim.is_global
    strays = {}
    if audit.leaves:
        strays["invariant"] = start_data(model, audit.leaves, (audit.leaves_under,))
    if audit.stray:
        strays["attracted"] = start_data(model, audit.stray.trajectory.x, audit.stray.trajectory.d)
    breaches = list(zip(audit.breaches, judgement.values, strict=True))
    examples = [data | {"refutes": half} for half, data in strays.items()]
    examples += [breach_data(model, *pair) for pair in breaches]
    broken = tuple((pair[0], breach_words(model, *pair)) for pair in breaches)
    return replace(
        result,
        verdict=verdict,
        level=level,
        reason=audit_words.reason(judgement),
        method=result._certificate.witness.method if result._certificate else None,
        is_global=is_global,
        P=claimed.P.floats,
        center=center,
        radius=None if scaling is None or is_global else radius * _below(scaling),
        ranges=(),
        requirements=(),
        basin=_basin(attracted, radius),
        invariant=judgement.invariant,
        attracted=judgement.attracted,
        counterexamples=tuple(examples),
        claimed_radius=radius,
        scaling=None if scaling is None else float(scaling),
        attracted_scaling=None if attracted_scaling is None else float(attracted_scaling),
        _claimed=claimed,
        _broken=broken,
        _sentences=(
            *audit_words.describe(audit, scaling, attracted),
            *(f"a requirement is broken: {words}" for _, words in broken),
        ),
    )


def _basin(attracted: Part | None, claimed_radius: float) -> Basin | None:
    outer = attracted and attracted.proof.attraction
    if not (attracted and outer and (basin := basin_of(outer))):
        return None
    return replace(basin, radius=claimed_radius * _below(attracted.scaling), share=None)


def with_requirements(result: AuditResult, proof: Certificate) -> AuditResult:
    """A certified claim's result, with what this checked certificate shows of the requirements."""
    basin, own = basin_of(proof) or result.basin, result.basin
    if basin is not None and basin is not own and result.claimed_radius is not None:
        basin = replace(basin, radius=result.claimed_radius)
    requirements = requirements_of(proof.model, proof.claim, result._broken)
    sentences = result._sentences
    if region_of(proof) != result._claimed:
        sentences += (audit_words.other_ellipsoid(proof),)
    return replace(result, requirements=requirements, basin=basin, _sentences=sentences)


def _below(scaling: Fraction) -> float:
    return 1.0 if scaling == 1 else math.nextafter(float(scaling), 0)
