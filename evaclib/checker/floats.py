"""How the checker reads a plan's numbers, which any program may have written as floats."""

import math
from fractions import Fraction


def countable(number: float, least: float) -> bool:
    """Whether a number is whole and at least `least`, as an int or as a float."""
    return math.isfinite(number) and number == int(number) and number >= least


def noise(time: float | Fraction) -> float:
    """What sums of floats may lose at this size. It never comes near a time that matters."""
    return min(max(abs(float(time)) * 1e-14, 1e-12), 1e-6)


def before(a: float | Fraction, b: float | Fraction, slack: float = 0) -> bool:
    """Whether time a is before time b by more than `slack` and a float's last digit.

    Between whole numbers, the last digit counts too.
    """
    if a >= b or not (math.isfinite(a) and math.isfinite(b)):
        return not a >= b
    digit = 0 if a == int(a) and b == int(b) else max(noise(b), math.ulp(b))
    return Fraction(b) - Fraction(a) > slack + digit
