"""Model files, the kinds of model, and the exact loop that each lowers to."""

from certified.model.load import load_model, model_from_document, with_gain
from certified.model.loop import Model

__all__ = ["Model", "load_model", "model_from_document", "with_gain"]
