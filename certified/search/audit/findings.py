"""What an auditor asks of a design that comes with no claim. Floats serve, except where said."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from certified.check.center import enclose_center
from certified.check.disturbances import middles
from certified.check.nodes import is_neuron
from certified.check.region import inner_radius
from certified.evidence.refutation import Finding
from certified.exact import Floats
from certified.functions import FUNCTIONS
from certified.model.loop import DISTURBANCE, Model
from certified.numerals import point, show
from certified.plaintext import listed
from certified.search.audit.survey import MethodResult
from certified.search.center import Equilibria
from certified.search.rounding import TINY
from certified.search.simulation import Simulator, spectral_radius

_MOST_OTHERS = 4
"""More would crowd out the other findings."""
_FLAT = 0.01
"""A neuron is saturated below this share of its activation's greatest slope."""
_GAP_DIGITS, _MOST_NINES = 4, 11
"""A spectral radius is shown with digits for its distance from 1, as far as floats have them."""


def about_design(model: Model, known: Equilibria | None) -> Iterator[Finding]:
    loop = model.loop
    if known is None:
        yield Finding("equilibrium", "no equilibrium is found", False)
        yield from _about_neurons(model, None)
        return
    simulator, x = Simulator(loop), np.array(known.center, dtype=float)
    exact = not any(enclose_center(loop, known.center, middles(loop)).residual)
    where = point(known.center) if any(known.center) else "the origin"
    text = f"the equilibrium is {where}, {'exactly' if exact else 'nearly'}"
    calm = ", with each disturbance in the middle of its range" if loop.disturbances else ""
    yield Finding("equilibrium", text + calm)
    with np.errstate(all="ignore"):
        jacobian = simulator.jacobian(x)
    if not np.isfinite(jacobian).all():
        yield Finding("linearisation", "the loop has no derivative there", False)
        return
    yield _linearisation(spectral_radius(jacobian))
    yield from _about_neurons(model, x)
    for other in known.others[:_MOST_OTHERS]:
        where = point(other)
        radius = show(spectral_radius(simulator.jacobian(other)))
        text = f"another equilibrium lies near {where}, with spectral radius {radius}"
        yield Finding("other equilibrium", text, None, float(np.linalg.norm(other - x)))


def _linearisation(radius: float) -> Finding:
    digits = _GAP_DIGITS + int(np.clip(-np.log10(abs(1 - radius) + TINY), 0, _MOST_NINES))
    text = f"the linearisation there has spectral radius {show(radius, digits)}"
    if 0 < radius < 1:
        text += f", so its slowest mode halves in {show(np.log(0.5) / np.log(radius), 3)} steps"
    return Finding("linearisation", text, radius < 1, radius)


def _numbers(chosen: NDArray[np.bool_]) -> str:
    return listed([str(i + 1) for i in np.flatnonzero(chosen)])


def _about_neurons(model: Model, x: Floats | None) -> Iterator[Finding]:
    """Products and a formula's other functions are no neurons, and are not counted."""
    loop = model.loop
    neurons = [i for i, name in enumerate(loop.activations) if is_neuron(name)]
    if not neurons:
        return
    reads, acts = (flags[neurons] for flags in _links(model))
    # An anchor holds a second copy of the network, which is constant by design.
    is_anchored = "anchor" in (model.document.get("controller") or {})
    is_copy = ~reads & is_anchored
    yield _dead(reads | is_copy, acts | is_copy, is_anchored)
    if x is not None:
        names = np.array(loop.activations)[neurons]
        slopes = Simulator(loop).slopes(x)[[loop.nodes[i].operands[0] for i in neurons]]
        steepest = [float(FUNCTIONS[name].slopes(None, None).high) for name in names]
        yield _saturated(names, np.where(is_copy, 1, np.abs(slopes) / steepest))


def _links(model: Model) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """For each node, whether it depends on the state and is used, by the weights' exact zeros."""
    loop = model.loop
    B, C, D = (np.array(M.rows, dtype=object) != 0 for M in (loop.B, loop.C, loop.D))
    reads, acts = np.zeros(loop.neurons, dtype=bool), B.any(axis=0)
    for signal in model.signals:
        acts |= np.array(signal.s, dtype=bool) & (signal.kind == "output")
    for i, node in enumerate(loop.nodes):
        is_fed = C[node.operands].any() or (D[node.operands] & reads).any()
        reads[i] = is_fed or node.function == DISTURBANCE
    for i in reversed(range(loop.neurons)):
        acts[i] |= (D[:, i] & acts[list(loop.owners)]).any()
    return reads, acts


def _dead(reads: NDArray[np.bool_], acts: NDArray[np.bool_], is_anchored: bool) -> Finding:
    kinds = {"whose input is constant": ~reads, "whose output is never used": reads & ~acts}
    text = "; ".join(f"{_numbers(dead)}, {words}" for words, dead in kinds.items() if dead.any())
    count = float((~(reads & acts)).sum())
    text = f"dead neurons: {text}" if text else "no neuron is dead"
    text += " (with an anchor, those of constant input are not counted)" * is_anchored
    return Finding("dead", text, None, count)


def _saturated(names: NDArray[np.str_], slopes: Floats) -> Finding:
    off = (slopes == 0) & (names == "relu")
    kinds = {"saturated neurons": (slopes < _FLAT) & ~off, "relu neurons that are off": off}
    text = "; ".join(f"{words}: {_numbers(flat)}" for words, flat in kinds.items() if flat.any())
    text = f"at the equilibrium, {text or 'no neuron is saturated'}"
    return Finding("saturated", text, None, float((slopes < _FLAT).sum()))


def about_methods(tried: Sequence[MethodResult]) -> Iterator[Finding]:
    """The search has checked each of these certificates exactly."""
    for item in tried:
        if item.found is None:
            yield Finding(item.method, f"the method {item.method} proves nothing")
        elif item.found.certificate.claim.is_global:
            yield Finding(item.method, f"the method {item.method} proves global stability")
        else:
            radius = inner_radius(item.found.certificate.claim.P.floats)
            text = f"the method {item.method} alone reaches radius {show(radius, 4, 'down')}"
            yield Finding(item.method, f"{text} (checked exactly)", None, radius)
