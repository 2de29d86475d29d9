"""cvxpy's solvers: as a cross-check, as a fallback, and when they misbehave."""

import subprocess
import sys

import numpy as np
import pytest
from sdp_problems import PROBLEMS, narrowing

from certified import sdp
from certified.deadline import Deadline
from certified.errors import InputError, ResourceError
from certified.process import Worker
from certified.sdp import solvers, worker


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_built_in_solver_agrees_with_clarabel(name):
    problem = PROBLEMS[name]()
    ours, theirs = sdp.solve(problem), sdp.solve(problem, "CLARABEL")
    assert (ours.solver, theirs.solver) == ("builtin", "clarabel")
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-4)
    constraint = problem.constraints[1]
    np.testing.assert_allclose(ours.dual(constraint), theirs.dual(constraint), rtol=0.02, atol=0.02)


def test_every_usable_solver_solves_and_the_others_say_why_not(capfd):
    problem = narrowing()
    expected = sdp.solve(problem).objective
    statuses = sdp.available_solvers()
    assert {"builtin", "clarabel", "scs"} <= {s.name for s in statuses if s.usable}
    for name, usable, status in statuses:
        if usable:
            assert sdp.solve(problem, name).objective == pytest.approx(expected, rel=1e-3)
        else:
            assert status.startswith(("not installed", "not licensed"))
            with pytest.raises(ResourceError, match=name):
                sdp.solve(problem, name)
    assert capfd.readouterr() == ("", "")


def test_cvxpy_reports_infeasibility():
    t = sdp.scalar()
    problem = sdp.maximize(t, [sdp.at_most(t, 0), sdp.at_most(1, t)])
    assert sdp.solve(problem, "cvxpy").status == "infeasible"


def test_an_unknown_solver_is_refused_with_the_choices():
    with pytest.raises(InputError, match=r"'sedumi'.*builtin.*clarabel"):
        sdp.resolve_solver("sedumi")


def test_a_missing_solver_names_its_package(monkeypatch):
    monkeypatch.setitem(solvers._GENERAL, "absent", ("no_such_module", "some-package"))
    monkeypatch.setattr(solvers, "SOLVER_NAMES", ("absent",))
    with pytest.raises(ResourceError, match="pip install some-package"):
        sdp.resolve_solver("Absent")


def test_a_breakdown_falls_back_on_cvxpy_unless_the_solver_was_named(monkeypatch):
    monkeypatch.setattr(solvers, "solve_interior", lambda *_: sdp.Solution("failed", "builtin"))
    assert sdp.solve(narrowing()).found
    assert sdp.solve(narrowing(), "builtin").status == "failed"
    assert sdp.solve(narrowing(40, 40)).status == "failed"


@pytest.mark.parametrize(("licensed", "first"), [(True, "mosek"), (False, "clarabel")])
def test_mosek_is_tried_first_only_when_licensed(monkeypatch, licensed, first):
    tried = []

    def fail(problem, name, deadline):
        tried.append(name)
        return sdp.Solution("failed", name, f"{name} gave up")

    monkeypatch.setattr(solvers, "_probe", lambda name: solvers.SolverStatus(name, licensed, ""))
    monkeypatch.setattr(solvers, "solve_in_worker", fail)
    assert "scs gave up" in sdp.solve(narrowing(), "cvxpy").reason
    assert (tried[0], tried[-1]) == (first, "scs")


@pytest.mark.parametrize(
    ("misdeed", "seconds", "status", "reason"),
    [
        ("os.write(1, b'noise'); raise BaseException('panicked')", None, "failed", "panicked"),
        ("os.write(2, b'noise'); os._exit(3)", None, "failed", "crashed"),
        ("time.sleep(600)", 0.5, "timeout", "time"),
    ],
)
def test_a_misbehaving_solver_is_contained(
    misdeed, seconds, status, reason, tmp_path, monkeypatch, capfd
):
    stand_in = f"import os, time\n__getattr__ = str\ndef Variable(size):\n    {misdeed}\n"
    (tmp_path / "cvxpy.py").write_text(stand_in)
    monkeypatch.syspath_prepend(tmp_path)
    child = Worker()
    monkeypatch.setattr(worker, "_idle", [child])
    solution = sdp.solve(narrowing(), "clarabel", Deadline(seconds))
    worker.stop_workers()
    assert solution.status == status
    assert reason in solution.reason
    assert not child.is_ready
    assert capfd.readouterr() == ("", "")


def test_the_built_in_solver_does_not_import_cvxpy():
    code = (
        "import sys; from certified import sdp; t = sdp.scalar();"
        "assert sdp.solve(sdp.maximize(t, [sdp.at_most(t, 1)])).found;"
        "print('cvxpy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
