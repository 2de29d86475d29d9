"""A table for each function, and intervals of every width to ask it about."""

from functools import cache

import numpy as np

from certified.search.basin.tables import choose_knots

REACH = 3.0


def resting(f):
    """A center inside the domain."""
    return 0.0 if f.room_floats(np.array(0.0)) > 0 else 1.0


@cache
def chosen_knots(f):
    center = np.array([resting(f)])
    return () if f.is_piecewise_linear else choose_knots(f, center, center - REACH, center + REACH)


def intervals(knots, count, seed):
    """Some are points, some begin or end on a knot or a kink, and some reach far."""
    rng = np.random.default_rng(seed)
    corners = np.array([-1, 0, 1, *(knot for knot in knots if abs(knot) < 40)], dtype=float)
    anchor = np.where(rng.random(count) < 0.3, rng.choice(corners, count), rng.normal(0, 2, count))
    width = np.where(rng.random(count) < 0.05, 0, 10 ** rng.uniform(-3, 1.3, count))
    width *= np.where(rng.random(count) < 0.2, 1e-12, 1)
    share = rng.choice([0, 0.3, 0.5, 1], count)
    return anchor - share * width, anchor + (1 - share) * width
