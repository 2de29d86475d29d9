"""Many steps at once, for as long as the loop keeps to its linearisation.

With J the Jacobian at x and d_1 = f(x) - x, the linearised loop moves by d_2N = d_N + J^N d_N in
2N steps. So a slow or saturated loop is followed for 10^12 steps at the cost of 40 products.
"""

import numpy as np

from certified.exact import Floats
from certified.search.simulation import Simulator

MOST_DOUBLINGS = 40
"""Past 2^40 steps the round-off in an eigenvalue of 1 begins to show."""
FOREVER = 2.0**MOST_DOUBLINGS
"""The steps of the longest leap."""

_DOUBLINGS_AT_ONCE = 8
"""Most leaps are short, so longer ones are tried only after these have held."""
_TOLERANCE = 1e-3
"""The error allowed in a neuron's output, as a share of its distance from its value at rest."""
_ROUND_OFF = 1e-12
"""The relative error that floats alone may leave in a neuron's output."""


def leap(simulator: Simulator, x: Floats, rest: Floats) -> tuple[Floats, Floats]:
    """Where each state of a batch lands, and after how many steps: 0, or a power of 2 to FOREVER.

    `rest` is the state from whose neuron outputs errors are measured. The error is judged neuron
    by neuron, since a saturated input is tiny beside a large state and yet decides where it ends.
    """
    outputs, gradients = simulator.neurons(x)[1], simulator.output_gradients(x)
    at_rest = simulator.neurons(rest)[1]
    landed, steps = x.copy(), np.zeros(len(x))
    going = np.arange(len(x))
    power = simulator.A + simulator.B @ gradients
    move = (simulator.step(x) - x)[..., None]
    half_move = np.zeros_like(move)
    for first in range(0, MOST_DOUBLINGS, _DOUBLINGS_AT_ONCE):
        moves = []
        for _ in range(_DOUBLINGS_AT_ONCE):
            # The point halfway through each doubling is looked at too.
            moves += [move + power @ half_move, move + power @ move]
            half_move, move, power = move, moves[-1], power @ power
        shifts = np.concatenate(moves, axis=-1).swapaxes(1, 2)
        states, before = x[going, None] + shifts, outputs[going, None]
        true = simulator.neurons(states)[1]
        error = np.abs(true - before - shifts @ gradients[going].swapaxes(1, 2))
        size = np.maximum(np.abs(true - at_rest), np.abs(before - at_rest))
        holds = (error <= _TOLERANCE * size + _ROUND_OFF * np.abs(before)).all(axis=-1)
        holds &= np.isfinite(states).all(axis=-1)
        doublings = holds.cumprod(axis=1).sum(axis=1) // 2
        moved = np.flatnonzero(doublings)
        landed[going[moved]] = states[moved, 2 * doublings[moved] - 1]
        steps[going[moved]] = 2.0 ** (first + doublings[moved])
        whole = doublings == _DOUBLINGS_AT_ONCE
        going, move, half_move, power = going[whole], move[whole], half_move[whole], power[whole]
        if not going.size:
            break
    return landed, steps


def leap_work(simulator: Simulator) -> float:
    """About the multiply-adds of a short leap from one state."""
    n = len(simulator.A)
    return (n + 2 * _DOUBLINGS_AT_ONCE) * simulator.step_work + _DOUBLINGS_AT_ONCE * n**3


def settle(simulator: Simulator, x: Floats, leaps: int) -> Floats:
    """Where a batch of states has got to after so many leaps, with a plain step before each."""
    with np.errstate(all="ignore"):
        rest = x[0]
        for _ in range(leaps):
            x, steps = leap(simulator, simulator.step(x), rest)
            if ((steps == FOREVER) | ~np.isfinite(x).all(axis=1)).all():
                break
    return x
