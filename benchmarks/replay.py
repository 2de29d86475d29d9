"""Steps of a flight per CPU second in each checker, and their growth with states and neurons."""

import re
import time
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

import numpy as np

from certified.check.capture.flights import Flyer
from certified.deadline import Deadline
from certified.evidence.capture import Table
from certified.exact import Floats, Matrix, Vector
from certified.functions import FUNCTIONS
from certified.model import model_from_document
from certified.model.loop import DISTURBANCE, PRODUCT, Loop, Signal
from certified.prover import syntax
from certified.prover.kernel import compile_script

_LOOPS = (
    *((states, "tanh", (8,)) for states in (2, 4, 6)),
    *((2, "tanh", widths) for widths in ((1,), (32,), (16, 16), (64, 64))),
    *((2, "relu", widths) for widths in ((8, 8, 8), (64, 64))),
)
_KEPT = 8
_STEPS = 20
_WORK = 100_000
"""Steps times states and nodes, for each row: enough for Coq's clock."""
_REPEATS = 5
"""The quickest counts."""
_KNOTS = tuple(np.linspace(-8, 8, 513).tolist())

PREAMBLE = """From Coq Require Import Floats List BinNat.
From Bignums Require Import BigQ.
From Certified Require Import Graph Flights.
Local Open Scope bigQ_scope.
Local Set Warnings "-notation-overridden".
Local Notation "[ x ]" := (cons x nil) : bigQ_scope.
Fixpoint fly F steps z :=
  match steps, z with
  | S steps, Some z => fly F steps (option_map fst (Flight.step F z))
  | _, _ => z
  end.
Definition flown F steps box :=
  match F with Some F => fly F steps (Flight.start F box) | None => None end.
"""


@dataclass(frozen=True)
class Setting:
    """The arguments of a flyer, for either checker."""

    loop: Loop
    signals: tuple[Signal, ...]
    center: Vector
    frame: Matrix
    kept: int
    tables: tuple[Table, ...]

    def in_python(self) -> Flyer:
        return Flyer(self.loop, self.signals, self.center, self.frame, self.kept, self.tables)

    def in_coq(self) -> str:
        loop = self.loop
        operands = list(map(_row, loop.C.rows, loop.D.rows, loop.b_y))
        nodes = (
            (
                "Multiply"
                if node.function == PRODUCT
                else f"Apply {syntax.activation(node.function)}"
            )
            + "".join(f" ({operands[i]})" for i in node.operands)
            for node in loop.nodes
            if node.function != DISTURBANCE
        )
        following = syntax.stacked(map(_row, loop.A.rows, loop.B.rows, loop.b_x))
        signals = syntax.stacked(_row(each.x, each.s, each.offset) for each in self.signals)
        tables = (
            f"({syntax.activation(table.function)}, {syntax.listed(map(_binary, table.knots))})"
            for table in self.tables
        )
        return (
            f"Flight.prepare (Exact.Build_graph {following} {syntax.stacked(nodes)}"
            f" {syntax.box(loop.disturbances)}) {signals} {syntax.vector(self.center)}"
            f" {syntax.matrix(self.frame)} {self.kept}%nat {syntax.stacked(tables)}"
        )


def _row(x: Vector, s: Vector, offset: Fraction) -> str:
    return f"Exact.row {syntax.vector(x)} {syntax.vector(s)} {syntax.argument(offset)}"


def _binary(value: float) -> str:
    named = {"inf": "infinity", "-inf": "neg_infinity", "nan": "nan"}
    return named.get(str(value), f"({value.hex()})%float")


def boxes_in_coq(low: Floats, high: Floats) -> str:
    return syntax.stacked(
        syntax.listed(f"({_binary(a)}, {_binary(b)})" for a, b in zip(*corners, strict=True))
        for corners in zip(low.tolist(), high.tolist(), strict=True)
    )


def network_loop(states: int, function: str, widths: Sequence[int]) -> Setting:
    """A slowly damped plant under a random network, in a frame with no zeros to spare."""
    generator = np.random.default_rng(0)

    def numbers(*shape: int, size: float) -> list[object]:
        return list(np.round(size * generator.normal(size=shape), 8).tolist())

    sizes = (states, *widths, 1)
    layers = [
        {"W": numbers(b, a, size=a**-0.5), "b": numbers(b, size=0.3), "activation": name}
        for (a, b), name in zip(pairwise(sizes), [function] * len(widths) + ["linear"], strict=True)
    ]
    A = np.round(0.95 * np.linalg.qr(generator.normal(size=(states, states)))[0], 8).tolist()
    plant = {"A": A, "B": numbers(states, 1, size=0.03)}
    document = {"kind": "feedback", "plant": plant, "controller": {"layers": layers}}
    model = model_from_document(document, "replay")
    frame = Matrix.of_floats(np.eye(states) + np.triu(np.full((states, states), 0.1)))
    tables = () if FUNCTIONS[function].is_piecewise_linear else (Table(function, _KNOTS),)
    return Setting(model.loop, model.signals, (Fraction(0),) * states, frame, _KEPT, tables)


def python_seconds(setting: Setting, low: Floats, high: Floats) -> float:
    flyer = setting.in_python()
    start = time.thread_time()
    z = flyer.start(low, high)
    for _ in range(_STEPS):
        z, _, _ = flyer.step(z)
    if not np.isfinite(flyer.level(z)).all():
        raise SystemExit("a flight failed in Python")
    return time.thread_time() - start


def coq_seconds(setting: Setting, low: Floats, high: Floats) -> tuple[float, float]:
    """To prepare the flyer, and to fly. Coq's machine evaluates a definition only once."""
    output = compile_script(
        f"{PREAMBLE}Definition F := {setting.in_coq()}.\n"
        f"Definition boxes := {boxes_in_coq(low, high)}.\n"
        "Time Eval vm_compute in if F then true else false.\n"
        "Eval vm_compute in match boxes with nil => false | _ => true end.\n"
        f"Definition flies box := if flown F {_STEPS} box then true else false.\n"
        + "Time Eval vm_compute in forallb flies boxes.\n"
        * _REPEATS,
        Deadline(),
    )
    if "= false" in output:
        raise SystemExit("a flight failed in Coq")
    preparing, *flying = map(float, re.findall(r"\(([\d.]+)u,", output))
    return preparing, min(flying)


def main() -> None:
    """Print a table in Markdown."""
    print("| states | network | Python steps/s | Coq steps/s | Coq / Python | Coq s to prepare |")
    print("| --- " * 6 + "|")
    for states, function, widths in _LOOPS:
        setting = network_loop(states, function, widths)
        count = _WORK // (_STEPS * (states + setting.loop.neurons + 8))
        middle = np.random.default_rng(0).uniform(-1, 1, (count, states))
        boxes = (middle - 0.1, middle + 0.1)
        python = min(python_seconds(setting, *boxes) for _ in range(_REPEATS))
        preparing, coq = coq_seconds(setting, *boxes)
        rates = (f"{float(f'{count * _STEPS / seconds:.2g}'):,.0f}" for seconds in (python, coq))
        network = f"{function} {'-'.join(map(str, widths))}"
        cells = [str(states), network, *rates, f"{coq / python:.0f}", f"{preparing:.2f}"]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
