"""Budgets count arithmetic and not time, so that a search repeats exactly under any load."""

from dataclasses import dataclass

SECOND = 2e10
"""About the multiply-adds of one second on one core."""


@dataclass
class WorkCounter:
    """The work done so far, in estimated multiply-adds."""

    spent: float = 0.0
