"""Regions of attraction for neural feedback loops, checked exactly and proved in Coq.

    result = certified.certify("plant.json", out="plant.certificate")
    print(result.verdict, result.level, result.radius)

The names in `__all__` are the whole public interface. Each loads when it is first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from certified.errors import CertifiedError, InputError, ResourceError

if TYPE_CHECKING:
    from certified.api.audit import AuditResult, audit
    from certified.api.batch import certify_many, verify_many
    from certified.api.certify import certify
    from certified.api.design import DesignResult, design
    from certified.api.observer import ObserverResult, observer
    from certified.api.results import CertifyResult, Result
    from certified.api.sector import SectorResult, sector
    from certified.api.verify import verify
    from certified.model import (
        Model,
        esn,
        feedback,
        load_model,
        lure,
        model_schema,
        nnarx,
        rnn,
        save_model,
    )

__version__ = "0.1.0"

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
    "load_model",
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
    "api.audit": ("AuditResult", "audit"),
    "api.batch": ("certify_many", "verify_many"),
    "api.certify": ("certify",),
    "api.design": ("DesignResult", "design"),
    "api.observer": ("ObserverResult", "observer"),
    "api.results": ("CertifyResult", "Result"),
    "api.sector": ("SectorResult", "sector"),
    "api.verify": ("verify",),
    "model": (
        "Model",
        "esn",
        "feedback",
        "load_model",
        "lure",
        "model_schema",
        "nnarx",
        "rnn",
        "save_model",
    ),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
