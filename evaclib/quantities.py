"""Head counts and times: which values are allowed, how times are kept exact, and how both are written."""

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache
from numbers import Integral, Real

from evaclib.errors import InputError

Time = int | Fraction
Span = Time | float  # an exact time, or math.inf for never


def is_whole(value: object, least: int = 0, most: float = math.inf) -> bool:
    """Whether a value is a whole number in a range. True and 2.0 are not."""
    if type(value) is int:  # the usual case, and much quicker to tell
        return least <= value <= most
    return isinstance(value, Integral) and not isinstance(value, bool) and least <= int(value) <= most


def is_number(value: object, most: float = math.inf) -> bool:
    """Whether a value is a finite number from 0 to `most`, and not too small to reckon with."""
    if isinstance(value, bool) or not isinstance(value, Real):
        return False
    return (value == 0 or not value < 1e-30) and value <= most and value < math.inf


def whole(name: str, value: object, least: int = 0, most: float = math.inf) -> int:
    """A whole number in a range, or an `InputError` that says what `name` must be."""
    if not (is_whole(value, least, most) and isinstance(value, Integral)):
        allowed = f", {least:,} or more" if most == math.inf else f" from {least:,} to {most:,}"
        raise InputError(f"{name} must be a whole number{allowed}, not {value!r}")
    return int(value)


_fraction = lru_cache(4096)(Fraction)  # the same few times are read again and again


def exact(time: float | Fraction) -> Time:
    """The number that was written: 0.1 is one tenth, not the float nearest to it."""
    if isinstance(time, int):
        return time
    value = time if isinstance(time, Fraction) else _fraction(str(time))
    return value.numerator if value.denominator == 1 else value


def plain(time: Span) -> float:
    """An exact time as results hold it: an int if it is whole, else a float."""
    return int(time) if time != math.inf and time == int(time) else float(time)


def counted(number: int, one: str, many: str = "") -> str:
    """A number with its noun: "1 bus", "2 buses"."""
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def listed(items: Iterable[object], most: int = 12, between: str = ", ") -> str:
    """Items for a message, and a count of the rest if there are many."""
    words = [str(item) for item in items]
    return between.join(words[:most]) + (f"{between}and {len(words) - most:,} more" if words[most:] else "")


def brief(time: float) -> str:
    """A time for people to read, with at most three decimals."""
    return f"{time:,}" if isinstance(time, int) else f"{float(time):,.3f}".rstrip("0").rstrip(".")
