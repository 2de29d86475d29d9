"""The Pareto front of a design: the region that each bound on the H2 norm buys."""

from certified.report.plot import Axis, Chart, Figure, styles
from certified.results.design import DesignResult

_DESIGN = styles.PROVED_POINT.named("proved design")
_GLOBAL = styles.PROVED_ARROW.named("proved global design")
_THIS = styles.CHOSEN.named("this design")
_LEAST = styles.RUN.named("least δ, not proved")


def front_chart(result: DesignResult, size: tuple[int, int] = (420, 320)) -> Chart:
    deltas = [point.delta for point in result.front]
    deltas += [result.least_delta] if result.least_delta else []
    radii = [point.radius for point in result.front if point.radius]
    x = Axis.around("bound δ on the squared H2 norm", deltas, 0.08, log=_is_wide(deltas))
    y = Axis.around("proved radius", radii or [1], 0.25, log=_is_wide(radii))
    chart = Chart("Region against performance", x, y, size)
    if not radii:
        chart.y_ticks = []
    if result.least_delta:
        chart.upright(_LEAST, result.least_delta)
    top = y.value(0.95)
    for point in result.front:
        chart.draw(_GLOBAL if point.is_global else _DESIGN, point.delta, point.radius or top)
        if point.delta == result.delta:
            chart.draw(_THIS, point.delta, point.radius or top)
    return chart


def front_figures(result: DesignResult) -> list[Figure]:
    caption = (
        "Each point is a gain of its own, with its own certificate. Further left performs better,"
        " and higher has a larger region. Nothing is proved between the points."
    )
    return [Figure([front_chart(result)], caption)]


def _is_wide(values: list[float]) -> bool:
    return bool(values) and max(values) > 20 * min(values) > 0
