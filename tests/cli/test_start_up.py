"""A run loads only what it needs, and a verdict still rests on SymPy's eigenvalue check."""

import os
import pkgutil
import subprocess
import sys
from fractions import Fraction
from functools import partial

import pytest
from searching import scalar

import certified
from benchmarks.parts import MODELS
from certified import process
from certified.check import definite
from certified.exact import Matrix

_SEARCH = """
from fractions import Fraction
from certified import load_model
from certified.resources import EXAMPLES
from certified.search.find import Options, find
assert list(find(load_model(EXAMPLES / "ph-esn3.json"), Options("narrowing", h=Fraction(1))))
"""
_COMMAND = """
from certified.cli import main
options = ["--method", "narrowing", "--h", "1", "--no-coq"]
assert main(["certify", {model!r}, *options]) == 0
"""


def loaded_by(code, folder):
    script = f"{code}\nimport sys\nprint(*sys.modules)"
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-c", script]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
    return set(done.stdout.decode().splitlines()[-1].split())


def test_a_search_at_one_h_loads_no_sympy_optimiser_or_cvxpy(tmp_path):
    assert not {"sympy", "scipy.optimize", "cvxpy", "jinja2"} & loaded_by(_SEARCH, tmp_path)


def test_the_searchs_process_loads_no_reader(tmp_path):
    assert "certified.model.readers" not in loaded_by("import certified.search.run", tmp_path)


def test_the_command_itself_loads_no_scipy_and_no_reader_of_networks(tmp_path):
    loaded = loaded_by(_COMMAND.format(model=str(MODELS / "esn10.json")), tmp_path)
    assert not {"scipy", "certified.sdp", "certified.model.readers.onnx_graph"} & loaded


def test_a_verdict_rests_on_sympys_polynomial(monkeypatch):
    from sympy.polys.matrices import DomainMatrix

    monkeypatch.setattr(DomainMatrix, "charpoly", lambda M: [M.domain(-1)])
    result = certified.certify(scalar(), method="narrowing", h=1, coq=False)
    assert result.verdict == "inconclusive"
    assert "not positive definite" in result.reason


@pytest.mark.parametrize("corner", [Fraction(1, 3), Fraction(1, 18), Fraction(1, 19)])
def test_the_searchs_own_trial_agrees_with_sympy(corner):
    M = Matrix.of([[2, Fraction(1, 3)], [Fraction(1, 3), corner]])
    with definite.without_sympy():
        trial = definite.definite_margin(M)
    assert trial == definite.definite_margin(M)
    assert (trial is not None) == (corner > Fraction(1, 18))


@pytest.mark.parametrize(("module", "is_loaded"), [("colorsys", True), ("no_such_module", False)])
def test_an_early_worker_has_its_module_ready_and_serves_one_job(module, is_loaded):
    job = partial(eval, f"[{module!r} in __import__('sys').modules]")
    with process.early_worker(module):
        assert [*process.stream(job), *process.stream(job)] == [is_loaded, False]


def test_no_module_hides_a_name_that_loads_when_first_used():
    modules = {module.name for module in pkgutil.iter_modules(certified.model.__path__)}
    assert not modules & set(certified.model.__all__)
