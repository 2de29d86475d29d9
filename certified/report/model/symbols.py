"""A model's names as symbols, no two of which look alike."""

import unicodedata
from collections import Counter
from typing import Literal

from certified.report.model import mathml
from certified.report.model.mathml import Formula

Style = Literal["scalar", "vector", "function"]
"""Italic, bold and upright. A matrix is set like a vector."""

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta kappa lambda mu nu xi pi rho sigma tau phi chi"
    " psi omega Gamma Delta Theta Lambda Xi Sigma Phi Psi Omega"
)
_LETTERS = {
    name: unicodedata.lookup(
        f"GREEK {'SMALL' if name.islower() else 'CAPITAL'} LETTER {name.upper().replace('MB', 'M')}"
    )
    for name in _GREEK.split()
}
_LONGEST = 24
"""Characters of a name. Longer ones would not fit a phone's line."""
_LONGEST_BASE = 2
"""W_x is W with a subscript, but input_limit is two words."""
_MOST_PRIMES = 3


class Symbols:
    """Those of one scope. A name that is taken gets a prime."""

    def __init__(self, outer: "Symbols | None" = None) -> None:
        self._uses: Counter[tuple[Style, str, str]] = Counter(outer._uses if outer else ())

    def fresh(self, name: str, style: Style) -> Formula:
        parts = spelling(name)
        earlier = self._uses[style, *parts]
        self._uses[style, *parts] += 1
        marks = "\N{PRIME}" * earlier if earlier <= _MOST_PRIMES else f"({earlier})"
        return mathml.marked(symbol(name, style), marks) if marks else symbol(name, style)


def symbol(name: str, style: Style) -> Formula:
    base, script = spelling(name)
    letter = mathml.token("mi", base, style)
    return mathml.subscripted(letter, mathml.token("mi", script, "script")) if script else letter


def spelling(name: str) -> tuple[str, str]:
    """The base and the subscript, with Greek letters for their names."""
    name = " ".join(name.split())
    name = name if len(name) <= _LONGEST else name[: _LONGEST - 1] + "…"
    base, _, script = name.partition("_")
    base = _LETTERS.get(base, base)
    if not script or not 0 < len(base) <= _LONGEST_BASE:
        return _LETTERS.get(name, name), ""
    return base, _LETTERS.get(script, script.replace("_", ","))
