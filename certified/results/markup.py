"""The templates in templates/report. Whatever they print is escaped."""

import re
from fractions import Fraction
from functools import cache
from typing import TYPE_CHECKING, Any

from certified.model.fields import counted
from certified.numerals import as_given, point, show, show_exactly, show_rate, span_words
from certified.plaintext import printable
from certified.resources import TEMPLATES
from certified.results import words
from certified.results.words import LEVEL_WORDS

if TYPE_CHECKING:
    from jinja2 import Environment, Template

_UNSHOWABLE = re.compile(
    "[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)
"""What XML or UTF-8 cannot hold, and what would reorder the text that follows it."""


def load(template: str) -> "Template":
    return _environment().get_template(template)


def render(template: str, **context: Any) -> str:
    text = load(template).render(context)
    return _UNSHOWABLE.sub(lambda match: printable(match[0]), text)


def _sentence(text: str) -> str:
    """With a full stop, and a capital unless the first word is a name such as pH or theta_1."""
    if re.match(r"(?!theta|ybar|tanh|delta)([a-z]{2,}|a)\b", text):
        text = text[0].upper() + text[1:]
    return text if text.endswith(".") else f"{text}."


def _identifiers(theorem: str) -> set[str]:
    """Without the numbers that tell apart the likes of starts1 and starts2."""
    return {word.rstrip("0123456789") for word in re.findall(r"\w+|~", theorem)}


@cache
def _environment() -> "Environment":
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    environment = Environment(
        loader=FileSystemLoader(TEMPLATES / "report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.globals.update(words=words, level_words=LEVEL_WORDS)
    environment.filters.update(
        as_given=as_given,
        as_written=lambda value: Fraction(repr(value)),
        counted=counted,
        identifiers=_identifiers,
        point=point,
        sentence=_sentence,
        show=show,
        show_exactly=show_exactly,
        show_rate=show_rate,
        span_words=span_words,
    )
    return environment
