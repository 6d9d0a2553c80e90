"""The buses' tours, and the timetable that follows from them: the one place where trips get their times."""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple, cast

from evaclib.problem import BusProblem, Kind
from evaclib.quantities import Span


class Load(NamedTuple):
    """A trip before it has times. At each pickup, loads of lower `turn` take the earlier arrivals."""

    pickup: int
    shelter: int
    people: int
    turn: Span | None = None


class Ride(NamedTuple):
    """A trip with its exact times."""

    pickup: int
    shelter: int
    people: int
    depart: Span
    arrive: Span


Tours = list[list[Load]]  # for each bus, its loads in order
Timetable = list[list[Ride]]


def reaches(problem: BusProblem, bus: int, last: Ride | None, pickup: int) -> Span:
    """When a bus could leave a pickup after its `last` ride, if the passengers were there."""
    if last is None:
        return problem.start[problem.fleet[bus]][pickup]
    return last.arrive + problem.kind(bus).time_back(last.shelter, pickup, last.arrive)


def ride(problem: BusProblem, bus: int, last: Ride | None, load: Load, through: int) -> Ride:
    """A bus's next trip, which leaves once the bus is there and so are the first `through` people."""
    depart = max(reaches(problem, bus, last, load.pickup), problem.ready(load.pickup, through))
    return Ride(*load[:3], depart, depart + problem.kind(bus).time_out(load.pickup, load.shelter, depart))


def timetable(problem: BusProblem, tours: Tours) -> Timetable:
    """The earliest times for these tours: a bus leaves as soon as it and its passengers are there.

    Loads without a `turn` are served in the order in which their buses come.
    """
    if any(load.turn is None for tour in tours for load in tour):
        return _first_come(problem, tours)
    through = _through(problem, tours)
    table: Timetable = [[] for _ in tours]
    for b, (tour, rides) in enumerate(zip(tours, table, strict=True)):
        for k, load in enumerate(tour):
            rides.append(ride(problem, b, rides[-1] if rides else None, load, through[b, k]))
    return table


def _through(problem: BusProblem, tours: Tours) -> dict[tuple[int, int], int]:
    """For each bus and trip, the people whom its pickup has given, up to and with that load."""
    through, taken = {}, [0] * len(problem.pickups)
    for _, b, k in sorted((load.turn, b, k) for b, tour in enumerate(tours) for k, load in enumerate(tour)):
        load = tours[b][k]
        through[b, k] = taken[load.pickup] = taken[load.pickup] + load.people
    return through


def drivable(problem: BusProblem, tours: Tours) -> Tours:
    """Tours with turns, less each trip that its bus cannot make. It goes on to the next one instead."""
    through = _through(problem, tours)
    kept: Tours = [[] for _ in tours]
    for b, tour in enumerate(tours):
        last = None
        for k, load in enumerate(tour):
            trip = ride(problem, b, last, load, through[b, k])
            if trip.arrive < math.inf and _allowed(problem.kind(b), trip):
                last = trip
                kept[b].append(load)
    return kept


def _allowed(kind: Kind, trip: Ride) -> bool:
    in_time = trip.depart <= kind.last_departure(trip.pickup, trip.shelter)
    return in_time and kind.least <= trip.people <= kind.seats


def _first_come(problem: BusProblem, tours: Tours) -> Timetable:
    table: Timetable = [[] for _ in tours]
    taken = [0] * len(problem.pickups)
    coming = sorted((reaches(problem, b, None, tour[0].pickup), b) for b, tour in enumerate(tours) if tour)
    while coming:
        _, b = heapq.heappop(coming)
        rides, load = table[b], tours[b][len(table[b])]
        taken[load.pickup] += load.people
        rides.append(ride(problem, b, rides[-1] if rides else None, load, taken[load.pickup]))
        if len(rides) < len(tours[b]):
            heapq.heappush(coming, (reaches(problem, b, rides[-1], tours[b][len(rides)].pickup), b))
    return table


def leaving_late(problem: BusProblem, tours: Tours, end: Span) -> Tours:
    """The same tours, with each turn the last moment at which that trip can leave, to be done by `end`."""
    late: Tours = []
    for b, tour in enumerate(tours):
        kind, loads = problem.kind(b), list[Load]()
        for i, j, people, _ in reversed(tour):
            due = kind.free_by(j, loads[-1].pickup, loads[-1].turn or 0) if loads else end
            loads.append(Load(i, j, people, kind.depart_by(i, j, due)))
        late.append(loads[::-1])
    return late


def tours_of(table: Timetable) -> Tours:
    """A timetable's tours, with turns in the order of departure."""
    return [[Load(*ride[:3], ride.depart) for ride in rides] for rides in table]


def carried(problem: BusProblem, tours: Tours) -> tuple[int, ...]:
    """How many people these tours take from each pickup."""
    people = [0] * len(problem.pickups)
    for tour in tours:
        for load in tour:
            people[load.pickup] += load.people
    return tuple(people)


def duration(problem: BusProblem, tours: Sequence[Sequence[Any]]) -> Span:
    """When the last bus is unloaded: the paper's evacuation duration. Infinite if a bus cannot keep to it.

    A trip is a `Load`, or a plain (pickup, shelter) pair, by number or by name, which takes all that fit.
    """
    if not all(isinstance(trip, Load) for tour in tours for trip in tour):
        tours = _loaded(problem, tours)
    return end_of(problem, timetable(problem, cast(Tours, tours)))


def _loaded(problem: BusProblem, trips: Sequence[Sequence[Any]]) -> Tours:
    """Later trips are filled first, since a part-full bus can leave sooner."""
    p, left = problem, list(problem.people)
    tours: Tours = [[] for _ in trips]
    for k, b in sorted(((k, b) for b, tour in enumerate(trips) for k in range(len(tour))), reverse=True):
        y, z, *_ = trips[b][k]
        i, j = (names.index(x) if isinstance(x, str) else x for x, names in ((y, p.pickups), (z, p.shelters)))
        people = max(p.kind(b).least, min(p.kind(b).seats, left[i]))
        tours[b].insert(0, Load(i, j, people))
        left[i] -= people
    return tours


def end_of(problem: BusProblem, table: Timetable) -> Span:
    """The `duration` of a timetable."""
    for b, rides in enumerate(table if problem.mixed else ()):
        if not all(_allowed(problem.kind(b), trip) for trip in rides):
            return math.inf
    return max((rides[-1].arrive for rides in table if rides), default=0)


@dataclass
class Solution:
    """The best tours so far, when they end, and a proven lower bound."""

    tours: Tours | None = None
    time: Span = math.inf
    bound: Span = 0
    notes: tuple[str, ...] = ()

    @property
    def proven(self) -> bool:
        """Whether nothing better exists."""
        return self.bound >= self.time

    def offer(self, problem: BusProblem, tours: Tours | None) -> bool:
        """Keep these tours if they move everyone and end sooner, and say whether they do."""
        if tours is None or (time := duration(problem, tours)) >= self.time:
            return False
        room = list(problem.room)
        for load in chain.from_iterable(tours):
            room[load.shelter] -= load.people
        if carried(problem, tours) != problem.people or min(room, default=0) < 0:
            return False
        self.tours, self.time = tours, time
        return True
