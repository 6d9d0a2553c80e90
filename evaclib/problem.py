"""Problem 2, the bus problem, as every method sees it, and the timetable that follows from its trips."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from evaclib.driving import bus_times
from evaclib.quantities import Span, Time, exact
from evaclib.results import Arrivals, Flow
from evaclib.scenario import Scenario

Matrix = tuple[tuple[Span, ...], ...]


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


@dataclass(frozen=True, repr=False)
class BusProblem:
    """Who waits where, and how long each drive takes. Pickups i, shelters j and depots d count from 0.

    Times are exact (int or Fraction), or `math.inf`. `start` and `back` include the boarding time, and
    `out` the unloading time.
    """

    pickups: tuple[str, ...]
    shelters: tuple[str, ...]
    depots: tuple[str, ...]
    fleet: tuple[int, ...]  # the depot of each bus
    people: tuple[int, ...]  # at each pickup, in the end
    room: tuple[int, ...]  # in each shelter, for people
    capacity: int  # of a bus
    full_loads: bool
    start: Matrix  # start[d][i], the paper's τ_di
    out: Matrix  # out[i][j], the paper's τ_ij
    back: Matrix  # back[j][i]
    arrivals: tuple[Arrivals, ...]  # when the people of each pickup may leave, in steps
    step: int = 1  # the length of a step in this problem's times
    mixed: tuple[object, ...] = ()

    @classmethod
    def of(cls, scenario: Scenario, flow: Flow | None = None, rolling: bool = False) -> BusProblem:
        """The bus problem that follows a flow. Unless `rolling`, nobody leaves before Ω, when it ends."""
        flow = flow or Flow()
        drive = bus_times(scenario)
        boarding, unloading = exact(scenario.boarding_time), exact(scenario.unloading_time)
        _, pickups, shelters, depots = (tuple(p.name for p in table) for table in scenario.places.values())

        def matrix(rows: Sequence[str], columns: Sequence[str], extra: Time) -> Matrix:
            return tuple(tuple(drive.get((a, b), math.inf) + extra for b in columns) for a in rows)

        runs = {p.name: [(0, 0, p.evacuees)] for p in scenario.pickups}
        for route in flow.routes:
            runs[route.pickup].append((route.first + route.time, route.last + route.time, route.rate))
        arrivals = [Arrivals.of(runs[name]) for name in pickups]
        people = tuple(curve.totals[-1] for curve in arrivals)
        if not rolling:
            arrivals = [Arrivals.of([(flow.collection_time, flow.collection_time, n)]) for n in people]
        unit, everyone = scenario.bus_capacity if scenario.full_loads else 1, scenario.evacuees
        room = [everyone if z.capacity is None else min(z.capacity, everyone) for z in scenario.shelters]
        return cls(
            pickups,
            shelters,
            depots,
            tuple(d for d, depot in enumerate(scenario.depots) for _ in range(depot.buses)),
            people,
            tuple(n - n % unit for n in room),
            scenario.bus_capacity,
            scenario.full_loads or scenario.bus_capacity == 1,
            matrix(depots, pickups, boarding),
            matrix(pickups, shelters, unloading),
            matrix(shelters, pickups, boarding),
            tuple(arrivals),
        )

    def __repr__(self) -> str:
        return (
            f"<BusProblem: pickups {len(self.pickups)}, shelters {len(self.shelters)}, "
            f"buses {self.buses}, busloads {sum(self.loads)}>"
        )

    @property
    def buses(self) -> int:
        """The size of the fleet."""
        return len(self.fleet)

    @cached_property
    def loads(self) -> tuple[int, ...]:
        """The fewest trips that empty each pickup: the paper's l_i."""
        return tuple(-(-people // self.capacity) for people in self.people)

    @property
    def least(self) -> int:
        """The fewest people that a trip may carry."""
        return self.capacity if self.full_loads else 1

    def ready(self, pickup: int, people: int) -> int:
        """When that many people, counted from the first, may leave a pickup."""
        return self.arrivals[pickup].when(people) * self.step

    @cached_property
    def gradual(self) -> bool:
        """Whether some pickup's people become ready at different times."""
        return any(self.ready(i, 1) != self.ready(i, n) for i, n in enumerate(self.people))

    @cached_property
    def first(self) -> Matrix:
        """first[d][i]: the earliest departure from pickup i, max(Ω, τ_di) under the paper's dispatch."""
        ready = [self.ready(i, self.least) if n else 0 for i, n in enumerate(self.people)]
        return tuple(tuple(map(max, row, ready)) for row in self.start)

    def with_times(self, change: Callable[[Time], Time], step: int) -> BusProblem:
        """This problem with every drive that can be made changed by a function, and a step to match."""
        start, out, back = (
            tuple(tuple(t if isinstance(t, float) else change(t) for t in row) for row in matrix)
            for matrix in (self.start, self.out, self.back)
        )
        return replace(self, start=start, out=out, back=back, step=step)

    def in_ticks(self, waits: bool = False) -> tuple[BusProblem, Fraction]:
        """This problem in the longest unit that makes every time whole, and the length of that tick.

        Some best plan ends on a whole tick. With `waits`, or if anyone arrives late, a step is whole too.
        """
        times = {t for m in (self.start, self.out, self.back) for row in m for t in row if t != math.inf}
        waits = waits or any(curve.times[-1] > 0 for curve in self.arrivals)
        ratios = [Fraction(t) for t in times | {self.step * waits}]
        scale = math.lcm(*(t.denominator for t in ratios))
        common = math.gcd(*(int(t * scale) for t in ratios)) or 1
        if scale == common == 1:
            return self, Fraction(1)
        step = self.step * scale // common if waits else 1
        ticked = self.with_times(lambda t: t.numerator * (scale // t.denominator) // common, step)
        return ticked, Fraction(common, scale)


def in_steps(ticks: Span, tick: Fraction) -> Span:
    """A time in ticks, back in the scenario's steps."""
    return ticks if ticks == math.inf else exact(Fraction(ticks) * tick)


def timetable(problem: BusProblem, tours: Tours) -> Timetable:
    """The earliest times for these tours: a bus leaves as soon as it and its passengers are there.

    Loads without a `turn` are served in the order in which their buses come.
    """
    if any(load.turn is None for tour in tours for load in tour):
        return _first_come(problem, tours)
    ready, taken = {}, [0] * len(problem.pickups)
    for _, b, k in sorted((load.turn, b, k) for b, tour in enumerate(tours) for k, load in enumerate(tour)):
        load = tours[b][k]
        taken[load.pickup] += load.people
        ready[b, k] = problem.ready(load.pickup, taken[load.pickup])
    table: Timetable = [[] for _ in tours]
    for b, tour in enumerate(tours):
        for k, load in enumerate(tour):
            table[b].append(_ride(problem, load, max(_reaches(problem, b, table[b], load), ready[b, k])))
    return table


def _first_come(problem: BusProblem, tours: Tours) -> Timetable:
    table: Timetable = [[] for _ in tours]
    taken = [0] * len(problem.pickups)
    coming = sorted((_reaches(problem, b, [], tour[0]), b) for b, tour in enumerate(tours) if tour)
    while coming:
        time, b = heapq.heappop(coming)
        load = tours[b][len(table[b])]
        taken[load.pickup] += load.people
        table[b].append(_ride(problem, load, max(time, problem.ready(load.pickup, taken[load.pickup]))))
        if len(table[b]) < len(tours[b]):
            heapq.heappush(coming, (_reaches(problem, b, table[b], tours[b][len(table[b])]), b))
    return table


def _reaches(problem: BusProblem, bus: int, done: list[Ride], load: Load) -> Span:
    if done:
        return done[-1].arrive + problem.back[done[-1].shelter][load.pickup]
    return problem.start[problem.fleet[bus]][load.pickup]


def _ride(problem: BusProblem, load: Load, depart: Span) -> Ride:
    return Ride(*load[:3], depart, depart + problem.out[load.pickup][load.shelter])


def tours_of(table: Timetable) -> Tours:
    """A timetable's tours, with turns in the order of departure."""
    return [[Load(*ride[:3], ride.depart) for ride in rides] for rides in table]


def duration(problem: BusProblem, tours: Tours) -> Span:
    """When the last bus is unloaded: the paper's evacuation duration."""
    return max((rides[-1].arrive for rides in timetable(problem, tours) if rides), default=0)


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
        """Keep these tours if they end sooner, and say whether they do."""
        time = math.inf if tours is None else duration(problem, tours)
        if time >= self.time:
            return False
        self.tours, self.time = tours, time
        return True
