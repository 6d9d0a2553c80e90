"""Rule 9: how long a drive takes, by the scenario's table or on the roads that are open to buses."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

from evaclib.checker.lanes import LanePlan, Pair
from evaclib.scenario import Road, Scenario


class Streets:
    """The roads that buses may take under a lane plan. With none, as in format 1, lanes do not matter."""

    def __init__(self, scenario: Scenario, by_id: Mapping[str, Road], lanes: LanePlan | None) -> None:
        self.scenario, self.by_id, self.lanes = scenario, by_id, lanes
        self.stops = {place.at for place in (*scenario.depots, *scenario.pickups, *scenario.shelters)}
        self._from: dict[str, dict[str, float]] = {}

    def _open(self, road: Road | None) -> bool:
        return road is not None and road.closes is None and (not self.lanes or self.lanes.keeps_a_lane(road))

    @cached_property
    def times(self) -> dict[Pair, float]:
        """The quickest open road from each junction to the next."""
        times: dict[Pair, float] = {}
        for road in self.scenario.roads:
            time = self.scenario.true_time(road) if road.bus_time is None else road.bus_time
            is_open = self._open(road) and (road.along is None or self._open(self.by_id.get(str(road.along))))
            if is_open and time < times.get((road.tail, road.head), math.inf):
                times[road.tail, road.head] = time
        return times

    def follow(self, way: Sequence[str], start: str, end: str) -> float | str:
        """The time along these junctions, or in words why a bus cannot take them from `start` to `end`."""
        if (way[0], way[-1]) != (start, end):
            return f"leads from {way[0]} to {way[-1]}, not from {start} to {end}"
        for zone in self.scenario.zones.intersection(way[1:-1]):
            return f"passes through the zone {zone}"
        for a, b in pairwise(way):
            if (a, b) not in self.times:
                return f"goes from {a} to {b}, where no road keeps a lane that is open to buses"
        return math.fsum(self.times[pair] for pair in pairwise(way))

    def quickest(self, start: str, end: str) -> float:
        """The least time from one stop's junction to another's; infinite if no way leads there."""
        from scipy.sparse.csgraph import dijkstra

        if start not in self._from:
            graph, leave, reach = self._graph
            row = dijkstra(graph, indices=leave[start])
            self._from[start] = {stop: float(row[reach[stop]]) for stop in self.stops} | {start: 0}
        return self._from[start][end]

    @cached_property
    def _graph(self) -> tuple[Any, dict[str, int], dict[str, int]]:
        """A zone is left at another node than it is reached at, so that no way leads through it."""
        from scipy.sparse import csr_array

        junctions = self.stops.union(*self.times, self.scenario.zones)
        reach = {junction: k for k, junction in enumerate(junctions)}
        leave = reach | {zone: k for k, zone in enumerate(self.scenario.zones, len(reach))}
        arcs = [leave[a] for a, _ in self.times], [reach[b] for _, b in self.times]
        size = len(reach) + len(self.scenario.zones)
        return csr_array((list(self.times.values()), arcs), (size, size), dtype=float), leave, reach
