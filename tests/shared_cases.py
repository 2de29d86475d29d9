"""The reference cases, which live beside the checkout because most are other people's data."""

import json
import os
from pathlib import Path

import pytest

CASES = Path(__file__).resolve().parents[2] / "shared" / "cases"


def case(name):
    """The path of a case such as "paper/ph-esn3.json". Without the cases: skip, or fail in CI."""
    if not CASES.is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("../shared/cases is absent")
    return CASES / name


def expected(name):
    folder, _, rest = name.partition("/")
    return json.loads(case(f"{folder}/expected.json").read_text())[rest]
