import json
import shutil
from pathlib import Path

import pytest
from command_line import run
from design_plants import PH_PLANT

pytestmark = pytest.mark.usefixtures("ellipsoid_only")

QUICK = ("--method", "auxiliary", "--no-coq")


@pytest.fixture(autouse=True)
def _in_a_folder_with_the_plant(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(PH_PLANT, "plant.json")


def test_the_bundle_verifies_and_its_model_can_be_certified():
    designed = run("design", "plant.json", "--delta", 10, *QUICK, "--json").result
    model = "plant.certificate/model.json"
    verified = run("verify", "plant.certificate", "--model", model, "--no-coq", "--json").result
    assert verified["verdict"] == "certified"
    assert (verified["K"], verified["delta"]) == (designed["K"], 10)
    assert json.loads(Path(model).read_text())["K"] == designed["K"]
    again = run("certify", model, *QUICK, "--json").result
    assert again["radius"] == pytest.approx(designed["radius"], rel=1e-2)

    file = Path("plant.certificate/certificate.json")
    content = json.loads(file.read_text())
    content["claim"]["delta"] = "5"
    file.write_text(json.dumps(content))
    assert run("verify", "plant.certificate", "--no-coq").code == 1


def test_several_deltas_give_a_table_a_plot_and_a_bundle_each_and_can_be_run_again():
    Path("front").mkdir()
    Path("front/mine.txt").write_text("kept")
    words = ("design", "plant.json", "--delta", 10, 1, "--delta", 5, *QUICK, "--out", "front")
    first = run(*words)
    assert first.code == 3
    table = [line.split()[0] for line in first.out.split("\n\n")[1].splitlines()]
    assert table == ["delta", "1", "5", "10", "plot:"]
    certificate = Path("front/plant-delta-5.certificate/certificate.json").read_text()

    results = run(*words, "--json").results
    assert [(r["delta"], r["bundle"]) for r in results] == [
        (10, "front/plant-delta-10.certificate"),
        (1, None),
        (5, "front/plant-delta-5.certificate"),
    ]
    assert Path("front/plant-delta-5.certificate/certificate.json").read_text() == certificate
    assert "<svg" in Path("front/plant-delta-10.certificate/front.svg").read_text()
    assert Path("front/mine.txt").read_text() == "kept"

    inside = run(*words[:-1], "front/plant-delta-5.certificate")
    assert inside.code == 2
    assert "this is one bundle" in inside.err


def test_a_folder_of_other_files_is_refused_before_any_work():
    Path("notes").mkdir()
    Path("notes/model.json").write_text("mine")
    outcome = run("design", "plant.json", "--out", "notes", "--json")
    assert (outcome.code, outcome.result["verdict"], outcome.result["K"]) == (2, "error", None)
    assert Path("notes/model.json").read_text() == "mine"


@pytest.mark.coq
def test_an_nnarx_model_goes_from_file_to_verified_bundle():
    run("example", "ph-nnarx")
    designed = run("design", "ph-nnarx.json", "--method", "auxiliary", "--json").result
    assert (designed["verdict"], designed["level"]) == ("certified", "coq")
    assert designed["center"][0] == pytest.approx(0.2)
    verified = run("verify", "ph-nnarx.certificate", "--json").result
    assert (verified["level"], verified["K"]) == ("coq", designed["K"])
