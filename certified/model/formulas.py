"""The parser of a plant's formulas. It builds scalars, and executes nothing.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = ("+" | "-") signed | atom [("^" | "**") signed]
atom    = number | name | name "(" sum {"," sum} ")" | "(" sum ")"
"""

import operator
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Literal

from certified.errors import InputError
from certified.exact import ONE, ZERO
from certified.model import expressions as e
from certified.model import limits
from certified.model.activations import ALIASES, NAMES
from certified.model.fields import counted, suggestion
from certified.model.numbers import exact, quoted

NEGATIVE_SLOPE = Fraction(1, 100)
"""Of a leaky ReLU that names none."""
NAME = re.compile(r"[^\W\d]\w*")
_TOKEN = re.compile(
    rf"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)|(?P<name>{NAME.pattern})|\*\*|\S"
)
_ELEMENTARY = ("sin", "cos", "tan", "exp", "log", "sqrt", "abs")
_SEVERAL = {
    "min": (2, limits.DEPTH),
    "max": (2, limits.DEPTH),
    "clip": (3, 3),
    "leaky_relu": (1, 2),
}
FUNCTIONS = dict.fromkeys((*_ELEMENTARY, *NAMES), (1, 1)) | _SEVERAL
"""The least and the greatest number of arguments of each."""

Operator = Literal["+", "-", "*", "/", "min", "max"]
_ARITHMETIC: dict[Operator, Callable[[Fraction, Fraction], Fraction]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "min": min,
    "max": max,
}


@dataclass(frozen=True)
class Term:
    """A formula or a part of one, and what is known of it."""

    scalar: e.Scalar
    value: Fraction | None = None
    """Of a constant."""
    names: frozenset[str] = frozenset()
    """The states, inputs and definitions that it reads, also through a definition."""
    size: int = 1
    """Its operations and operands, with each definition written out."""
    written: int = 1
    """The same, with each definition counted as one."""
    depth: int = 0


@dataclass(frozen=True)
class _Token:
    text: str
    column: int
    kind: str | None = None


def parse(text: str, scope: Mapping[str, Term], where: str, later: Mapping[str, str]) -> Term:
    """`later` tells, for a name that exists but is out of scope, why that is."""
    if len(text) > limits.FORMULA:
        raise InputError(f"{where} is longer than the limit of {limits.FORMULA} characters")
    if not text.strip():
        raise InputError(f"{where} is empty")
    parser = _Parser(text, scope, where, later)
    term = parser.sum()
    if parser.token.text:
        raise parser.unexpected("an operator")
    return term


def _tokens(text: str) -> Iterator[_Token]:
    for found in _TOKEN.finditer(text.replace("\N{MINUS SIGN}", "-")):
        yield _Token(found[0], found.start() + 1, found.lastgroup)
    yield _Token("", len(text.rstrip()) + 1)


class _Parser:
    def __init__(
        self, text: str, scope: Mapping[str, Term], where: str, later: Mapping[str, str]
    ) -> None:
        self.scope, self.where, self.later = scope, where, later
        self.tokens, self.nesting = _tokens(text), 0
        self.token = next(self.tokens)

    def error(self, at: _Token, cause: str) -> InputError:
        return InputError(f"{self.where}, column {at.column}: {cause}")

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
                value = None if term.value is None else -term.value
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
            return Term(e.Application(e.Unary("pi"), e.Number(ZERO)))
        if name in self.later:
            raise self.error(token, f"{quoted(name)} {self.later[name]}")
        if name in FUNCTIONS:
            raise self.error(token, f"{quoted(name)} is a function; write {name}(...)")
        known = suggestion(name, [*self.scope, "pi"])
        raise self.error(token, f"{quoted(name)} is not a state, input or parameter; {known}")

    def call(self, token: _Token) -> Term:
        name = ALIASES.get(token.text, token.text)
        if name not in FUNCTIONS:
            is_value = token.text in self.scope or name == "pi"
            hint = 'write "*" for a product' if is_value else _other_functions(name)
            raise self.error(token, f"{quoted(token.text)} is not a function; {hint}")
        opening, arguments = self.take(), [self.sum()]
        while self.token.text == ",":
            self.take()
            arguments.append(self.sum())
        self.close(opening, 'an operator, "," or ")"')
        least, most = FUNCTIONS[name]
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
            given = others[0].value if others else NEGATIVE_SLOPE
            if not isinstance(given, Fraction):
                raise self.error(token, "the slope of leaky_relu must be a number")
            slope = given
        return self.made(token, e.Application(e.Unary(name, slope), term.scalar), None, term)

    def clip(self, at: _Token, term: Term, low: Term, high: Term) -> Term:
        if low.value is not None and high.value is not None and low.value > high.value:
            raise self.error(at, "the lower limit of clip is above the upper one")
        scalar = e.Clamp(term.scalar, low.scalar, high.scalar)
        return self.made(at, scalar, None, term, low, high)

    def operation(self, at: _Token, sign: Operator, left: Term, right: Term) -> Term:
        if sign == "/" and right.value == 0:
            raise self.error(at, "the divisor is zero")
        value = None
        if left.value is not None and right.value is not None:
            value = _ARITHMETIC[sign](left.value, right.value)
        return self.made(at, e.Operation(sign, left.scalar, right.scalar), value, left, right)

    def power(self, at: _Token, base: Term, start: _Token, exponent: Term) -> Term:
        n = exponent.value
        if not isinstance(n, Fraction) or n.denominator != 1:
            hint = "write sqrt(x) for a root, and exp(p * log(x)) for another power"
            raise self.error(start, f"the exponent must be a whole number; {hint}")
        if abs(n) > limits.POWER:
            raise self.error(start, f"the exponent is past the limit of {limits.POWER}")
        value = None if base.value is None else base.value ** abs(n.numerator)
        term = self.made(at, e.Power(base.scalar, abs(n.numerator)), value, base)
        return self.operation(at, "/", number(ONE), term) if n < 0 else term

    def made(self, at: _Token, scalar: e.Scalar, value: Fraction | None, *parts: Term) -> Term:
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
            exact(ZERO if value is None else value)
        except ValueError as error:
            raise self.error(at, f"the result {error}") from None
        return term


def number(value: Fraction, name: str | None = None) -> Term:
    return Term(e.Number(value, name), value)


def named(name: str, term: Term) -> tuple[e.Binding, Term]:
    """The binding of a name to a term, and the term that the name then is."""
    variable = e.Variable(name, 1, is_scalar=True)
    reading = replace(term, scalar=e.Entry(variable), names=term.names | {name}, written=1, depth=0)
    return e.Binding(variable, e.Entries((term.scalar,))), reading


def _other_functions(name: str) -> str:
    """Only a change of spelling is suggested: sinh is no misprint of sin."""
    same = {"ln": "log", "pow": "x^n", "power": "x^n", "clamp": "clip", "fabs": "abs"}
    if meant := same.get(name.lower(), name.lower() if name.lower() in FUNCTIONS else None):
        return f"did you mean {quoted(meant)}?"
    return "known: " + ", ".join(FUNCTIONS)
