"""Coq's checker alone, under disturbances."""

import pytest
from coq_verdicts import verdicts
from disturbed_loops import LOOPS, first, forgeries

pytestmark = pytest.mark.coq


def test_coq_alone_rejects_a_widened_range_and_every_other_forgery():
    true = [first("saturated"), first("uncertain mass")]
    found = verdicts([*true, *(certificate for certificate, _, _ in forgeries().values())])
    assert found[:2] == ["Accepted"] * 2
    conditions = {name: condition for name, (_, _, condition) in forgeries().items()}
    assert dict(zip(forgeries(), found[2:], strict=True)) == conditions


@pytest.mark.slow
def test_coq_accepts_a_disturbed_loop_of_every_kind():
    found = dict(zip(LOOPS, verdicts([first(name) for name in LOOPS]), strict=True))
    assert found == dict.fromkeys(LOOPS, "Accepted")
