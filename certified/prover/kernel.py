"""Having Coq's kernel confirm a theorem."""

import re
import secrets
import threading
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

from certified.deadline import Deadline
from certified.errors import Rejected, ResourceError
from certified.process import cores
from certified.prover.library import build_library
from certified.prover.toolchain import find_coq, last_error, run, scratch

_DOING = "proving in Coq"
_MOST_JOBS = 8  # each `coqc` takes about 500 MB
_FIRST_MODULE = "\nModule "
"""Before it a script has only its imports and notations."""
_BROKEN_LIBRARY = re.compile(
    r"inconsistent assumptions|bad (version|magic) number|corrupted|premature end of file",
    re.IGNORECASE,
)
ASSUMES = re.compile(
    r"\b(Admitted|Admit|admit|give_up|Axioms?|Parameters?|Conjectures?|Variables?|Hypothes[ie]s"
    r"|Context|Declare|Unset|bypass_check)\b"
)


def confirm(
    script: str, theorems: Mapping[str, str], deadline: Deadline, apart: Sequence[str] = ()
) -> None:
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
    output = compile_script(f"{script}\n{ending}", deadline, apart)
    if not re.search(rf"^Constant\s+Certificate\.{token}$", output, re.MULTILINE):
        raise Rejected("Coq did not confirm the theorem")


def compile_script(script: str, deadline: Deadline, apart: Sequence[str] = ()) -> str:
    """What Coq prints for a script that uses our library. Raises Rejected if it fails.

    `apart` are lemmas that follow one another in the script, outside any module, and do not need
    one another. With several cores they are dealt out among files that are compiled at once. The
    kernel still checks every lemma, and the rest of the script against them.
    """
    library = build_library(deadline)
    jobs = min(len(apart), cores(), _MOST_JOBS)
    with scratch() as folder:
        files = _Files(folder, library, deadline)
        if jobs < 2:
            return files.compile("Certificate", script)
        opening, _, ending = script.partition("".join(apart))
        files.compile("Opening", opening)
        parts = {
            f"Part{i}": "Require Import Opening.\n" + "".join(apart[i::jobs]) for i in range(jobs)
        }
        files.compile_at_once(parts)
        imports = (
            opening.partition(_FIRST_MODULE)[0] + f"Require Import Opening {' '.join(parts)}.\n"
        )
        return files.compile("Certificate", imports + ending)


@dataclass(frozen=True)
class _Files:
    folder: Path
    library: Path
    deadline: Deadline
    over: threading.Event = field(default_factory=threading.Event)

    def compile(self, name: str, script: str) -> str:
        (self.folder / f"{name}.v").write_text(script, "utf-8")
        options = ["-q", "-noglob", "-Q", str(self.library), "Certified"]
        command = [*find_coq().compiler, *options, f"{name}.v"]
        outcome = run(command, self.folder, self.deadline, _DOING, self.over)
        if outcome.succeeded:
            return outcome.output
        error = last_error(outcome.output)
        if _BROKEN_LIBRARY.search(error):
            raise ResourceError(
                f"the compiled Coq library is damaged: delete {self.library} ({error})"
            )
        if "System error" in error:
            raise ResourceError(f"Coq could not read or write its files: {error}")
        raise Rejected(f"Coq refuses the proof: {error}")

    def compile_at_once(self, scripts: Mapping[str, str]) -> None:
        with ThreadPoolExecutor(len(scripts)) as pool, ExitStack() as stack:
            stack.callback(self.over.set)  # an error or an interrupt waits for no `coqc`
            for done in as_completed(
                [pool.submit(self.compile, *file) for file in scripts.items()]
            ):
                done.result()
        self.over.clear()
