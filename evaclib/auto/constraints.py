"""What every plan must do, in the form that the linear programme and the exact flow both take."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from evaclib.backend.flows import Ints
from evaclib.backend.paths import Times
from evaclib.problem import BusProblem


@dataclass(frozen=True)
class Constraint:
    """Count `per_person` and `per_trip` for what leaves the pickups in `since`, each at its time or later:
    the sum is at least `amount`. If it is `exact`, or counts anything as negative, its times are 0."""

    since: tuple[tuple[int, int], ...]  # (pickup, tick)
    amount: int
    per_person: int = 1
    per_trip: int = 0
    exact: bool = False


def leaving(problem: BusProblem, since: tuple[tuple[int, int], ...], people: int) -> list[Constraint]:
    """So many people leave: counted in trips, and unless every trip is full, in people too."""
    in_trips = Constraint(since, -(-people // problem.capacity), per_person=0, per_trip=1)
    return [in_trips] if problem.full_loads else [in_trips, Constraint(since, people)]


class Fractional(NamedTuple):
    """A fractional plan: `buses` trips leave `pickup` at `time` (the last tick of a cell) with `people`."""

    pickup: Ints
    time: Times
    buses: Times
    people: Times


def last_load(limit: int, capacity: int) -> tuple[int, int]:
    """(r, n) such that people − r × trips ≤ n, wherever at most `limit` people come or go by bus.

    Using the last r places takes a whole trip, which a linear programme would otherwise not see.
    """
    loads, rest = divmod(limit, capacity)
    return rest, (capacity - rest) * loads


def totals(problem: BusProblem) -> list[Constraint]:
    """For fixed arrivals: each pickup is emptied, in enough trips, and the last waits for everyone."""
    p, found = problem, []
    for i, people in enumerate(p.people):
        if people:
            found.append(Constraint(((i, 0),), people, exact=True))
            if not p.full_loads:
                found.append(leaving(p, ((i, 0),), people)[0])
            if p.gradual:
                found += after(p, i, p.arrivals[i].when(people))
    return found


def after(problem: BusProblem, i: int, step: int) -> list[Constraint]:
    """Those who reach pickup i in this step or later cannot leave before it."""
    people = problem.people[i] - problem.arrivals[i].by(step - 1)
    return leaving(problem, ((i, step * problem.step),), people)


def broken(problem: BusProblem, plan: Fractional) -> list[Constraint]:
    """For each pickup, the constraint that a fractional plan misses by most: in trips, or else in people."""
    p, found = problem, []
    for i in range(len(p.people)) if p.gradual else ():
        here, curve = plan.pickup == i, p.arrivals[i]
        if not here.any():
            continue
        steps, which = np.unique(plan.time[here] // p.step, return_inverse=True)
        to_come = p.people[i] - np.array([curve.by(step) for step in steps])
        trips, people = (np.bincount(which, x[here]) for x in (plan.buses, plan.people))
        trips_short = np.ceil(to_come / p.capacity) - (trips.sum() - trips.cumsum())
        loads_short = (to_come - (people.sum() - people.cumsum())) / p.capacity
        if trips_short.max() > 1e-3:
            late = int(to_come[trips_short.argmax()])
            fewest = fewest_for_as_many_trips(late, p.capacity)
            found.append(after(p, i, curve.when(p.people[i] - fewest + 1))[0])
        elif loads_short.max() > 1e-3 and not p.full_loads:
            late = int(to_come[loads_short.argmax()])
            found.append(after(p, i, curve.when(p.people[i] - late + 1))[1])
    return found


def fewest_for_as_many_trips(people: int, capacity: int) -> int:
    """The fewest who need as many trips as so many people. They give a stronger constraint."""
    return (people - 1) // capacity * capacity + 1
