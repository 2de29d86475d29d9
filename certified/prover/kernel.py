"""Having Coq's kernel confirm a theorem."""

import re
import secrets
from collections.abc import Mapping
from pathlib import Path

from certified.deadline import Deadline
from certified.errors import Rejected, ResourceError
from certified.prover.library import build_library
from certified.prover.toolchain import find_coq, last_error, run, scratch

_DOING = "proving in Coq"
_BROKEN_LIBRARY = re.compile(
    r"inconsistent assumptions|bad (version|magic) number|corrupted|premature end of file",
    re.IGNORECASE,
)
ASSUMES = re.compile(
    r"\b(Admitted|Admit|admit|give_up|Axioms?|Parameters?|Conjectures?|Variables?|Hypothes[ie]s"
    r"|Context|Declare|Unset|bypass_check)\b"
)


def confirm(script: str, theorems: Mapping[str, str], deadline: Deadline) -> None:
    """Compile `script`, and confirm that each named theorem has the given statement.

    A line for each theorem goes after the script, in which the kernel checks the theorem against
    the statement once more. Only then does Coq print a fresh token: success is that token.
    Raises Rejected if Coq refuses.
    """
    if found := ASSUMES.search(script):
        raise Rejected(f"a proof may assume nothing, but this one has `{found[0]}`")
    token = f"confirmed_{secrets.token_hex(8)}"
    statement = " /\\ ".join([*(f"({text})" for text in theorems.values()), "True"])
    proof = "".join(f"(conj {name} " for name in theorems) + "Logic.I" + ")" * len(theorems)
    ending = f"Definition {token} : {statement} := {proof}.\nLocate Term {token}.\n"
    output = compile_script(f"{script}\n{ending}", deadline)
    if not re.search(rf"^Constant\s+Certificate\.{token}$", output, re.MULTILINE):
        raise Rejected("Coq did not confirm the theorem")


def compile_script(script: str, deadline: Deadline) -> str:
    """What Coq prints for a script that uses our library. Raises Rejected if it fails."""
    library: Path = build_library(deadline)
    with scratch() as folder:
        (folder / "Certificate.v").write_text(script, "utf-8")
        options = ["-q", "-noglob", "-Q", str(library), "Certified"]
        outcome = run([*find_coq().compiler, *options, "Certificate.v"], folder, deadline, _DOING)
    if outcome.succeeded:
        return outcome.output
    error = last_error(outcome.output)
    if _BROKEN_LIBRARY.search(error):
        raise ResourceError(f"the compiled Coq library is damaged: delete {library} ({error})")
    if "System error" in error:
        raise ResourceError(f"Coq could not read or write its files: {error}")
    raise Rejected(f"Coq refuses the proof: {error}")
