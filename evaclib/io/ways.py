"""A plan followed along its roads: where each route and each drive of a bus goes, and when."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

from evaclib import driving
from evaclib.quantities import Time, exact
from evaclib.results import Bus, Flow, Plan, Route
from evaclib.scenario import Point, Road, Scenario, Vehicle

PlaceKey = tuple[str, str]  # a table of the scenario, and a name in it


class Leg(NamedTuple):
    """A road taken from `tail` to `head`, which is against its direction on reversed lanes."""

    road: Road
    tail: str
    head: str
    time: float


class Journey(NamedTuple):
    """A path from a source, and the routes that share it. A source's paths are numbered from 1."""

    source: str
    number: int
    end: str
    table: str  # of the place where it ends: "pickups" or "shelters"
    legs: tuple[Leg, ...]
    routes: list[Route]
    people: int


class Drive(NamedTuple):
    """A bus leaves `start` and reaches `end`, where it has boarded or unloaded by `done`."""

    start: str
    end: str
    loaded: bool
    people: int  # who ride, or who board at the end
    leave: float
    reach: float
    done: float
    spare: float  # how much later it could leave
    legs: tuple[Leg, ...]  # none if the plan names no streets
    origin: str = "pickups"  # the table of `start`

    @property
    def way(self) -> tuple[PlaceKey, PlaceKey, tuple[Leg, ...]]:
        """What drives between the same places by the same streets have in common."""
        return (self.origin, self.start), ("shelters" if self.loaded else "pickups", self.end), self.legs


