"""A student's own method: reads the trips that it returns, and gives them loads."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from numbers import Integral, Real
from typing import Any

from evaclib.buses.loading import fill
from evaclib.errors import InputError, NotFoundError
from evaclib.problem import BusProblem
from evaclib.quantities import brief, exact
from evaclib.tours import Load, Solution, Tours

Function = Callable[[BusProblem], Any]  # which returns what `trips_and_bounds` reads

_SHAPE = "a method returns one list for each bus, of (pickup, shelter) pairs, by number or by name"


def solution_from(method: Function, problem: BusProblem) -> Solution:
    """Call a method. A bound that it returns is taken on trust, unless its own trips contradict it."""
    trips, bounds = trips_and_bounds(method(problem))
    tours = tours_from(trips, problem)
    if "clearance" not in bounds:
        return Solution(tours)
    valid = len(tours) <= problem.buses and (found := Solution()).offer(problem, tours)
    if not valid:  # the checker will explain
        return Solution(tours)
    found.bound = exact(checked_bound("clearance", bounds["clearance"], found.time))
    found.notes = (
        f"The method claims that no plan ends before {brief(bounds['clearance'])}; that is not checked.",
    )
    return found


def trips_and_bounds(answer: Any) -> tuple[Any, dict[str, Any]]:
    """A method returns its trips, or (trips, bound) for the clearance time, or (trips, {measure: bound})."""
    if not (isinstance(answer, tuple) and len(answer) == 2 and isinstance(answer[1], Real | dict)):
        return answer, {}
    trips, bounds = answer[0], answer[1] if isinstance(answer[1], dict) else {"clearance": answer[1]}
    for measure, bound in bounds.items():
        if not isinstance(bound, Real) or not math.isfinite(bound):
            raise InputError(f"the method's bound on {measure} must be a finite number, not {bound!r:.60}")
    if trips is None:
        raise NotFoundError("the method returned a bound, but no trips")
    return trips, bounds


def checked_bound(measure: str, bound: Any, reached: Any) -> Any:
    """A claimed bound, less a solver's rounding. One above what its own plan `reached` is an error."""
    if math.isclose(bound, reached, rel_tol=1e-7):
        return reached
    if bound > reached:
        false = f"its bound on {measure}, {brief(bound)}, is false: its own plan has {brief(reached)}"
        hint = '; a bound on another measure needs its name, as in trips, {"mean": bound}'
        raise InputError(false + hint * (measure == "clearance"))
    return bound


def tours_from(answer: Any, problem: BusProblem) -> Tours:
    """A method's trips may break the rules, for the checker to explain, but must name real places."""
    if not isinstance(answer, Iterable) or isinstance(answer, str | dict):
        raise InputError(f"the method returned {answer!r:.60}; {_SHAPE}")
    tours, trips = [], []
    for b, tour in enumerate(answer, 1):
        if not isinstance(tour, Iterable) or isinstance(tour, str):
            raise InputError(f"bus {b} was given {tour!r:.60}; {_SHAPE}")
        tours.append(list(tour))
        trips.append([_pair(problem, trip, f"bus {b}, trip {k}") for k, trip in enumerate(tours[-1], 1)])
    if all(isinstance(trip, Load) for tour in tours for trip in tour):  # as the paper's heuristics return
        return tours
    return fill(problem, trips)[0]


def _pair(problem: BusProblem, trip: Any, where: str) -> tuple[int, int]:
    if isinstance(trip, str) or not hasattr(trip, "__len__") or len(trip) not in (2, len(Load._fields)):
        raise InputError(f"{where} is {trip!r:.60}; {_SHAPE}")
    pickup, shelter, *_ = trip
    i = _number(pickup, problem.pickups, f"{where}: pickup")
    return i, _number(shelter, problem.shelters, f"{where}: shelter")


def _number(place: Any, names: tuple[str, ...], where: str) -> int:
    if isinstance(place, str) and place in names:
        return names.index(place)
    if isinstance(place, Integral) and 0 <= int(place) < len(names):
        return int(place)
    known = ", ".join(names[:8]) + ", ..." * (len(names) > 8)
    raise InputError(f"{where} {place!r} is not one of {known}, nor a number from 0 to {len(names) - 1}")
