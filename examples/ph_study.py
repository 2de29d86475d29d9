"""The paper's pH study: identify the process, design by both theorems, and close the loop.

    python examples/ph_study.py --out DIR

DIR gets the model, a bundle for each design and observer, the figures, and results.json.
"""

import argparse
import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import ph_figures
import ph_process
from ph_identification import STATES, Network, identify
from ph_process import Floats

import certified

SEED = 0
SAMPLES = 30_000
SET_POINT = 7.0
DELTAS = (5, 7.5, 10, 12.5, 15, 17.5, 20)
TESTED_DELTAS = (5, 10, 20)
"""Those whose controllers are tried on the process."""
METHODS = {"auxiliary": "Theorem 1", "narrowing": "Theorem 2"}
Q_Y, Q_I, R_U = 0.1, 0.1, 0.05
FIRST_PH = 6.6
STEPS = 240
SETTLED = 1e-3


@dataclass(frozen=True)
class Identified:
    """The network's u is the base flow less `flow`, and its y is (pH - 7) / `ph_scale`.

    So the set point is the network's origin, which is what the certificates are about.
    """

    network: Network
    fit: float
    flow: float
    ph_scale: float


def identify_process() -> Identified:
    generator = np.random.default_rng(SEED)
    flows, readings = ph_process.experiment(SAMPLES, generator)
    flow, ph_scale = ph_process.flow_for(SET_POINT), round(float(np.ptp(readings)) / 2, 2)
    network, fit = identify(flows - flow, (readings - SET_POINT) / ph_scale, generator)
    return Identified(network, fit, flow, ph_scale)


def as_model(identified: Identified) -> certified.Model:
    """The network with an integrator, and z = (sqrt(Q_Y) y, sqrt(Q_I) x_i, sqrt(R_U) u)."""

    def decimals(values: Floats | float) -> object:
        return np.char.mod("%.9g", values).tolist()

    network = identified.network
    Q, R = np.zeros((3, STATES + 1)), np.zeros((3, 1))
    Q[0, :STATES], Q[1, STATES], R[2] = Q_Y**0.5 * network.W_y, Q_I**0.5, R_U**0.5
    return certified.esn(
        name="pH process",
        **{key: decimals(weights) for key, weights in vars(network).items()},
        integrator=True,
        performance={"Q": decimals(Q), "R": decimals(R)},
        outputs=[{"name": "pH", "scale": decimals(identified.ph_scale), "offset": 7}],
        inputs=[{"name": "base flow", "unit": "mL/s", "offset": decimals(identified.flow)}],
    )


def transient(identified: Identified, K: Floats, L: Floats) -> Floats:
    """The pH of the physical process under observer, integrator and gain, from rest at FIRST_PH."""
    network = identified.network
    state = ph_process.at_rest(ph_process.flow_for(FIRST_PH))
    estimate, integral, readings = np.zeros(STATES), 0.0, []
    for _ in range(STEPS):
        readings.append(ph_process.ph(state))
        y, y_estimate = (readings[-1] - SET_POINT) / identified.ph_scale, network.output(estimate)
        u = (K @ [*estimate, integral]).item()
        state = ph_process.step(state, identified.flow + u)
        estimate = network.step(estimate, u, y_estimate, L[:, 0] * (y - y_estimate))
        integral -= y
    return np.array(readings)


def proved(result: certified.Result) -> None:
    if not result:
        raise SystemExit(str(result))


def study(out: Path, *, coq: bool = True, deltas: tuple[float, ...] = DELTAS) -> dict[str, object]:
    out.mkdir(parents=True, exist_ok=True)
    identified = identify_process()
    print(f"validation FIT of the {STATES}-state network: {identified.fit:.1f}%", flush=True)
    plant = out / "ph-plant.json"
    certified.save_model(as_model(identified), plant)

    fronts, transients, rows = {}, {}, []
    for method, theorem in METHODS.items():
        fronts[theorem] = certified.design(
            plant, delta=deltas, method=method, coq=coq, out=out / method
        )
        transients[theorem] = {}
        for delta, design in zip(deltas, fronts[theorem], strict=True):
            proved(design)
            row = {"method": method, "delta": delta, "level": design.level, "K": design.K.tolist()}
            row |= {"design_radius": design.design_radius, "radius": design.radius}
            line = f"{theorem}, delta {delta:4}: radius {design.radius:.3f} at level {design.level}"
            if delta in TESTED_DELTAS:
                bundle = out / method / f"observer-delta-{delta}.certificate"
                observer = certified.observer(design.model, method=method, coq=coq, out=bundle)
                proved(observer)
                readings = transients[theorem][delta] = transient(identified, design.K, observer.L)
                row |= {"L": observer.L.tolist(), "error_rate": observer.error_rate}
                row |= {"radius_with_observer": observer.radius, "observer_level": observer.level}
                row |= {"highest_pH": readings.max(), "final_pH": readings[-1]}
                line += f"; {observer.radius:.3f} with the observer; final pH {readings[-1]:.4f}"
            print(line, flush=True)
            rows.append(row)

    ph_figures.pareto(fronts, out / "pareto.svg")
    ph_figures.regions(fronts, TESTED_DELTAS, out / "regions.svg")
    ph_figures.transients(transients, SET_POINT, out / "transients.svg")
    ph_figures.activations(out / "activations.svg")
    ph_figures.sectors(out / "sectors.svg", coq=coq)
    results = {"fit": identified.fit, "least_delta": design.least_delta, "designs": rows}
    (out / "results.json").write_text(json.dumps(results, indent=1) + "\n")
    print(f"figures, bundles and results.json are in {out}")
    if any(abs(row.get("final_pH", SET_POINT) - SET_POINT) > SETTLED for row in rows):
        raise SystemExit(f"a controller did not settle at pH {SET_POINT:g}")
    return results


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Reproduce the paper's pH study.")
    parser.add_argument("--out", type=Path, default=Path("ph-study"), metavar="DIR")
    parser.add_argument("--no-coq", action="store_true", help="stop at level exact")
    arguments = parser.parse_args()
    try:
        study(arguments.out, coq=not arguments.no_coq)
    except (certified.CertifiedError, OSError) as error:
        raise SystemExit(f"error: {error}") from None
