"""The figures of the pH study, as SVG files."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from ph_process import SAMPLING_TIME, Floats

import certified

Fronts = Mapping[str, Sequence[certified.DesignResult]]

SIGMOIDS = {
    "sat": lambda y: np.clip(y, -1, 1),
    "tanh": np.tanh,
    "softsign": lambda y: y / (1 + np.abs(y)),
}
STYLE = {
    "font.size": 9,
    "axes.grid": True,
    "grid.alpha": 0.3,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "ph",
}
LINES = ("-", "--", "-.")


@contextmanager
def panels(path: Path, count: int, *, sharey: bool = True) -> Iterator[Any]:
    """A row of axes, saved on leaving. The file is the same at every run."""
    with matplotlib.rc_context(STYLE):
        figure = Figure(figsize=(8, 3), layout="constrained")
        yield figure.subplots(1, count, sharey=sharey)
        figure.savefig(path, metadata={"Date": None, "Creator": None})


def pareto(fronts: Fronts, path: Path) -> None:
    with panels(path, len(fronts)) as axes:
        for ax, (theorem, designs) in zip(axes, fronts.items(), strict=True):
            deltas = [design.delta for design in designs]
            ax.plot(deltas, [d.radius for d in designs], "o-", label="proved, with K fixed")
            ax.plot(deltas, [d.design_radius for d in designs], "s--", label="the design problem")
            ax.set(title=theorem, xlabel="δ, the bound on the squared H2 norm")
        axes[0].set(ylabel="radius of the largest ball", ylim=0)
        axes[0].legend()


def regions(fronts: Fronts, deltas: Sequence[float], path: Path) -> None:
    """Each ellipsoid's section through the first network state and the integrator."""
    angles = np.linspace(0, 2 * np.pi, 121)
    circle = np.array([np.cos(angles), np.sin(angles)])
    with panels(path, len(fronts)) as axes:
        for ax, (theorem, designs) in zip(axes, fronts.items(), strict=True):
            for design, line in zip((d for d in designs if d.delta in deltas), LINES, strict=False):
                root = np.linalg.cholesky(design.P[np.ix_([0, -1], [0, -1])])
                ax.plot(*np.linalg.solve(root.T, circle), line, label=f"δ = {design.delta:g}")
            ax.set(title=theorem, xlabel="first network state (the others at 0)")
        axes[1].sharex(axes[0])
        axes[0].set(ylabel="integrator state")
        axes[1].legend()


def transients(runs: Mapping[str, Mapping[float, Floats]], set_point: float, path: Path) -> None:
    with panels(path, len(runs)) as axes:
        for ax, (theorem, by_delta) in zip(axes, runs.items(), strict=True):
            ax.axhline(set_point, color="grey", linewidth=0.8)
            for (delta, readings), line in zip(by_delta.items(), LINES, strict=False):
                minutes = np.arange(len(readings)) * SAMPLING_TIME / 60
                ax.plot(minutes, readings, line, label=f"δ = {delta:g}")
            ax.set(title=theorem, xlabel="time (min)", xlim=(0, 40))
        axes[0].set(ylabel="pH")
        axes[1].legend()


def activations(path: Path) -> None:
    y = np.linspace(-4, 4, 161)
    with panels(path, 2, sharey=False) as (left, right):
        for (name, sigma), line in zip(SIGMOIDS.items(), LINES, strict=True):
            left.plot(y, sigma(y), line, label=name)
            right.plot(y, y - sigma(y), line)
        left.set(title="σ(y)", xlabel="y")  # noqa: RUF001
        right.set(title="q(y) = y - σ(y)", xlabel="y")  # noqa: RUF001
        left.legend()


def sectors(path: Path, *, coq: bool) -> None:
    """Lemma 3 for tanh and softsign, and Lemma 4 for tanh, with the proved constants."""
    y = np.linspace(-4, 4, 161)
    proofs = {name: certified.sector(name, (0.5, 1, 2), coq=coq) for name in ("tanh", "softsign")}
    with panels(path, 3, sharey=False) as (*bands, narrowing):
        for ax, (name, proof) in zip(bands, proofs.items(), strict=True):
            theta = float(proof.theta.high)
            ax.plot(y, SIGMOIDS["sat"](y) - SIGMOIDS[name](y), label=f"ψ = sat - {name}")
            ax.plot(y, theta * y, "k--", label=f"θ y, θ = {theta:.6g}")
            ax.set(title=f"Lemma 3, {name}", xlabel="y", ylim=(-2.2 * theta, 2.2 * theta))
            ax.legend(loc="upper left", fontsize=8)
        narrowing.plot(y, np.tanh(y), "k", label="tanh")
        for reach, line in zip(proofs["tanh"].ybar, LINES, strict=True):
            h, ybar = float(reach.h), float(reach.low)
            label = f"{h:g} q, ȳ = {np.floor(ybar * 1000) / 1000}"
            (curve,) = narrowing.plot(y, h * (y - np.tanh(y)), line, label=label)
            narrowing.plot([-ybar, ybar], np.tanh([-ybar, ybar]), "o", color=curve.get_color())
        narrowing.set(title="Lemma 4, tanh", xlabel="y", ylim=(-2, 2))
        narrowing.legend(loc="upper left", fontsize=8)
