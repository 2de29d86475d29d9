"""A requirement that a start provably breaks is refuted, and no other is."""

import json
from functools import cache

import pytest
from disturbed_models import scalar
from shared_cases import case

import certified
from certified.check.refutation import check_refutation
from certified.deadline import Deadline
from certified.errors import InputError, Rejected
from certified.evidence.bundle import document_text
from certified.evidence.bundle.refutation import decode_refutation, encode_refutation
from certified.evidence.bundle.text import open_document
from certified.evidence.refutation import Refutation
from certified.model import model_from_document
from certified.prover.refutation import prove_refutation
from certified.search.audit.breaches import refute


def box(low, high):
    return {"initial_box": {"low": low, "high": high}}


def settles(within, after=None, name="x"):
    return {"settled": {"limits": {name: [f"-{within}", within]}, "after": after}}


def driven(formulas, wind, **requirements):
    wind = {"w": [f"-{wind}", wind]}
    entries = {"disturbances": wind, "guess": [2] * len(formulas), "requirements": requirements}
    return certified.feedback({"next": formulas}, **entries)


SPIRAL = ["0.6 * x1 - 0.7 * x2 + w", "0.7 * x1 + 0.6 * x2"]
WIND_UP = ["x1 / 2 + tanh(x2) - 1.5 * tanh(x2 / 4) + w", "x2 - x1 / 10"]
FALSE = {
    "limit": lambda: scalar(**box(-1, 1), limits={"u": {"high": "0.5"}}),
    "late": lambda: scalar(**box(-1, 1), **settles("0.19", 20)),
    "never": lambda: scalar(**box(-1, 1), **settles("0.15")),
    "spiral": lambda: driven(SPIRAL, "0.1", **box(0, 0), **settles("0.05", name="x1")),
    "resonance": lambda: driven(["w - x1 / 2"], "1", **box(-1, 1), **settles("1.9", 400, "x1")),
    "runaway": lambda: scalar(**box(0, "4.6")),
    "gust": lambda: driven(["2 * tanh(x1) + w"], "1", **box(1, 3)),
    "wind-up": lambda: driven(WIND_UP, "0.01", **box(-1, [1, 6])),
    "bistable": lambda: certified.rnn([[0]], [[2]], [[1]], requirements=box(-1, 3)),
}
TRUE = {
    "limit": lambda: scalar(**box(-1, 1), limits={"u": ["-0.7", "0.7"]}),
    "settled": lambda: scalar(**box(-1, 1), **settles("0.2001", 20)),
    "settled in the end": lambda: scalar(**box(-4, 4), **settles("0.2001")),
    "wide box": lambda: scalar(**box("-4.49", "4.49")),
    "at the other equilibrium": lambda: certified.rnn(
        [[0]], [[2]], [[1]], guess=[2], requirements=box(-3, -1)
    ),
    "weak gust": lambda: driven(["2 * tanh(x1) + w"], "0.4", **box(1, 3)),
}


def found(model):
    return list(refute(Refutation(model), False, None))[-1]


@cache
def document(name):
    return document_text(encode_refutation(found(FALSE[name]())))


def forged(name, *edits):
    data = json.loads(document(name))
    for path, value in zip(edits[::2], edits[1::2], strict=True):
        *parents, last = (int(key) if key.isdigit() else key for key in path.split("."))
        place = data
        for key in parents:
            place = place[key]
        place[last] = value
    return decode_refutation(open_document(data, "forged"))


@pytest.mark.parametrize("name", FALSE)
def test_a_false_requirement_is_refuted(name):
    refutation = forged(name)
    assert len(check_refutation(refutation, Deadline())) == len(refutation.breaches)
    assert bool(refutation.stray) == (name in ("runaway", "gust", "wind-up", "bistable"))


@pytest.mark.parametrize("name", TRUE)
def test_a_true_requirement_is_not_refuted(name):
    assert not found(TRUE[name]())


@pytest.mark.slow
@pytest.mark.coq
@pytest.mark.parametrize("name", FALSE)
def test_coq_proves_each_refutation(name):
    assert prove_refutation(forged(name), Deadline()) is None


