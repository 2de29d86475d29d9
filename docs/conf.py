"""Sphinx's settings. The pages are plain Markdown, so that they read well in the repository too."""

import re

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.util.logging import getLogger

from certified import __version__

project = "certified"
release = __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_title = "certified"
html_show_copyright = False
html_math_renderer = "mathml"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
default_role = "py:obj"
autodoc_typehints = "none"
napoleon_use_ivar = True
napoleon_use_rtype = False


def _write_math(translator, node: nodes.Element) -> None:
    """As MathML, which browsers typeset with no script and no network."""
    is_block, latex = isinstance(node, nodes.math_block), node.astext()
    if "&" in latex and r"\begin" not in latex:
        latex = rf"\begin{{align*}}{latex}\end{{align*}}"
    markup = convert(latex, display="block" if is_block else "inline")
    if unknown := re.findall(r"\\[A-Za-z]+", markup):
        getLogger(__name__).warning("unknown LaTeX: %s", " ".join(unknown), location=node)
    translator.body.append(f'<div style="overflow-x: auto">{markup}</div>' if is_block else markup)
    raise nodes.SkipNode


def setup(app) -> None:
    app.add_html_math_renderer("mathml", (_write_math, None), (_write_math, None))
