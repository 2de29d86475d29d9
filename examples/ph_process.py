"""The pH neutralisation process of Hall and of Henson and Seborg.

An acid (q1), a buffer (q2) and a base (q3, the input) flow into a stirred tank, in mL/s. The state
is the two reaction invariants Wa and Wb, and the level h in cm.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

Floats = NDArray[np.float64]

SAMPLING_TIME = 25.0
INPUT_RANGE = (14.35, 16.35)

ACID_FLOW, BUFFER_FLOW = 16.6, 0.55
INVARIANTS = np.array([[3e-3, -3e-2, -3.05e-3], [0.0, 3e-2, 5e-5]])
"""Wa and Wb of the three inflows."""
AREA, OUTLET_DEPTH, VALVE_EXPONENT, VALVE_COEFFICIENT = 207.0, 11.5, 0.607, 4.59
PK1, PK2 = 6.35, 10.25


def derivative(state: Floats, base_flow: float) -> Floats:
    flows, level = np.array([ACID_FLOW, BUFFER_FLOW, base_flow]), state[2]
    mixing = (INVARIANTS @ flows - state[:2] * flows.sum()) / (AREA * level)
    outflow = VALVE_COEFFICIENT * (level + OUTLET_DEPTH) ** VALVE_EXPONENT
    return np.array([*mixing, (flows.sum() - outflow) / AREA])


def step(state: Floats, base_flow: float) -> Floats:
    """One sample on, by one Runge-Kutta step: the quickest time constant is about 90 s."""
    k1 = derivative(state, base_flow)
    k2 = derivative(state + SAMPLING_TIME / 2 * k1, base_flow)
    k3 = derivative(state + SAMPLING_TIME / 2 * k2, base_flow)
    k4 = derivative(state + SAMPLING_TIME * k3, base_flow)
    return state + SAMPLING_TIME / 6 * (k1 + 2 * k2 + 2 * k3 + k4)


def ph(state: Floats) -> float:
    """The root of the charge balance."""
    Wa, Wb = float(state[0]), float(state[1])

    def charge(pH: float) -> float:
        carbonate = (1 + 2 * 10 ** (pH - PK2)) / (1 + 10 ** (PK1 - pH) + 10 ** (pH - PK2))
        return Wa + 10 ** (pH - 14) - 10**-pH + Wb * carbonate

    return float(brentq(charge, 0, 14))


def at_rest(base_flow: float) -> Floats:
    flows = np.array([ACID_FLOW, BUFFER_FLOW, base_flow])
    level = (flows.sum() / VALVE_COEFFICIENT) ** (1 / VALVE_EXPONENT) - OUTLET_DEPTH
    return np.array([*(INVARIANTS @ flows / flows.sum()), level])


def flow_for(pH: float) -> float:
    """The base flow that holds this pH."""
    return float(brentq(lambda flow: ph(at_rest(flow)) - pH, *INPUT_RANGE))


def experiment(samples: int, generator: np.random.Generator) -> tuple[Floats, Floats]:
    """Base flow and pH under a multilevel pseudo-random input, held for 5 to 40 samples."""
    levels = generator.uniform(*INPUT_RANGE, samples)
    flows = np.repeat(levels, generator.integers(5, 41, samples))[:samples]
    state, readings = at_rest(flows[0]), []
    for flow in flows:
        readings.append(ph(state))
        state = step(state, flow)
    return flows, np.array(readings)
