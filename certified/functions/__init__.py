"""The activations and elementary functions, and their sector bounds, by interval arithmetic."""

from certified.functions.bands import band_failure
from certified.functions.enclosure import Enclosure
from certified.functions.function import Function
from certified.functions.lemmas import auxiliary_width, narrowing_reach
from certified.functions.registry import FUNCTIONS
from certified.functions.secants import secant_bounds

__all__ = [
    "FUNCTIONS",
    "Enclosure",
    "Function",
    "auxiliary_width",
    "band_failure",
    "narrowing_reach",
    "secant_bounds",
]
