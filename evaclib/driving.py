"""Bus times as exact numbers: the scenario's own, or those of the best ways over its roads."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, cached_property, lru_cache
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple

from evaclib.quantities import Span, Time, exact
from evaclib.scenario import Place, Road, RoadId, Scenario, Size, Vehicle

if TYPE_CHECKING:
    from evaclib.backend.paths import Tree

Pair = tuple[str, str]
DANGER = 20  # steps of detour that are worth one step less in the danger zone
U_TURN_SECONDS = 300  # of detour that are worth not turning round in the street
_SAMPLES = 4  # points on each straight piece of a road that are tested for the danger zone


def leg(vehicle: Vehicle, drive: Span, loaded: bool) -> Span:
    """How long a vehicle of `Scenario.vehicles` takes over a bus time: empty and then boarding, or loaded
    and then unloading. A time divided by a speed keeps six decimals."""
    if (speed := speed_of(vehicle, loaded)) != 1 and drive != math.inf:
        drive = _at_speed(drive, speed)
    return drive + exact((vehicle.unloading_time if loaded else vehicle.boarding_time) or 0)


@lru_cache(2**14, typed=True)  # a large fleet has many vehicles of each speed
def _at_speed(drive: Span, speed: float) -> Span:
    return exact(round(Fraction(drive) / exact(speed), 6))


def speed_of(vehicle: Vehicle, loaded: bool) -> float:
    """A vehicle's speed, with or without passengers."""
    return (vehicle.loaded_speed if loaded else None) or vehicle.speed


def bus_times(scenario: Scenario) -> dict[Pair, Time]:
    """The time of every drive that a bus can make, by the names (from, to), without boarding or unloading.

    Where stops of two kinds share a name and stand apart, it has the longer drive. `drive_times` has both.
    """
    if scenario.bus_times is not None:
        both_ways = {(b, a): time for (a, b), time in scenario.bus_times.items()} | dict(scenario.bus_times)
        return {pair: exact(time) for pair, time in both_ways.items() if time != math.inf}
    times, by_name = Drives.of(scenario).times, dict[Pair, Time]()
    for start, end, _ in every_drive(scenario):
        if (time := times.get((start.label, end.label))) is not None:
            by_name[start.name, end.name] = max(time, by_name.get((start.name, end.name), 0))
    return by_name


def drive_times(scenario: Scenario) -> dict[Pair, Time]:
    """The same times, by the `label` of each end."""
    if scenario.bus_times is None:
        return Drives.of(scenario).times
    times = bus_times(scenario)
    timed = ((a, b, times.get((a.name, b.name))) for a, b, _ in every_drive(scenario))
    return {(a.label, b.label): time for a, b, time in timed if time is not None}


def every_drive(scenario: Scenario) -> Iterator[tuple[Place, Place, bool]]:
    """The drives that a bus may have to make: from, to, and whether it is loaded."""
    yield from product((*scenario.depots, *scenario.shelters), scenario.pickups, [False])
    yield from product(scenario.pickups, scenario.shelters, [True])


def bus_roads(scenario: Scenario) -> list[tuple[Road, float]]:
    """The roads that have a lane for buses, with their times."""
    timed = (
        (road, scenario.true_time(road) if road.bus_time is None else road.bus_time)
        for road in scenario.roads
        if road.capacity or road.lanes
    )
    return [(road, time) for road, time in timed if time < math.inf]


def exposure(scenario: Scenario, roads: Sequence[Road]) -> Any:
    """A row for each road: the share of it that is in the danger zone, and whether it leads from outside
    into that zone, as it runs and in reverse."""
    import numpy as np

    s, chart, found = scenario, scenario.map, np.zeros((len(roads), 3))
    if not (chart and chart.danger_zone):
        return found
    xs, ys = zip(*(point for part in chart.danger_polygons for point in part[0]), strict=True)
    (x, width), (y, height) = (((min(v) + max(v)) / 2, max(v) - min(v)) for v in (xs, ys))
    near = {name for name, at in s.positions.items() if abs(at[0] - x) <= width and abs(at[1] - y) <= height}
    lines = {}
    for k, road in enumerate(roads):
        if (road.tail in near or road.head in near) and {road.tail, road.head} <= s.positions.keys():
            line = np.array(chart.shapes.get(road.id) or (s.positions[road.tail], s.positions[road.head]))
            along = np.arange(_SAMPLES * (len(line) - 1) + 1) / _SAMPLES
            lines[k] = np.c_[tuple(np.interp(along, range(len(line)), axis) for axis in line.T)]
    answers = np.array(chart.in_danger([point for line in lines.values() for point in line.tolist()]), float)
    for k, line in lines.items():
        inside, answers = answers[: len(line)], answers[len(line) :]
        lengths = np.hypot(*np.diff(line, axis=0).T) + 1e-12
        share = np.average((inside[:-1] + inside[1:]) / 2, weights=lengths)
        found[k] = share, (np.diff(inside) > 0).any(), (np.diff(inside) < 0).any()
    return found


