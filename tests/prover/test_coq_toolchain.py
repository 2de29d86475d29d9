"""Finding Coq, building the library, and believing nothing but the kernel."""

import os
import tempfile
from concurrent.futures import ThreadPoolExecutor

import pytest
from scalar_loop import certificate

from certified import prover
from certified.deadline import Deadline
from certified.errors import Rejected, ResourceError
from certified.prover import __main__ as command
from certified.prover import assumptions, kernel, library, sources

LOAD_PATH = "".join(
    f"{name} /nowhere\\n" for name in ("Bignums", "Coquelicot", "Flocq", "Interval")
)


@pytest.fixture
def fake_coqc(tmp_path, monkeypatch):
    """Puts on the PATH a `coqc` that runs the given shell text in place of a proof."""

    def install(proving, version="8.16.1", load_path=LOAD_PATH):
        path = tmp_path / "coqc"
        path.write_text(
            f'#!/bin/sh\ncase "$1" in\n-print-version) echo {version};;\n'
            f'-noinit) printf "{load_path}";;\n*) {proving};;\nesac\n'
        )
        path.chmod(0o755)
        monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
        monkeypatch.setattr(kernel, "build_library", lambda deadline: tmp_path)

    return install


@pytest.fixture
def small_library(tmp_path, monkeypatch):
    """A library of three modules, whose names sort against their order, and an empty cache."""
    folder = tmp_path / "coq"
    (folder / "Base").mkdir(parents=True)
    (folder / "Base/B.v").write_text("Lemma base : True. Proof. exact I. Qed.\n")
    (folder / "A.v").write_text("From Certified Require Import B.\nDefinition a := base.\n")
    (folder / "C.v").write_text("")
    (folder / "_CoqProject").write_text("-Q . Certified  # no D.v\nA.v\nBase/B.v\nC.v\n")
    monkeypatch.setattr(sources, "COQ_SOURCES", folder)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return folder


def test_without_coq_the_error_says_how_to_install_it_and_scripts_still_render(
    tmp_path, monkeypatch
):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(ResourceError, match=r"apt install coq .*opam install"):
        prover.prove_certificate(certificate(), Deadline())
    assert "Theorem certificate" in prover.render_certificate(certificate())


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"version": "8.12.0"}, "too old"),
        ({"version": "hello"}, "does not work"),
        ({"load_path": LOAD_PATH.replace("Interval", "Other")}, "lacks Interval"),
    ],
)
def test_an_unfit_coq_is_named(fake_coqc, fault, message):
    fake_coqc(":", **fault)
    with pytest.raises(ResourceError, match=message):
        prover.find_coq()


@pytest.mark.parametrize("proving", ["exit 0", "cat Certificate.v", "touch Certificate.vo"])
def test_a_coqc_that_only_keeps_quiet_proves_nothing(fake_coqc, proving):
    fake_coqc(proving)
    with pytest.raises(Rejected, match="did not confirm"):
        prover.prove_certificate(certificate(), Deadline())


@pytest.mark.parametrize(
    ("proving", "message"),
    [
        ("echo 'Error: Out of memory.'; exit 1", "out of memory"),
        ("kill -9 $$", "signal 9"),
        ("echo 'Error: A.vo makes inconsistent assumptions'; exit 1", "damaged: delete"),
    ],
)
def test_a_breakdown_is_no_verdict(fake_coqc, proving, message):
    fake_coqc(proving)
    with pytest.raises(ResourceError, match=message):
        prover.prove_certificate(certificate(), Deadline())


def test_a_timeout_leaves_no_process_and_no_file(fake_coqc, tmp_path, monkeypatch):
    fake_coqc(f"echo $$ > {tmp_path}/pid; exec sleep 60")
    prover.find_coq()
    (tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "scratch"))
    with pytest.raises(ResourceError, match="time limit"):
        prover.prove_certificate(certificate(), Deadline(2))
    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "pid").read_text()), 0)
    assert not list((tmp_path / "scratch").iterdir())


