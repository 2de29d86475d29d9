"""The README and the manual work as written."""

import math
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from command_line import run

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NUMBER = r"(\d+(?:\.\d+)?(?:e[-+]?\d+)?)"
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


def blocks(page, *languages):
    found = re.findall(r"^```(\w*)\n(.*?)^```$", page.read_text(), re.MULTILINE | re.DOTALL)
    return [(language, code) for language, code in found if language in languages]


def steps(page):
    """Each runnable block, with the output that a `text` block straight after it shows."""
    block = r"^```(sh|python)\n((?:(?!```).*\n)*)```\n(?:\n```text\n((?:(?!```).*\n)*)```)?"
    return re.findall(block, page.read_text(), re.MULTILINE)


def is_shown(shown, output):
    """Are these lines in the output, one after the other? A line of `...` stands for any lines."""
    lines, start = output.splitlines(), 0
    for passage in re.split(r"^ *\.\.\.\n", shown, flags=re.MULTILINE):
        wanted = passage.splitlines()
        places = range(start, len(lines) - len(wanted) + 1)
        found = next((i for i in places if all(map(is_alike, wanted, lines[i:]))), None)
        if found is None:
            return False
        start = found + len(wanted)
    return True


def is_alike(shown, printed):
    """The same words, and figures within 1%, as the search's round-off depends on the machine.

    A cover's count of steps turns on the order of its cuts, and may differ by half.
    """
    one, other = (re.split(NUMBER, line) for line in (shown, printed))
    figures = zip(one[1::2], other[1::2], one[2::2], strict=True)
    return one[::2] == other[::2] and all(
        math.isclose(
            float(a), float(b), rel_tol=0.5 if unit.startswith((" steps", " s)")) else 0.01
        )
        for a, b, unit in figures
    )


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
    "page", [page for page in PAGES if blocks(page, "sh", "python")], ids=lambda page: page.name
)
def test_the_commands_of_a_page_run_in_order_and_print_what_it_shows(page, tmp_path):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    assert len(steps(page)) == len(blocks(page, "sh", "python"))
    for language, code, shown in steps(page):
        shell = ["bash", "-e", "-c"] if language == "sh" else [sys.executable, "-c"]
        done = subprocess.run(
            [*shell, code],
            cwd=tmp_path,
            env=os.environ | {"PATH": path},
            capture_output=True,
            text=True,
            check=False,
        )
        assert done.returncode == 0, f"{code}\n{done.stdout}\n{done.stderr}"
        assert is_shown(shown, done.stdout), f"{code}\nshows\n{shown}\nbut prints\n{done.stdout}"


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
