"""Sectors as a search proposes them, for any function."""

import math
from fractions import Fraction as F

from certified.functions import secant_bounds
from certified.functions.sector import Sector


def proposed(f, y0, ybar):
    """None where there is no sector."""
    low, high, _ = secant_bounds(f, float(y0), math.inf if ybar is None else float(ybar))
    return Sector(F(float(high)), F(float(high)) - F(float(low)), ybar) if low > -math.inf else None


def random_reaches(f, rng, count):
    """Pairs (y0, ybar) that have a sector: narrow, wide and endless, many across a bend."""
    found = []
    while len(found) < count:
        ybar = F(round(10 ** rng.uniform(-3, 1) * 2**20), 2**20)
        y0 = F(rng.choice((0, rng.uniform(-1, 1), rng.uniform(-5, 5), rng.uniform(-40, 40))))
        bends = f.bend_floats(float(y0)).tolist()
        if bends and rng.random() < 0.4:
            y0 = F(rng.choice(bends) + rng.uniform(-1, 1) * ybar)
        reach = None if rng.random() < 0.2 else ybar
        if proposed(f, y0, reach):
            found.append((y0, reach))
    return found
