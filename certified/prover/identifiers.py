"""Names from a model as Coq identifiers. No other text of a model reaches a script."""

import re
import unicodedata
from collections.abc import Iterable

from certified.prover.kernel import ASSUMES

_KEYWORDS = """
    _ as at by cofix else end exists exists2 fix for forall fun if in is let match mod of return
    then using where with land lor lxor ltac lazymatch multimatch IF Prop SProp Set Type
    CoFixpoint Definition Fixpoint Theorem
"""
_LANGUAGE = """
    R PI Rabs Rmax Rmin ln list map Forall vector numbers reals table zeros entry part each in_turn
    leaky_relu clip clip_each euler rk4 sampled visited all_hold
    state d step signals performance conditions
"""
_LONGEST = 40


class Identifiers:
    """Hands out identifiers that differ from one another and from every word of the language."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self.taken = {*taken, *_KEYWORDS.split(), *_LANGUAGE.split()}

    def fresh(self, name: str) -> str:
        """The name itself where it can be, and otherwise the nearest that is safe."""
        word = re.sub(r"[^A-Za-z0-9_]+", "_", "".join(map(_spelt, name)))[:_LONGEST].strip("_")
        if not word[:1].isalpha():
            word = f"v{word}"
        if ASSUMES.search(word):
            word += "_"
        while word in self.taken:
            word += "'"
        self.taken.add(word)
        return word


def _spelt(character: str) -> str:
    """A Greek letter by its name."""
    found = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, ""))
    if found is None:
        return character
    word = found[2].lower().replace("lamda", "lambda")
    return word if found[1] == "SMALL" else word.capitalize()
