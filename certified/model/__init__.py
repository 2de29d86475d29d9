"""Model files, the kinds of model, and the exact loop that each lowers to.

Each name loads when it is first used, so a worker that is handed a Model loads no reader.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = [
    "AuthorsClaim",
    "Model",
    "esn",
    "feedback",
    "gru",
    "load_claim",
    "load_model",
    "lstm",
    "lure",
    "model_from_document",
    "model_schema",
    "model_text",
    "nnarx",
    "rnn",
    "save_model",
    "with_gain",
]

_HOMES = {
    "claims": ("AuthorsClaim", "load_claim"),
    "constructors": ("esn", "feedback", "gru", "lstm", "lure", "nnarx", "rnn"),
    "json_schema": ("model_schema",),
    "load": ("load_model", "model_from_document", "with_gain"),
    "loop": ("Model",),
    "writing": ("model_text", "save_model"),
}

if TYPE_CHECKING:
    from certified.model.claims import AuthorsClaim, load_claim
    from certified.model.constructors import esn, feedback, gru, lstm, lure, nnarx, rnn
    from certified.model.json_schema import model_schema
    from certified.model.load import load_model, model_from_document, with_gain
    from certified.model.loop import Model
    from certified.model.writing import model_text, save_model
else:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{home}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