@pytest.mark.coq
@pytest.mark.parametrize(
    "script",
    [
        "Theorem claim : True. Proof. exact I. Qed.",
        "Theorem other : 1 = 1. Proof. reflexivity. Qed.",
        "Theorem claim : 1 = 1. Proof. Admitted.",
        "Axiom claim : 1 = 1.",
        "Theorem claim : 1 = 1. Proof.",
    ],
)
def test_only_the_expected_theorem_counts(small_library, script):
    with pytest.raises(Rejected):
        prover.confirm(script, {"claim": "1 = 1"}, Deadline())


@pytest.mark.coq
def test_two_builders_share_one_build_and_a_change_makes_another(small_library, tmp_path):
    with ThreadPoolExecutor() as pool:
        first, second = pool.map(prover.build_library, [Deadline()] * 2)
    assert first == second
    assert list((tmp_path / "cache" / "certified").iterdir()) == [first]
    built = (first / "Base/B.vo").stat().st_mtime_ns
    (first / "A.vo").unlink()  # as after an interrupted build
    prover.confirm("From Certified Require A.", {"A.a": "True"}, Deadline())
    assert (first / "Base/B.vo").stat().st_mtime_ns == built
    (small_library / "C.v").write_text("Definition c := 0.\n")
    assert prover.build_library(Deadline()) != first


@pytest.mark.coq
def test_a_change_recompiles_only_what_rests_on_it_or_is_damaged(small_library, monkeypatch):
    compiled, run = [], library.run
    monkeypatch.setattr(library, "run", lambda *a: compiled.append(a[0][-1]) or run(*a))
    first = prover.build_library(Deadline())
    (first / "C.vo").write_bytes(b"damaged")
    compiled.clear()
    (small_library / "A.v").write_text("From Certified Require Base.B.\nDefinition a := B.base.\n")
    prover.build_library(Deadline())
    assert sorted(compiled) == ["A.v", "C.v"]
    compiled.clear()
    (small_library / "Base/B.v").write_text("Lemma base : 1 = 1. Proof. reflexivity. Qed.\n")
    prover.confirm("From Certified Require A.", {"A.a": "1 = 1"}, Deadline())
    assert compiled == ["Base/B.v", "A.v"]


def test_the_project_file_lists_every_source():
    listed = {str(module.path) for module in sources.read_project().modules.values()}
    root = sources.COQ_SOURCES
    assert listed == {path.relative_to(root).as_posix() for path in root.rglob("*.v")}


@pytest.mark.coq
def test_a_library_that_cannot_be_built_or_stored_says_why(small_library, monkeypatch):
    (small_library / "C.v").write_text("Definition c : False := I.\n")
    with pytest.raises(ResourceError, match=r"cannot build C\.v"):
        prover.build_library(Deadline())
    monkeypatch.setenv("XDG_CACHE_HOME", str(small_library / "A.v"))
    with pytest.raises(ResourceError, match="set XDG_CACHE_HOME"):
        prover.build_library(Deadline())


@pytest.mark.coq
@pytest.mark.parametrize(
    ("cheat", "named"),
    [
        ("Lemma gap : False.\nAdmitted.", "Certified.C.gap"),
        (
            "Module Classical_Prop. Axiom classic : False. End Classical_Prop.\n"
            "Lemma gap : False. Proof. exact Classical_Prop.classic. Qed.",
            "Certified.C.Classical_Prop.classic",
        ),
        (
            "Unset Guard Checking. Fixpoint spin (n : nat) : False := spin n.\n"
            "Lemma gap : False. Proof. exact (spin 0). Qed.",
            "assumed to be guarded",
        ),
    ],
)
def test_the_audit_of_assumptions_finds_a_cheat(small_library, capsys, cheat, named):
    (small_library / "C.v").write_text(cheat)
    assert command.main(["assumptions"]) == 1
    assert named in capsys.readouterr().err


@pytest.mark.coq
def test_an_honest_library_passes_both_audits_and_a_damaged_one_fails_coqchk(small_library):
    assert command.main(["assumptions"]) == command.main(["coqchk"]) == 0
    compiled = prover.build_library(Deadline()) / "Base/B.vo"
    compiled.write_bytes(compiled.read_bytes()[:-40])
    assert command.main(["coqchk"]) == 1


def test_the_audit_covers_the_theorems_that_scripts_use():
    results = {name.rpartition(".")[2] for name in assumptions.library_results()}
    assert {"check_correct", "theorem_2", "check_width_correct"} <= results
