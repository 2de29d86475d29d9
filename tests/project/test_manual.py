"""The README and the manual work as written."""

import re
from pathlib import Path

import pytest
from command_line import run
from manual import blocks, follow, is_shown

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMANDS = [
    "certify",
    "verify",
    "design",
    "observer",
    "audit",
    "sector",
    "inspect",
    "example",
    "doctor",
]


@pytest.mark.parametrize(
    ("shown", "matches"),
    [
        ("certified\n  radius 5.21\n", True),
        ("certified\n  ...\n  end\n", True),
        ("certified\n  end\n", False),
        ("  end\n...\ncertified\n", False),
        ("  radius 5.4\n", False),
        ("refuted\n", False),
    ],
)
def test_a_shown_output_is_told_from_another(shown, matches):
    assert is_shown(shown, "wrote a file\ncertified\n  radius 5.215\n  end\n") == matches


@pytest.mark.coq
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks(page, "sh", "python") and page.name != "tutorial.md"],
    ids=lambda page: page.name,
)
def test_the_commands_of_a_page_run_in_order_and_print_what_it_shows(page, tmp_path):
    follow(page, tmp_path)


def test_every_make_target_that_is_named_exists():
    text = "".join(page.read_text() for page in PAGES)
    named = set(re.findall(r"(?:`|^\$? ?)make (?:-C \S+ )?([a-z][a-z-]+)", text, re.MULTILINE))
    targets = set(re.findall(r"^([a-z-]+):", (ROOT / "Makefile").read_text(), re.MULTILINE))
    assert {"demo", "test", "coq-check"} <= named <= targets


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(), flags=re.DOTALL)
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", prose)
    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example_and_the_manual_has_every_option(command):
    outcome = run(command, "--help")
    manual = "".join(page.read_text() for page in PAGES)
    assert outcome.code == 0
    assert f"example:\n  certified {command}" in outcome.out
    assert [flag for flag in re.findall(r"--[a-z-]+", outcome.out) if flag not in manual] == []
