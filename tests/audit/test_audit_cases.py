"""Published claims, and claims scaled past the point where simulation fails."""

import numpy as np
import pytest
from audit_loops import V, replay
from shared_cases import case, expected

import certified

pytestmark = pytest.mark.usefixtures("ellipsoid_only")

slow, coq = pytest.mark.slow, pytest.mark.coq
TRUE_CLAIMS = [
    pytest.param("pauli-pendulum.claim-circle", marks=slow),
    "pauli-pendulum.claim-zames-falb",
    pytest.param("yin-imitation-pendulum.claim", marks=slow),
    "yin-vehicle.claim",
]


def audit(claim, **options):
    model = claim.partition(".")[0]
    return certified.audit(
        case(f"networks/{model}.json"), case(f"networks/{claim}.json"), **options
    )


@pytest.mark.parametrize("claim", TRUE_CLAIMS)
@pytest.mark.parametrize("level", ["exact", pytest.param("coq", marks=(slow, coq))])
def test_four_published_claims_are_true(claim, level):
    result = audit(claim, coq=level == "coq")
    assert (result.verdict, result.level) == ("certified", level)
    assert (result.invariant, result.attracted, result.scaling) == (True, True, 1)


@pytest.mark.parametrize("level", ["exact", pytest.param("coq", marks=(slow, coq))])
def test_the_aircraft_is_attracted_but_not_invariant(level):
    result = audit("yin-aircraft.claim", coq=level == "coq")
    assert (result.verdict, result.level) == ("refuted", level)
    assert (result.invariant, result.attracted) == (False, True)
    x = result.counterexample["x"]
    assert V(result, x) <= 1 < 1.002 < V(result, replay(result, x, 1))


@pytest.mark.parametrize(
    "name",
    [
        "paper/unstable-plant-5-sat.json",
        *(
            pytest.param(name, marks=slow)
            for name in (
                "paper/ph-esn3.json",
                *(f"paper/unstable-plant-{k}-tanh.json" for k in range(4)),
                "paper/unstable-plant-4-softsign.json",
                "paper/unstable-plant-6-mixed.json",
                "networks/pauli-pendulum.json",
                "networks/ph-esn3-setpoint.json",
                "networks/yin-imitation-pendulum.json",
            )
        ),
    ],
)
def test_our_own_region_passes_and_is_refuted_once_scaled_past_the_limit(name):
    model, limit = certified.load_model(case(name)), expected(name)["limit"]
    found = certified.certify(model, coq=False)
    assert certified.audit(model, {"P": found.P}, coq=False).verdict == "certified"
    result = certified.audit(model, {"P": found.P * (found.radius / limit / 1.02) ** 2}, coq=False)
    assert result.verdict == "refuted"
    assert np.isclose(result.radius, found.radius, rtol=0.05)
    assert result.radius < limit
