from fractions import Fraction as F

from hypothesis import given
from hypothesis import strategies as st
from scalar_loop import certificate

from certified.check.region import residual_of
from certified.numerals import show, show_exactly, show_rate, show_root
from certified.results.words import region_sentence

values = st.fractions() | st.floats(allow_nan=False, allow_infinity=False).map(F)


@given(values, st.integers(1, 20))
def test_printed_bounds_lie_on_their_safe_side(value, digits):
    assert F(show(value, digits, "down")) <= value <= F(show(value, digits, "up"))
    assert F(show_root(abs(value))) ** 2 >= abs(value)
    assert F(show_exactly(value)) == value


def test_a_rate_near_one_is_not_printed_as_one():
    assert show_rate(1 - F(2, 10**7)) == "0.9999998"


def test_a_claim_with_a_floor_says_how_near_the_states_come():
    def sentence(floor):
        proof = certificate({"floor": F(floor)})
        return region_sentence(proof.claim, residual_of(proof), 1.88982)

    assert sentence(0) == "every state within 1.889 of the origin converges to it"
    assert sentence("5e-41").endswith("converges to it, to within 1.4e-20")
    assert sentence("0.5") == "every state within 1.889 of the origin ends within 1.4 of it"
