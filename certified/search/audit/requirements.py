"""The model's requirements on a region that an audit has proved. No solver runs."""

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np

from certified.check import check
from certified.check.audit import regions_for_requirements
from certified.check.center import enclose_center
from certified.check.disturbances import deviations, references, supply
from certified.check.nodes import enclose_by_ranges, enclose_sum
from certified.check.pairs import pair_facts
from certified.check.requirements import MOST_BOX_SIDES, covers_box
from certified.check.terms import Terms
from certified.check.verdict import is_limited, meets_requirements
from certified.deadline import Deadline
from certified.errors import Rejected
from certified.evidence.certificate import Certificate, Claim, Range, RangeWitness
from certified.evidence.refutation import Audit
from certified.exact import ONE, Matrix, Vector, dot
from certified.functions import Enclosure
from certified.model.loop import Box, Model
from certified.search import rounding
from certified.search.audit.frame import ClaimFrame
from certified.search.audit.tightening import MOST_TERMS, tightened
from certified.search.limits import excursion, room
from certified.search.ranges import range_witness
from certified.search.sequences import Driver

_SLACK = 1e-5
"""The share that is added to each bound found in floats, for the exact check to pass."""
_LEAST_RADIUS = 1e-12
_SAMPLES, _STEPS = 200, 100
"""Of a quick simulation. A limit is nearly always broken early, and from the edge."""


def on_the_ellipsoids(audit: Audit, deadline: Deadline) -> Certificate:
    """Of a certified audit that names its certificates: the first that meets the requirements."""
    for region in regions_for_requirements(audit):
        proof = with_requirements(region, deadline)
        if meets_requirements(proof.model, proof.claim):
            break
    return proof


def with_requirements(certificate: Certificate, deadline: Deadline) -> Certificate:
    """A checked certificate with the initial box, and the limited signals' ranges, where they
    pass the exact check too.
    """
    # Ranges on an ellipsoid say nothing of the states that it captures.
    has_ranges = bool(_watched(certificate.model)) and not certificate.claim.captures
    certificate = without_captures(certificate) if certificate.claim.captures else certificate
    claim, witness, box = certificate.claim, certificate.witness, certificate.model.initial_box
    with np.errstate(all="ignore"), suppress(Rejected, ValueError, ArithmeticError):
        if box is not None and covers_box(claim, box, multipliers := _box_multipliers(claim, box)):
            claim, witness = replace(claim, box=box), replace(witness, box=multipliers)
            certificate = replace(certificate, claim=claim, witness=witness)
        if has_ranges:
            check(extended := _with_ranges(certificate), deadline)
            return extended
    return certificate


def without_captures(certificate: Certificate) -> Certificate:
    """Without its ranges too, which may not hold from the states that were captured."""
    claim = replace(certificate.claim, captures=(), ranges=())
    witness = replace(certificate.witness, covers=(), ranges=())
    return Certificate(certificate.model, claim, witness)


def breaks_a_limit(audit: Audit) -> bool:
    """In simulation from claimed states, so that no proof need be sought."""
    model, frame = audit.model, ClaimFrame(audit.model.loop, audit.claimed)
    driver, starts = Driver(model), frame.states(frame.scatter(_SAMPLES))
    values = driver.run(starts, driver.constant(_STEPS, len(starts))).signals
    low = [-np.inf if signal.low is None else float(signal.low) for signal in model.signals]
    high = [np.inf if signal.high is None else float(signal.high) for signal in model.signals]
    return bool(((values < low) | (values > high)).any())


