from fractions import Fraction as F

import pytest
from searching import assert_simulation_agrees, planar, scalar

from certified.certificate import Ellipsoid
from certified.exact import Matrix
from certified.model import lure
from certified.search.find import NotFound
from certified.search.given import largest_inside, largest_scaling, prove_ellipsoid
from certified.search.options import Options


def interval(radius, middle=0):
    return Ellipsoid(Matrix.of([[F(radius) ** -2]]), (F(middle),))


def test_a_true_ellipsoid_is_proved_with_its_own_numbers():
    scaled = prove_ellipsoid(scalar("sat"), interval(3), Options())
    assert scaled.factor == 1
    assert scaled.found.certificate.claim.P == interval(3).P


def test_of_an_ellipsoid_past_the_basin_only_a_part_is_proved():
    scaled = prove_ellipsoid(scalar("sat"), interval(12), Options())
    assert F("0.497") < scaled.factor < F("0.5")
    assert scaled.found.certificate.claim.P == interval(12 * scaled.factor).P


def test_the_largest_scaling_may_pass_one():
    assert F("1.99") < largest_scaling(scalar("sat"), interval(3), Options()).factor < 2


def test_a_globally_stable_loop_proves_any_size():
    scaled = prove_ellipsoid(lure([["0.5"]], [["0.2"]], [[1]]), interval(10**7), Options())
    assert scaled.factor == 1
    assert scaled.found.certificate.claim.is_global


def test_a_centre_beside_the_equilibrium_is_paid_for_by_the_floor():
    claim = prove_ellipsoid(scalar("sat"), interval(3, "0.2"), Options()).found.certificate.claim
    assert (claim.P, claim.center) == (interval(3).P, (F("0.2"),))
    assert F("0.2") ** 2 / 9 < claim.floor <= 1


def test_a_shape_that_is_not_invariant_is_refused_but_fits_inside_a_region():
    thin = Ellipsoid(Matrix.diagonal((F(100), F(1))), (F(0), F(0)))
    with pytest.raises(NotFound, match="another shape"):
        prove_ellipsoid(planar(), thin, Options())
    scaled = largest_inside(planar(), thin.center, thin, Options())
    assert scaled.found.certificate.claim.ellipsoid == thin
    assert_simulation_agrees(scaled.found.certificate)


def test_an_ellipsoid_off_the_centre_shrinks_toward_it_until_it_fits():
    scaled = largest_inside(scalar("sat"), (F(0),), interval(4, 8), Options())
    assert F("0.497") < scaled.factor < F("0.5")
    assert scaled.found.certificate.claim.ellipsoid == interval(
        4 * scaled.factor, 8 * scaled.factor
    )
