"""Charts as SVG path data. templates/report/chart.svg.j2 writes them out."""

from certified.report.plot.axis import Axis
from certified.report.plot.chart import Chart, Figure

__all__ = ["Axis", "Chart", "Figure"]
