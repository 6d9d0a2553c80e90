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

    @classmethod
    def trips(cls, since: tuple[tuple[int, int], ...], people: int, capacity: int) -> Constraint:
        """Enough trips for so many people."""
        return cls(since, -(-people // capacity), per_person=0, per_trip=1)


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
                found.append(Constraint.trips(((i, 0),), people, p.capacity))
            if p.gradual:
                found += after(p, i, p.arrivals[i].when(people))
    return found


def after(problem: BusProblem, i: int, step: int) -> list[Constraint]:
    """Those who reach pickup i in this step or later cannot leave before it."""
    p, since = problem, ((i, step * problem.step),)
    people = p.people[i] - p.arrivals[i].by(step - 1)
    return [Constraint.trips(since, people, p.capacity), *[Constraint(since, people)] * (not p.full_loads)]


def broken(problem: BusProblem, plan: Fractional) -> list[Constraint]:
    """For each pickup, the constraint that a fractional plan misses by most: in trips, or else in people."""
    p, found = problem, []
    for i in range(len(p.people) * p.gradual):
        here = plan.pickup == i
        steps, which = np.unique(plan.time[here] // p.step, return_inverse=True)
        to_come = p.people[i] - np.array([p.arrivals[i].by(step) for step in steps])
        trips, people = (np.bincount(which, x[here], len(steps)) for x in (plan.buses, plan.people))
        short = np.ceil(to_come / p.capacity) - (trips.sum() - trips.cumsum())
        short_people = (to_come - (people.sum() - people.cumsum())) / p.capacity
        for kind, miss in enumerate([short, short_people][: 2 - p.full_loads]):
            if len(steps) and miss.max() > 1e-3:
                arrived = p.people[i] - int(to_come[miss.argmax()])
                needed = (p.people[i] - arrived - 1) % p.capacity + 1 if kind == 0 else 1
                found.append(after(p, i, p.arrivals[i].when(arrived + needed))[kind])
                break
    return found
