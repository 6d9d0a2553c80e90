"""Split delivery, against an exhaustive search over every way to load every trip."""

import math
from fractions import Fraction
from functools import cache
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from evaclib import InputError, NoPlanError
from evaclib.buses.split import SplitProblem, best_tours, split_faults


def oracle(demands, size, tau, epsilon, buses, split):
    def parts(left):
        return [part for part in product(*(range(n + 1) for n in left)) if any(part)]

    def minus(left, part):
        return tuple(a - b for a, b in zip(left, part, strict=True))

    def allowed(part):
        return split or all(n % size in (0, d % size) for n, d in zip(part, demands, strict=True))

    @cache
    def round_trips(left):
        return min(
            (
                10 * tau + epsilon * (sum(map(bool, part)) - 1) + round_trips(minus(left, part))
                for part in parts(left)
                if sum(part) <= size and allowed(part) and allowed(minus(left, part))
            ),
            default=math.inf if any(left) else 0,
        )

    @cache
    def fleet(left, n):
        if not any(left) or not n:
            return math.inf if any(left) else 0
        shares = (part for part in parts(left) if allowed(part) and allowed(minus(left, part)))
        return min(max(round_trips(part) - 4 * tau, fleet(minus(left, part), n - 1)) for part in shares)

    return fleet(tuple(demands), buses)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(
    demands=st.lists(st.integers(0, 6), min_size=1, max_size=4).filter(lambda d: sum(d) <= 13),
    size=st.integers(2, 6),
    tau=st.integers(0, 2),
    epsilon=st.sampled_from([0, Fraction(1, 10), 1, 4, 11]),
    buses=st.integers(1, 4),
    split=st.booleans(),
)
def test_the_search_is_exact(demands, size, tau, epsilon, buses, split):
    problem = SplitProblem(tuple(demands), size, tau, float(epsilon))
    tours = best_tours(problem, buses, split)
    assert split_faults(problem, tours, buses, split) == []
    assert problem.duration(tours).value == oracle(demands, size, tau, epsilon, buses, split)


@pytest.mark.parametrize(
    ("tours", "buses", "split", "cause"),
    [
        ([[((0, 30),)], [((1, 40),)]], 1, True, "2 buses drive"),
        ([[((0, 30), (1, 40))]], 1, True, "over its capacity"),
        ([[((0, 30),)]], 1, True, "pickup 2 has 40 people, but the buses take 0"),
        ([[((0, 30), (1, 20)), ((1, 20),)]], 1, False, "pickup 2 is split"),
        ([[((0, 30), (2, 5)), ((1, 40),)]], 1, True, "from pickup 3"),
    ],
)
def test_the_check_rejects_each_fault(tours, buses, split, cause):
    [fault] = split_faults(SplitProblem((30, 40), 50), tours, buses, split)
    assert cause in fault


def test_bad_instances_are_refused():
    with pytest.raises(NoPlanError, match="room for 99 of the 100"):
        SplitProblem((30, 40, 30), 50, room=99)
    for demands, size in ((-1,), 5), ((3,), 0), ((1,) * 8, 5):
        with pytest.raises(InputError, match="demands"):
            SplitProblem(demands, size)
