import importlib
import json
import subprocess
import sys
from pathlib import Path

import pytest

FOLDER = Path(__file__).resolve().parents[2] / "examples"


@pytest.fixture
def example(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)
    return importlib.import_module


@pytest.mark.parametrize(("flow", "pH"), [(14.35, 6.54), (15.6, 7.026), (16.35, 7.66)])
def test_the_process_comes_to_rest_at_the_published_ph(example, flow, pH):
    process = example("ph_process")
    state = process.at_rest(15.0)
    for _ in range(300):
        state = process.step(state, flow)
    assert process.ph(state) == pytest.approx(pH, abs=0.005)
    assert state == pytest.approx(process.at_rest(flow))


@pytest.mark.slow
@pytest.mark.coq
def test_the_study_fits_as_well_as_the_paper_and_settles_at_ph_7(tmp_path):
    pytest.importorskip("matplotlib")
    subprocess.run([sys.executable, FOLDER / "ph_study.py", "--out", tmp_path], check=True)
    results = json.loads((tmp_path / "results.json").read_text())
    assert results["fit"] >= 73
    assert {row["level"] for row in results["designs"]} == {"coq"}
    finals = [row["final_pH"] for row in results["designs"] if "final_pH" in row]
    assert finals == pytest.approx([7] * 6, abs=1e-3)
    assert len(list(tmp_path.glob("*.svg"))) == 5