class Way(NamedTuple):
    """The roads of a drive, with the bus time of each and the time at which each closes."""

    roads: tuple[Road, ...] = ()
    times: tuple[float, ...] = ()
    closes: tuple[float, ...] = ()

    @property
    def time(self) -> Time:
        """Its bus time, to six decimals."""
        return exact(round(sum(self.times), 6))

    @property
    def lanes(self) -> frozenset[RoadId]:
        """The roads that must keep a lane for it. A bus stop's stretch counts as its whole road."""
        return frozenset(road.id if road.along is None else road.along for road in self.roads)

    def last_start(self, speed: float) -> Span:
        """When a bus must have set off, to be off each road as it closes and ahead of the hazard."""
        latest, so_far = math.inf, 0.0
        for road, time, closes in zip(*self, strict=True):
            last_entry = min(closes - time / speed, road.last_entry(time / speed))
            latest, so_far = min(latest, last_entry - so_far / speed), so_far + time
        return latest if latest == math.inf else exact(round(latest, 6))


class BusNetwork:
    """The roads that buses may take, as a graph of turns."""

    def __init__(self, scenario: Scenario) -> None:
        import numpy as np

        from evaclib.backend.paths import TurnGraph

        s, timed = scenario, bus_roads(scenario)
        self.scenario, self.roads = s, [road for road, _ in timed]
        self.time = np.array([time for _, time in timed], dtype=float)
        self.node = {stop.at: 0 for stop in (*s.depots, *s.pickups, *s.shelters)}
        self.node = {junction: k for k, junction in enumerate(self.node)}
        tail = np.array([self.node.setdefault(road.tail, len(self.node)) for road in self.roads], dtype=int)
        head = np.array([self.node.setdefault(road.head, len(self.node)) for road in self.roads], dtype=int)
        self.graph = graph = TurnGraph(tail, head, len(self.node))

        number = {str(road.id): k for k, road in enumerate(self.roads)} if s.banned_turns else {}
        bans = [(str(x.from_road), str(x.to_road)) for x in s.banned_turns if x.travel != "drive"]
        banned = graph.among([(number[a], number[b]) for a, b in bans if a in number and b in number])
        in_zone = np.isin(head[graph.before], [self.node.get(zone, -1) for zone in s.zones])
        self.turn_time = np.where(banned | in_zone, math.inf, 0)

        closing = {road.id: road.closes for road in s.roads if road.closes is not None}
        self.closes = [
            min(closing.get(key, math.inf) for key in (x.id, x.along) if key is not None) for x in self.roads
        ]
        self.changing = bool(closing) or any(road.hazard for road in self.roads)
        self.limited = [road for road in self.roads if road.max_height or road.max_width or road.max_weight]
        self.last_entry = cache(self._last_entry)

    @cached_property
    def in_danger(self) -> Any:
        """The share of each road that is in the danger zone."""
        return exposure(self.scenario, self.roads)[:, 0]

    def _last_entry(self, speed: float) -> Any:
        """The last moment at which a bus of this speed may enter each road."""
        import numpy as np

        if not self.changing:
            return np.full(len(self.time), math.inf)
        times = self.time / speed
        ahead = [road.last_entry(time) for road, time in zip(self.roads, times.tolist(), strict=True)]
        return np.minimum(self.closes - times, ahead)

    def too_small(self, size: Size) -> frozenset[RoadId]:
        """The roads that stop a vehicle of this size."""
        return frozenset(road.id for road in self.limited if not road.admits(size))


