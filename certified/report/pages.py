"""For each kind of result, its template and what that template needs."""

import logging
import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ParamSpec, TypeVar

import numpy as np

from certified import prover
from certified.check.nodes import is_neuron
from certified.evidence.certificate import Certificate
from certified.evidence.lemmas import Lemmas
from certified.exact import Matrix
from certified.functions.sector import Sector
from certified.model.expressions import Sampled
from certified.model.loop import PRODUCT, Model
from certified.report.counterexamples import Counterexample, Start
from certified.report.figures.counterexample import replay_figures
from certified.report.figures.front import front_figures
from certified.report.figures.region import region_figures
from certified.report.figures.scene import Scene
from certified.report.figures.sectors import lemma_figures, node_figures
from certified.report.figures.time import (
    decay_figures,
    envelope_figures,
    halving_steps,
    settled_figures,
    worst_runs,
)
from certified.report.headline import Headline
from certified.report.model.diagram import diagram_of
from certified.report.model.listing import list_equations, walk
from certified.report.model.numbers import Array, arrays_of, matrix_array
from certified.report.model.symbols import symbol
from certified.report.record import model_hash
from certified.report.signals import chord, signal_rows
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

_MOST_STATES_OF_P, _DIGITS_OF_P = 10, 6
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
    covers = result._certificate.witness.covers if result._certificate else ()
    claimed = result._claimed if isinstance(result, AuditResult) else None
    items = tuple(Counterexample.of(data, result.model) for data in result.counterexamples)
    return Scene(result.model, claim, result._escape, claimed, items, covers)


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
    certificate, residual = result._certificate, result._residual
    breaches = [item for item in scene.counterexamples if not item.is_about_claim]
    context = _model_context(scene.model) | {
        "claim": scene.claim,
        "headline": None,
        "theorem": result._theorem,
        # Their sentences come last, also where an audit has others.
        "breaches": list(zip(breaches[::-1], result._sentences[::-1], strict=False))[::-1],
        "replay": attempt(replay_figures, scene, breaches),
        "region": attempt(region_figures, scene) if scene.claim or scene.audited else [],
        "has_details": False,
    }
    if certificate is None or residual is None:
        return context
    claim = certificate.claim
    headline = Headline(result, certificate, residual)
    context |= {
        "theorem": result._theorem or prover.theorem_text(certificate),
        "headline": headline,
        "P": _rounded("P", claim.P),
    }
    if scene.is_claim_refuted:
        return context
    worst = attempt(worst_runs, scene)
    is_own = scene.audited is None
    return context | {
        "has_details": True,
        "rows": signal_rows(scene.model, claim, headline.center) if is_own else [],
        "cells": sum(int((~cells.is_open).sum()) for cells in scene.cells),
        "envelope": attempt(envelope_figures, scene) if is_own else [],
        "worst": {
            scene.model.signals[i].name: runs[-1].tolist() for i, runs in (worst or {}).items()
        },
        "settled": None if worst is None else attempt(settled_figures, scene, worst),
        "halving": halving_steps(claim),
        "decay": attempt(decay_figures, scene),
        "sectors": attempt(node_figures, scene, certificate),
        "bands": _bands(certificate),
    }


def _model_context(model: Model) -> dict[str, Any]:
    loop, listing = model.loop, attempt(list_equations, model)
    neurons, products = sum(map(is_neuron, loop.activations)), loop.activations.count(PRODUCT)
    return {
        "model": model,
        "model_hash": model_hash(model),
        "states": loop.states,
        "neurons": neurons,
        "products": products,
        "other_functions": loop.neurons - neurons - products - len(loop.disturbances),
        "is_sampled": any(isinstance(piece, Sampled) for piece in walk(model.equations.next)),
        "listing": listing,
        "formulas": _formulas(model),
        "arrays": attempt(arrays_of, listing.numbers, neurons) if listing else None,
        "diagram": attempt(diagram_of, model.equations),
    }


def _formulas(model: Model) -> list[tuple[str, str]]:
    """Each under its key in the model file."""
    plant = model.document.get("plant") or {}
    rows = [(f"definitions.{name}", text) for name, text in plant.get("definitions", {}).items()]
    for key in ("next", "derivative", "output"):
        rows += [(f"{key}[{i}]", text) for i, text in enumerate(plant.get(key, ()))]
    return rows


def _rounded(name: str, M: Matrix) -> Array | None:
    is_small = M.shape[0] <= _MOST_STATES_OF_P
    return matrix_array(symbol(name, "vector"), M, _DIGITS_OF_P) if is_small else None


def _claim_context(result: AuditResult, scene: Scene) -> dict[str, Any]:
    """The audit of a claim has a theorem of its own, which states no ranges."""
    if scene.audited is None:
        return {}
    halves: list[tuple[Start, list[str]]] = []
    items = [item for item in scene.counterexamples if item.is_about_claim]
    for item in items:
        if not halves or halves[-1][0] != item.start:
            halves.append((item.start, []))
        halves[-1][1].append(item.refutes)
    return {
        "theorem": result._theorem,
        "counterexamples": halves,
        "claim_replay": attempt(replay_figures, scene, items),
        "claimed_rows": [
            (scene.model.signals[i], center, chord(scene.audited, i))
            for i, center in enumerate(scene.audited.center)
        ],
        "claimed_P": _rounded("P", scene.audited.P),
    }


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
