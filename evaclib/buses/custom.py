"""A student's own method: reads the trips that it returns, and gives them loads."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from numbers import Integral
from typing import Any

from evaclib.buses.loading import fill
from evaclib.errors import InputError
from evaclib.problem import BusProblem
from evaclib.tours import Load, Solution, Tours

Function = Callable[[BusProblem], Iterable[Iterable[Sequence[Any]]]]

_SHAPE = "a method returns one list for each bus, of (pickup, shelter) pairs, by number or by name"


def solution_from(method: Function, problem: BusProblem) -> Solution:
    """A method's answer, as the planner takes it."""
    return Solution(tours_from(method, problem))


def tours_from(method: Function, problem: BusProblem) -> Tours:
    """Call a method. Its trips may break the rules, for the checker to explain, but must name real places."""
    answer = method(problem)
    if not isinstance(answer, Iterable) or isinstance(answer, str | dict):
        raise InputError(f"the method returned {answer!r:.60}; {_SHAPE}")
    tours, trips = [], []
    for b, tour in enumerate(answer, 1):
        if not isinstance(tour, Iterable) or isinstance(tour, str):
            raise InputError(f"bus {b} was given {tour!r:.60}; {_SHAPE}")
        tours.append(list(tour))
        trips.append([_pair(problem, trip, f"bus {b}, trip {k}") for k, trip in enumerate(tours[-1], 1)])
    if all(isinstance(trip, Load) for tour in tours for trip in tour):  # as the paper's heuristics return
        return tours  # type: ignore[return-value]
    return fill(problem, trips)[0]


def _pair(problem: BusProblem, trip: Any, where: str) -> tuple[int, int]:
    if isinstance(trip, str) or not hasattr(trip, "__len__") or len(trip) not in (2, len(Load._fields)):
        raise InputError(f"{where} is {trip!r:.60}; {_SHAPE}")
    pickup, shelter, *_ = trip
    return _number(pickup, problem.pickups, f"{where}: pickup"), _number(
        shelter, problem.shelters, f"{where}: shelter"
    )


def _number(place: Any, names: tuple[str, ...], where: str) -> int:
    if isinstance(place, str) and place in names:
        return names.index(place)
    if isinstance(place, Integral) and 0 <= int(place) < len(names):
        return int(place)
    known = ", ".join(names[:8]) + ", ..." * (len(names) > 8)
    raise InputError(f"{where} {place!r} is not one of {known}, nor a number from 0 to {len(names) - 1}")
