"""Pages and figures, from results."""

from base64 import b64encode

from certified.report.figures.front import front_chart
from certified.report.figures.region import overview
from certified.report.pages import attempt, page_of, scene_of
from certified.report.picture import render_picture
from certified.report.plot import Axis, Chart
from certified.report.record import tool_versions
from certified.results.base import Result
from certified.results.design import DesignResult
from certified.results.markup import load, render

__all__ = ["card_picture", "load_templates", "render_front", "render_report"]


def load_templates() -> None:
    """Compile the templates of a loop's report, which takes longer than filling them."""
    pages = (
        "page",
        "loop",
        "parts",
        "summary",
        "model",
        "numbers",
        "proof",
        "glossary",
        "counterexamples",
    )
    for name in (*(f"{page}.html" for page in pages), "chart.svg", "diagram.svg"):
        load(f"{name}.j2")


def render_report(result: Result) -> str:
    """One HTML file that needs no script and no network."""
    template, context = page_of(result)
    return render(template, result=result, versions=tool_versions(result.level), **context)


def card_picture(result: Result) -> str | None:
    """The region as SVG in base 64, for the card that a notebook shows."""
    scene = scene_of(result)
    chart = attempt(overview, scene) if scene and (scene.claim or scene.audited) else None
    return None if chart is None else b64encode(render_picture(chart).encode()).decode()


def render_front(result: DesignResult) -> str:
    """An SVG file of the Pareto front."""
    chart = attempt(front_chart, result, (520, 340))
    blank = Axis("", 0, 1)
    return render_picture(chart or Chart("The front could not be drawn", blank, blank))
