"""A chart as a file of its own."""

from certified.report.plot import Chart, Figure
from certified.results.markup import render


def render_picture(chart: Chart, title: str | None = None) -> str:
    """An SVG file of one chart and its legend."""
    legend = Figure([chart], "").legend
    return render("picture.svg.j2", chart=chart, legend=legend, title=title or chart.title)
