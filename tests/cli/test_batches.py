import json
import multiprocessing
import os
import signal
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path
from xml.etree import ElementTree

import pytest
from command_line import run
from scalar_loop import DOCUMENT

import certified
from certified.api.batch import bundle_paths

HOSTILE = "<script>alert(1)</script> *) \"q\" 'a'\n制御系 \x1b[2J"
QUICK = {"method": "narrowing", "h": 1, "coq": False}


def write_models(folder, count):
    paths = [folder / f"m{i:02}.json" for i in range(count)]
    for i, path in enumerate(paths):
        path.write_text(json.dumps(DOCUMENT | {"B": [[0.6 + i / 100]]}))
    return paths


def test_the_command_reports_every_input_and_exits_with_the_largest_code(tmp_path):
    good, unstable, bad = write_models(tmp_path, 3)
    good.write_text(json.dumps(DOCUMENT | {"name": HOSTILE}))
    unstable.write_text(json.dumps(DOCUMENT | {"A": [[1.5]]}))
    bad.write_text("{")
    junit, out = tmp_path / "ci" / "results.xml", tmp_path / "bundles"
    outcome = run(
        "certify", bad, good, unstable, "--h", 1, "--no-coq", "--jobs", 2, "--junit", junit,
        "--out", out,
    )  # fmt: skip
    assert outcome.code == 2
    assert "1 error, 1 certified, 1 refuted" in outcome.out
    assert "\x1b" not in outcome.out + outcome.err
    assert [path.name for path in out.iterdir()] == ["m00.certificate"]

    suite = ElementTree.parse(junit).find("testsuite")
    assert [suite.get(key) for key in ("tests", "failures", "errors")] == ["3", "1", "1"]
    assert [case[0].tag for case in suite] == ["error", "system-out", "failure"]
    assert suite[1].get("name") == HOSTILE.replace("\x1b", "\\x1b")


class KillsOneWorker(ProcessPoolExecutor):
    """Kills one of its own workers when the sixteenth result arrives, which breaks the pool."""

    count = 0

    def submit(self, *call):
        future = super().submit(*call)
        self.count += 1
        if self.count == 16:
            future.add_done_callback(lambda _: os.kill(next(iter(self._processes)), signal.SIGKILL))
        return future


def test_twenty_models_with_a_bad_file_and_a_killed_worker_are_all_reported(tmp_path, caplog):
    paths = write_models(tmp_path, 20)
    paths[3].write_text("")
    with KillsOneWorker(2, multiprocessing.get_context("spawn")) as pool:
        results = certified.certify_many(paths, executor=pool, out=tmp_path / "out", **QUICK)
    assert "lost by the executor" in caplog.text
    assert [r.verdict for r in results] == ["certified"] * 3 + ["error"] + ["certified"] * 16
    bundles = sorted((tmp_path / "out").glob("*.certificate"))
    with ThreadPoolExecutor(2) as pool:
        verified = certified.verify_many(bundles, executor=pool, coq=False)
    assert [r.radius for r in verified] == [r.radius for r in results if r]


def test_a_sweep_over_set_points_runs_on_dask():
    distributed = pytest.importorskip("distributed")
    models = [certified.rnn(A=[[1.1]], B_sigma=[[-0.6]], C=[[1]], b_x=[b]) for b in (0.01, 0.02)]
    local = {"n_workers": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.Client(**local, scheduler_kwargs={"dashboard": False}) as client:
        results = certified.certify_many(models, executor=client.get_executor(), **QUICK)
    assert [float(r.center[0]) for r in results] == pytest.approx([0.02, 0.04], rel=0.01)


def test_models_of_one_name_get_separate_bundles():
    hostile = certified.lure(A=[[0]], B=[[1]], C=[[1]], name="../../up")
    paths = bundle_paths(["a/m.json", "b/M.toml", "m-2.json", hostile], Path("out"))
    assert [path.stem for path in paths] == ["m", "M-2", "m-2-2", "-..-up"]
    assert {path.parent for path in paths} == {Path("out")}
