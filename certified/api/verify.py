"""`verify`: recheck a bundle with no solver."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from certified import prover
from certified.api.audit.judge import verify_audit
from certified.api.judge import judge
from certified.api.run import PathLike, Run, as_path
from certified.api.sector import verify_sector
from certified.errors import Rejected, ResourceError
from certified.evidence import bundle
from certified.evidence.bundle.audit import decode_audit, is_audit
from certified.evidence.refutation import Audit
from certified.model import Model, load_model
from certified.model.numbers import quoted
from certified.plaintext import listed
from certified.results.base import Result
from certified.results.certify import CertifyResult
from certified.results.design import DesignResult


def verify(
    path: PathLike,
    *,
    model: Model | PathLike | None = None,
    coq: bool = True,
    timeout: float | None = None,
) -> Result:
    """Recheck a bundle from its certificate.json alone. A false one is `rejected`.

    With `model`, also confirm that the bundle is about that model's numbers. Unless `coq` is
    False, a missing Coq raises ResourceError: the level never drops by accident.
    """
    run, path = Run(coq=coq, timeout=timeout), as_path(path, "the bundle")
    if model is not None and not isinstance(model, Model):
        model = load_model(as_path(model, "a model that is not a Model"))
    with run.stage("load"):
        document = bundle.read_bundle(path)
        decode = decode_audit if is_audit(document) else bundle.decode_certificate
        certificate = None if "sector" in document.value else decode(document)
    if coq:
        _require_coq()
    result: Result
    try:
        if model is not None:
            _check_same_numbers(None if certificate is None else certificate.model, model)
        if certificate is None:
            result = verify_sector(document, run)
        elif isinstance(certificate, Audit):
            result = verify_audit(certificate, run)
        else:
            run.notes += certificate.model.notes
            kind = CertifyResult if certificate.claim.delta is None else DesignResult
            result = judge(kind, certificate, run, insist=True)
    except Rejected as error:
        result = CertifyResult(name=str(path), verdict="rejected", reason=str(error))
    return run.finish(replace(result, bundle=path if path.is_dir() else path.parent))


def _require_coq() -> None:
    try:
        prover.find_coq()
    except ResourceError as error:
        raise ResourceError(f"{error} (--no-coq verifies at level exact)") from None


def _numbers(model: Model) -> tuple[Any, ...]:
    """The graph, and those numbers of a plant's formulas that may cancel in it."""
    signals = [replace(signal, name="", unit="") for signal in model.signals]
    plant = model.document.get("plant", {})
    written = plant.get("parameters", {}), plant.get("sampling_time")
    gain = None if model.kind == "feedback" else model.plant
    return model.loop, gain, signals, model.initial_box, model.performance, written


def _differences(stored: Any, given: Any, path: str = "") -> Iterator[str]:
    if isinstance(stored, Mapping) and isinstance(given, Mapping):
        for key in {**stored, **given}:
            if path or key not in ("name", "notes"):
                yield from _differences(stored.get(key), given.get(key), f"{path}{key}.")
    elif stored != given:
        yield quoted(path.removesuffix("."))


def _check_same_numbers(stored: Model | None, model: Model) -> None:
    if stored is None:
        raise Rejected("the bundle is about an activation, not about a model")
    if _numbers(stored) != _numbers(model):
        keys = list(_differences(stored.document, model.document))
        raise Rejected(f"the bundle is about another model: they differ in {listed(keys)}")
