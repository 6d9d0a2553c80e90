"""Rules 9, 11, 13 and 14 for buses: how long a drive takes on the roads that are open to it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

from evaclib.checker.lanes import LanePlan, Pair
from evaclib.scenario import Road, Scenario, Size

_DUST = 1e-6  # what times that keep six decimals may be out by


class _Stretch(NamedTuple):
    road: Road
    time: float
    closes: float


class Streets:
    """The roads that buses may take under a lane plan. With none, as in format 1, lanes do not matter."""

    def __init__(self, scenario: Scenario, lanes: LanePlan | None) -> None:
        self.scenario, self.lanes = scenario, lanes
        self.stops = {place.at for place in (*scenario.depots, *scenario.pickups, *scenario.shelters)}
        self._between: dict[Pair, list[_Stretch]] = {}
        self._bans = {
            (str(x.from_road), str(x.to_road)) for x in scenario.banned_turns if x.travel != "drive"
        }
        self._from: dict[str, dict[str, float]] = {}

    def _roads(self, pair: Pair) -> list[_Stretch]:
        """Each road from a junction to the next that has a lane for buses."""
        s = self.scenario
        if pair not in self._between:
            self._between[pair] = []
            for road in s.roads_between.get(pair, ()):
                time = s.true_time(road) if road.bus_time is None else road.bus_time
                whole = road if road.along is None else s.roads_by_id.get(str(road.along))
                if whole and time < math.inf and (not self.lanes or self.lanes.keeps_a_lane(whole)):
                    closes = [r.closes for r in (road, whole) if r.closes is not None]
                    self._between[pair].append(_Stretch(road, time, min(closes, default=math.inf)))
        return self._between[pair]

    def follow(
        self, way: Sequence[str], start: str, end: str, since: float, speed: float, size: Size | None = None
    ) -> float | tuple[int, str]:
        """The bus time along these junctions, or the rule and the reason why a bus cannot take them.

        It sets off at the time `since`. Given its `size`, it also obeys the map's limits and banned turns.
        """
        if (way[0], way[-1]) != (start, end):
            return 9, f"leads from {way[0]} to {way[-1]}, not from {start} to {end}"
        if zones := self.scenario.zones.intersection(way[1:-1]):
            return 9, f"passes through the zone {min(zones)}"
        bans = self._bans if size else ()
        so_far = {"": 0.0}  # the least time, by the road just taken
        for a, b in pairwise(way):
            onward, why = dict[str, float](), (9, "no road keeps a lane that is open to buses")
            for road, time, closes in self._roads((a, b)):
                allowed = [t for last, t in so_far.items() if (last, str(road.id)) not in bans]
                if size and not road.admits(size):
                    why = 11, "it is too high, wide or heavy for the road"
                elif not allowed:
                    why = 11, "the turn is banned"
                elif since + min(allowed) / speed > road.last_entry(time / speed) + _DUST:
                    why = 13, "the hazard catches it"
                elif since + (min(allowed) + time) / speed > closes + _DUST:
                    why = 9, "the road closes"
                else:
                    onward[str(road.id)] = min(allowed) + time
            if not onward:
                return why[0], f"goes from {a} to {b}, where {why[1]}"
            so_far = onward
        return min(so_far.values())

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
        lasting = {
            pair: [x.time for x in self._roads(pair) if x.closes == math.inf and not x.road.hazard]
            for pair in pairs
        }
        times = {pair: min(times) for pair, times in lasting.items() if times}
        reach = {junction: k for k, junction in enumerate(self.stops.union(*times, self.scenario.zones))}
        leave = reach | {zone: k for k, zone in enumerate(self.scenario.zones, len(reach))}
        arcs = [leave[a] for a, _ in times], [reach[b] for _, b in times]
        size = len(reach) + len(self.scenario.zones)
        return csr_array((list(times.values()), arcs), (size, size), dtype=float), leave, reach
