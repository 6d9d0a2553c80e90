"""Split delivery (Example 1, Table 1): the best tours when one trip may call at several pickups.

As in the paper's Figure 2, every pickup is τ from the depot, 5τ from the one shelter and ε from every
other pickup. A trip's time then depends only on how many stops it makes.
"""

from __future__ import annotations

import heapq
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from typing import NamedTuple

from evaclib.errors import InputError, NoPlanError
from evaclib.quantities import Time, exact

Stop = tuple[int, int]  # a pickup, counted from 0, and the people who board there
SplitTrip = tuple[Stop, ...]  # its stops, after which the bus drives to the shelter
SplitTours = list[list[SplitTrip]]  # the trips of each bus that is used
FAR = 5  # from a pickup to the shelter, in τ
PICKUPS, BUSLOADS = 7, 500  # the most that the search takes


class Duration(NamedTuple):
    """A time, with the numbers of τ and of ε that make it up."""

    value: Time
    taus: int
    epsilons: int

    def __str__(self) -> str:
        return f"{self.taus}τ" + {0: "", 1: " + ε"}.get(self.epsilons, f" + {self.epsilons}ε")


@dataclass(frozen=True)
class SplitProblem:
    """`demands` people wait at the pickups, for buses of `capacity` and a shelter with `room`."""

    demands: tuple[int, ...]
    capacity: int
    tau: float = 1
    epsilon: float = 0
    room: int | None = None

    def __post_init__(self) -> None:
        if not all(isinstance(n, int) and n >= 0 for n in (*self.demands, self.capacity - 1)):
            raise InputError("demands must be whole numbers, 0 or more, and the bus capacity at least 1")
        if not (0 <= self.tau < float("inf") and 0 <= self.epsilon < float("inf")):
            raise InputError(f"tau and epsilon must be numbers, 0 or more, not {self.tau} and {self.epsilon}")
        if len(self.demands) > PICKUPS or sum(self.demands) > BUSLOADS * self.capacity:
            raise InputError(f"demands: the search takes at most {PICKUPS} pickups and {BUSLOADS} busloads")
        if self.room is not None and self.room < sum(self.demands):
            raise NoPlanError(f"the shelter has room for {self.room} of the {sum(self.demands)} evacuees")

    def time(self, tour: list[SplitTrip]) -> Duration:
        """How long one bus takes: out from the depot, and to and fro but for the last return."""
        taus = 1 + FAR * (2 * len(tour) - 1) if tour else 0
        epsilons = sum(len(trip) - 1 for trip in tour)
        return Duration(taus * exact(self.tau) + epsilons * exact(self.epsilon), taus, epsilons)

    def duration(self, tours: SplitTours) -> Duration:
        """The time of the slowest bus: the paper's evacuation duration."""
        return max(map(self.time, tours), default=self.time([]))


def best_tours(problem: SplitProblem, buses: int, split: bool) -> SplitTours:
    """The tours of least duration, by exact search; among those, the ones with the fewest stops.

    Without `split`, a pickup's people go in full busloads and one remainder, which stays together.
    Whole remainders may still share a bus. Limited to `PICKUPS` pickups and `BUSLOADS` busloads.
    """
    if buses < 1:
        raise InputError(f"buses must be at least 1, not {buses}")
    ways = _loadings(tuple(problem.demands), problem.capacity, split).values()
    plans = (tours for trips in ways for tours in _schedules(problem, trips, buses))
    return min(plans, key=lambda t: (problem.duration(t).value, sum(len(trip) for bus in t for trip in bus)))


def split_faults(problem: SplitProblem, tours: SplitTours, buses: int, split: bool) -> list[str]:
    """Why these tours are not a valid plan; nothing, if they are."""
    faults = [f"{len(tours)} buses drive, but there are {buses}"] * (len(tours) > buses)
    taken: Counter[int] = Counter()
    parts: Counter[int] = Counter()
    for b, tour in enumerate(tours, 1):
        for trip in tour:
            if not trip or sum(people for _, people in trip) > problem.capacity:
                faults.append(f"bus {b} makes a trip that is empty or over its capacity")
            for i, people in trip:
                if people < 1 or people != int(people) or i not in range(len(problem.demands)):
                    faults.append(f"bus {b} takes {people} people from pickup {i + 1}")
                taken[i] += people
                parts[i] += people < problem.capacity
    for i, demand in enumerate(problem.demands):
        if taken[i] != demand:
            faults.append(f"pickup {i + 1} has {demand} people, but the buses take {taken[i]}")
        if parts[i] > 1 and not split:
            faults.append(f"pickup {i + 1} is split")
    return faults


@cache
def _loadings(left: tuple[int, ...], size: int, split: bool) -> dict[tuple[int, ...], list[SplitTrip]]:
    """Ways to seat everyone, by their trips' numbers of stops, longest first.

    If trips and pickups form a cycle, people can be shifted round it until a stop is empty. So some best
    plan has no cycle, and then has a trip in which all the pickups but one share no other trip. Those put
    just their remainders in it, and the last fills it up. Choose that trip in every way, and recur.
    """

    def alone(i: int, people: int) -> list[SplitTrip]:
        return [((i, min(size, people - k)),) for k in range(0, people, size)]

    ways = [[trip for i, people in enumerate(left) for trip in alone(i, people)]]
    partial = [i for i, people in enumerate(left) if people % size]
    for leaves in (c for n in range(1, len(partial) + 1) for c in combinations(partial, n)):
        seats = size - sum(left[i] % size for i in leaves)
        for last in (i for i in range(len(left)) if i not in leaves):
            people = min(seats, left[last]) if split else left[last] % size
            if 0 < people <= seats:
                trips = [tuple(sorted([*((i, left[i] % size) for i in leaves), (last, people)]))]
                trips += [trip for i in leaves for trip in alone(i, left[i] - left[i] % size)]
                rest = tuple(0 if i in leaves else n - people * (i == last) for i, n in enumerate(left))
                ways += [trips + more for more in _loadings(rest, size, split).values()]
    return {tuple(sorted(map(len, trips), reverse=True)): trips for trips in reversed(ways)}


def _schedules(problem: SplitProblem, trips: list[SplitTrip], buses: int) -> Iterator[SplitTours]:
    """Share the trips of several stops among the buses in every way. The others are alike, so each is
    best given to the bus that would finish it first."""
    shares: list[SplitTours] = [[]]
    for trip in (trip for trip in trips if len(trip) > 1):
        joined = [[*s[:b], [*s[b], trip], *s[b + 1 :]] for s in shares for b in range(len(s))]
        shares = joined + [[*s, [trip]] for s in shares if len(s) < buses]
    for share in {tuple(sorted(map(problem.time, s))): s for s in shares}.values():
        tours = [list(tour) for tour in share] + [[] for _ in range(min(buses, len(trips)) - len(share))]
        queue = sorted((problem.time([*tour, ((0, 0),)]), b) for b, tour in enumerate(tours))
        for trip in (trip for trip in trips if len(trip) == 1):
            tours[b := queue[0][1]].append(trip)
            heapq.heapreplace(queue, (problem.time([*tours[b], trip]), b))
        yield [tour for tour in tours if tour]
