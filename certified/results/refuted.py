"""The result for a model whose requirements are proved to be broken."""

from collections.abc import Sequence
from dataclasses import replace

from certified.evidence.refutation import Refutation
from certified.functions import Enclosure
from certified.results.certify import C
from certified.results.counterexamples import refutation_data, refutation_sentences
from certified.results.requirements import requirements_of


def refuted(result: C, refutation: Refutation, values: Sequence[Enclosure]) -> C:
    """All that `result` proves stays. `values` enclose the signal of each checked breach."""
    model, requirements = refutation.model, result.requirements
    sentences = list(refutation_sentences(refutation, values))
    if refutation.certificate is not None:
        broken = zip(refutation.breaches, sentences, strict=False)
        requirements = requirements_of(model, refutation.certificate.claim, broken)
    count = "a requirement is" if len(sentences) == 1 else "requirements are"
    return replace(
        result,
        verdict="refuted",
        reason=f"{count} broken: {'; '.join(sentences)}",
        requirements=requirements,
        counterexamples=tuple(refutation_data(refutation, values)),
        model=model,
        _refutation=refutation,
        _sentences=tuple(sentences),
    )