@dataclass(frozen=True)
class Drives:
    """The best ways from depots to pickups, pickups to shelters and shelters to pickups.

    `times` has each by the stops' labels, to six decimals, and `way` gives its roads. They are the quickest,
    unless the fields below say otherwise.

    >>> from evaclib.scenario import Depot, Pickup
    >>> roads = [Road(1, "d", "x", 1, 2), Road(2, "x", "y", 1, 3), Road(3, "d", "y", 1, 9)]
    >>> town = Scenario(roads=roads, depots=[Depot("d", 1)], pickups=[Pickup("y")])
    >>> Drives.of(town).times, Drives.of(town).junctions("d", "y")
    ({('depot d', 'pickup y'): 5}, ('d', 'x', 'y'))
    """

    network: BusNetwork
    closed: frozenset[RoadId] = frozenset()  # roads that it cannot take
    shunned: frozenset[RoadId] = frozenset()  # roads that it takes only to save `detour` steps each
    detour: float = 0
    careful: bool = False  # on a map it shuns U-turns, and with passengers the danger zone
    until: float = 0  # it keeps to the ways that are open until then, or else for longest
    speed: float = 1  # of the vehicle for which that is reckoned

    @classmethod
    def of(cls, scenario: Scenario) -> Drives:
        """The quickest drives of a scenario. Variants with the same roads and stops share them."""
        if not _last or _geography(_last[0].network.scenario) != _geography(scenario):
            _last[:] = [cls(BusNetwork(scenario))]
        return _last[0]

    def avoiding(self, closed: Collection[RoadId]) -> Drives:
        """The drives if these roads are closed to buses too."""
        return replace(self, closed=self.closed.union(closed)) if closed else self

    @cached_property
    def times(self) -> dict[Pair, Time]:
        """The time of each drive that can be made."""
        import numpy as np

        n, s, times = self.network, self.network.scenario, dict[Pair, Time]()
        for starts, ends, loaded in (
            ((*s.depots, *s.shelters), s.pickups, False),
            (s.pickups, s.shelters, True),
        ):
            nodes = np.array([n.node[start.at] for start in starts], dtype=int)
            for end in ends:
                tree = self._tree(end.at, loaded)
                far = np.r_[tree.total(n.time), math.inf][n.graph.first_links(tree, nodes)].tolist()
                for start, time in zip(starts, far, strict=True):
                    if start.at == end.at or time < math.inf:
                        times[start.label, end.label] = 0 if start.at == end.at else exact(round(time, 6))
        return times

    def way(self, start: str, end: str, loaded: bool = False) -> Way | None:
        """The drive between two stops' junctions, if there is one."""
        import numpy as np

        n, key = self.network, (start, end, loaded)
        if start != end and key not in self._ways:
            tree = self._tree(end, loaded)
            links = tree.path(int(n.graph.first_links(tree, np.array([n.node[start]]))[0]))
            roads, closes = tuple(n.roads[k] for k in links), tuple(n.closes[k] for k in links)
            self._ways[key] = Way(roads, tuple(n.time[links].tolist()), closes) if links else None
        return self._ways.get(key, Way())

    def roads(self, start: str, end: str, loaded: bool = False) -> tuple[Road, ...]:
        """The roads of that drive; none if there is no way."""
        return (self.way(start, end, loaded) or Way()).roads

    def junctions(self, start: str, end: str, loaded: bool = False) -> tuple[str, ...]:
        """The junctions of that drive, both ends included."""
        return (start, *(road.head for road in self.roads(start, end, loaded)))

    def lanes_for(self, drives: Collection[tuple[Place, Place, bool]]) -> frozenset[RoadId]:
        """The roads that must keep a lane for these drives, each (from, to, loaded)."""
        ways = (self.way(start.at, end.at, loaded) for start, end, loaded in drives)
        return frozenset().union(*(way.lanes for way in ways if way))

    @cached_property
    def _ways(self) -> dict[tuple[str, str, bool], Way | None]:
        return {}

    @cached_property
    def _trees(self) -> dict[tuple[str, bool], Tree]:
        return {}

    @cached_property
    def _costs(self) -> tuple[Any, Any]:
        """What each road counts for, and the last moment to enter it."""
        import numpy as np

        n = self.network
        cost, last_entry = n.time / self.speed, n.last_entry(self.speed)
        for roads, more in ((self.shunned, self.detour), (self.closed, math.inf)):
            if roads:
                cost = cost + np.where([x.id in roads or x.along in roads for x in n.roads], more, 0)
        return np.where(last_entry < -1e-9, math.inf, cost), last_entry

    def _tree(self, end: str, loaded: bool) -> Tree:
        import numpy as np

        if (end, loaded) not in self._trees:
            n, chart, (cost, last_entry) = self.network, self.network.scenario.map, self._costs
            turn_time, end_by = n.turn_time, np.full(len(n.node), -math.inf)
            if self.careful and chart:
                turn_time = turn_time + n.graph.u_turn * U_TURN_SECONDS / chart.step_seconds
                cost = cost + DANGER * loaded * n.in_danger * n.time
            for_ever = last_entry[last_entry < math.inf].max(initial=0) + cost[cost < math.inf].sum()
            end_by[n.node[end]] = min(self.until, for_ever)
            closing = last_entry if self.until else np.full(len(cost), math.inf)
            self._trees[end, loaded] = n.graph.latest(cost, turn_time, end_by, closing)
        return self._trees[end, loaded]


_last: list[Drives] = []


def _geography(s: Scenario) -> object:
    stops = [[(stop.name, stop.at) for stop in table] for table in (s.depots, s.pickups, s.shelters)]
    return stops, s.zones, s.roads, s.map, s.banned_turns
