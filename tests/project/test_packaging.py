import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import certified

ROOT = Path(__file__).resolve().parents[2]


def python(*words, **settings):
    command = [sys.executable, *map(str, words)]
    return subprocess.run(command, check=True, capture_output=True, text=True, **settings).stdout


def loaded_by(code):
    return set(python("-c", f"import sys\n{code}\nprint(*sys.modules)").split())


def test_importing_the_package_and_building_the_parser_load_nothing_heavy():
    modules = loaded_by("import certified.cli; certified.cli.build_parser()")
    assert not modules & {"numpy", "cvxpy", "sympy", "flint", "jinja2"}


def test_verify_loads_no_solver():
    stored = next((ROOT / "tests" / "stored").glob("*/certified/*.certificate"))
    modules = loaded_by(f"import certified; assert certified.verify({str(stored)!r}, coq=False)")
    assert not modules & {"cvxpy", "certified.sdp"}


def test_every_public_name_loads():
    assert [getattr(certified, name).__name__ for name in certified.__all__] == certified.__all__


@pytest.mark.coq
@pytest.mark.parametrize("route", ["wheel", "git"])
def test_an_installed_copy_proves_an_example_outside_the_checkout(route, tmp_path):
    offline = ["--no-deps", "--no-build-isolation", "--no-index", "--quiet"]
    if route == "wheel":
        python("-m", "pip", "wheel", *offline, "--wheel-dir", tmp_path, ROOT)
        (source,) = tmp_path.glob("certified_rnn-*.whl")
    elif (ROOT / ".git").exists():
        source = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("this copy is not a git checkout")
    site = tmp_path / "site"
    python("-m", "pip", "install", *offline, "--target", site, source)

    outside = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    where = python("-c", "import certified.resources as r; print(r.COQ_SOURCES)", **outside)
    assert Path(where.strip()).is_relative_to(site)
    command = site / "bin" / "certified"
    python(command, "example", "unstable-plant", **outside)
    output = python(command, "certify", "unstable-plant.json", "--h", "1", "--json", **outside)
    assert json.loads(output)["level"] == "coq"
