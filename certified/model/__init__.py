"""Model files, the kinds of model, and the exact loop that each lowers to."""

from certified.model.claims import AuthorsClaim, load_claim
from certified.model.constructors import esn, feedback, gru, lstm, lure, nnarx, rnn
from certified.model.json_schema import model_schema
from certified.model.load import load_model, model_from_document, with_gain
from certified.model.loop import Model
from certified.model.writing import model_text, save_model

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
