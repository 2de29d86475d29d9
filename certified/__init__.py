"""Regions of attraction for neural feedback loops, checked exactly and proved in Coq.

    result = certified.certify("plant.json", out="plant.certificate")
    print(result.verdict, result.level, result.radius)

The names in `__all__` are the whole public interface. Each loads when it is first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from certified.errors import CertifiedError, InputError, ResourceError
from certified.version import VERSION as _VERSION

if TYPE_CHECKING:
    from certified.api.audit import audit
    from certified.api.batch import certify_many, verify_many
    from certified.api.certify import certify
    from certified.api.design import design
    from certified.api.observer import observer
    from certified.api.sector import sector
    from certified.api.verify import verify
    from certified.model import (
        Model,
        esn,
        feedback,
        gru,
        load_model,
        lstm,
        lure,
        model_schema,
        nnarx,
        rnn,
        save_model,
    )
    from certified.results.audit import AuditResult
    from certified.results.base import Result
    from certified.results.certify import CertifyResult
    from certified.results.design import DesignResult
    from certified.results.observer import ObserverResult
    from certified.results.sector import SectorResult

__version__ = _VERSION

__all__ = [
    "AuditResult",
    "CertifiedError",
    "CertifyResult",
    "DesignResult",
    "InputError",
    "Model",
    "ObserverResult",
    "ResourceError",
    "Result",
    "SectorResult",
    "audit",
    "certify",
    "certify_many",
    "design",
    "esn",
    "feedback",
    "gru",
    "load_model",
    "lstm",
    "lure",
    "model_schema",
    "nnarx",
    "observer",
    "rnn",
    "save_model",
    "sector",
    "verify",
    "verify_many",
]

_HOMES = {
    "api.audit": ("audit",),
    "api.batch": ("certify_many", "verify_many"),
    "api.certify": ("certify",),
    "api.design": ("design",),
    "api.observer": ("observer",),
    "api.sector": ("sector",),
    "api.verify": ("verify",),
    "model": (
        "Model",
        "esn",
        "feedback",
        "gru",
        "load_model",
        "lstm",
        "lure",
        "model_schema",
        "nnarx",
        "rnn",
        "save_model",
    ),
    "results.audit": ("AuditResult",),
    "results.base": ("Result",),
    "results.certify": ("CertifyResult",),
    "results.design": ("DesignResult",),
    "results.observer": ("ObserverResult",),
    "results.sector": ("SectorResult",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
