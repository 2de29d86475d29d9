"""Against another checkout, a run must keep its answer and nearly its time."""

import pytest

from benchmarks.compare import Comparison, case_commands, is_slower, losses
from benchmarks.measure import Run
from certified.resources import EXAMPLES

BEFORE = {"verdict": "certified", "level": "coq", "radius": 2.0, "global": False}


def run(**changes):
    return Run(1, 1, 100, None, BEFORE | changes)


@pytest.mark.parametrize(
    ("ours", "theirs", "is_loss"),
    [
        (run(radius=1.99), run(), False),
        (run(radius=None, **{"global": True}), run(), False),
        (run(), run(verdict="inconclusive", level=None, radius=None), False),
        (run(radius=1.97), run(), True),
        (run(level="exact"), run(), True),
        (run(verdict="inconclusive"), run(), True),
        (run(), run(verdict="refuted", radius=None), True),
        (run(radius=1e9), run(radius=None, **{"global": True}), True),
        (Run(1, 1, 100, "stopped after 1 s"), Run(1, 1, 100, "stopped after 1 s"), True),
    ],
)
def test_a_verdict_a_level_and_nearly_all_of_a_radius_must_be_kept(ours, theirs, is_loss):
    assert bool(losses(ours, theirs)) == is_loss


def test_a_fifth_more_time_is_allowed():
    assert [is_slower(Run(wall, 1, 1), Run(10, 1, 1)) for wall in (11.9, 12.1)] == [False, True]


def test_the_other_side_runs_the_other_checkouts_code(tmp_path):
    (tmp_path / "certified").mkdir()
    (tmp_path / "certified" / "__init__.py").touch()
    (tmp_path / "certified" / "__main__.py").write_text("""print('{"verdict": "theirs"}')""")
    assert Comparison(tmp_path, 60, []).run(tmp_path, ("--help",)).result == {"verdict": "theirs"}


def test_each_model_and_claim_gets_its_command(tmp_path):
    (tmp_path / "paper").mkdir()
    for name in ("ph-esn3-plant.json", "unstable-plant.json", "unstable-plant.claim.json"):
        (tmp_path / "paper" / name).write_bytes((EXAMPLES / name).read_bytes())
    assert [c[0] for c in case_commands(tmp_path, False)] == ["design", "certify", "audit"]