def _box_multipliers(claim: Claim, box: Box) -> Vector | None:
    """Weights whose diagonal exceeds V, as a form in the box's own coordinates and 1."""
    halves = np.array([b - a for a, b in zip(box.low, box.high, strict=True)], dtype=float) / 2
    long, P = halves > 0, claim.P.floats
    if long.sum() <= MOST_BOX_SIDES:
        return None
    middle = np.array(box.low, dtype=float) + halves - np.array(claim.center, dtype=float)
    axes = np.column_stack([np.diag(halves)[:, long], middle])
    form = axes.T @ P @ axes
    sums = np.abs(form).sum(axis=1) + _SLACK / len(form)
    weights = sums * np.linalg.eigvalsh(form / np.sqrt(np.outer(sums, sums)))[-1]
    spare = max(1 - weights.sum(), _SLACK)
    multipliers = 16 * len(P) ** 2 / spare * np.diag(P)  # a side of no length costs nothing
    multipliers[long] = (weights[:-1] + spare / (2 * len(form))) / halves[long] ** 2
    return tuple(rounding.up(value, 40) for value in multipliers)


def _watched(model: Model) -> list[int]:
    """The signals whose ranges a requirement needs."""
    return [i for i, signal in enumerate(model.signals) if is_limited(signal) or model.settling]


def _with_ranges(certificate: Certificate) -> Certificate:
    claim, witness = certificate.claim, certificate.witness
    S = witness.S or rounding.symmetric(np.linalg.inv(claim.P.floats) * (1 + _SLACK), 52)
    proved = [_range(certificate, S, number) for number in _watched(certificate.model)]
    ranges, proofs = zip(*proved, strict=True)
    claim, witness = replace(claim, ranges=ranges), replace(witness, S=S, ranges=proofs)
    return replace(certificate, claim=claim, witness=witness)


def _range(certificate: Certificate, S: Matrix, number: int) -> tuple[Range, RangeWitness | None]:
    """Through S and the activations' ranges where that will do, and else by the multipliers."""
    claim, witness, loop = certificate.claim, certificate.witness, certificate.model.loop
    signal = certificate.model.signals[number]
    at_center = signal.offset + dot(signal.x, claim.center)

    def widened(value: Enclosure, radius: Fraction) -> Range:
        return Range(number, value.low - radius, value.high + radius)

    if rest := enclose_by_ranges(loop, at_center, signal.s):
        plain = widened(rest, rounding.up(float(S.quadratic(signal.x)) ** 0.5 * (1 + _SLACK)))
        is_above = signal.low is None or signal.low <= plain.low
        if not any(signal.s) or (is_above and (signal.high is None or plain.high <= signal.high)):
            return plain, None
    spread = deviations(loop, witness.multipliers)
    terms = Terms.of(loop, witness.sectors, spread)
    row = np.array(signal.s, dtype=float) @ terms.outputs.floats
    row[: loop.states] += np.array(signal.x, dtype=float)
    center = enclose_center(loop, claim.center, references(loop, spread))
    paired = pair_facts(loop, center, terms, witness.pairs)
    pushed = (claim.P * supply(spread, witness.multipliers)).padded(*paired.shape)
    facts = (terms.facts(witness.multipliers, witness.H) + paired + pushed).floats
    moved, weight = excursion(row, claim.P.floats, facts)
    multipliers = np.array(witness.multipliers, dtype=float)
    value = enclose_sum(at_center, signal.s, center.outputs)
    is_missed = moved * (1 + 20 * _SLACK) > room(signal, (value.low, value.high))
    if is_missed and 0 < len(multipliers) <= MOST_TERMS and multipliers.all() and not spread:
        base = claim.P.padded(*facts.shape).floats - weight * paired.floats
        unit_facts = terms.facts((ONE,) * len(multipliers), witness.H).floats
        with suppress(np.linalg.LinAlgError):
            moved, own = tightened(row, base, unit_facts, weight * multipliers)
            multipliers = own / weight
    radius = rounding.up(max(moved * (1 + 10 * _SLACK), _LEAST_RADIUS))
    how = range_witness(radius, multipliers, weight, has_pairs=bool(witness.pairs))
    return widened(value, radius * (1 + Fraction(_SLACK))), how
