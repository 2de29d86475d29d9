"""Pairs of sectors for the elementary functions: a true one, and a false one beside it."""

from fractions import Fraction as F

from certified.functions import Enclosure
from certified.functions.sector import Knot, Sector


def between(low, high, ybar=None, knots=()):
    return Sector(F(high), F(high) - F(low), ybar and F(ybar), knots)


def at(low, high=None):
    return Enclosure(F(low), F(high or low))


RAMP = (Knot(None, F(0), F(-1)),)
HUGE = 10**30

PAIRS = {
    # sin 1 = 0.8414709...
    "a sine's chord": ("sin", at(0), between("0.84147", 1, 1), between("0.841471", 1, 1)),
    "a sine's slope": ("sin", at(0), between(0, 1, 1), between(0, "0.999999", 1)),
    # The least sin(y) / y is -0.2172336..., at y = 4.49.
    "a sine's trough": ("sin", at(0), between("-0.217234", 1), between("-0.217233", 1)),
    "a sine across pi": ("sin", at(3), between("-0.99751", 0, 1), between("-0.9974", 0, 1)),
    "a wide center": (
        "cos",
        at(0, "0.1"),
        between("-0.15", "0.05", "0.1"),
        between("-0.14", 1, "0.1"),
    ),
    "a pole": ("tan", at(1), between(1, HUGE, "0.5707"), between(-HUGE, HUGE, "0.5708")),
    "a far pole": ("tan", at(100), between(0, HUGE, "1.03"), between(-HUGE, HUGE, "1.04")),
    "a zero divisor": ("reciprocal", at(1), between(-HUGE, 0, "0.999"), between(-HUGE, HUGE, 1)),
    "across zero": ("reciprocal", at(-1), between(-2, 0, "0.5"), between(-HUGE, HUGE, 2)),
    "a logarithm of 0": ("log", at(2), between(0, HUGE, "1.999"), between(-HUGE, HUGE, 2)),
    "a negative root": ("sqrt", at(1), between(0, 1, "0.999"), between(-HUGE, HUGE, "1.001")),
    "SiLU's dip": ("silu", at(-1), between(0, 1, "0.5"), between(0, 1, "0.6")),
    "SiLU's tail": ("silu", at(0), between(0, 1), between(0, "0.999999")),
    "GELU's overshoot": ("gelu", at(1), between("-0.13", "1.13"), between(-1, 1)),
    "ELU's line": ("elu", at(2), between(1, 1, 2), between(1, 1, "2.001")),
    "softplus's tail": ("softplus", at(0), between(0, 1), between("1e-9", 1)),
    "a knot": (
        "softplus",
        at(0),
        between("-0.500001", "0.500001", None, RAMP),
        between("-0.49", 1, None, RAMP),
    ),
    "exp with no ybar": ("exp", at(0), between(0, HUGE, 50), between(-HUGE, HUGE)),
    "an exact square": ("square", at(1), between(1, 3, 1), between(1, 3 - F(1, HUGE), 1)),
    "a square with no ybar": ("square", at(0), between(-9, 9, 9), between(-HUGE, HUGE)),
    "a constant": ("pi", at(0), between(0, 0), between("1e-30", 1)),
}
