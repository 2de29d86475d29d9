"""Files that a release wrote must open in every later one. Never edit them."""

from pathlib import Path

import pytest

import certified

STORED = Path(__file__).resolve().parents[1] / "stored"


@pytest.mark.parametrize("path", sorted(STORED.glob("*/*/*.certificate")), ids=lambda p: p.stem)
def test_a_stored_bundle_keeps_its_verdict(path):
    result = certified.verify(path, coq=False)
    assert (result.verdict, result.level) == (path.parent.name, "exact")


@pytest.mark.coq
@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(STORED.glob("*/*/*.certificate")), ids=lambda p: p.stem)
def test_coq_proves_a_stored_bundle(path):
    result = certified.verify(path)
    assert (result.verdict, result.level) == (path.parent.name, "coq")


@pytest.mark.parametrize("path", sorted(STORED.glob("*/models/*")), ids=lambda p: p.name)
def test_a_stored_model_file_still_means_the_loop_that_was_proved(path):
    proof = path.parents[1] / "certified" / f"{path.stem}.certificate"
    assert certified.verify(proof, model=path, coq=False).verdict == "certified"
