"""Many certificates judged by Coq's checker in one run of `coqc`, with Python's bypassed."""

import re

from certified.deadline import Deadline
from certified.prover import render_certificate
from certified.prover.kernel import compile_script

PREAMBLE = """From Certified Require Import Certificates.
Local Open Scope bigQ_scope.
Local Set Warnings "-notation-overridden".
Local Notation "[ x ]" := (cons x nil) : bigQ_scope.
"""
_REQUIRE = r"From \w+ Require .*\n"
_TELL = 'lazymatch goal with |- ?run = _ => let v := eval vm_compute in run in idtac "@" {} v end.'
_TOLD = r"@ (\d+) \(?(?:[\w.]*Fails )?(?:\w+\.)?(\w+)"


def in_one_script(scripts):
    """Each script in a module of its own, so that Coq loads the library once."""
    lines = dict.fromkeys(line for text in scripts for line in re.findall(_REQUIRE, text))
    cases = (re.sub(_REQUIRE, "", text) for text in scripts)
    return "".join(lines) + "".join(
        f"Module Case{i}.\n{t}End Case{i}.\n" for i, t in enumerate(cases)
    )


def verdicts(certificates):
    """For each certificate, "Accepted" or the name of the first condition that fails."""
    scripts = []
    for i, certificate in enumerate(certificates):
        text = render_certificate(certificate).partition("(** * The theorem *)")[0]
        text = re.sub(r"Definition \w+ := proj\d .*\n", "", text)
        text = re.sub(r"(Claims\.)?run_checker\.", _TELL.format(i), text)
        scripts.append(text.replace("Defined.", "Abort."))
    script = in_one_script(scripts)
    found = {}
    for i, word in re.findall(_TOLD, compile_script(script, Deadline())):
        if found.get(int(i), "Accepted") == "Accepted":
            found[int(i)] = word
    return [found[i] for i in range(len(certificates))]


def truths(tests, preamble=PREAMBLE):
    """The values of these Coq booleans."""
    script = preamble + "".join(f"Eval vm_compute in {test}.\n" for test in tests)
    words = re.findall(r"= (true|false)\s+: bool", compile_script(script, Deadline()))
    assert len(words) == len(tests)
    return [word == "true" for word in words]
