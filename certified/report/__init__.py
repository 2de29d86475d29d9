"""report.html, and a result as a notebook shows it."""

from base64 import b64encode

from certified.api.design_results import DesignResult
from certified.api.results import Result
from certified.report.figures.front import front_chart
from certified.report.figures.region import overview
from certified.report.markup import render, render_picture
from certified.report.pages import attempt, page_of, scene_of
from certified.report.plot import Axis, Chart
from certified.report.record import tool_versions

__all__ = ["render_card", "render_front", "render_report"]


def render_report(result: Result) -> str:
    """One HTML file that needs no script and no network."""
    template, context = page_of(result)
    return render(template, result=result, versions=tool_versions(result.level), **context)


def render_card(result: Result) -> str:
    """An HTML fragment: what `print` says, beside a picture of the region."""
    scene = scene_of(result)
    chart = attempt(overview, scene) if scene and (scene.claim or scene.audited) else None
    picture = chart and b64encode(render_picture(chart).encode()).decode()
    return render("card.html.j2", result=result, findings=result._findings(), picture=picture)


def render_front(result: DesignResult) -> str:
    """An SVG file of the Pareto front."""
    chart = attempt(front_chart, result, (520, 340))
    blank = Axis("", 0, 1)
    return render_picture(chart or Chart("The front could not be drawn", blank, blank))
