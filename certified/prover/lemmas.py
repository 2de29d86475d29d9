"""Scripts that prove or refute the paper's Lemmas 3 and 4 for given constants."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from certified.deadline import Deadline
from certified.functions import FUNCTIONS
from certified.prover import syntax
from certified.prover.kernel import confirm
from certified.prover.templates import render

Reach = tuple[Fraction, Fraction]
"""(h, ybar)"""

_THIRD, _FOURTH = "psi y * (theta * y - psi y)", "y * (sigma y - h * q y)"
"""The left sides of Lemmas 3 and 4, in the words that the script defines."""


@dataclass(frozen=True)
class _Theorem:
    """A statement, and the theorem of Sigmoids.v that proves it from a computation."""

    name: str
    statement: str
    checker: str
    constants: tuple[Fraction, ...]

    @property
    def precision(self) -> int:
        """Ample bits to tell rationals of this length from an irrational value near them."""
        length = sum(v.numerator.bit_length() + v.denominator.bit_length() for v in self.constants)
        return 128 + 2 * length


def render_sector(activation: str, theta: Fraction | None, reaches: Sequence[Reach]) -> str:
    """Lemma 3 for all reals, unless theta is None, and Lemma 4 for each (h, ybar)."""
    return _render(activation, _lemmas(theta, reaches))


def prove_sector(
    activation: str, theta: Fraction | None, reaches: Sequence[Reach], deadline: Deadline
) -> None:
    _prove(activation, _lemmas(theta, reaches), deadline)


def render_sector_refutation(
    activation: str, y: Fraction, theta: Fraction | None = None, reach: Reach | None = None
) -> str:
    """Lemma 3 with `theta`, or Lemma 4 with `reach`, fails at y."""
    return _render(activation, _refutations(y, theta, reach))


def prove_sector_refutation(
    activation: str,
    y: Fraction,
    theta: Fraction | None = None,
    reach: Reach | None = None,
    *,
    deadline: Deadline,
) -> None:
    _prove(activation, _refutations(y, theta, reach), deadline)


def _let(**constants: Fraction) -> str:
    return "".join(f"let {k} := real {syntax.argument(v)} in\n  " for k, v in constants.items())


def _lemmas(theta: Fraction | None, reaches: Sequence[Reach]) -> list[_Theorem]:
    theorems = []
    if theta is not None:
        statement = f"{_let(theta=theta)}forall y, 0 <= {_THIRD}"
        theorems.append(_Theorem("width", statement, "check_width_correct", (theta,)))
    for i, (h, ybar) in enumerate(reaches, 1):
        statement = f"{_let(h=h, ybar=ybar)}forall y, Rabs y <= ybar -> 0 <= {_FOURTH}"
        theorems.append(_Theorem(f"reach_{i}", statement, "check_narrowing_correct", (h, ybar)))
    return theorems


def _refutations(y: Fraction, theta: Fraction | None, reach: Reach | None) -> list[_Theorem]:
    theorems = []
    if theta is not None:
        statement = f"{_let(theta=theta, y=y)}{_THIRD} < 0"
        theorems.append(_Theorem("width_fails", statement, "refute_width_correct", (theta, y)))
    if reach is not None:
        h, ybar = reach
        statement = f"{_let(h=h, ybar=ybar, y=y)}Rabs y <= ybar /\\ {_FOURTH} < 0"
        theorems.append(_Theorem("reach_fails", statement, "refute_narrowing_correct", (*reach, y)))
    return theorems


def _render(activation: str, theorems: Sequence[_Theorem]) -> str:
    if not theorems:
        raise ValueError("there is nothing to prove")
    sigma, sat = FUNCTIONS[activation], FUNCTIONS["sat"]
    return render("Sector.v.j2", sigma=sigma, sat=sat, theorems=theorems)


def _prove(activation: str, theorems: Sequence[_Theorem], deadline: Deadline) -> None:
    confirm(_render(activation, theorems), {t.name: t.statement for t in theorems}, deadline)
