"""The bundle of `sector` as JSON data, and back."""

from fractions import Fraction

from certified.errors import InputError
from certified.evidence.bundle.encode import Table
from certified.evidence.bundle.entry import Entry
from certified.evidence.lemmas import SIGMOIDS, Lemmas
from certified.functions import FUNCTIONS
from certified.numerals import show_exactly

_MOST_LEMMAS = 1000
_USUAL_BITS = 256
"""Of one lemma's constants. Longer ones count as several lemmas, by the cube of their length."""


def encode_lemmas(lemmas: Lemmas, holds: bool) -> Table:
    content = {
        "activation": lemmas.sigma.name,
        "theta": show_exactly(lemmas.theta),
        "reaches": [{"h": show_exactly(h), "ybar": show_exactly(y)} for h, y in lemmas.reaches],
        "holds": holds,
    }
    return {"sector": content}


def decode_lemmas(document: Entry) -> tuple[Lemmas, bool]:
    """The lemmas, each once, and whether the bundle says that they hold."""

    def pair(item: Entry) -> tuple[Fraction, Fraction]:
        return item.table("h", "ybar")["h"].number(), item["ybar"].number()

    entry = document.table("sector")["sector"].table("activation", "theta", "reaches", "holds")
    sigma = FUNCTIONS[entry["activation"].choice(SIGMOIDS)]
    lemmas = Lemmas(
        sigma, entry["theta"].number(), tuple(dict.fromkeys(entry["reaches"].each(pair)))
    )
    check_size(lemmas, entry.where)
    return lemmas, entry["holds"].flag()


def check_size(lemmas: Lemmas, where: str) -> None:
    def weight(*constants: Fraction) -> float:
        bits = sum(v.numerator.bit_length() + v.denominator.bit_length() for v in constants)
        return max(1, bits / _USUAL_BITS) ** 3

    if weight(lemmas.theta) - 1 + sum(weight(*reach) for reach in lemmas.reaches) > _MOST_LEMMAS:
        raise InputError(
            f"{where} is too large: the limit is {_MOST_LEMMAS} values of h, and fewer where the"
            " numbers have many digits"
        )
