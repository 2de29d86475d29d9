"""The solver that the user names solves every SDP, or says that it cannot."""

from importlib.util import find_spec

import pytest
from searching import best, planar, scalar

from certified.errors import InputError
from certified.evidence.certificate import Ellipsoid
from certified.evidence.refutation import Audit
from certified.exact import ZERO, Matrix
from certified.model import lure, rnn
from certified.sdp import solvers
from certified.search.audit import traps
from certified.search.audit.examine import examine
from certified.search.center import find_equilibria
from certified.search.design.find import find_gain
from certified.search.design.observer import find_observer
from certified.search.design.outcome import DesignRequest


@pytest.fixture
def no_builtin(monkeypatch):
    def refuse(*_):
        pytest.fail("the built-in solver ran")

    monkeypatch.setattr(solvers, "solve_interior", refuse)


def needs(module):
    return pytest.mark.skipif(find_spec(module) is None, reason=f"{module} is not installed")


WITHOUT_VOLUME = [
    pytest.param("SDPA", marks=needs("sdpap")),
    pytest.param("cvxopt", marks=needs("cvxopt")),
]


def test_a_box_with_many_sides_is_covered_by_the_named_solver(no_builtin):
    n = 9
    A, first = Matrix.identity(n).floats / 2, Matrix.identity(1).padded(n, 1).floats
    model = lure(A, 0.6 * first, first.T, requirements={"initial_box": {"low": -1, "high": 1}})
    assert best(model, method="auxiliary", solver="clarabel").certificate.claim.box


def test_an_audit_uses_the_named_solver_throughout(no_builtin):
    model = planar()
    claimed = Audit(model, Ellipsoid(Matrix.identity(2) * 25, (ZERO, ZERO)))
    *_, audit = examine(claimed, find_equilibria(model), "clarabel")
    assert audit.proof.attraction is not None


def test_designs_use_the_named_solver_throughout(no_builtin):
    plant = rnn([["1.1"]], [[1]], [[0]], D_u=[[1]], performance={"Q": [[1]], "R": [["0.1"]]})
    assert list(find_gain(plant, DesignRequest("auxiliary", solver="clarabel")))
    assert list(find_observer(planar(), "clarabel"))


@pytest.mark.parametrize("solver", WITHOUT_VOLUME)
def test_a_solver_that_cannot_maximise_volume_says_so(solver):
    with pytest.raises(InputError, match=f"{solver.lower()} cannot handle the objective volume"):
        best(scalar(), objective="volume", solver=solver)


@pytest.mark.parametrize("solver", WITHOUT_VOLUME)
def test_an_audit_asks_no_volume_of_such_a_solver(solver, no_builtin):
    assert list(traps.basins(scalar("sat"), (ZERO,), solver))


def test_a_result_that_needed_no_sdp_does_not_pass_for_the_named_solvers(monkeypatch):
    monkeypatch.setattr("certified.search.solve._MOST_UNKNOWNS", 0)
    found = best(scalar(), method="auxiliary", solver="scs")
    assert any("not the work of the solver scs" in note for note in found.notes)
