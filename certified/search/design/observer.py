"""An observer's gains: by one LMI for all inputs and states, or else from the linearised plant."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from certified import sdp
from certified.evidence.certificate import Certificate
from certified.exact import ONE, ZERO, Floats, Matrix
from certified.functions.sector import Sector
from certified.model import Model
from certified.model.observed import Observed, measurement, not_monotone
from certified.search import lmi, run
from certified.search.assemble import LEAST_MARGIN
from certified.search.candidate import Candidate
from certified.search.center import find_center
from certified.search.design.closed_loop import GAIN_DIGITS, decimals
from certified.search.design.linear import LinearPlant
from certified.search.lure import NormalisedForm
from certified.search.options import Options
from certified.search.outcome import NotFound
from certified.search.problem import RegionProblem
from certified.search.simulation import Simulator
from certified.search.solve import by_sdp
from certified.search.work import SECOND

Gains = tuple[Matrix, Matrix, Certificate | None]
"""L, L_x, and a global certificate for their error model if there is one."""

_SLOWEST = (0.99, 1 - 1e-6)
"""The rates at which the search starts, the second only if the first is out of reach."""
_HALVINGS = 4
"""Few, so that the rate keeps clear of the quickest."""
_BUDGET = 20 * SECOND
"""For all the halvings together."""
_KALMAN_DIGITS = 6
"""Nothing is optimised to the edge in that gain, so one rounding will do."""


@dataclass(frozen=True, eq=False)
class _ObserverSolution:
    L: Floats
    L_x: Floats
    P: Floats
    multipliers: Floats


def find_observer(model: Model, solver: str | None) -> Iterator[Gains]:
    """Yield one observer. Raises NotFound if the plant is not detectable."""
    plain, options = Observed.uncorrected(model), Options(solver=sdp.resolve_solver(solver))
    problem = _error_problem(plain, options)
    solved = None if not_monotone(model) else _quickest(plain, problem)
    yield (solved and _proved(plain, problem, solved)) or _local(plain, problem)


def _proved(plain: Observed, problem: RegionProblem, solved: _ObserverSolution) -> Gains | None:
    """The fewest digits with which the solution's P still proves that the error shrinks."""
    for digits in GAIN_DIGITS:
        observed = _rounded(plain, solved.L, solved.L_x, problem.scale, digits)
        error = _error_problem(observed, problem.options)
        no_knots = np.zeros((0, len(solved.P)))
        form = error.lure_form(_sectors(error))
        candidate = Candidate(error, form, solved.P, solved.multipliers, no_knots, method="global")
        if candidate.rate < 1 and (checked := run.round_and_check(candidate)):
            return observed.L, observed.L_x, checked[1].certificate
    return None


def _local(plain: Observed, problem: RegionProblem) -> Gains:
    observed = _rounded(plain, *_kalman(plain), problem.scale, _KALMAN_DIGITS)
    return observed.L, observed.L_x, None


def _error_problem(observed: Observed, options: Options) -> RegionProblem:
    model = observed.error_model()
    return RegionProblem(model, (ZERO,) * model.loop.states, options)


def _sectors(problem: RegionProblem) -> tuple[Sector, ...]:
    """With slope 0 each term is its neuron's output, so L appears in the term's input alone."""
    linear, bent = Sector(ONE, ZERO), Sector(ZERO, -ONE)
    return tuple(linear if neuron.name == "linear" else bent for neuron in problem.neurons)


def _measured(observed: Observed) -> Floats:
    return (measurement(observed.model) @ observed.estimated.T).floats


def _in_neurons_only(observed: Observed) -> bool:
    """An echo state network gets the paper's observer, which has no L_x."""
    return observed.model.kind == "esn" and "linear" not in observed.model.loop.activations


def _rounded(plain: Observed, L: Floats, L_x: Floats, scale: Floats, digits: int) -> Observed:
    sizes = np.linalg.norm(_measured(plain) * scale, axis=1)
    in_state = decimals(L_x, L_x * sizes / scale[:, None], digits)
    return replace(plain, L=decimals(L, L * sizes, digits), L_x=in_state)


