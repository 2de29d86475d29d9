"""Seeded mutants of real certificates: whatever either checker accepts survives simulation."""

import random
from dataclasses import replace
from fractions import Fraction as F

import pytest
from coq_verdicts import verdicts
from searching import assert_simulation_agrees, best, planar, random_loop

from certified.check import check
from certified.errors import Rejected
from certified.exact import Matrix
from certified.model import model_from_document

pytestmark = pytest.mark.coq


def nudged(value, rng):
    """One number within `value` changes, by a little or a lot."""
    if isinstance(value, Matrix):
        return Matrix.of(nudged(value.rows, rng), value.shape[1])
    if isinstance(value, tuple) and value:
        i = rng.randrange(len(value))
        return (*value[:i], nudged(value[i], rng), *value[i + 1 :])
    if isinstance(value, F):
        return value + (value or 1) * rng.choice((-2, 2)) * F(1, 10 ** rng.choice((0, 1, 2, 4, 9)))
    if hasattr(value, "__dataclass_fields__"):
        name = rng.choice([name for name in value.__dataclass_fields__ if name != "signal"])
        return replace(value, **{name: nudged(getattr(value, name), rng)})
    return value


def with_a_changed_number(model, rng):
    def changed(value):
        if isinstance(value, str):
            return nudged(F(value), rng)
        i = rng.randrange(len(value))
        return [*value[:i], changed(value[i]), *value[i + 1 :]]

    key = rng.choice(
        [key for key in ("A", "B", "B_sigma", "C", "b_x", "b_y") if key in model.document]
    )
    return model_from_document({**model.document, key: changed(model.document[key])}, "mutant")


def mutant(certificate, rng):
    model, claim, witness = certificate.model, certificate.claim, certificate.witness
    factor = nudged(F(1), rng)
    if factor > 0 and rng.random() < 0.2:  # the same shape at another size, with a witness to suit
        multipliers = tuple(value * factor for value in witness.multipliers)
        witness = replace(
            witness, multipliers=multipliers, S=witness.S and witness.S * (1 / factor)
        )
        return replace(certificate, claim=replace(claim, P=claim.P * factor), witness=witness)

    def changed(record, *names):
        name = rng.choice(names)
        return replace(record, **{name: nudged(getattr(record, name), rng)})

    return rng.choice(
        [
            replace(certificate, model=with_a_changed_number(model, rng)),
            replace(certificate, claim=changed(claim, "center", "rate", "floor", "ranges")),
            replace(certificate, claim=replace(claim, is_global=not claim.is_global)),
            replace(certificate, witness=changed(witness, "sectors")),
            replace(certificate, witness=changed(witness, "multipliers", "H", "rate")),
        ]
    )


def python_accepts(certificate):
    try:
        check(certificate)
    except Rejected:
        return False
    return True


def judge(seeds, count):
    rng = random.Random(seeds[0])
    found = [best(planar(), method="auxiliary")]
    for seed in seeds:
        plain = seed % 3 == 0
        found.append(best(random_loop(seed, plain), method="narrowing" if plain else "piecewise"))
    originals = [one.certificate for one in found]
    cases = [*originals, *(mutant(one, rng) for one in originals for _ in range(count))]
    by_coq = [verdict == "Accepted" for verdict in verdicts(cases)]
    by_python = [python_accepts(case) for case in cases]
    assert all(by_coq[: len(originals)])
    assert 0.15 < sum(by_coq) / len(cases) < 0.85
    for case, coq, python in zip(cases, by_coq, by_python, strict=True):
        if coq or python:
            assert_simulation_agrees(case)
    assert by_coq == by_python


def test_the_checkers_agree_on_mutants_and_simulation_bears_them_out():
    judge(range(3), 25)


@pytest.mark.slow
@pytest.mark.parametrize("first", range(4, 44, 8))
def test_the_checkers_agree_on_many_more_mutants(first):
    judge(range(first, first + 8), 40)
