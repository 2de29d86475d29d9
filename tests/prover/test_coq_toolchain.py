"""Finding Coq, building the library, and believing nothing but the kernel."""

import os
import platform
import shlex
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from scalar_loop import certificate

from certified import prover
from certified.deadline import Deadline
from certified.errors import Rejected, ResourceError
from certified.prover import __main__ as command
from certified.prover import assumptions, installing, kernel, library, sources, toolchain


@pytest.fixture
def fake_coqc(tmp_path, monkeypatch):
    """Puts on the PATH a `coqc` that runs the given shell text in place of a proof."""

    def install(proving, version="8.16.1", loading="touch Probe.vo"):
        path = tmp_path / "coqc"
        path.write_text(
            f'#!/bin/sh\ncase "$*" in\n--print-version) echo {version};;\n'
            f"*Probe.v) {loading};;\n*) {proving};;\nesac\n"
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
    with pytest.raises(ResourceError, match=r"not installed.*opam install"):
        prover.prove_certificate(certificate(), Deadline())
    assert "Theorem certificate" in prover.render_certificate(certificate())


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"version": "8.12.0"}, "too old"),
        ({"version": "hello"}, "does not work"),
        ({"loading": "! grep -q Interval Probe.v"}, r"cannot load Interval \("),
        ({"loading": "! grep -q -e Flocq -e Bignums Probe.v"}, "cannot load Bignums and Flocq"),
    ],
)
def test_an_unfit_coq_is_named(fake_coqc, fault, message):
    fake_coqc(":", **fault)
    with pytest.raises(ResourceError, match=message):
        prover.find_coq()


def test_libraries_are_loaded_once_and_again_when_they_change(fake_coqc, tmp_path, monkeypatch):
    files = [tmp_path / f"{name.replace('.', '/')}.vo" for name in toolchain._LIBRARIES]
    for file in files:
        file.parent.mkdir(parents=True)
        file.touch()
    places = "; ".join(f"echo is bound to file {file}" for file in files)
    load = f"echo >>{tmp_path}/loads; touch Probe.vo; test ! -s {files[-1]}"
    fake_coqc(":", loading=f"if grep -q Locate Probe.v; then {places}; else {load}; fi")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setattr(toolchain, "_examine", toolchain._examine.__wrapped__)
    assert prover.find_coq() == prover.find_coq()
    assert (tmp_path / "loads").read_text() == "\n"
    files[-1].write_text("built by another Coq")
    with pytest.raises(ResourceError, match="cannot load"):
        prover.find_coq()


@pytest.mark.coq
def test_rocq_stands_in_for_coqc(small_library, tmp_path, monkeypatch):
    """This `rocq` has the subcommands of the real one, and hands them to the Coq at hand."""
    coq, rocq = prover.find_coq(), tmp_path / "rocq"
    rocq.write_text(
        f"#!/bin/sh\nexport PATH={shlex.quote(os.environ['PATH'])}\n"
        f"first=$1; shift\ncase $first in\n--print-version) echo 9.0.0 5.3.0;;\n"
        f'compile) exec {shlex.join(coq.compiler)} "$@";;\n'
        f'check) exec {shlex.join(coq.checker)} "$@";;\n*) exit 1;;\nesac\n'
    )
    rocq.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert (prover.find_coq().path, prover.find_coq().version) == (rocq, "9.0.0")
    prover.confirm("From Certified Require A.", {"A.a": "True"}, Deadline())
    assert command.main(["coqchk"]) == 0


@pytest.mark.parametrize(
    ("version", "tested"), [("8.20.1", True), ("8.200.0", False), ("9.1+rc1", False)]
)
def test_a_failed_build_says_if_the_version_is_untested(fake_coqc, small_library, version, tested):
    fake_coqc("echo 'Error: No such goal.'; exit 1", version=version)
    with pytest.raises(ResourceError, match=r"cannot build .*No such goal") as raised:
        prover.build_library(Deadline())
    assert ("untested: the tested versions are 8.16 and 8.20" in str(raised.value)) != tested


@pytest.mark.parametrize(
    ("system", "release", "offered"),
    [
        ("linux", {"ID": "debian"}, {"apt install", "opam install"}),
        ("linux", {"ID": "linuxmint", "ID_LIKE": "ubuntu debian"}, {"apt install", "opam install"}),
        ("linux", {"ID": "fedora"}, {"opam install"}),
        ("darwin", None, {"Coq Platform", "opam install"}),
        ("win32", None, {"wsl", "apt install", "Coq Platform"}),
    ],
)
def test_the_advice_suits_the_system(system, release, offered, monkeypatch):
    def read_release():
        if release is None:
            raise FileNotFoundError
        return release

    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", system)
        patch.setattr(platform, "freedesktop_os_release", read_release)
        advice = installing.advice()
    ways = {"apt install", "opam install", "Coq Platform", "wsl"}
    assert {way for way in ways if way in advice} == offered


def test_the_manual_names_the_versions_that_doctor_calls_tested():
    manual = (Path(__file__).parents[2] / "docs/getting-started.md").read_text("utf-8")
    assert f"| Coq | {' and '.join(installing.TESTED)}," in manual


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
    assert [p for p in first.parent.iterdir() if p.name != "loaded"] == [first]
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
            "Module Type T.\nEnd T.\n"
            "Module F (X : T).\nLemma unused : True. Proof. exact I. Qed.\nEnd F.\n"
            "Module G (X : T) := F X.\n"
            "Module M.\nSection S.\nEnd S.\n"
            "Module N.\nLemma gap : False.\nAdmitted.\nEnd N.\nEnd M.\n"
            "Lemma after : True. Proof. exact I. Qed.",
            "allow-list: Certified.C.M.N.gap",
        ),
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


def test_the_standard_axioms_are_allowed_under_the_names_of_rocq_9():
    assumptions.require_allowed(
        [
            "Stdlib.Logic.Classical_Prop.classic",
            "Stdlib.Reals.ClassicalDedekindReals.sig_not_dec",
            "Corelib.Floats.FloatAxioms.mul_spec",
            "Corelib.Numbers.Cyclic.Int63.Uint63Axioms.add_spec",
        ]
    )


@pytest.mark.parametrize(
    "axiom",
    [
        "Stdlib.Logic.ProofIrrelevance.proof_irrelevance",
        "Stdlib.Compat.AdmitAxiom.proof_admitted",
        "Stdlib.Logic.Classical_Prop.classical",
        "Corelib.Floats.FloatAxiomsToo.mul_spec",
        "Certified.Stdlib.Logic.Classical_Prop.classic",
        "Certificate.Floats.FloatAxioms.mul_spec",
        "Logic.Classical_Prop.classic",
    ],
)
def test_no_other_axiom_is_allowed(axiom):
    with pytest.raises(Rejected, match=axiom):
        assumptions.require_allowed([axiom])


def test_the_audit_covers_the_theorems_that_scripts_use():
    results = {name.rpartition(".")[2] for name in assumptions.library_results()}
    assert {"check_correct", "theorem_2", "check_width_correct"} <= results
