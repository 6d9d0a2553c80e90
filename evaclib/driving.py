"""Bus times as exact numbers: the scenario's own, or the quickest ways over its roads."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from copy import copy
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any

from evaclib.quantities import Span, Time, exact
from evaclib.scenario import Road, RoadId, Scenario, Vehicle


def leg(vehicle: Vehicle, drive: Span, loaded: bool) -> Span:
    """How long a vehicle of `Scenario.vehicles` takes over a bus time: empty and then boarding, or loaded
    and then unloading. A time divided by a speed keeps six decimals."""
    speed = exact((vehicle.loaded_speed if loaded else None) or vehicle.speed)
    if speed != 1 and drive != math.inf:
        drive = exact(round(Fraction(drive) / speed, 6))
    return drive + exact((vehicle.unloading_time if loaded else vehicle.boarding_time) or 0)


def bus_times(scenario: Scenario) -> dict[tuple[str, str], Time]:
    """The time of every drive that a bus can make, by (from, to), without boarding or unloading."""
    if scenario.bus_times is None:
        return dict(Drives.of(scenario).times)
    both_ways = {(b, a): time for (a, b), time in scenario.bus_times.items()} | dict(scenario.bus_times)
    return {pair: exact(time) for pair, time in both_ways.items() if time != math.inf}


def bus_roads(scenario: Scenario) -> list[tuple[Road, float]]:
    """The roads that buses may take, with their times: those that have a lane and never close."""
    closing = {road.id for road in scenario.roads if road.closes is not None}
    timed = (
        (road, scenario.true_time(road) if road.bus_time is None else road.bus_time)
        for road in scenario.roads
        if (road.capacity or road.lanes) and road.id not in closing and road.along not in closing
    )
    return [(road, time) for road, time in timed if time < math.inf]


def into_danger(scenario: Scenario, roads: Sequence[Road]) -> tuple[list[bool], list[bool]]:
    """For each road, whether it leads from outside the danger zone into it: as it runs, and in reverse."""
    s, chart, forth, back = scenario, scenario.map, [False] * len(roads), [False] * len(roads)
    if not (chart and chart.danger_zone):
        return forth, back
    xs, ys = zip(*(point for part in chart.danger_polygons for point in part[0]), strict=True)
    (x, width), (y, height) = (((min(v) + max(v)) / 2, max(v) - min(v)) for v in (xs, ys))
    near = {name for name, at in s.positions.items() if abs(at[0] - x) <= width and abs(at[1] - y) <= height}
    lines = {
        k: chart.shapes.get(road.id)
        or [s.positions[end] for end in (road.tail, road.head) if end in s.positions]
        for k, road in enumerate(roads)
        if road.tail in near or road.head in near
    }
    answers = iter(chart.in_danger([point for line in lines.values() for point in line]))
    for k, line in lines.items():
        steps = set(pairwise([next(answers) for _ in line]))
        forth[k], back[k] = (False, True) in steps, (True, False) in steps
    return forth, back


class Drives:
    """The quickest ways from depots to pickups, pickups to shelters and shelters to pickups.

    `times` has each by the places' names, to six decimals. `roads` and `junctions` give its streets.

    >>> from evaclib.scenario import Depot, Pickup
    >>> roads = [Road(1, "d", "x", 1, 2), Road(2, "x", "y", 1, 3), Road(3, "d", "y", 1, 9)]
    >>> town = Scenario(roads=roads, depots=[Depot("d", 1)], pickups=[Pickup("y")])
    >>> Drives.of(town).times, Drives.of(town).junctions("d", "y")
    ({('d', 'y'): 5}, ('d', 'x', 'y'))
    """

    _last: tuple[Scenario, Drives] | None = None

    @classmethod
    def of(cls, scenario: Scenario) -> Drives:
        """The drives of a scenario. They are found once for variants with the same roads and stops."""
        last = cls._last
        if last is None or _geography(last[0]) != _geography(scenario):
            last = cls._last = scenario, cls(scenario)
        return last[1]

    def __init__(self, scenario: Scenario, roads: Sequence[tuple[Road, float]] | None = None) -> None:
        """The drives over all roads that buses may take, or only over these, each with its time."""
        self._scenario, self._number = scenario, dict[tuple[str, bool], int]()
        for stop in (*scenario.depots, *scenario.pickups, *scenario.shelters):
            self._node(stop.at, True), self._node(stop.at, False)
        timed = bus_roads(scenario) if roads is None else roads
        self._roads = [road for road, _ in timed]
        self._tails = [self._node(road.tail, True) for road in self._roads]
        self._heads = [self._node(road.head, False) for road in self._roads]
        self._lengths = [time for _, time in timed]
        self._entering: list[bool] = []  # the roads that loaded buses shun
        self._crossings: dict[tuple[str, str], float] = {}  # the fewest of those on each loaded drive
        self._measure()

    @cached_property
    def safe(self) -> Drives:
        """The drives if loaded buses enter the danger zone no more often than they must.

        A drive that could keep out only by roads that it is then `avoiding` cannot be made.
        """
        if not any(entering := into_danger(self._scenario, self._roads)[0]):
            return self
        other = copy(self)
        other._entering, other._crossings = entering, {}
        other._measure()
        return other

    def avoiding(self, closed: Collection[RoadId], delay: float = math.inf) -> Drives:
        """The drives if these roads are closed to buses, or take so much longer."""
        if not closed:
            return self
        other = copy(self)
        other._lengths = [
            time + delay if road.id in closed or road.along in closed else time
            for road, time in zip(self._roads, self._lengths, strict=True)
        ]
        other._measure()
        return other

    def _node(self, junction: str, leaving: bool) -> int:
        """A zone is two nodes, so that no way passes it."""
        key = junction, leaving and junction in self._scenario.zones
        return self._number.setdefault(key, len(self._number))

    def _measure(self) -> None:
        from evaclib.backend.paths import Graph

        s, ends = self._scenario, (self._tails, self._heads)
        empty = loaded = Graph(*ends, self._lengths, len(self._number))
        far = 1 + sum(time for time in self._lengths if time < math.inf)  # longer than any detour
        if self._entering:
            lengths = [
                time + far * enters for time, enters in zip(self._lengths, self._entering, strict=True)
            ]
            loaded = Graph(*ends, lengths, len(self._number))
        self._graphs = empty, loaded
        self.times: dict[tuple[str, str], Time] = {}
        self._trees: dict[tuple[str, bool], Any] = {}
        self._ways: dict[tuple[str, str, bool], tuple[Road, ...]] = {}
        for starts, stops, graph in (
            (s.depots, s.pickups, empty),
            (s.pickups, s.shelters, loaded),
            (s.shelters, s.pickups, empty),
        ):
            nodes = [self._node(end.at, False) for end in stops]
            for start in starts:
                row = graph.tree(self._node(start.at, True))[0][nodes].tolist()
                for end, time in zip(stops, row, strict=True):
                    pair, time = (start.name, end.name), 0 if start.at == end.at else time
                    if graph is not empty and time < math.inf:
                        crossings, time = divmod(time, far)
                        time = time if self._crossings.setdefault(pair, crossings) == crossings else math.inf
                    if time < math.inf:  # two kinds of stop may share a name: then the longer drive counts
                        self.times[pair] = max(exact(round(time, 6)), self.times.get(pair, 0))

    def roads(self, start: str, end: str, loaded: bool = False) -> tuple[Road, ...]:
        """The roads of the drive between two stops' junctions; none if there is no way."""
        if start != end and (start, end, loaded) not in self._ways:
            if (start, loaded) not in self._trees:
                self._trees[start, loaded] = self._graphs[loaded].tree(self._node(start, True))[1]
            arcs = self._graphs[loaded].path(self._trees[start, loaded], self._node(end, False))
            self._ways[start, end, loaded] = tuple(self._roads[arc] for arc in arcs)
        return self._ways.get((start, end, loaded), ())

    def junctions(self, start: str, end: str, loaded: bool = False) -> tuple[str, ...]:
        """The junctions of that drive, both ends included."""
        return (start, *(road.head for road in self.roads(start, end, loaded)))


def _geography(s: Scenario) -> object:
    stops = [[(stop.name, stop.at) for stop in table] for table in (s.depots, s.pickups, s.shelters)]
    return stops, s.zones, s.roads, s.map
