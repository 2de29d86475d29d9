"""The tutorial works from a wheel in an empty folder, and as a notebook."""

import json
import runpy
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import nbformat
import pytest
from manual import environment, follow
from nbclient import NotebookClient

ROOT = Path(__file__).resolve().parents[2]
DOCS = ROOT / "docs"


def assert_ends_in_a_verified_bundle(folder):
    claim = json.loads((folder / "pendulum.certificate" / "certificate.json").read_text())["claim"]
    assert claim["captures"]
    (case,) = ElementTree.parse(folder / "results.xml").iter("testcase")
    assert {child.tag for child in case} & {"failure", "error"} == set()


@pytest.mark.coq
def test_the_tutorial_ends_in_a_verified_bundle_with_the_package_from_a_wheel(tmp_path):
    pytest.importorskip("torch")
    site, folder = tmp_path / "site", tmp_path / "empty"
    pip = [sys.executable, "-m", "pip", "--quiet"]
    offline = ["--no-deps", "--no-build-isolation", "--no-index"]
    subprocess.run([*pip, "wheel", *offline, "--wheel-dir", tmp_path, ROOT], check=True)
    (wheel,) = tmp_path.glob("*.whl")
    subprocess.run([*pip, "install", *offline, "--target", site, wheel], check=True)
    folder.mkdir()
    follow(DOCS / "tutorial.md", folder, site)
    assert_ends_in_a_verified_bundle(folder)


def test_the_notebook_is_the_tutorial():
    made = runpy.run_path(str(DOCS / "notebook.py"))["notebook"]()
    assert nbformat.read(DOCS / "tutorial.ipynb", 4) == made, "run docs/notebook.py"


@pytest.mark.coq
def test_the_notebook_ends_in_a_verified_bundle(tmp_path, monkeypatch):
    pytest.importorskip("torch")
    monkeypatch.setenv("PATH", environment()["PATH"])
    notebook = nbformat.read(DOCS / "tutorial.ipynb", 4)
    NotebookClient(notebook, resources={"metadata": {"path": str(tmp_path)}}).execute()
    assert_ends_in_a_verified_bundle(tmp_path)
