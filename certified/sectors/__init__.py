"""The activations and their sector bounds, by interval arithmetic."""

from certified.sectors.activations import ACTIVATIONS, Activation
from certified.sectors.bands import band_failure
from certified.sectors.enclosure import Enclosure
from certified.sectors.lemmas import auxiliary_width, narrowing_reach

__all__ = [
    "ACTIVATIONS",
    "Activation",
    "Enclosure",
    "auxiliary_width",
    "band_failure",
    "narrowing_reach",
]
