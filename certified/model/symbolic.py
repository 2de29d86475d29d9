"""SymPy expressions as the text of formulas. SymPy is imported only by a caller who uses it."""

import sys
from itertools import islice
from typing import Any

from certified.errors import InputError
from certified.model import limits
from certified.model.numbers import quoted


def is_symbolic(value: object) -> bool:
    return "sympy" in sys.modules and isinstance(value, sys.modules["sympy"].Basic)


def plain(value: Any) -> Any:
    """A symbol as its name, a number as its text, and a matrix of one row or column as a list."""
    sympy = sys.modules.get("sympy")
    if sympy is None:
        return value
    if isinstance(value, sympy.MatrixBase) and 1 in value.shape:
        return list(value)
    if isinstance(value, sympy.Symbol):
        return value.name
    if isinstance(value, sympy.Float) and _is_moderate(value):
        value = sympy.Rational(value)
    return f"{value.p}/{value.q}" if isinstance(value, sympy.Rational) else value


def formula_text(expression: Any, where: str) -> str:
    """A Float is exactly its binary value, as a Python float is everywhere."""
    import sympy
    from sympy.printing.str import StrPrinter

    class Printer(StrPrinter):  # type: ignore[misc]
        def _print_Exp1(self, _: Any) -> str:
            return "exp(1)"

        def _print_Function(self, call: Any) -> str:
            name = {sympy.Abs: "abs", sympy.Min: "min", sympy.Max: "max"}.get(call.func)
            return f"{name or call.func.__name__}({self.stringify(call.args, ', ')})"

        _print_LatticeOp = _print_Function

        def _print_Pow(self, power: Any, rational: bool = False) -> str:
            twice = 2 * power.exp
            if twice.is_Integer and twice.is_odd and abs(twice) > 1:
                return f"sqrt({self._print(power.base)})**({twice})"
            return str(super()._print_Pow(power, rational))

    try:
        parts = list(islice(sympy.preorder_traversal(expression), limits.FORMULA + 1))
        if len(parts) > limits.FORMULA:
            raise InputError(f"{where} has more than the limit of {limits.FORMULA} parts")
        for part in parts:
            if cause := _unsupported(part):
                raise InputError(f"{where} holds {cause}")
        floats = {part: sympy.Rational(part) for part in parts if part.is_Float}
        return str(Printer().doprint(expression.xreplace(floats)))
    except RecursionError:
        raise InputError(f"{where} is nested deeper than the limit of {limits.BRACKETS}") from None


def _unsupported(part: Any) -> str | None:
    """Whatever would print as something that it is not, or as no formula at all."""
    import sympy

    if not isinstance(part, sympy.Expr) or isinstance(part, sympy.Dummy | sympy.Piecewise):
        return f"a {type(part).__name__}, which no formula has"
    if part.is_Symbol:
        is_name = part.name.isidentifier() and part.name != "pi"
        return None if is_name else f"the symbol {quoted(part.name)}, which is no valid name"
    if part.is_Float or part.is_Rational:
        return None if _is_moderate(part) else "a number that is too large or too long"
    if part in (sympy.pi, sympy.E) or isinstance(
        part, sympy.Add | sympy.Mul | sympy.Pow | sympy.Function | sympy.Min | sympy.Max
    ):
        return None
    return f"{quoted(type(part).__name__)}, which no formula has"


def _is_moderate(number: Any) -> bool:
    if number.is_Rational:
        return bool(max(abs(number.p), number.q) < 10**limits.DIGITS)
    return bool(number.is_zero or 1e-300 < abs(number) < 1e300)
