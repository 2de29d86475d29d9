"""CI cannot pass on a lower level, on an older bundle, or on files that nobody checked."""

import errno
import os
import shutil
from pathlib import Path

import pytest
from command_line import run
from shared_cases import case

import certified
from certified import process, prover
from certified.api.batch import Job
from certified.api.run import Run
from certified.resources import EXAMPLES

pytestmark = pytest.mark.usefixtures("ellipsoid_only")

STORED = Path(__file__).parents[1] / "stored" / "format-1" / "certified"
PLANT = EXAMPLES / "ph-esn3-plant.json"


@pytest.fixture(scope="module")
def issued(tmp_path_factory):
    model, out = case("faults/stale-report/model.json"), tmp_path_factory.mktemp("issued") / "b"
    return certified.certify(model, method="auxiliary", coq=False, out=out).bundle


@pytest.fixture(autouse=True)
def b(issued, tmp_path, monkeypatch):
    shutil.copytree(case("faults/stale-report"), tmp_path, dirs_exist_ok=True)
    tmp_path.chmod(0o700)
    monkeypatch.chdir(tmp_path)
    return shutil.copytree(issued, Path("b"))


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def raising(error):
    def fail(*_, **__):
        raise error

    return fail


@pytest.mark.parametrize(
    "words",
    [
        ["certify", "model.json"],
        ["design", PLANT],
        ["design", PLANT, "--delta", 10, 20],
        ["observer", EXAMPLES / "ph-esn3.json"],
        ["audit", "model.json"],
        [
            "audit",
            EXAMPLES / "unstable-plant.json",
            "--claim",
            EXAMPLES / "unstable-plant.claim.json",
        ],
        ["sector", "tanh"],
        ["verify", "b"],
    ],
    ids=lambda words: f"{words[0]}-{len(words)}",
)
def test_require_coq_exits_with_4_where_coq_is_missing(words, monkeypatch):
    monkeypatch.setenv("PATH", "")
    before = set(os.listdir())
    outcome = run(*words, "--require-coq")
    assert (outcome.code, set(os.listdir())) == (4, before)
    assert "Coq is not installed" in outcome.err
    assert run(*words, "--require-coq", "--no-coq").code == 2


def test_require_coq_raises_where_coq_runs_out_of_time(monkeypatch):
    monkeypatch.setattr(prover, "find_coq", lambda: None)
    monkeypatch.setattr(prover, "prove_sector", raising(certified.ResourceError("out of time")))
    assert certified.sector("tanh").level == "exact"
    with pytest.raises(certified.ResourceError, match="out of time"):
        certified.sector("tanh", require_coq=True)


@pytest.mark.coq
def test_require_coq_passes_a_proof_in_coq_and_no_refutation_at_level_exact():
    assert certified.sector("tanh", require_coq=True).level == "coq"
    (result,) = certified.certify_many(["unstable.json"], require_coq=True)
    assert result.exit_code == 4
    assert "not exponentially stable" in result.reason


@pytest.mark.parametrize(
    ("words", "code"),
    [
        ("certify broken.json", 2),
        ("certify unstable.json", 1),
        ("certify absent.json", 2),
        ("certify model.json --timeout 0.001", 4),
        ("certify model.json --timeout -1", 2),
        ("certify model.json --timeout soon", 2),
        ("certify model.json --junit model.json", 2),
        ("design model.json", 2),
        ("design model.json --delta x", 2),
        ("design model.json --delta 1 2", 2),
        ("observer model.json", 2),
        ("audit model.json --claim absent.json", 2),
        ("sector relu", 2),
    ],
)
def test_a_run_that_leaves_an_older_bundle_says_that_it_is_stale(words, code, b):
    before = contents(b)
    outcome = run(*words.split(), "--no-coq", "--out", "b", "--json")
    assert (outcome.code, contents(b)) == (code, before)
    assert "b is stale" in outcome.out
    assert outcome.err.count("b is stale") == (code != 1)


def test_nothing_is_stale_where_there_is_no_older_bundle():
    assert "stale" not in run("certify", "broken.json", "--out", "new").err


def test_the_python_functions_say_it_in_their_errors():
    with pytest.raises(certified.InputError, match="b is stale"):
        certified.certify("broken.json", out="b")


@pytest.mark.parametrize("stop", [KeyboardInterrupt(), SystemExit(143)])
def test_an_interrupted_run_says_it(stop, monkeypatch):
    monkeypatch.setattr(Run, "search", raising(stop))
    assert "b is stale" in run("certify", "model.json", "--out", "b").err


