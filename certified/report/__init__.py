"""report.html and the notebook's display of a result."""

from html import escape

from certified.api.results import Result


def render_card(result: Result) -> str:
    return f"<pre>{escape(str(result))}</pre>"


def render_report(result: Result) -> str:
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8"><link rel="icon" href="data:,">'
        f"<title>{escape(result.name)}</title>{render_card(result)}</html>\n"
    )
