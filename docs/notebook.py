"""Write tutorial.ipynb from tutorial.md."""

from pathlib import Path

import jupytext
import nbformat

DOCS = Path(__file__).parent
KERNEL = """---
jupyter:
  kernelspec: {name: python3, display_name: Python 3, language: python}
---
"""


def notebook() -> nbformat.NotebookNode:
    made = jupytext.reads(KERNEL + (DOCS / "tutorial.md").read_text("utf-8"), fmt="md")
    del made.metadata["jupytext"]
    for number, cell in enumerate(made.cells):
        cell.id = f"cell-{number}"
    return made


if __name__ == "__main__":
    nbformat.write(notebook(), DOCS / "tutorial.ipynb")
