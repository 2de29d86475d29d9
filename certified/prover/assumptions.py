"""What the library rests on: its axioms against an allow-list, and `coqchk`."""

import re
from collections.abc import Iterable, Iterator

from certified.deadline import Deadline
from certified.errors import Rejected
from certified.prover.kernel import compile_script
from certified.prover.library import build_library
from certified.prover.sources import read_project
from certified.prover.toolchain import find_coq, last_error, run, scratch

_STANDARD_LIBRARY = ("Coq", "Stdlib", "Corelib")  # Rocq 9 splits the first into the other two
_CLASSICAL = frozenset(
    {
        "Reals.ClassicalDedekindReals.sig_forall_dec",
        "Reals.ClassicalDedekindReals.sig_not_dec",
        "Logic.Classical_Prop.classic",
        "Logic.FunctionalExtensionality.functional_extensionality_dep",
    }
)
_MACHINE_NUMBERS = (
    "Numbers.Cyclic.Int63.PrimInt63.",
    "Numbers.Cyclic.Int63.Uint63.",
    "Numbers.Cyclic.Int63.Uint63Axioms.",
    "Floats.PrimFloat.",
    "Floats.FloatAxioms.",
)
_SENTENCE = re.compile(
    r"^[ \t]*(?:(?:Theorem|Corollary|Lemma) (?P<result>[\w']+)"
    r"|Module (?:Import |Export )?(?P<module>\w+)\."
    r"|Module (?:Type )?(?P<generic>\w+)(?:\.| \((?![^\n]*\) :=)))"
    r"|\bEnd (?P<end>\w+)\.",
    re.MULTILINE,
)


def library_results() -> list[str]:
    """The full name of every theorem and lemma. Those in a functor count where they are used."""
    return [
        f"Certified.{name}.{result}"
        for name, module in read_project().modules.items()
        for result in _results(module.text)
    ]


def _results(text: str) -> Iterator[str]:
    """Each result's name within its file."""
    inside: list[re.Match[str]] = []
    for sentence in _SENTENCE.finditer(text):
        names = [opening["module"] or opening["generic"] for opening in inside]
        if sentence["module"] or sentence["generic"]:
            inside.append(sentence)
        elif sentence["end"]:
            if names[-1:] == [sentence["end"]]:  # else it ends a section
                inside.pop()
        elif not any(opening["generic"] for opening in inside):
            yield ".".join([*names, sentence["result"]])


def axioms_of(names: Iterable[str], preamble: str, deadline: Deadline) -> list[str]:
    """The full names of all that these results assume. Raises Rejected for any other trick."""
    uses = "".join(f"let _ := @{name} in\n" for name in names)
    script = f"{preamble}\nDefinition everything := {uses} tt.\nPrint Assumptions everything.\n"
    listing = compile_script(script, deadline)
    if "Closed under the global context" in listing:
        return []
    _, found, listing = listing.partition("Axioms:\n")
    entries = re.findall(r"^\S.*(?:\n\s.*)*", listing, re.MULTILINE)
    short = [re.match(r"([\w.']+)\s+:", entry) for entry in entries]
    if not found or not all(short):
        raise Rejected(f"Coq reports more than axioms: {last_error(listing)}")
    # Coq prints the shortest names, which an axiom of ours could imitate.
    queries = "".join(f"About {match[1]}.\n" for match in short if match)
    full = re.findall(
        r"Expands to:\s+Constant\s+(\S+)", compile_script(preamble + queries, deadline)
    )
    if len(full) != len(short):
        raise Rejected("Coq did not give the full name of every axiom")
    return sorted(full)


def require_allowed(axioms: Iterable[str]) -> None:
    """Allow only the classical axioms of the reals, and Coq's machine integers and floats."""
    others = [axiom for axiom in axioms if not _is_allowed(axiom)]
    if others:
        raise Rejected(f"these axioms are not on the allow-list: {', '.join(others)}")


def _is_allowed(axiom: str) -> bool:
    root, _, name = axiom.partition(".")
    return root in _STANDARD_LIBRARY and (name in _CLASSICAL or name.startswith(_MACHINE_NUMBERS))


def check_assumptions(deadline: Deadline) -> list[str]:
    """The library's axioms, if all are allowed."""
    preamble = f"From Certified Require {' '.join(read_project().modules)}.\n"
    axioms = axioms_of(library_results(), preamble, deadline)
    require_allowed(axioms)
    return axioms


def recheck_library(deadline: Deadline) -> None:
    """Have `coqchk`, Coq's separate checker, go over each of our compiled modules."""
    library = build_library(deadline)
    names = read_project().modules
    modules = [word for name in names for word in ("-norec", f"Certified.{name}")]
    with scratch() as folder:
        command = [*find_coq().checker, "-Q", str(library), "Certified", *modules]
        outcome = run(command, folder, deadline, "running coqchk")
    if not outcome.succeeded or "Modules were successfully checked" not in outcome.output:
        raise Rejected(f"coqchk refuses the library: {last_error(outcome.output[-300:])}")
