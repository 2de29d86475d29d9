import pytest
from searching import assert_simulation_agrees, best, random_loop


def seeds(quick, total):
    slow = (pytest.param(seed, marks=pytest.mark.slow) for seed in range(quick, total))
    return [*range(quick), *slow]


@pytest.mark.parametrize("seed", seeds(4, 20))
def test_simulation_never_contradicts_a_certificate_of_the_papers_loop(seed):
    found = best(random_loop(seed, plain=True), method="narrowing")
    assert found.certificate.claim.floor == 0
    assert_simulation_agrees(found.certificate)


@pytest.mark.parametrize("seed", seeds(8, 60))
def test_every_smooth_stable_network_is_certified_and_simulation_agrees(seed):
    model = random_loop(seed)
    certificate = best(model).certificate
    assert certificate.claim.center == pytest.approx(model.guess, abs=1e-9)
    assert certificate.claim.floor < 1e-20
    assert_simulation_agrees(certificate)
