"""Rule 9: how long a drive takes, by the scenario's table or on the roads that are open to buses."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

from evaclib.checker.lanes import LanePlan, Pair
from evaclib.scenario import Scenario


class Streets:
    """The roads that buses may take under a lane plan. With none, as in format 1, lanes do not matter."""

    def __init__(self, scenario: Scenario, lanes: LanePlan | None) -> None:
        self.scenario, self.lanes = scenario, lanes
        self.stops = {place.at for place in (*scenario.depots, *scenario.pickups, *scenario.shelters)}
        self._between: dict[Pair, list[tuple[float, float]]] = {}
        self._from: dict[str, dict[str, float]] = {}

    def _roads(self, pair: Pair) -> list[tuple[float, float]]:
        """The (time, closing time) of each road from a junction to the next that has a lane for buses."""
        s = self.scenario
        if pair not in self._between:
            self._between[pair] = []
            for road in s.roads_between.get(pair, ()):
                time = s.true_time(road) if road.bus_time is None else road.bus_time
                whole = road if road.along is None else s.roads_by_id.get(str(road.along))
                if whole and time < math.inf and (not self.lanes or self.lanes.keeps_a_lane(whole)):
                    closes = [r.closes for r in (road, whole) if r.closes is not None]
                    self._between[pair].append((time, min(closes, default=math.inf)))
        return self._between[pair]

    def follow(
        self, way: Sequence[str], start: str, end: str, since: float = math.inf, speed: float = 1
    ) -> float | str:
        """The time along these junctions, or in words why a bus cannot take them from `start` to `end`.

        It avoids the roads that close, unless it is known to drive `since` a time that lets it pass before.
        """
        if (way[0], way[-1]) != (start, end):
            return f"leads from {way[0]} to {way[-1]}, not from {start} to {end}"
        for zone in self.scenario.zones.intersection(way[1:-1]):
            return f"passes through the zone {zone}"
        total = 0.0
        for a, b in pairwise(way):
            roads = self._roads((a, b))
            times = [time for time, closes in roads if since + (total + time) / speed <= closes]
            if not times:
                why = "the road closes" if roads else "no road keeps a lane that is open to buses"
                return f"goes from {a} to {b}, where {why}"
            total += min(times)
        return total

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

        pairs = self.scenario.roads_between
        lasting = {pair: [t for t, closes in self._roads(pair) if closes == math.inf] for pair in pairs}
        times = {pair: min(times) for pair, times in lasting.items() if times}
        reach = {junction: k for k, junction in enumerate(self.stops.union(*times, self.scenario.zones))}
        leave = reach | {zone: k for k, zone in enumerate(self.scenario.zones, len(reach))}
        arcs = [leave[a] for a, _ in times], [reach[b] for _, b in times]
        size = len(reach) + len(self.scenario.zones)
        return csr_array((list(times.values()), arcs), (size, size), dtype=float), leave, reach
