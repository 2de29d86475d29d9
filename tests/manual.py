"""Running the manual's pages as a reader would."""

import math
import os
import re
import subprocess
import sys
from pathlib import Path

NUMBER = r"(\d+(?:\.\d+)?(?:e[-+]?\d+)?)"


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


def environment(site=None):
    """With `certified` on the path: this checkout's, or the copy that pip put in `site`."""
    folders = [*([site / "bin"] if site else []), Path(sys.executable).parent, os.environ["PATH"]]
    installed = {"PYTHONPATH": str(site)} if site else {}
    return os.environ | installed | {"PATH": os.pathsep.join(map(str, folders))}


def follow(page, folder, site=None):
    assert len(steps(page)) == len(blocks(page, "sh", "python"))
    for language, code, shown in steps(page):
        shell = ["bash", "-e", "-c"] if language == "sh" else [sys.executable, "-c"]
        done = subprocess.run(
            [*shell, code],
            cwd=folder,
            env=environment(site),
            capture_output=True,
            text=True,
            check=False,
        )
        assert done.returncode == 0, f"{code}\n{done.stdout}\n{done.stderr}"
        assert is_shown(shown, done.stdout), f"{code}\nshows\n{shown}\nbut prints\n{done.stdout}"
