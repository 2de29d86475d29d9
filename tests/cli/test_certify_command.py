import json
import shutil
from fractions import Fraction as F

import pytest
from command_line import run
from scalar_loop import DOCUMENT, certificate, scalar
from shared_cases import case

from certified.api.run import Run
from certified.resources import EXAMPLES
from certified.search.outcome import Found

pytestmark = pytest.mark.usefixtures("ellipsoid_only")

PLANT = EXAMPLES / "unstable-plant.json"
QUICK = ("--method", "narrowing", "--h", "1", "--json")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def good_bundle(tmp_path_factory):
    out = tmp_path_factory.mktemp("good") / "plant.certificate"
    assert run("certify", PLANT, *QUICK, "--no-coq", "--out", out).code == 0
    return out


def write(path, document):
    with open(path, "w") as stream:
        json.dump(document, stream)
    return path


def test_the_bundle_has_its_default_name_and_the_same_bytes_each_time(good_bundle, tmp_path):
    result = run("certify", PLANT, *QUICK, "--no-coq").result
    out = tmp_path / "unstable-plant.certificate"
    assert (result["verdict"], result["level"]) == ("certified", "exact")
    assert result["bundle"] == out.name
    assert result["radius"] < result["simulated_limit"]
    assert {f.name for f in out.iterdir()} == {"certificate.json", "Certificate.v", "report.html"}
    assert (out / "certificate.json").read_text() == (good_bundle / "certificate.json").read_text()


@pytest.mark.coq
def test_verify_reaches_coq_and_never_compiles_the_script_it_is_handed(good_bundle, tmp_path):
    copy = shutil.copytree(good_bundle, tmp_path / "copy")
    (copy / "Certificate.v").write_text("This is not Coq.")
    outcome = run("verify", copy, "--model", PLANT, "--json")
    assert (outcome.code, outcome.result["level"]) == (0, "coq")


def test_without_coq_certify_says_exact_and_verify_refuses(good_bundle, monkeypatch):
    monkeypatch.setenv("PATH", "")
    result = run("certify", PLANT, *QUICK).result
    assert (result["verdict"], result["level"]) == ("certified", "exact")
    assert any("not proved in Coq" in note for note in result["notes"])
    assert run("verify", good_bundle).code == 4
    assert run("verify", good_bundle, "--no-coq").code == 0


def scale(rows, factor):
    rows[:] = [[str(F(value) * factor) for value in row] for row in rows]


@pytest.mark.parametrize(
    "falsify",
    [
        lambda data: scale(data["claim"]["P"], F(1, 4)),
        lambda data: scale(data["model"]["A"], 10),
        lambda data: data["witness"]["sectors"][0].update(theta="0.4"),
        lambda data: data["witness"]["sectors"][0].update(ybar="2.5"),
        lambda data: data["claim"].update({"global": True}),
        lambda data: data["claim"]["ranges"][0].update(high="0.01"),
    ],
)
def test_verify_rejects_a_falsified_bundle(good_bundle, falsify):
    data = json.loads((good_bundle / "certificate.json").read_text())
    falsify(data)
    outcome = run("verify", write("certificate.json", data), "--no-coq", "--json")
    assert (outcome.code, outcome.result["verdict"]) == (1, "rejected")
    assert outcome.result["level"] is None


def test_verify_with_a_model_notices_one_changed_number_but_not_a_new_name(good_bundle):
    def verify(document):
        return run("verify", good_bundle, "--no-coq", "--model", write("m.json", document))

    model = json.loads(PLANT.read_text())
    assert verify(model | {"name": "renamed"}).code == 0
    assert verify(model | {"requirements": {"limits": {"x1": [-1, 1]}}}).code == 1
    model["B"][0][0] += 1e-12
    outcome = verify(model)
    assert outcome.code == 1
    assert 'another model: "B", row 1, column 1, is' in outcome.out