class Ways:
    """Follows plans over one scenario. They need not be valid: what follows no road is left out."""

    _last: Ways | None = None

    @classmethod
    def of(cls, scenario: Scenario) -> Ways:
        """The ways of a scenario, indexed once for all the outputs about it."""
        if cls._last is None or cls._last.scenario is not scenario:
            cls._last = cls(scenario)
        return cls._last

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.roads = scenario.roads_by_id
        polygons = scenario.map.danger_polygons if scenario.map else ()
        self.zone = [[_ring(ring, hole=k > 0) for k, ring in enumerate(polygon)] for polygon in polygons]
        self.vehicles = scenario.vehicles
        self._journeys: tuple[Flow, list[Journey]] | None = None

    def _quickest(self, tail: str, head: str) -> Road | None:
        s = self.scenario
        roads = reversed(s.roads_between.get((tail, head), ()))
        return min(roads, key=lambda r: (not r.capacity, r.time, s.true_time(r)), default=None)

    @cached_property
    def _bus_legs(self) -> dict[tuple[str, str], Leg]:
        roads = sorted(driving.bus_roads(self.scenario), key=lambda pair: -pair[1])
        return {(road.tail, road.head): Leg(road, road.tail, road.head, time) for road, time in roads}

    @cached_property
    def _bus_times(self) -> dict[tuple[str, str], Time]:
        return driving.bus_times(self.scenario)

    def legs(self, route: Route, flow: Flow) -> Iterator[Leg]:
        """The roads of one of a flow's routes. Reversed lanes take the time of the opposite road."""
        for k, (a, b) in enumerate(pairwise(route.path)):
            named = self.roads.get(str(route.roads[k])) if k < len(route.roads) else None
            if road := named or self._quickest(a, b) or self._quickest(b, a):
                timed = road if road.tail == a else self._quickest(a, b) or road
                yield Leg(road, a, b, self.scenario.true_time(timed) if flow.format > 1 else timed.time)

    def timed(self, route: Route, flow: Flow) -> Iterator[tuple[Leg, tuple[int, int]]]:
        """Those roads, each with the whole steps after setting out at which it is entered and left."""
        legs = list(self.legs(route, flow))
        steps = (int(time + 0.5) for time in accumulate((leg.time for leg in legs), initial=0.0))
        return zip(legs, pairwise(steps), strict=True)

    def journeys(self, flow: Flow) -> list[Journey]:
        """The distinct paths of a flow, source by source, and in the order in which they are first used."""
        if self._journeys and self._journeys[0] is flow:
            return self._journeys[1]
        sources, pickups = ({p.at: p.name for p in x} for x in (self.scenario.sources, self.scenario.pickups))
        shared = defaultdict(list)
        for r in sorted((r for r in flow.routes if r.people and r.path), key=lambda r: (r.first, -r.people)):
            end = r.shelter or r.pickup or pickups.get(r.path[-1], r.path[-1])
            shared[r.source or sources.get(r.path[0], r.path[0]), end, bool(r.shelter), r.path].append(r)
        numbers, journeys = Counter[str](), []
        for (source, end, by_road, _), routes in shared.items():
            numbers[source] += 1
            legs, table = tuple(self.legs(routes[0], flow)), "shelters" if by_road else "pickups"
            people = sum(route.people for route in routes)
            journeys.append(Journey(source, numbers[source], end, table, legs, routes, people))
        order = {source.name: k for k, source in enumerate(self.scenario.sources)}
        self._journeys = flow, sorted(journeys, key=lambda journey: order.get(journey.source, -1))
        return self._journeys[1]

    def vehicle(self, bus: Bus) -> Vehicle:
        """A bus's row of the fleet."""
        rows = (row for row in self.vehicles if row.depot == bus.depot and bus.kind in ("", row.name))
        return next(rows, None) or Vehicle(bus.kind, bus.depot)

    def drives(self, plan: Plan, bus: Bus) -> Iterator[Drive]:
        """Two drives for each trip: empty to the pickup, as soon as the bus is free, and then loaded."""
        vehicle, replanned = self.vehicle(bus), plan.settings.at or 0
        table, place, free = "depots", bus.depot, vehicle.ready
        boarding, unloading = (float(driving.leg(vehicle, 0, loaded)) for loaded in (False, True))
        for trip in bus.trips:
            timed = math.isfinite(trip.depart) and math.isfinite(trip.arrive)
            depart, arrive = (trip.depart, trip.arrive) if timed else (free, free)
            out, back = (
                tuple(self._bus_legs[pair] for pair in pairwise(way) if pair in self._bus_legs)
                for way in (trip.to_pickup, trip.to_shelter)
            )
            time = self._bus_times.get((place, trip.pickup), 0) if not trip.to_pickup else 0
            takes = float(driving.leg(vehicle, time + exact(sum(leg.time for leg in out)), False))
            leave = max(free, replanned) if depart - takes >= replanned else free
            reach, spare = min(depart, leave + takes - boarding), max(0, depart - takes - leave)
            yield Drive(place, trip.pickup, False, trip.people, leave, reach, depart, spare, out, table)
            reach = max(depart, arrive - unloading)
            yield Drive(trip.pickup, trip.shelter, True, trip.people, depart, reach, arrive, 0, back)
            table, place, free = "shelters", trip.shelter, arrive

    def shape(self, road: Road) -> tuple[Point, ...]:
        """The points along a road, bends included; none if an end has no position."""
        at, bends = self.scenario.positions, self.scenario.map and self.scenario.map.shapes.get(road.id)
        return bends or ((at[road.tail], at[road.head]) if road.tail in at and road.head in at else ())

    def line(self, legs: Iterable[Leg]) -> list[Point]:
        """The points along some roads in a row."""
        points: list[Point] = []
        for road, tail, _, _ in legs:
            points += self.shape(road)[:: 1 if tail == road.tail else -1][bool(points) :]
        return points


def _ring(corners: Sequence[Point], hole: bool) -> list[Point]:
    """A closed ring: anticlockwise for an outline, and clockwise for a hole, as in RFC 7946."""
    ring = [*corners, corners[0]] if corners[0] != corners[-1] else list(corners)
    clockwise = sum((b[0] - a[0]) * (b[1] + a[1]) for a, b in pairwise(ring)) > 0
    return ring if clockwise == hole else ring[::-1]
