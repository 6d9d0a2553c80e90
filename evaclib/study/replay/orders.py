"""A plan read as orders: who sets out when and by which roads, and which bus takes whom."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from evaclib import limits
from evaclib.checker.routes import Journey, Traffic
from evaclib.driving import Drives, bus_roads, bus_times
from evaclib.errors import InputError
from evaclib.results import Arrivals, Plan, Route, Trip
from evaclib.scenario import Pickup, Place, Road, Scenario, Vehicle

Leg = tuple[Road, str]  # a road, and the junction where it is entered: its head, for reversed lanes


class Stream(NamedTuple):
    """A route with nothing left to infer. A pickup's own evacuees are a stream with no legs."""

    start: Place
    end: Place
    legs: tuple[Leg, ...] = ()
    time: float = 0
    last: int = 0
    deadlines: tuple[tuple[float, float], ...] = ()  # for each road that closes: time to its end, and slack


class Orders:
    """What every replay of a plan shares. The fleet's buses that the plan does not use have no trips."""

    def __init__(self, scenario: Scenario, plan: Plan) -> None:
        self.scenario, self.plan = scenario, plan
        traffic = Traffic(scenario, plan)
        self.lanes = traffic.lanes
        self.sources = {source.name: source for source in scenario.sources}
        self.depots = {depot.name: depot for depot in scenario.depots}
        self.pickups = {pickup.name: pickup for pickup in scenario.pickups}
        self.shelters = {shelter.name: shelter for shelter in scenario.shelters}
        self.buses: list[tuple[Vehicle, int, tuple[Trip, ...]]] = []  # with its number among its kind
        for row in scenario.vehicles:
            tours = [b.trips for b in plan.buses if b.depot == row.depot and b.kind in ("", row.name)]
            tours = sorted(tours, key=lambda trips: not trips) + [()] * row.buses
            self.buses += [(row, k, trips) for k, trips in enumerate(tours[: row.buses])]
        self.room = {z.name: math.inf if z.capacity is None else z.capacity for z in scenario.shelters}
        for trip in plan.trips:  # what remains is for whoever has no ordered trip
            self.room[trip.shelter] -= trip.people
        self.ordered: Counter[str] = Counter()  # people to be taken from each pickup
        self.before: dict[tuple[int, int], int] = {}  # how many of them leave before a bus's k-th trip
        trips = [(t.depart, b, k, t) for b, bus in enumerate(self.buses) for k, t in enumerate(bus[2])]
        for _, b, k, trip in sorted(trips):
            self.before[b, k] = self.ordered[trip.pickup]
            self.ordered[trip.pickup] += trip.people
        self.streams = [self._stream(route, traffic.journeys[k]) for k, route in enumerate(plan.routes)]
        self._list_groups()

    def _list_groups(self) -> None:
        """A group is a stream's people of one step. Each is listed twice, the second time for more people.

        `groups` has five rows: the origin, the stream, the step, the people, and how many leave before them.
        """
        runs = [(k, r.first, r.last, r.rate) for k, r in enumerate(self.plan.routes)]
        for pickup in self.scenario.pickups:
            runs += [(len(self.streams), *run) for run in Arrivals.ready(self.scenario, pickup).runs]
            self.streams.append(Stream(pickup, pickup))
        if (steps := sum(last - first + 1 for _, first, last, _ in runs)) > 10 * limits.STEPS:
            raise InputError(f"the routes run for {steps:,} steps in all, too many to replay")
        groups: dict[Place, list[tuple[int, int, int]]] = {}
        for k, first, last, rate in runs:
            steps_of_run = range(int(first), int(last) + 1)
            groups.setdefault(self.streams[k].start, []).extend((t, k, rate) for t in steps_of_run)
        self.origins = {place: sum(row[2] for row in rows) for place, rows in groups.items()}
        table = []
        for origin, (place, rows) in enumerate(groups.items()):
            rows.sort()
            again = 0 if isinstance(place, Pickup) else rows[-1][0] - rows[0][0] + 1  # steps later
            ahead = 0
            for step, k, people in [*rows, *((t + again, k, n) for t, k, n in rows)]:
                table.append((origin, k, step, people, ahead))
                ahead += people
        self.groups = np.array(table, dtype=np.int64).reshape(-1, 5).T

    def _stream(self, route: Route, journey: Journey) -> Stream:
        end = self.shelters[journey.shelter] if journey.shelter else self.pickups[journey.pickup]
        legs = tuple((way.road, at) for way, at in zip(journey.ways, route.path, strict=False))
        deadlines = tuple(
            (entry + way.time, way.last_entry - route.last - entry)
            for way, entry in zip(journey.ways, journey.entries, strict=True)
            if way.road.closes is not None
        )
        return Stream(self.sources[journey.source], end, legs, journey.time, route.last, deadlines)

    def carrier(self, road: Road, start: str) -> Leg:
        """The road whose traffic a leg is part of: reversed lanes widen the quickest opposite road."""
        opposite = self.lanes.between(start, road.tail) if start != road.tail else None
        return min(opposite or [road], key=lambda r: r.time), start

    @cached_property
    def drives(self) -> Drives:
        """The quickest drives over the roads that keep a lane under the plan."""
        turned = {key for key, gave in self.lanes.gave.items() if gave >= self.lanes.by_id[key].capacity > 0}
        roads = bus_roads(self.scenario)
        return Drives(self.scenario, [x for x in roads if turned.isdisjoint({str(x[0].id), str(x[0].along)})])

    @cached_property
    def times(self) -> dict[tuple[str, str], float]:
        """The time of every drive that a bus can make. A plan of format 1 ignores its own reversals."""
        open_roads = self.scenario.bus_times is None and self.plan.flow.format > 1
        times = self.drives.times if open_roads else bus_times(self.scenario)
        return {pair: float(time) for pair, time in times.items()}

    @cached_property
    def _bus_roads(self) -> dict[tuple[str, str], tuple[Road, float]]:
        s = self.scenario
        timed = [(r, s.true_time(r) if r.bus_time is None else r.bus_time) for r in s.roads]
        timed.sort(key=lambda x: (bool(x[0].capacity or x[0].lanes), x[0].closes is None, -x[1]))
        return {(road.tail, road.head): (road, time) for road, time in timed if time < math.inf}

    def way(self, start: Place, end: Place, junctions: Sequence[str] = ()) -> tuple[Road, ...]:
        """The roads of a drive: through the ordered junctions, or the quickest. None with `bus_times`."""
        if self.scenario.bus_times is not None:
            return ()
        if junctions:
            return tuple(self._bus_roads[pair][0] for pair in pairwise(junctions))
        return self.drives.roads(start.at, end.at) or Drives.of(self.scenario).roads(start.at, end.at)

    @cached_property
    def durations(self) -> dict[tuple[int, int], tuple[float, float]]:
        """For a bus's k-th trip, how long its empty and its loaded drive take in the plan."""
        found = {}
        for b, (row, _, trips) in enumerate(self.buses):
            here, free = row.depot, row.ready
            for k, trip in enumerate(trips):
                empty = self.times.get((here, trip.pickup), math.inf)
                if trip.to_pickup and self.scenario.bus_times is None:
                    empty = sum(self._bus_roads[pair][1] for pair in pairwise(trip.to_pickup))
                empty = min(empty / row.speed, trip.depart - free - (row.boarding_time or 0))
                found[b, k] = max(0, empty), max(0, trip.arrive - trip.depart - (row.unloading_time or 0))
                here, free = trip.shelter, trip.arrive
        return found
