"""The activations and their sector bounds, by interval arithmetic."""

from certified.functions.activations import ACTIVATIONS, Activation
from certified.functions.bands import band_failure
from certified.functions.enclosure import Enclosure
from certified.functions.lemmas import auxiliary_width, narrowing_reach

__all__ = [
    "ACTIVATIONS",
    "Activation",
    "Enclosure",
    "auxiliary_width",
    "band_failure",
    "narrowing_reach",
]
