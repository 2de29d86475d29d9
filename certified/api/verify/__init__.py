"""`verify`: recheck a bundle with no solver."""

import os
from collections.abc import Callable
from dataclasses import replace

from certified import prover
from certified.api.audit.judge import verify_audit
from certified.api.judge import judge
from certified.api.refute import verify_refutation
from certified.api.run import PathLike, Run, as_path
from certified.api.sector import verify_sector
from certified.api.verify import files
from certified.check.audit import naming_attraction
from certified.check.identity import check_same_model
from certified.errors import InputError, Rejected, ResourceError
from certified.evidence import bundle
from certified.evidence.bundle.audit import decode_audit, is_audit
from certified.evidence.bundle.entry import Entry
from certified.evidence.bundle.folder import CERTIFICATE, REPORT, SCRIPT
from certified.evidence.bundle.refutation import decode_refutation, is_refutation
from certified.evidence.certificate import Certificate
from certified.evidence.refutation import Audit, Refutation
from certified.model import Model, load_model
from certified.plaintext import listed
from certified.prover.refutation import render_audit, render_refutation
from certified.results.base import Result
from certified.results.certify import CertifyResult
from certified.results.design import DesignResult
from certified.results.observer import ObserverResult
from certified.results.words import label


def verify(
    path: PathLike,
    *,
    model: Model | PathLike | None = None,
    coq: bool = True,
    require_coq: bool = False,
    rewrite: bool = False,
    timeout: float | None = None,
) -> Result:
    """Recheck a bundle from its certificate.json alone, with no solver.

    Parameters
    ----------
    path
        The bundle's folder.
    model
        A `Model`, or the path of a model file, that the bundle must be about.
    coq
        False stops at level `exact`. Otherwise a missing Coq raises `ResourceError`, so that the
        level never drops by accident.
    require_coq, timeout
        As in `certify`.
    rewrite
        Write report.html and Certificate.v afresh, unless the bundle is rejected.

    Returns
    -------
    Result
        Of the class that the bundle's command returns. A false bundle is `rejected`.

    Examples
    --------
    >>> loop = certified.rnn(A=0.5, B_sigma=0.1, C=1)
    >>> _ = certified.certify(loop, coq=False, out="loop.certificate")
    >>> other = certified.rnn(A=0.6, B_sigma=0.1, C=1)
    >>> certified.verify("loop.certificate", model=other, coq=False).verdict
    'rejected'
    """
    run, path = Run(coq=coq, require_coq=require_coq, timeout=timeout), as_path(path, "the bundle")
    if model is not None and not isinstance(model, Model):
        model = load_model(as_path(model, "a model that is not a Model"))
    folder = path if os.path.isdir(path) else path.parent
    is_whole = folder == path or path.name == CERTIFICATE
    if rewrite and not is_whole:
        raise InputError(f"{path}: --rewrite needs a bundle's folder, or the {CERTIFICATE} in one")
    with run.stage("load"):
        document = bundle.read_bundle(path)
        certificate = _decode(document)
    if coq:
        _require_coq()
    stored = None if certificate is None else certificate.model
    try:
        if model is not None:
            run.notes += _compare(stored, model)
            run.sources += model._sources
        result, script = _judge(document, certificate, run)
    except Rejected as error:
        if is_whole and any((folder / name).exists() for name in (REPORT, SCRIPT)):
            run.notes.append(f"{REPORT} and {SCRIPT} were not checked; do not rely on them")
        rejected = CertifyResult(name=str(path), verdict="rejected", reason=str(error))
        return run.finish(replace(rejected, bundle=folder, _has_report=False))
    result = replace(result, bundle=folder, _has_report=rewrite)
    if rewrite:
        with run.stage("report"):
            files.rewrite_files(folder, run.finish(result), script())
        run.notes.append(f"{REPORT} and {SCRIPT} were written afresh from {CERTIFICATE}")
    elif is_whole:
        is_intact, notes = files.about_report(folder)
        run.notes += [*notes, *files.about_script(folder, script)]
        result = replace(result, _has_report=is_intact)
    if is_whole:
        run.notes += files.about_others(folder, stored)
    return run.finish(result)


def _decode(document: Entry) -> Certificate | Audit | Refutation | None:
    """None for the lemmas of an activation, which are about no model."""
    if "sector" in document.value:
        return None
    if is_refutation(document):
        return decode_refutation(document)
    return decode_audit(document) if is_audit(document) else bundle.decode_certificate(document)


def _judge(
    document: Entry, evidence: Certificate | Audit | Refutation | None, run: Run
) -> tuple[Result, Callable[[], str]]:
    """The result, and a function that renders the bundle's Coq script."""
    if evidence is None:
        return verify_sector(document, run)
    if isinstance(evidence, Audit):
        return verify_audit(evidence, run), lambda: render_audit(naming_attraction(evidence))
    if isinstance(evidence, Refutation):
        return verify_refutation(evidence, run), lambda: render_refutation(evidence)
    run.notes += evidence.model.notes
    kind = CertifyResult if evidence.claim.delta is None else DesignResult
    kind = kind if evidence.claim.error is None else ObserverResult
    return judge(kind, evidence, run, insist=True), lambda: prover.render_certificate(evidence)


def _compare(stored: Model | None, model: Model) -> list[str]:
    if stored is None:
        raise Rejected("the bundle is about an activation, not about a model")
    changes = [f"{label(old)} for {label(new)}" for old, new in check_same_model(stored, model)]
    return [f"the bundle's labels differ from the model's: {listed(changes)}"] if changes else []


def _require_coq() -> None:
    try:
        prover.find_coq()
    except ResourceError as error:
        raise ResourceError(f"{error} (--no-coq verifies at level exact)") from None
