"""Filling the templates of Coq scripts."""

import functools

import jinja2

from certified.prover import syntax
from certified.prover.reified import reified
from certified.resources import TEMPLATES


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        undefined=jinja2.StrictUndefined,
        keep_trailing_newline=True,
        trim_blocks=True,
    )
    filters = (
        syntax.number,
        syntax.argument,
        syntax.maybe,
        syntax.optional,
        syntax.stacked,
        syntax.vector,
        syntax.matrix,
        syntax.box,
        syntax.sector,
        syntax.pair,
        syntax.range_witness,
        reified,
    )
    environment.filters.update({function.__name__: function for function in filters})
    return environment


def render(template: str, **values: object) -> str:
    return _environment().get_template(template).render(values)