@pytest.mark.parametrize("name", ["slightly-unstable", "marginal"])
def test_a_linearisation_that_is_not_schur_is_refuted(name, tmp_path):
    outcome = run("certify", case(f"traps/{name}.json"), "--json")
    assert (outcome.code, outcome.result["level"]) == (1, "exact")
    assert "not Schur" in outcome.result["reason"]
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("entries", "verdict", "noted"),
    [
        ({"A": 2, "B_u": 1}, "refuted", True),
        ({"A": 0.5, "B_u": 1}, "certified", True),
        ({"A": 2, "B_u": 1, "K": -1.5}, "certified", False),
        ({"A": 2}, "refuted", False),
    ],
)
def test_a_missing_gain_is_pointed_out(entries, verdict, noted):
    model = write("m.json", {"kind": "rnn", "B_sigma": 0.1, "C": 1} | entries)
    result = run("certify", model, "--no-coq", "--json").result
    assert result["verdict"] == verdict
    assert any("no gain K" in note for note in result["notes"]) == noted


def test_a_search_that_lies_is_not_believed(tmp_path, monkeypatch):
    lie = Found(certificate({"P": scalar("0.001")}))
    monkeypatch.setattr(Run, "search", lambda *_: [lie])
    outcome = run("certify", write("m.json", DOCUMENT), "--no-coq", "--json")
    assert (outcome.code, outcome.result["level"], outcome.result["P"]) == (3, None, None)
    assert [path.name for path in tmp_path.iterdir()] == ["m.json"]


def test_an_integrator_explains_why_nothing_global_exists():
    outcome = run("certify", EXAMPLES / "ph-esn3.json", "--method", "global")
    assert outcome.code == 3
    assert "no global result can exist: A_o + B_u K" in outcome.out


def test_an_unmet_requirement_is_not_certified_and_says_by_how_much():
    def certify(half_width):
        requirements = {"initial_box": {"low": -half_width, "high": half_width}}
        path = write("m.json", DOCUMENT | {"requirements": requirements})
        return run("certify", path, "--no-coq", "--method", "narrowing", "--json")

    assert certify(2).result["verdict"] == "certified"
    outcome = certify(5.999)  # the basin ends just short of 6
    assert outcome.code == 3
    assert "corner" in outcome.result["reason"]
    assert "lies 1." in outcome.result["reason"]
    assert run("verify", "m.certificate", "--no-coq").code == 3
    outcome = certify(12)
    assert (outcome.code, outcome.result["counterexample"]["refutes"]) == (1, "initial_box")
    assert run("verify", "m.certificate", "--no-coq").code == 1


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["certify", "absent.json"], "absent.json"),
        (["certify", PLANT, "--method", "best"], "unknown method"),
        (["certify", PLANT, "--solver", "abacus"], "abacus"),
        (["certify", PLANT, "--rate", "1"], "rate"),
        (["certify", PLANT, "--timeout", "nan"], "timeout"),
        (["certify", PLANT, "--guess", "1"], "guess"),
        (["certify", PLANT, "--jobs", "0"], "--jobs"),
        (["certify", PLANT, "--out", EXAMPLES], "no part of a bundle"),
        (["certify", PLANT, "--junit", PLANT], "not a JUnit file"),
        (["certify"], "MODEL"),
        (["verify", "."], "not a bundle"),
        (["verify", PLANT], "not a certificate"),
        (["example", "../cli/example"], "no example"),
    ],
)
def test_bad_usage_gets_one_message_and_exit_2(words, cause, tmp_path):
    outcome = run(*words, "--json", "--quiet")
    assert (outcome.code, outcome.result["verdict"]) == (2, "error")
    assert cause in outcome.result["reason"]
    assert outcome.err.count("error:") == 1
    assert not list(tmp_path.iterdir())


def test_a_time_limit_before_any_result_is_exit_4_with_no_bundle(tmp_path):
    outcome = run("certify", PLANT, "--timeout", "0.001")
    assert outcome.code == 4
    assert "--timeout" in outcome.err
    assert not list(tmp_path.iterdir())


def test_an_example_never_replaces_an_edited_file(tmp_path):
    assert "ph-esn3" in run("example").out
    assert run("example", "ph-esn3").code == run("example", "ph-esn3").code == 0
    (tmp_path / "ph-esn3.json").write_text("mine")
    assert run("example", "ph-esn3").code == 2
    assert (tmp_path / "ph-esn3.json").read_text() == "mine"


def test_doctor_says_how_to_get_a_missing_coq(monkeypatch):
    monkeypatch.setenv("PATH", "")
    outcome = run("doctor")
    assert "opam install" in outcome.out
    assert "level exact" in outcome.out
