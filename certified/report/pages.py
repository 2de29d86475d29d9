"""For each kind of result, its template and what that template needs."""

import logging
import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ParamSpec, TypeVar

import numpy as np

from certified import prover
from certified.check.nodes import is_neuron
from certified.evidence.certificate import Certificate, Range
from certified.evidence.lemmas import Lemmas
from certified.functions.sector import Sector
from certified.model.loop import PRODUCT, Model, Signal
from certified.report.figures.counterexample import replay_figures
from certified.report.figures.front import front_figures
from certified.report.figures.region import region_figures
from certified.report.figures.scene import Scene
from certified.report.figures.sectors import lemma_figures, node_figures
from certified.report.figures.time import decay_figures, signal_figures
from certified.report.record import model_hash
from certified.results.audit import AuditResult
from certified.results.base import Result
from certified.results.certify import CertifyResult
from certified.results.design import DesignResult
from certified.results.observer import ObserverResult
from certified.results.sector import SectorResult

logger = logging.getLogger("certified")

Page = tuple[str, dict[str, Any]]
A = ParamSpec("A")
T = TypeVar("T")

_THEOREM = re.compile(r"(?ms)^Theorem .*?\.(?=\s+Proof\.)|^Definition [^\n]*")


def attempt(draw: Callable[A, T], *arguments: A.args, **keywords: A.kwargs) -> T | None:
    """None if drawing fails in any way: a figure is never worth the proof that it illustrates."""
    try:
        with np.errstate(all="ignore"):
            return draw(*arguments, **keywords)
    except Exception as error:
        logger.warning("a figure could not be drawn: %r", error)
        return None


def page_of(result: Result) -> Page:
    if isinstance(result, SectorResult) and result._lemmas is not None:
        return _sector_page(result, result._lemmas)
    scene = scene_of(result)
    if not isinstance(result, CertifyResult) or scene is None:
        return "page.html.j2", {"theorem": None}
    context = _loop_context(result, scene)
    if isinstance(result, DesignResult):
        front = attempt(front_figures, result) if result.front else []
        return "design.html.j2", context | {"front": front}
    if isinstance(result, AuditResult):
        return "audit.html.j2", context | _claim_context(result, scene)
    if isinstance(result, ObserverResult):
        return "observer.html.j2", context
    return "loop.html.j2", context


def scene_of(result: Result) -> Scene | None:
    if not isinstance(result, CertifyResult) or result.model is None:
        return None
    claim = result._certificate.claim if result._certificate else None
    if not isinstance(result, AuditResult):
        return Scene(result.model, claim, result._escape)
    states = tuple(np.array(item["x"]) for item in result.counterexamples)
    return Scene(result.model, claim, result._escape, result._claimed, states)


def _sector_page(result: SectorResult, lemmas: Lemmas) -> Page:
    """A refutation states only the lemma that it refutes."""
    sigma, reaches, y = lemmas.sigma, lemmas.reaches, None
    theta: Fraction | None = lemmas.theta
    if (failure := result._failure) is None:
        script = prover.render_sector(sigma.name, lemmas.theta, reaches)
    else:
        y, theta, reaches = failure.y, failure.theta, (failure.reach,) if failure.reach else ()
        script = prover.render_sector_refutation(sigma.name, y, theta=theta, reach=failure.reach)
    return "sector.html.j2", {
        "theta": theta,
        "reaches": reaches,
        "bands": attempt(lemma_figures, sigma, theta, reaches, y),
        "theorem": "\n\n".join(_THEOREM.findall(script)),
    }


def _loop_context(result: CertifyResult, scene: Scene) -> dict[str, Any]:
    model, certificate = scene.model, result._certificate
    context = {
        "model": model,
        "model_hash": model_hash(model),
        "states": model.loop.states,
        "neurons": (neurons := sum(map(is_neuron, model.loop.activations))),
        "products": (products := model.loop.activations.count(PRODUCT)),
        "other_functions": model.loop.neurons - neurons - products,
        "formulas": _formulas(model),
        "claim": scene.claim,
        "theorem": None,
        "region": attempt(region_figures, scene) if scene.claim or scene.audited else [],
    }
    if certificate is None:
        return context
    return context | {
        "theorem": prover.theorem_text(certificate),
        "decay": attempt(decay_figures, scene),
        "ranges": _ranges(model, certificate.claim.ranges),
        "signals": attempt(signal_figures, scene),
        "sectors": attempt(node_figures, scene, certificate),
        "bands": _bands(certificate),
    }


def _claim_context(result: AuditResult, scene: Scene) -> dict[str, Any]:
    """The audit of a claim has a theorem of its own, which states no ranges."""
    if scene.audited is None:
        return {}
    replay = attempt(replay_figures, scene, result.counterexamples)
    return {"theorem": result._theorem, "ranges": [], "replay": replay}


def _formulas(model: Model) -> list[tuple[str, str]]:
    """The two sides of each of the plant's equations, as they were written."""
    plant = model.document.get("plant") or {}
    rows = [item for key in ("parameters", "definitions") for item in plant.get(key, {}).items()]
    for key, kind, left in (
        ("next", "state", "next {}"),
        ("derivative", "state", "d {} / dt"),
        ("output", "output", "{}"),
    ):
        signals = [signal for signal in model.signals if signal.kind == kind]
        for signal, formula in zip(signals, plant.get(key, ()), strict=False):
            is_scaled = kind == "output" and _is_scaled(model, signal.index)
            rows.append((left.format(signal.name) + ", unscaled" * is_scaled, formula))
    return rows


def _is_scaled(model: Model, output: int) -> bool:
    entries = model.document.get("outputs") or ()
    entry = entries[output] if output < len(entries) else None
    return isinstance(entry, Mapping) and bool({"scale", "offset"} & entry.keys())


def _ranges(model: Model, ranges: tuple[Range, ...]) -> list[tuple[Signal, Range]]:
    """Those with limits first, then outputs and inputs, as there may be hundreds of states."""
    rows = [(model.signals[item.signal], item) for item in ranges]
    return sorted(rows, key=lambda row: (row[0].low is row[0].high is None, row[0].kind == "state"))


@dataclass(frozen=True)
class _Bands:
    """The sectors of all the nodes with one function, or of all the products."""

    function: str
    count: int
    knots: int
    width: Fraction
    reach: Fraction | None


def _bands(certificate: Certificate) -> list[_Bands]:
    """A node whose operands never move is a constant, and needs no band."""
    by_function: defaultdict[str, list[list[Sector]]] = defaultdict(list)
    for node in certificate.model.loop.nodes:
        own = [certificate.witness.sectors[j] for j in node.operands]
        if moving := [sector for sector in own if sector.ybar != 0]:
            by_function[node.function].append(moving)
    rows = []
    for name, nodes in by_function.items():
        sectors = [sector for own in nodes for sector in own]
        knots = sum(len(sector.knots) for sector in sectors)
        width = max(abs(sector.theta) for sector in sectors)
        reach = min((sector.ybar for sector in sectors if sector.ybar is not None), default=None)
        rows.append(_Bands(name, len(nodes), knots, width, reach))
    return rows
