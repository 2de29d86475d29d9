"""Formulas as MathML that can break over lines.

A browser never breaks a <math> element, so a long formula is written as several. Only a part
that fits a phone's line becomes a built-up fraction, root or bracket.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from html import escape

ATOM, POWER, PRODUCT, SUM = range(4)
"""Levels of precedence. A lower one binds tighter."""
MINUS, DOT = "\N{MINUS SIGN}", "\N{DOT OPERATOR}"
TIMES, APPLIED_TO = "\N{INVISIBLE TIMES}", "\N{FUNCTION APPLICATION}"
_LINE = 26
"""Characters that fit a phone's line, after the indent."""
_BOLD = 1.3
"""How much wider a bold letter is."""
_SPACES = {TIMES: "0.09em", DOT: "0.11em"}


@dataclass(frozen=True)
class Atom:
    """One MathML element, about `width` characters wide."""

    markup: str
    width: float
    is_tall: bool = False
    opens_line: bool = False
    """A line may break before it."""


@dataclass(frozen=True)
class Formula:
    atoms: tuple[Atom, ...]
    level: int = ATOM

    @property
    def width(self) -> float:
        return sum(atom.width for atom in self.atoms)

    @property
    def is_tall(self) -> bool:
        return any(atom.is_tall for atom in self.atoms)

    @property
    def element(self) -> str:
        inner = "".join(atom.markup for atom in self.atoms)
        return inner if len(self.atoms) == 1 else f"<mrow>{inner}</mrow>"

    def within(self, level: int) -> "Formula":
        return self if self.level <= level else bracketed(self)

    def __html__(self) -> str:
        runs, is_long = [""], self.width > _LINE
        for atom in self.atoms:
            if is_long and atom.opens_line and runs[-1]:
                runs.append("")
            runs[-1] += atom.markup
        return "<wbr>".join(f"<math>{run}</math>" for run in runs)


def token(tag: str, text: str, style: str = "") -> Formula:
    """The one place where text enters a formula, and is escaped."""
    width = len(text) * (_BOLD if style == "vector" else 1)
    opening = f'{tag} class="{style}"' if style else tag
    return Formula((Atom(f"<{opening}>{escape(text)}</{tag}>", width),))


def number(text: str) -> Formula:
    digits = token("mn", text.removeprefix("-"))
    digits = replace(digits, level=PRODUCT) if "/" in text else digits
    return negated(digits) if text.startswith("-") else digits


def negated(operand: Formula) -> Formula:
    sign = Atom(f'<mo form="prefix">{MINUS}</mo>', 1)
    return Formula((sign, *operand.within(PRODUCT).atoms), SUM)


def infix(left: Formula, sign: str, right: Formula, level: int) -> Formula:
    """Operators of one level group to the left."""
    space = f' lspace="{_SPACES[sign]}" rspace="{_SPACES[sign]}"' if sign in _SPACES else ""
    width = 0.5 if space else 2
    between = Atom(f'<mo form="infix"{space}>{sign}</mo>', width, opens_line=sign != TIMES)
    return Formula((*left.within(level).atoms, between, *right.within(level - 1).atoms), level)


def equation(left: Formula, right: Formula) -> Formula:
    return infix(left, "=", right, SUM + 1)


def listed(items: Iterable[Formula], separator: str) -> Formula:
    atoms: list[Atom] = []
    for item in items:
        first, *rest = item.atoms
        if atoms:
            atoms.append(Atom(f'<mo lspace="0" rspace="0.35em">{separator}</mo>', 1))
        atoms += [replace(first, opens_line=bool(atoms)), *rest]
    return Formula(tuple(atoms), SUM + 1)


def bracketed(inner: Formula, brackets: str = "()") -> Formula:
    is_short = inner.width <= (_LINE if inner.is_tall else _LINE / 2)
    stretchy = "true" if is_short and inner.is_tall else "false"
    opening, closing = (
        Atom(f'<mo stretchy="{stretchy}" lspace="0" rspace="0">{sign}</mo>', 0.6)
        for sign in brackets
    )
    whole = Formula((opening, *inner.atoms, closing))
    return _built(whole.element, whole.width, whole.is_tall) if is_short else whole


def applied(function: Formula, *arguments: Formula) -> Formula:
    inner = bracketed(listed(arguments, ","))
    return Formula((*function.atoms, Atom(f"<mo>{APPLIED_TO}</mo>", 0), *inner.atoms))


def indexed(vector: Formula, start: int, count: int = 1) -> Formula:
    """`start` counts from 0, and what is shown from 1."""
    span = str(start + 1) if count == 1 else f"{start + 1}..{start + count}"
    return Formula((*vector.within(ATOM).atoms, *bracketed(token("mn", span), "[]").atoms))


def fraction(top: Formula, bottom: Formula) -> Formula:
    width = max(top.width, bottom.width)
    if width > _LINE:
        return infix(top, "/", bottom, PRODUCT)
    return _built(f"<mfrac>{top.element}{bottom.element}</mfrac>", width + 1, True, POWER)


def root(radicand: Formula) -> Formula:
    if radicand.width > _LINE:
        return applied(token("mi", "sqrt", "function"), radicand)
    return _built(f"<msqrt>{radicand.element}</msqrt>", radicand.width + 2, radicand.is_tall, POWER)


def raised(base: Formula, exponent: Formula) -> Formula:
    return replace(_scripted("msup", base.within(ATOM), exponent), level=POWER)


def subscripted(base: Formula, script: Formula) -> Formula:
    return _scripted("msub", base, script)


def marked(base: Formula, marks: str) -> Formula:
    """A symbol with primes or a plus, which is a symbol of its own."""
    return _scripted("msup", base, token("mo", marks))


def _scripted(tag: str, base: Formula, script: Formula) -> Formula:
    *rest, last = base.atoms
    markup = f"<{tag}>{last.markup}{script.element}</{tag}>"
    return Formula((*rest, Atom(markup, last.width + 0.75 * script.width, last.is_tall)))


def _built(markup: str, width: float, is_tall: bool, level: int = ATOM) -> Formula:
    return Formula((Atom(markup, width, is_tall),), level)
