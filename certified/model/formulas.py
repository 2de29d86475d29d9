"""The parser of a plant's formulas. It builds scalars, and executes nothing.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = ("+" | "-") signed | atom [("^" | "**") signed]
atom    = number | name | name "(" sum {"," sum} ")" | "(" sum ")"
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise

from certified.errors import InputError, Rejected
from certified.exact import ONE, ZERO
from certified.functions import FUNCTIONS, Enclosure
from certified.model import expressions as e
from certified.model import limits
from certified.model.activations import ALIASES
from certified.model.constants import Operator, applied, combined, raised
from certified.model.fields import counted, suggestion
from certified.model.numbers import exact, quoted

NEGATIVE_SLOPE = Fraction(1, 100)
"""Of a leaky ReLU that names none."""
NAME = re.compile(r"[^\W\d]\w*")
_TOKEN = re.compile(
    rf"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)|(?P<name>{NAME.pattern})|\*\*|\S"
)
_TYPESET = str.maketrans(
    "\N{MINUS SIGN}\N{EN DASH}\N{MULTIPLICATION SIGN}\N{MIDDLE DOT}\N{DOT OPERATOR}", "--***"
)
_SEVERAL = {
    "min": (2, limits.DEPTH),
    "max": (2, limits.DEPTH),
    "clip": (3, 3),
    "leaky_relu": (1, 2),
}
_ARGUMENTS = {name: (1, 1) for name in (*FUNCTIONS, "abs") if name != "pi"} | _SEVERAL
"""The least and the greatest number that each function takes."""


@dataclass(frozen=True)
class Term:
    """A formula or a part of one, and what is known of it."""

    scalar: e.Scalar
    value: Enclosure | None = None
    """Of a constant."""
    names: frozenset[str] = frozenset()
    """The states, inputs and definitions that it reads, also through a definition."""
    size: int = 1
    """Its operations and operands, with each definition written out."""
    written: int = 1
    """The same, with each definition counted as one."""
    depth: int = 0

    @property
    def rational(self) -> Fraction | None:
        return self.value.low if self.value and self.value.is_point else None


@dataclass(frozen=True)
class _Token:
    text: str
    column: int
    kind: str | None = None


def parse(text: str, scope: Mapping[str, Term], where: str) -> Term:
    if not text.strip():
        raise InputError(f"{where} is empty")
    parser = _Parser(text, scope, where)
    term = parser.sum()
    if parser.token.text:
        raise parser.unexpected("an operator")
    return term


def names_read(text: str) -> set[str]:
    pairs = pairwise(_tokens(text))
    return {token.text for token, after in pairs if token.kind == "name" and after.text != "("}


def _tokens(text: str) -> Iterator[_Token]:
    for found in _TOKEN.finditer(text.translate(_TYPESET)):
        yield _Token(found[0], found.start() + 1, found.lastgroup)
    yield _Token("", len(text.rstrip()) + 1)


class _Parser:
    def __init__(self, text: str, scope: Mapping[str, Term], where: str) -> None:
        self.scope, self.where = scope, where
        self.tokens, self.nesting = _tokens(text), 0
        self.token = next(self.tokens)

    def error(self, at: _Token, cause: str) -> InputError:
        return InputError(f"{self.where}, column {at.column}: {cause}")

    @contextmanager
    def evaluating(self, at: _Token) -> Iterator[None]:
        try:
            yield
        except Rejected as error:
            raise self.error(at, str(error)) from None

    def unexpected(self, expected: str) -> InputError:
        token = self.token
        if not token.text:
            return self.error(token, f"the formula ends, but {expected} is expected")
        if token.text == ")" and not self.nesting:
            return self.error(token, '")" closes no bracket')
        hint = ""
        if expected.startswith("an operator") and (token.kind or token.text == "("):
            hint = '; write "*" for a product'
        return self.error(token, f"found {quoted(token.text)}, but {expected} is expected{hint}")

    def take(self) -> _Token:
        taken, self.token = self.token, next(self.tokens)
        return taken

    def sum(self) -> Term:
        term = self.product()
        while self.token.text in ("+", "-"):
            sign = self.take()
            term = self.operation(sign, "+" if sign.text == "+" else "-", term, self.product())
        return term

    def product(self) -> Term:
        term = self.signed()
        while self.token.text in ("*", "/"):
            sign = self.take()
            term = self.operation(sign, "*" if sign.text == "*" else "/", term, self.signed())
        return term

    def signed(self) -> Term:
        if self.nesting > limits.BRACKETS:
            raise self.error(self.token, f"nested deeper than the limit of {limits.BRACKETS}")
        self.nesting += 1
        if self.token.text in ("+", "-"):
            sign, term = self.take(), self.signed()
            if sign.text == "-":
                value = term.value and term.value.affine(-1)
                term = self.made(sign, e.Negation(term.scalar), value, term)
        else:
            term = self.atom()
            if self.token.text in ("^", "**"):
                term = self.power(self.take(), term, self.token, self.signed())
        self.nesting -= 1
        return term

    def atom(self) -> Term:
        if self.token.text == "(":
            opening, term = self.take(), self.sum()
            self.close(opening, 'an operator or ")"')
            return term
        if self.token.kind is None:
            raise self.unexpected('a number, a name or "("')
        token = self.take()
        if token.kind == "name":
            return self.call(token) if self.token.text == "(" else self.named(token)
        try:
            return number(exact(token.text))
        except ValueError as error:
            raise self.error(token, f"the number {error}") from None

    def close(self, opening: _Token, expected: str) -> None:
        if not self.token.text:
            raise self.error(opening, '"(" is never closed')
        if self.token.text != ")":
            raise self.unexpected(expected)
        self.take()

    def named(self, token: _Token) -> Term:
        name = token.text
        if name in self.scope:
            return self.scope[name]
        if name == "pi":
            return self.application(token, e.Unary("pi"), number(ZERO))
        if name in _ARGUMENTS:
            raise self.error(token, f"{quoted(name)} is a function; write {name}(...)")
        known = suggestion(name, [*self.scope, "pi"])
        raise self.error(token, f"{quoted(name)} is not a state, input or parameter; {known}")

    def call(self, token: _Token) -> Term:
        name = ALIASES.get(token.text, token.text)
        if name not in _ARGUMENTS:
            is_value = token.text in self.scope or name == "pi"
            hint = 'write "*" for a product' if is_value else _other_functions(name)
            raise self.error(token, f"{quoted(token.text)} is not a function; {hint}")
        opening, arguments = self.take(), [self.sum()]
        while self.token.text == ",":
            self.take()
            arguments.append(self.sum())
        self.close(opening, 'an operator, "," or ")"')
        least, most = _ARGUMENTS[name]
        if not least <= len(arguments) <= most:
            wanted = counted(least, "argument") if least == most else f"{least} to {most} arguments"
            raise self.error(token, f"{token.text} takes {wanted}, not {len(arguments)}")
        term, *others = arguments
        if name == "clip":
            return self.clip(token, *arguments)
        if name in ("min", "max"):
            for other in others:
                term = self.operation(token, "min" if name == "min" else "max", term, other)
            return term
        slope = ZERO
        if name == "leaky_relu":
            given = others[0].rational if others else NEGATIVE_SLOPE
            if given is None:
                raise self.error(token, "the slope of leaky_relu must be a number")
            slope = given
        return self.application(token, e.Unary(name, slope), term)

    def application(self, at: _Token, function: e.Unary, term: Term) -> Term:
        with self.evaluating(at):
            value = term.value and applied(function, term.value)
        return self.made(at, e.Application(function, term.scalar), value, term)

    def clip(self, at: _Token, term: Term, low: Term, high: Term) -> Term:
        if low.value and high.value and low.value.low > high.value.high:
            raise self.error(at, "the lower limit of clip is above the upper one")
        value = combined("max", low.value, combined("min", term.value, high.value))
        return self.made(at, e.Clamp(term.scalar, low.scalar, high.scalar), value, term, low, high)

    def operation(self, at: _Token, sign: Operator, left: Term, right: Term) -> Term:
        with self.evaluating(at):
            value = combined(sign, left.value, right.value)
        return self.made(at, e.Operation(sign, left.scalar, right.scalar), value, left, right)

    def power(self, at: _Token, base: Term, start: _Token, exponent: Term) -> Term:
        n = exponent.rational
        if n is None or n.denominator != 1:
            hint = "write sqrt(x) for a root, and exp(p * log(x)) for another power"
            raise self.error(start, f"the exponent must be a whole number; {hint}")
        if abs(n) > limits.POWER:
            raise self.error(start, f"the exponent is past the limit of {limits.POWER}")
        value = base.value and raised(base.value, abs(n.numerator))
        term = self.made(at, e.Power(base.scalar, abs(n.numerator)), value, base)
        return self.operation(at, "/", number(ONE), term) if n < 0 else term

    def made(self, at: _Token, scalar: e.Scalar, value: Enclosure | None, *parts: Term) -> Term:
        term = Term(
            scalar,
            value,
            names=frozenset().union(*(part.names for part in parts)),
            size=1 + sum(part.size for part in parts),
            written=1 + sum(part.written for part in parts),
            depth=1 + max(part.depth for part in parts),
        )
        if term.depth > limits.DEPTH:
            cause = f"more operations follow one another than the limit of {limits.DEPTH}"
            raise self.error(at, f'{cause}; move a part to "definitions"')
        if term.size > limits.OPERATIONS:
            cause = f"the formula is past the limit of {limits.OPERATIONS} operations"
            raise self.error(at, f"with its definitions written out, {cause}")
        try:
            exact(value.magnitude if value else ZERO)
        except ValueError as error:
            raise self.error(at, f"the result {error}") from None
        return term


def number(value: Fraction, name: str | None = None) -> Term:
    return Term(e.Number(value, name), Enclosure.point(value))


def named(name: str, term: Term) -> tuple[e.Binding, Term]:
    """The binding of a name to a term, and the term that the name then is."""
    variable = e.Variable(name, 1, is_scalar=True)
    reading = replace(term, scalar=e.Entry(variable), names=term.names | {name}, written=1, depth=0)
    return e.Binding(variable, e.Entries((term.scalar,))), reading


def _other_functions(name: str) -> str:
    """Only a change of spelling is suggested: sinh is no misprint of sin."""
    same = {"ln": "log", "pow": "x^n", "power": "x^n", "clamp": "clip", "fabs": "abs"}
    if meant := same.get(name.lower(), name.lower() if name.lower() in _ARGUMENTS else None):
        return f"did you mean {quoted(meant)}?"
    return "known: " + ", ".join(_ARGUMENTS)
