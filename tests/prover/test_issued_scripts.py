"""A Certificate.v that a release issued must compile against every later library."""

import subprocess
from pathlib import Path

import pytest

from certified import prover
from certified.deadline import Deadline

pytestmark = pytest.mark.coq

STORED = Path(__file__).resolve().parents[1] / "stored"
QUICK = {"ph-esn3-limits", "design", "audit-runaway", "sector-tanh", "pendulum"}


def compile_alone(script, folder):
    """As the script's own header says."""
    (folder / "Certificate.v").write_text(script)
    library = prover.build_library(Deadline())
    command = [*prover.find_coq().compiler, "-Q", library, "Certified", "Certificate.v"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


@pytest.mark.parametrize(
    "path",
    [
        pytest.param(path, id=path.stem, marks=[] if path.stem in QUICK else pytest.mark.slow)
        for path in sorted(STORED.glob("*/scripts/*.v"))
    ],
)
def test_an_issued_script_compiles_in_silence(path, tmp_path):
    done = compile_alone(path.read_text(), tmp_path)
    assert (done.returncode, done.stdout + done.stderr) == (0, "")


def test_an_issued_script_about_an_unstable_loop_does_not(tmp_path):
    script = (STORED / "format-1/scripts/global.v").read_text()
    unstable = script.replace("row [1 # 2]", "row [3 # 2]")
    assert unstable != script
    assert "Fails Inequality" in compile_alone(unstable, tmp_path).stderr