BREACH, STRAY, NEEDS = "refutation.breaches.0", "refutation.stray", "model.requirements"
FORGERIES = {
    "a start outside the box": ("limit", f"{BREACH}.x", ["-1.01"]),
    "a start that keeps the limit": ("limit", f"{BREACH}.x", ["-0.5"]),
    "a limit that is only touched": ("limit", f"{NEEDS}.limits.u.high", "0.7"),
    "a wind past its range": ("late", f"{BREACH}.d", [["0.11"]]),
    "an early wind past its range": ("late", f"{BREACH}.d", [["1"], ["0.1"]]),
    "a wind that drops": ("late", f"{BREACH}.d", [["0.1"], ["0"]]),
    "a trap under another wind": ("never", f"{BREACH}.d", [["0"]]),
    "a trap within the limit": ("never", f"{NEEDS}.settled.limits.x", ["-0.21", "0.21"]),
    "a radius that is too small": ("spiral", f"{BREACH}.radius", "0"),
    "a level at the floor": ("spiral", f"{BREACH}.level", "0"),
    "a basin under another wind": ("spiral", f"{BREACH}.d", [["0"]]),
    "a runaway that needs more wind": ("runaway", f"{STRAY}.d", [["0"]]),
    "a gust that is left out": ("gust", f"{STRAY}.d", [["0"]]),
    "a drift the other way": ("wind-up", f"{STRAY}.drift.sign", -1),
    "a drift of another state": ("wind-up", f"{STRAY}.drift.state", 0),
    "a drift that holds the origin": (
        "wind-up",
        f"{STRAY}.drift.sides",
        [["-5", "5"], ["0", None]],
    ),
    "a drift that is left": ("wind-up", f"{STRAY}.drift.sides.0", ["-0.5", "-0.4"]),
    "a drift that is not entered": ("wind-up", f"{STRAY}.x", ["0", "0"]),
    "two starts with one limit": ("bistable", f"{STRAY}.separation", "0"),
}
ONLY_IN_PYTHON = {
    "before it must hold": ("late", f"{NEEDS}.settled.after", 21),
    "where no step is named": ("late", f"{NEEDS}.settled.after", None),
    "a side with no limit": ("limit", f"{BREACH}.side", "low"),
    "no such signal": ("limit", f"{BREACH}.signal", -1),
    "no box": ("limit", f"{NEEDS}.initial_box", None),
    "no evidence": ("limit", "refutation.breaches", []),
    "too many steps": ("late", f"{BREACH}.steps", 10**9),
    "negative steps": ("limit", f"{BREACH}.steps", -1),
    "one start alone": ("bistable", f"{STRAY}.other", None),
    "a wind that never ends": ("gust", f"{STRAY}.other.d", [["0.1"]]),
}
"""Whether a true theorem breaks the model's requirement is for Python to say."""


@pytest.mark.parametrize("forgery", FORGERIES | ONLY_IN_PYTHON)
def test_the_exact_checker_rejects_a_forgery(forgery):
    with pytest.raises(Rejected):
        check_refutation(forged(*(FORGERIES | ONLY_IN_PYTHON)[forgery]), Deadline())


@pytest.mark.slow
@pytest.mark.coq
@pytest.mark.parametrize("forgery", FORGERIES)
def test_coq_rejects_a_forgery(forgery):
    with pytest.raises(Rejected, match="Coq refuses"):
        prove_refutation(forged(*FORGERIES[forgery]), Deadline())


@pytest.mark.parametrize("d", [None, [[]], [["0", "0"]], [["0"]] * 3000, "0"], ids=range(5))
def test_a_malformed_sequence_is_refused(d):
    with pytest.raises(InputError, match=r"breaches\[0\]\.d"):
        forged("late", f"{BREACH}.d", d)


def test_the_counterexample_can_be_replayed_and_its_bundle_verified(tmp_path):
    model = FALSE["resonance"]()
    result = certified.certify(model, coq=False, basin="off", out=tmp_path / "bundle")
    assert (result.verdict, result.exit_code, result.level) == ("refuted", 1, "exact")
    assert result.is_global
    example = result.as_dict()["counterexample"]
    (x,), wind = example["x"], example["disturbances"]["w"]
    for k in range(example["step"]):
        x = wind[min(k, len(wind) - 1)] - x / 2
    assert (example["refutes"], example["signal"], example["step"]) == ("settled", "x1", 400)
    assert x == pytest.approx(example["value"])
    assert abs(x) > 1.9
    again = certified.verify(tmp_path / "bundle", model=model, coq=False)
    assert (again.verdict, again.counterexamples) == ("refuted", result.counterexamples)


@pytest.mark.slow
def test_with_no_box_a_limit_is_refuted_from_the_center():
    result = certified.certify(scalar(limits={"x": ["-0.19", "0.19"]}), coq=False, basin="off")
    assert (result.verdict, result.counterexample["x"]) == ("refuted", [0])
    assert "from the center" in result.reason
    assert [item.met for item in result.requirements] == [False]


@pytest.mark.slow
@pytest.mark.coq
def test_the_pendulum_is_refuted_in_ten_times_the_wind():
    data = json.loads(case("disturbed/pendulum/model.json").read_text(), parse_float=str)
    model = model_from_document(data | {"disturbances": {"wind": ["-0.2", "0.2"]}}, "gale")
    result = certified.certify(model)
    assert (result.verdict, result.level) == ("refuted", "coq")
    assert (result.counterexample["refutes"], result.counterexample["step"]) == ("settled", 150)


@pytest.mark.slow
def test_a_runaway_that_no_trap_holds_is_noted_as_not_proved():
    model = certified.feedback({"next": ["x1 / 2 - 2 * x1^3"]}, requirements=box("-0.1", 1))
    result = certified.certify(model, coq=False, basin="off")
    assert (result.verdict, result.counterexamples) == ("inconclusive", ())
    assert any(note.startswith("not proved: in simulation the start (1)") for note in result.notes)
