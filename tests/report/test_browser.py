"""Real bundles, opened in Chromium. `visit` fails on a console message or a network request."""

import re
import shlex
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pytest
from command_line import run
from report_cases import HOSTILE, model, result_for, wide

import certified
from certified.api.run import Run
from certified.report import render_front, render_report

PLANT = {
    "name": "plant",
    "kind": "rnn",
    "A": [["1.1", "0.1"], ["0", "0.8"]],
    "B_sigma": [["0.2"], ["0.5"]],
    "C": [["0", "0"]],
    "D_u": [["1"]],
}

CLIPPED_LABELS = """() => [...document.querySelectorAll('.chart text')].filter(text => {
  const box = text.getBoundingClientRect(), frame = text.ownerSVGElement.getBoundingClientRect();
  return box.left < frame.left - 1 || box.right > frame.right + 1
      || box.top < frame.top - 1 || box.bottom > frame.bottom + 1;
}).map(text => text.textContent)"""


def check_layout(page, verdict):
    assert page.inner_text(".verdict strong") == verdict
    assert page.locator("script, .missing, [src], [href]:not([href='data:,'])").count() == 0
    assert page.locator(".chart > svg").count() >= 1
    assert page.locator(".lead").first.bounding_box()["y"] < page.viewport_size["height"] / 3
    assert page.locator(".summary #terms h2").all_inner_texts() == ["Assumed", "Not covered"]
    assert page.evaluate(CLIPPED_LABELS) == []
    assert 2 <= len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True))) <= 8
    page.set_viewport_size({"width": 360, "height": 740})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def check_commands(page, folder, monkeypatch, code=0):
    """Each command works as written, but for Coq, in the bundle's folder."""
    monkeypatch.chdir(folder)
    commands = page.locator(".command").all_inner_texts()
    assert len(commands) == 3
    for command in commands:
        program, *words = shlex.split(command.replace("MODEL", "../model.json"))
        assert program == "certified"
        assert run(*words, "--no-coq").code == code


def test_two_states_with_requirements(visit, tmp_path, monkeypatch):
    requirements = {"initial_box": {"low": "-0.1", "high": "0.1"}, "limits": {"angle": ["-1", "1"]}}
    certified.save_model(model(requirements=requirements), tmp_path / "model.json")
    folder = tmp_path / "-it's a bundle"
    certified.certify(tmp_path / "model.json", method="auxiliary", coq=False, out=folder)
    page = visit(folder / "report.html")
    assert "Requirements: 2 of 2 met" in page.inner_text(".summary")
    assert {"fails in simulation", "required initial box", "required limit"} <= set(
        page.locator(".legend").first.locator("li").all_inner_texts()
    )
    assert "angle (rad)" in page.locator(".chart text").all_text_contents()
    check_layout(page, "Certified")
    check_commands(page, folder, monkeypatch)


def test_fifty_one_states(visit, tmp_path):
    result = replace(wide(51), bundle=tmp_path)
    (tmp_path / "report.html").write_text(render_report(result), encoding="utf-8")
    page = visit(tmp_path / "report.html")
    assert "shadows of all 51 states" in page.inner_text("main")
    assert (tmp_path / "report.html").stat().st_size < 200_000
    check_layout(page, "Certified")


def test_a_design_with_its_front(visit, tmp_path, monkeypatch):
    results = certified.design(
        model(PLANT), delta=[30, 100], method="auxiliary", coq=False, out=tmp_path
    )
    folder = results[0].bundle
    page = visit(folder / "report.html")
    text = page.inner_text("main")
    assert "The Pareto front" in text
    assert all(f"{gain:.2f}"[:-1] in text for gain in results[0].K[0])
    assert page.locator("tr:has-text('this design') td").first.inner_text() == "30"
    check_layout(page, "Certified")
    check_commands(page, folder, monkeypatch)
    assert "proved design" in ElementTree.parse(folder / "front.svg").getroot().itertext()

    everywhere = tuple(replace(point, radius=None, is_global=True) for point in results[0].front)
    assert "proved global design" in render_front(replace(results[0], front=everywhere))


def test_a_refuted_claim(visit, tmp_path, monkeypatch):
    certified.save_model(model(), tmp_path / "model.json")
    claim, folder = {"P": [["0.5", "0"], ["0", "0.1"]]}, tmp_path / "audit"
    result = certified.audit(tmp_path / "model.json", claim, coq=False, out=folder)
    page = visit(folder / "report.html")
    assert page.locator("#halves .status").all_inner_texts() == ["✗ refuted"] * 2
    assert "What is proved" not in page.inner_text("main")
    for item in result.counterexamples:
        assert f"x = {tuple(item['x'])}" in page.inner_text("main")
    assert page.locator("main h2").first.inner_text().startswith("The counterexample")
    assert page.inner_text(".lead").startswith("The claim is false.")
    assert "proved region" not in page.locator(".legend li").all_inner_texts()
    assert page.locator("#sources th bdi").all_inner_texts() == ["model.json"]
    assert "~ is_invariant" in page.inner_text("#theorem")
    assert "claimed region" in page.locator(".legend li").all_inner_texts()
    check_layout(page, "Refuted")
    check_commands(page, folder, monkeypatch, code=1)


def test_a_refuted_sector(visit, tmp_path):
    certified.sector("tanh", theta="0.2384", coq=False, out=tmp_path / "tanh")
    page = visit(tmp_path / "tanh" / "report.html")
    assert "counterexample" in page.locator(".legend li").all_inner_texts()
    check_layout(page, "Refuted")


@pytest.fixture(scope="module")
def hostile():
    states = [{"name": HOSTILE, "unit": HOSTILE}, {"name": "w" * 150}]
    limits = {"limits": {HOSTILE: ["-1", "1"]}}
    loop = model(name=HOSTILE, notes=[HOSTILE], states=states, requirements=limits)
    return replace(result_for(loop, "auxiliary"), notes=(HOSTILE,), bundle=Path(HOSTILE))


def test_hostile_names_show_as_text(visit, hostile, tmp_path):
    (tmp_path / "report.html").write_text(render_report(hostile), encoding="utf-8")
    page = visit(tmp_path / "report.html")
    assert page.inner_text("h1") == HOSTILE
    assert page.title() == " ".join(HOSTILE.split()) + ": certified"
    assert HOSTILE in page.text_content("#requirements")
    assert any(text.startswith("<script>") for text in page.locator("svg text").all_text_contents())
    assert page.locator("script, .missing").count() == 0
    page.set_viewport_size({"width": 360, "height": 740})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_the_card_shows_hostile_names_as_text_beside_its_picture(visit, hostile, tmp_path):
    notebook = tmp_path / "notebook.html"
    card = Run(coq=False).finish(hostile)._repr_html_()
    notebook.write_text(f"<meta charset=utf-8>{card}", encoding="utf-8")
    page = visit(notebook)
    assert page.text_content("bdi") == HOSTILE
    assert page.locator("script").count() == 0
    assert page.evaluate("document.querySelector('img').naturalWidth") > 0
