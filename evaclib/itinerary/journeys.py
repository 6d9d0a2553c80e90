"""The evacuees' routes as roads in a row, each entered in a known step."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import NamedTuple

from evaclib.results import Plan, Route
from evaclib.scenario import Point, Road, Scenario

PlaceKey = tuple[str, str]  # a table of the scenario, and a name in it
Run = tuple[int, int, int]  # first step, last step, people a step
DUST = 1e-9  # what a sum of unrounded times may be out by


class Leg(NamedTuple):
    """A road taken from `tail` to `head`, in this unrounded `time` or these whole `steps`."""

    road: Road
    tail: str
    head: str
    time: float = 0
    steps: int = 0

    @property
    def backwards(self) -> bool:
        """Whether it runs against the road's direction, on reversed lanes."""
        return self.tail != self.road.tail


def shape(scenario: Scenario, road: Road) -> tuple[Point, ...]:
    """The points along a road, bends included; none if an end has no position."""
    at, bends = scenario.positions, scenario.map and scenario.map.shapes.get(road.id)
    return bends or ((at[road.tail], at[road.head]) if road.tail in at and road.head in at else ())


@dataclass(frozen=True, eq=False)
class Journey:
    """A way from a source, and the `routes` that share it. A source's journeys are numbered from 1."""

    source: str
    number: int
    end: PlaceKey
    mode: str  # "drive" or "walk"
    legs: tuple[Leg, ...]
    entries: tuple[int, ...]  # each leg is entered so many steps after setting out
    routes: tuple[Route, ...]  # in order of departure, each with the `time` that it takes

    @property
    def people(self) -> int:
        """Everyone who goes this way."""
        return sum(route.people for route in self.routes)

    @property
    def last(self) -> int:
        """The last step in which anyone sets out."""
        return max(route.last for route in self.routes)

    @property
    def time(self) -> int:
        """The whole steps that it takes."""
        return max(route.time for route in self.routes)

    @property
    def exits(self) -> tuple[int, ...]:
        """Each leg is left so many steps after setting out."""
        return (*self.entries, self.time)[1:]

    @property
    def latest(self) -> float:
        """The last step in which one could set out, and pass each road before it closes or is overrun."""
        latest, gone = math.inf, 0.0
        for leg, entry in zip(self.legs, self.entries, strict=True):
            if leg.road.closes is not None:
                latest = min(latest, leg.road.closes - leg.steps - entry)
            if leg.road.hazard:
                latest = min(latest, leg.road.last_entry(leg.time, leg.backwards) - gone)
            gone += leg.time
        return math.floor(latest + DUST) if math.isfinite(latest) else latest

    def runs(self, later: int = 0) -> list[Run]:
        """Who sets out when, or passes a point so many steps `later`."""
        return [(route.first + later, route.last + later, route.rate) for route in self.routes]

    @property
    def arrivals(self) -> list[Run]:
        """Who reaches the end when."""
        return [(route.first + route.time, route.last + route.time, route.rate) for route in self.routes]


def journeys(scenario: Scenario, plan: Plan) -> list[Journey]:
    """The distinct ways of a plan's routes, source by source, in the order in which they are first used."""
    sources = {source.name: source for source in scenario.sources}
    source_at = {source.at: source.name for source in scenario.sources}
    end_at = {z.at: ("shelters", z.name) for z in scenario.shelters if z.by_road}
    end_at |= {y.at: ("pickups", y.name) for y in scenario.pickups}
    shared = defaultdict(list)
    for route in sorted(plan.routes, key=lambda route: (route.first, -route.rate)):
        if route.people and route.path:
            source = route.source or source_at.get(route.path[0], route.path[0])
            end = ("shelters", route.shelter) if route.shelter else ("pickups", route.pickup)
            end = end if end[1] else end_at.get(route.path[-1], ("pickups", route.path[-1]))
            mode = scenario.mode(sources[source]) if source in sources else "drive"
            shared[source, end, mode, route.path, route.roads].append(route)

    unrounded = scenario.rounded and _keeps_true_times(plan)
    numbers, found = Counter[str](), []
    for (source, end, mode, *_), routes in shared.items():
        legs = tuple(_legs(scenario, routes[0], mode, plan.flow.format))
        numbers[source] += 1
        times = accumulate((leg.time if unrounded else leg.steps for leg in legs), initial=0.0)
        *entries, time = (int(time + 0.5 + DUST) for time in times)
        timed = tuple(route if unrounded else replace(route, time=time) for route in routes)
        found.append(Journey(source, numbers[source], end, mode, legs, tuple(entries), timed))
    order = {name: k for k, name in enumerate(sources)}
    return sorted(found, key=lambda journey: order.get(journey.source, -1))


def _legs(scenario: Scenario, route: Route, mode: str, format: int) -> Iterator[Leg]:
    """Reversed lanes take the least time of the opposite roads; from format 3, on a map, their street's."""

    def between(tail: str, head: str) -> Sequence[Road]:
        roads = scenario.roads_between.get((tail, head), ())
        return [road for road in roads if (road.capacity or not road.lanes) and scenario.mode(road) == mode]

    by_street = format >= 3 and scenario.rounded
    for k, (tail, head) in enumerate(pairwise(route.path)):
        named = scenario.roads_by_id.get(str(route.roads[k])) if k < len(route.roads) else None
        if road := named or next(iter(between(tail, head) or between(head, tail)), None):
            like: Sequence[Road] = [road]
            if road.tail != tail:
                like = [scenario.opposite(road) or road] if by_street else between(tail, head) or like
            yield Leg(road, tail, head, min(map(scenario.true_time, like)), min(x.time for x in like))


def _keeps_true_times(plan: Plan) -> bool:
    """Whether a plan is of format 2 or later, by its own word or by its keys."""
    drives = any(trip.to_shelter for trip in plan.trips)
    lanes = any(lanes.lanes for lanes in plan.reversed)
    return plan.flow.format > 1 or drives or lanes or any(route.shelter for route in plan.routes)
