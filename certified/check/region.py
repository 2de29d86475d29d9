"""How large a claim's region is."""

import math

import numpy as np

from certified.exact import Floats


def inner_radius(P: Floats) -> float:
    """Of the largest ball in x' P x <= 1, less far more than the eigenvalue's round-off."""
    return (1 - 1e-10) / math.sqrt(max(np.linalg.eigvalsh(P)[-1], 1e-300))
