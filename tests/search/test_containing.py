from fractions import Fraction as F

from searching import assert_simulation_agrees, planar, scalar

from certified.evidence.certificate import Ellipsoid
from certified.exact import Matrix
from certified.model import lure
from certified.search.audit.containing import largest_inside
from certified.search.candidate import best_of
from certified.search.objectives import FixedShape
from certified.search.options import Options
from certified.search.problem import RegionProblem
from certified.search.run import candidates


def interval(radius, middle=0):
    return Ellipsoid(Matrix.of([[F(radius) ** -2]]), (F(middle),))


def test_a_fixed_shape_grows_to_the_edge_of_the_basin():
    problem = RegionProblem(scalar("sat"), (F(0),), Options(), FixedShape(interval(3).P.floats))
    assert 1.99 < best_of(*candidates(problem)).size < 2


def test_a_globally_stable_loop_holds_any_ellipsoid():
    model = lure([["0.5"]], [["0.2"]], [[1]])
    scaled = largest_inside(model, (F(0),), interval(10**7), Options())
    assert scaled.factor == 1
    assert scaled.found.certificate.claim.is_global


def test_a_shape_that_is_not_invariant_may_still_fit_inside_a_region():
    thin = Ellipsoid(Matrix.diagonal((F(100), F(1))), (F(0), F(0)))
    scaled = largest_inside(planar(), thin.center, thin, Options())
    assert scaled.found.certificate.claim.ellipsoid == thin
    assert_simulation_agrees(scaled.found.certificate)


def test_an_ellipsoid_off_the_center_shrinks_toward_it_until_it_fits():
    scaled = largest_inside(scalar("sat"), (F(0),), interval(4, 8), Options())
    assert F("0.497") < scaled.factor < F("0.5")
    assert scaled.found.certificate.claim.ellipsoid == interval(
        4 * scaled.factor, 8 * scaled.factor
    )
