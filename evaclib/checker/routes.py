"""Rules 1, 10 and 13: follows every route, and counts who enters each road in each step."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise, repeat
from typing import NamedTuple

from evaclib.checker.floats import countable
from evaclib.checker.junctions import Crossings, Passage
from evaclib.checker.lanes import LanePlan, Pair, Way
from evaclib.checker.verdict import Fault
from evaclib.results import Flow, Plan, Route
from evaclib.scenario import Pickup, RoadId, Scenario, Shelter

Run = tuple[int, int, int]  # first step, last step, people a step
_DUST = 1e-9  # what a sum of unrounded times may be out by


class Journey(NamedTuple):
    """A route with its ends named. It enters each way so many steps after leaving, and takes `time`."""

    source: str
    pickup: str
    shelter: str
    ways: list[Way]
    entries: list[int]
    time: int
    safe_until: float  # the last moment at which one may leave, and keep ahead of the hazard
    passages: list[Passage]  # into its ways, and through the junctions that have limits


class _LostError(Exception):
    """A route cannot be followed."""


class Traffic:
    """The people on the roads. `journeys` holds each route that can be followed, by its place in the plan.

    On a map, a plan in format 2 runs by the unrounded times, as does one that has that format's keys.
    """

    def __init__(self, scenario: Scenario, plan: Plan | Flow) -> None:
        self.scenario, self.flow = scenario, plan if isinstance(plan, Flow) else plan.flow
        self.lanes = LanePlan(scenario, self.flow)
        self.faults = list(self.lanes.faults)
        self.unrounded = scenario.rounded and (self.flow.format > 1 or _has_new_keys(plan, self.flow))
        self.journeys: dict[int, Journey] = {}
        self.leaving: dict[str, list[Run]] = defaultdict(list)  # by source
        self.arriving: dict[str, list[Run]] = defaultdict(list)  # by pickup
        self.sheltered: dict[str, list[Run]] = defaultdict(list)  # by shelter
        self._ways: dict[tuple[str, str, RoadId | None, str], Way] = {}
        self.users: dict[tuple[Pair, str], dict[RoadId, Way]] = defaultdict(dict)  # by junctions and mode
        self._crossings = Crossings(scenario)
        self._sources = {source.name: source for source in scenario.sources}
        self._pickups = {y.name: y for y in scenario.pickups}
        self._shelters = {z.name: z for z in scenario.shelters}
        self._standing: dict[tuple[str, str], list[str]] = defaultdict(list)
        direct = [z for z in scenario.shelters if z.by_road]
        for kind, places in (("source", scenario.sources), ("pickup", scenario.pickups), ("shelter", direct)):
            for place in places:
                self._standing[kind, place.at].append(place.name)
        followed: dict[Route, Journey] = {}  # routes that differ only in their steps are followed once
        for k, route in enumerate(self.flow.routes):
            try:
                _require_whole_steps(route)
                path = replace(route, first=0, last=0, rate=bool(route.rate))
                self.journeys[k] = followed[path] = followed.get(path) or self._follow(route, k)
            except _LostError as problem:
                self._blame(k, Fault(1, str(problem), place=route.source or None))
            else:
                self._send(route, k)
        for (pair, _), ways in self.users.items():
            self.faults += self.lanes.crowding(pair, list(ways.values()))
        self.faults += self._crossings.overloads()

    def _blame(self, k: int, fault: Fault) -> None:
        self.faults.append(replace(fault, message=f"route {k + 1} {fault.message}", route=k))

    def _follow(self, route: Route, k: int) -> Journey:
        source, pickup, shelter = self._ends(route)
        mode = self.scenario.mode(self._sources[source])
        end: Pickup | Shelter = self._shelters[shelter] if shelter else self._pickups[pickup]
        if not self.scenario.takes(end, mode):
            raise _LostError(f"ends at {end.name}, which does not take those who {mode}")
        if route.roads and len(route.roads) != len(route.path) - 1:
            raise _LostError(f"has {len(route.path) - 1} legs, but names {len(route.roads)} roads")
        if zones := self.scenario.zones.intersection(route.path[1:-1]):
            raise _LostError(f"passes through the zone {min(zones)}")
        ways, entries, time, true, safe_until = [], [], 0, 0.0, math.inf
        for (a, b), name in zip(pairwise(route.path), route.roads or repeat(None), strict=False):
            way = self._ways.get((a, b, name, mode)) or self._way(a, b, name, mode)
            ways.append(way)
            entries.append(int(true + 0.5 + _DUST) if self.unrounded else time)
            safe_until = min(safe_until, way.safe_until - true)
            time, true = time + way.time, true + way.true_time
        if self.unrounded and not countable(route.time, 0):
            raise _LostError(f"has the time {route.time}; it needs whole steps")
        time = int(route.time) if self.unrounded else time
        is_real = true - 0.5 - _DUST <= time < true + 1
        if self.scenario.rounded and route.rate and not is_real:
            text = f"takes {time} steps, but its roads take {true:.3f}"
            self._blame(k, Fault(10, text, place=source, since=2))
        for fault in self._crossings.banned(ways, mode) if route.rate else ():
            self._blame(k, fault)
        passages = [(way.changes, entry, 1) for way, entry in zip(ways, entries, strict=True)]
        passages += self._crossings.passages(route.path, entries, mode)
        return Journey(source, pickup, shelter, ways, entries, time, safe_until, passages)

    def _ends(self, route: Route) -> tuple[str, str, str]:
        if not route.path or (route.pickup and route.shelter):
            raise _LostError("names both a pickup and a shelter" if route.path else "has an empty path")
        start, end = route.path[0], route.path[-1]
        source = self._place("source", route.source, start)
        only_a_shelter = self._standing["shelter", end] and not self._standing["pickup", end]
        if route.shelter or (only_a_shelter and not route.pickup):
            return source, "", self._place("shelter", route.shelter, end)
        return source, self._place("pickup", route.pickup, end), ""

    def _place(self, kind: str, name: str, junction: str) -> str:
        found = [other for other in self._standing[kind, junction] if name in ("", other)]
        if len(found) != 1:
            kind = "by_road shelter" if kind == "shelter" else kind
            raise _LostError(f"has an end at {junction}, which is not where one {kind} of that name stands")
        return found[0]

    def _way(self, a: str, b: str, name: RoadId | None, mode: str) -> Way:
        choice = self.lanes.between(a, b, mode) or self.lanes.between(b, a, mode)
        if name is None and len(choice) > 1:
            raise _LostError(f"must name one of the parallel roads from {a} to {b}")
        road = next(iter(choice), None) if name is None else self.lanes.by_id.get(str(name))
        if road is None or (a, b) not in ((road.tail, road.head), (road.head, road.tail)):
            why = "no road does" if name is None else f"road {name} does not"
            raise _LostError(f"goes from {a} to {b}, but {why}")
        if self.scenario.mode(road) != mode:
            raise _LostError(f"takes road {road.id}, which is not for those who {mode}")
        way = self.users[(a, b), mode].setdefault(road.id, self.lanes.way(road, a))
        self._ways[a, b, name, mode] = way
        return way

    def _send(self, route: Route, k: int) -> None:
        first, last, rate = int(route.first), int(route.last), int(route.rate)
        journey = self.journeys[k]
        source = self._sources[journey.source]
        if not rate:
            return
        for changes, entry, units in journey.passages:
            changes[first + entry] += rate * units
            changes[last + entry + 1] -= rate * units
        for way, entry in zip(journey.ways, journey.entries, strict=True):
            if way.road.closes is not None and last + entry > way.last_entry:
                text = f"is on road {way.road.id} until {last + entry + way.time}"
                self._blame(k, Fault(8, f"{text}, but it closes at {way.road.closes}", road=str(way.road.id)))
        if source.closes is not None and last > source.closes:
            text = f"leaves {source.name} until step {last}, but the hazard reaches it at {source.closes}"
            self._blame(k, Fault(13, text, place=source.name))
        elif last > journey.safe_until + _DUST:
            text = f"leaves {source.name} until step {last}, but the hazard catches those who leave"
            self._blame(k, Fault(13, f"{text} after {journey.safe_until:.3f}", place=source.name))
        self.leaving[journey.source].append((first, last, rate))
        end = self.sheltered[journey.shelter] if journey.shelter else self.arriving[journey.pickup]
        end.append((first + journey.time, last + journey.time, rate))


def _require_whole_steps(route: Route) -> None:
    whole_steps = countable(route.first, 1) and countable(route.last, route.first)
    if not (whole_steps and countable(route.rate, 0)):
        raise _LostError(
            f"sends {route.rate} people in steps {route.first} to {route.last}; "
            "it needs whole people, in whole steps from 1 on"
        )


def _has_new_keys(plan: Plan | Flow, flow: Flow) -> bool:
    drives = isinstance(plan, Plan) and any(trip.to_shelter for trip in plan.trips)
    return drives or any(x.lanes for x in flow.reversed) or any(route.shelter for route in flow.routes)