def _quickest(plain: Observed, problem: RegionProblem) -> _ObserverSolution | None:
    """Bisect on the rate. The answer keeps clear of the quickest, where the gains grow large."""
    form = problem.lure_form(_sectors(problem))
    if not by_sdp(form):
        return None
    frame = NormalisedForm(form, np.diag(problem.scale**2))
    for high in _SLOWEST:
        if best := _at_rate(plain, frame, high, problem.options.solver):
            break
    else:
        return None
    low = 0.0 if high == _SLOWEST[0] else _SLOWEST[0]
    for _ in range(min(_HALVINGS, int(_BUDGET / lmi.work(form)))):
        middle = (low + high) / 2
        if quicker := _at_rate(plain, frame, middle, problem.options.solver):
            best, high = quicker, middle
        else:
            low = middle
    return best


def _at_rate(
    plain: Observed, frame: NormalisedForm, rate: float, solver: str | None
) -> _ObserverSolution | None:
    """The decrease condition in P, the multipliers, Y = multipliers L and Y_x = P L_x."""
    n, m, F, V = frame.form.states, frame.form.terms, frame.F, frame.V
    C_m = _measured(plain) @ frame.T
    lengths = np.linalg.norm(C_m, axis=1)
    lengths = np.where(lengths > 0, lengths, 1.0)
    C_m = C_m / lengths[:, None]
    P, multipliers, margin = sdp.symmetric(n), sdp.diagonal(m), sdp.scalar()
    Y = sdp.full(m, len(C_m))
    Y_x = sdp.full(n, len(C_m)) * (0.0 if _in_neurons_only(plain) else 1.0)
    matrix = sdp.symmetric_block(
        [
            [rate * P],
            [Y @ C_m - multipliers @ V[:, :n], sdp.he(multipliers @ (np.eye(m) - V[:, n:]))],
            [P @ F[:, :n] - Y_x @ C_m, P @ F[:, n:], P],
        ]
    )
    size = sdp.trace(P) / n + sdp.trace(multipliers) / (lmi.U_PER_S * max(m, 1))
    constraints: list[sdp.Constraint] = [
        sdp.psd(matrix - margin * np.eye(2 * n + m)),
        sdp.at_most(n / 2, sdp.trace(P)),
        sdp.at_most(size, 1.0),
    ]
    solution = sdp.solve(sdp.maximize(margin, constraints), solver, gap=lmi.ROUGH_GAP)
    if not solution.found or solution.objective <= LEAST_MARGIN:
        return None
    weights, L = np.diag(solution[multipliers]), np.zeros(plain.L.shape)
    L[frame.form.owners] = (frame.d / weights)[:, None] * solution[Y] / lengths
    L_x = frame.T @ np.linalg.solve(solution[P], solution[Y_x]) / lengths
    restored = frame.restore(solution[P], weights, np.zeros((0, n)))
    return _ObserverSolution(L, L_x, *restored[:2])


def _kalman(plain: Observed) -> tuple[Floats, Floats]:
    """The steady Kalman gain at the loop's equilibrium, for unit noise on states and outputs."""
    model, E, C_m = plain.model, plain.estimated.floats, _measured(plain)
    neurons = RegionProblem(model, find_center(model), Options()).neurons
    slopes = np.array([neuron.slope for neuron in neurons])
    loop = Simulator(plain.plant.loop)
    p, n = C_m.shape
    noise = np.eye(n + p)
    dual = LinearPlant((E @ loop.linearised(slopes) @ E.T).T, C_m.T, noise[:, :n], noise[:, n:])
    K = dual.regulator()
    if K is None:
        raise NotFound(
            "no observer can converge: at the equilibrium, the outputs do not show one of the "
            "plant's unstable modes; measure more outputs"
        )
    if _in_neurons_only(plain):
        return np.linalg.lstsq(E @ loop.B * slopes, -K.T, rcond=None)[0].astype(float), np.zeros(
            (n, p)
        )
    return np.zeros(plain.L.shape), -K.T