def test_a_batch_names_each_bundle_that_it_did_not_replace(b, monkeypatch):
    names = ["broken.certificate", "unstable.certificate"]
    for name in names:
        shutil.copytree(b, name)
    monkeypatch.setattr(process, "call", raising(certified.ResourceError("the worker was killed")))
    assert run("certify", "broken.json", "unstable.json", "--junit", "j.xml").code == 4
    assert all(f"{name} is stale" in Path("j.xml").read_text() for name in names)
    monkeypatch.setattr(Job, "run", raising(KeyboardInterrupt()))
    with pytest.raises(KeyboardInterrupt) as stop:
        certified.certify_many(["broken.json", "unstable.json"], out=".")
    assert len(stop.value.__notes__) == 2


def test_a_front_names_the_bundles_of_other_deltas(b):
    shutil.copytree(b, "ph-esn3-plant-delta-7.certificate")
    results = certified.design(PLANT, delta=[10, 20], coq=False, timeout=0.001, out=".")
    assert all("delta-7.certificate is stale" in result.reason for result in results)


def notes(folder, *words):
    return " ".join(run("verify", folder, "--no-coq", "--json", *words).result["notes"])


def test_verify_says_which_files_differ_and_writes_them_afresh(b):
    script = (b / "Certificate.v").read_text()
    assert "differs" not in notes(b)
    assert "report.html was not checked beyond its checksum" in notes(b)
    report = (b / "report.html").read_text()
    (b / "report.html").write_text(report.replace("Every state within ", "Every state within 9"))
    (b / "Certificate.v").write_text("Theorem all : False. Admitted.")
    outcome = run("verify", b, "--no-coq")
    assert outcome.code == 0
    assert "report.html differs" in outcome.out
    assert "Certificate.v differs" in outcome.out
    assert "report: " not in outcome.out

    certificate = (b / "certificate.json").read_bytes()
    assert "report: " in run("verify", b, "--no-coq", "--rewrite").out
    assert (b / "Certificate.v").read_text() == script
    assert (b / "certificate.json").read_bytes() == certificate
    assert "differs" not in notes(b)


def test_the_report_of_another_certificate_differs(b):
    shutil.copy(STORED / "oscillator.certificate" / "certificate.json", b)
    assert "report.html differs" in notes(b)


def test_converted_line_ends_are_no_difference(b):
    for name, content in contents(b).items():
        (b / name).write_bytes(content.replace(b"\n", b"\r\n"))
    assert "differs" not in notes(b)


@pytest.mark.parametrize("name", ["oscillator", "audit-true", "sector-tanh"])
def test_the_files_of_an_earlier_version_are_unchecked_until_rewritten(name):
    old = shutil.copytree(STORED / f"{name}.certificate", Path("old"))
    (old / "report.html").write_text("<!doctype html>")
    (old / "Certificate.v").write_text("(* in an earlier form *)")
    assert run("verify", old, "--no-coq").code == 0
    assert notes(old).count("was not checked") == 2
    assert "written afresh" in notes(old, "--rewrite")
    assert "differs" not in notes(old)


def test_a_rejected_bundle_is_not_rewritten_and_its_report_is_not_offered(b):
    before = contents(b)
    outcome = run("verify", b, "--no-coq", "--rewrite", "--model", "unstable.json")
    assert (outcome.code, contents(b)) == (1, before)
    assert "report: " not in outcome.out


def test_verify_says_when_the_bundles_model_file_is_another_model(b):
    shutil.copy("model.json", b / "model.json")
    assert "model.json" not in notes(b)
    (b / "model.json").unlink()
    shutil.copy("unstable.json", b / "model.json")
    (b / "observer.json").write_text("{}")
    assert "model.json differs" in notes(b)
    assert "not checked: observer.json" in notes(b)


@pytest.mark.parametrize("number", [errno.ENOSPC, errno.EDQUOT])
def test_a_full_disk_is_exit_4(number, b, monkeypatch):
    before, full = contents(b), raising(OSError(number, os.strerror(number)))
    monkeypatch.setattr(os, "fsync", full)
    for words in (["sector", "tanh", "--out", b], ["verify", b, "--rewrite"]):
        outcome = run(*words, "--no-coq")
        assert (outcome.code, contents(b)) == (4, before)
        assert os.strerror(number) in outcome.err
    monkeypatch.setattr(Path, "write_bytes", full)
    assert run("verify", b, "--no-coq", "--junit", "j.xml").code == 4
    monkeypatch.setattr(Path, "write_text", full)
    with pytest.raises(certified.ResourceError):
        certified.save_model(certified.load_model("model.json"), "copy.json")
