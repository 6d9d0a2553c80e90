"""The scenario that remains after part of a plan, and the way back from its plan to a whole one."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate
from typing import Any, NamedTuple

from evaclib.checker.drives import Streets
from evaclib.checker.routes import Run, Traffic
from evaclib.checker.timetable import vehicles_of
from evaclib.driving import bus_times, leg
from evaclib.planning.replanning.past import Past
from evaclib.planning.replanning.roads import fixed_roads
from evaclib.quantities import Span, exact
from evaclib.results import Arrivals, Bus, Left, Plan, Route
from evaclib.scenario import Departure, Depot, RoadId, Source, Vehicle


class Start(NamedTuple):
    """Where and when a bus of a row is free. One that has set off for a pickup is `heading` there."""

    row: Vehicle
    place: str
    ready: Span
    heading: str = ""


class Rest:
    """`scenario` has the people, room, lanes and buses that the `kept` orders leave."""

    def __init__(self, past: Past, kept: Plan) -> None:
        self.past, self.kept = past, kept
        self.drive = past.drives.times if past.drives else bus_times(past.scenario)
        self.donors: dict[RoadId, RoadId] = {}
        self.sources: dict[str, str] = {}  # their true names, by those here, which are never a pickup's
        self.groups: dict[str, tuple[Start, list[int]]] = {}  # by row here: the numbers of its buses
        self.scenario = replace(past.scenario, **self._people(), **self._buses())

    def _people(self) -> dict[str, Any]:
        s, at, traffic = self.past.scenario, self.past.at, Traffic(self.past.scenario, self.kept)
        taken: dict[str, list[Run]] = defaultdict(list)
        housed = Counter({z: Arrivals.of(runs).totals[-1] for z, runs in traffic.sheltered.items()})
        for trip in self.kept.trips:
            taken[trip.pickup].append((int(trip.depart), int(trip.depart), int(trip.people)))
            housed[trip.shelter] += int(trip.people)
        sources, pickups, departures = list[Source](), [], []
        names = {y.name for y in s.pickups}
        for x in s.sources:
            name = f"{x.name} (the source)" if x.name in names else x.name
            people, rows = _free(name, Arrivals.ready(s, x).runs, traffic.leaving[x.name], math.ceil(at))
            sources += [Source(name, people, junction=x.at)] if people else []
            self.sources[name] = x.name
            departures += rows
        for y in s.pickups:
            come = traffic.arriving[y.name]
            people, rows = _free(y.name, Arrivals.ready(s, y).runs + come, taken[y.name], math.floor(at))
            demand = y.demand - Arrivals.of(come).totals[-1] if sources and y.demand is not None else None
            pickups.append(replace(y, evacuees=people, demand=demand))
            departures += rows if len(rows) > 1 or (rows and rows[0].time > at) else []
        shelters = [replace(z, capacity=z.capacity and z.capacity - housed[z.name]) for z in s.shelters]
        roads, chart, self.donors = fixed_roads(s, traffic) if sources else ((), None, {})
        tables = {"sources": sources, "pickups": pickups, "shelters": shelters, "departures": departures}
        return tables | {"roads": roads, "map": chart}

    def _buses(self) -> dict[str, Any]:
        s, at = self.past.scenario, exact(self.past.at)
        streets = Streets(s, self.past.lanes)
        spare = {row: row.buses for row in s.vehicles}
        starts: dict[Start, list[int]] = defaultdict(list)
        rows = vehicles_of(s, self.kept)
        for b in sorted(range(len(rows)), key=lambda b: not self.kept.buses[b].trips):
            if (row := rows[b]) and spare[row]:
                spare[row] -= 1
                starts[self._start(b, row, streets)].append(b)
        for row, count in spare.items():  # buses that the earlier plan did not use have no number yet
            starts[Start(row, row.depot, max(at, exact(row.ready)))] += [-1] * count
        pickups, shelters = [y.name for y in s.pickups], [z.name for z in s.shelters]
        pairs = [(a, b) for y in pickups for z in shelters for a, b in ((y, z), (z, y))]
        times: dict[tuple[str, str], Any] = {pair: self.drive.get(pair, math.inf) for pair in pairs}
        fleet, depots = [], {}
        for k, (start, numbers) in enumerate(starts.items(), 1):
            row, name = start.row, start.row.name or start.row.depot
            name = f"{name} (group {k})" if name in self.groups else name
            depot = f"{start.place} (start{f' {k}' if start.heading else ''})"
            late = max(0, at - start.ready) * exact(row.speed)  # for any other pickup it sets off only now
            if depot not in depots:
                depots[depot] = Depot(depot)
                for y in pickups:
                    times[depot, y] = self.drive.get((start.place, y), math.inf) + late * (y != start.heading)
            ready: Any = start.ready
            if row.until is not None and exact(row.until) < ready:
                ready, numbers = row.until, []
            fleet.append(replace(row, name=name, depot=depot, buses=len(numbers), ready=ready))
            self.groups[name] = start, numbers
        return {"fleet": fleet, "depots": depots.values(), "bus_times": times}

    def _start(self, b: int, row: Vehicle, streets: Streets) -> Start:
        """A bus sets off just in time for its next trip. If it has done so, it may carry on."""
        at, done = exact(self.past.at), self.kept.buses[b].trips
        place, free = (done[-1].shelter, exact(done[-1].arrive)) if done else (row.depot, exact(row.ready))
        for trip in self.past.plan.buses[b].trips[len(done) :][:1]:
            way = trip.to_pickup if self.past.drives else ()
            blocked = way and isinstance(streets.follow(way, way[0], way[-1]), str)
            drive = leg(row, self.drive.get((place, trip.pickup), math.inf), loaded=False)
            if not blocked and drive < math.inf and (left := max(free, exact(trip.depart) - drive)) < at:
                return Start(row, place, left, trip.pickup)
        return Start(row, place, max(free, at))

    def joined(self, new: Plan) -> Plan:
        """The kept orders, followed by those of a plan for `scenario`."""
        buses = list(self.kept.buses)
        waiting = {name: list(numbers) for name, (_, numbers) in self.groups.items()}
        for bus in (bus for bus in new.buses if bus.trips):
            row, numbers = self.groups[bus.kind][0].row, waiting[bus.kind] or [-1]
            b = min(numbers, key=lambda b: (b < 0, b >= 0 and not self._would_begin(b, bus)))
            numbers.remove(b)
            if b < 0:
                buses.append(Bus(row.depot, bus.trips, row.name))
            else:
                buses[b] = replace(buses[b], trips=buses[b].trips + bus.trips)
        routes = _spells(self.kept.routes, map(self._route, new.routes))
        collected = max((r.last + r.time for r in routes if r.rate), default=0)
        flow = replace(self.kept.flow, routes=routes, collection_time=collected)
        end, bound = (max(self.kept.clearance_time, time) for time in (new.clearance_time, new.lower_bound))
        stay: Counter[str] = Counter()
        for x in new.left:
            stay[self.sources.get(x.place, x.place)] += x.people
        left = tuple(Left(*item) for item in stay.items())
        return Plan(
            end, bound, flow, self.past.driven(buses, self.past.drives), new.settings, new.notes, left
        )

    def _would_begin(self, b: int, bus: Bus) -> bool:
        following = self.past.plan.buses[b].trips[len(self.kept.buses[b].trips) :]
        return bool(following) and following[0].pickup == bus.trips[0].pickup

    def _route(self, route: Route) -> Route:
        roads = tuple(self.donors.get(road, road) for road in route.roads)
        return replace(route, roads=roads, source=self.sources[route.source])


def _free(place: str, come: list[Run], go: list[Run], start: int) -> tuple[int, list[Departure]]:
    """The people of a place whom no kept order moves, and how many of them are free by each step."""
    there, gone = Arrivals.of(come), Arrivals.of(go)
    steps = range(start, max(start, there.times[-1], gone.times[-1]) + 1)
    free = list(accumulate((there.by(t) - gone.by(t) for t in reversed(steps)), min))[::-1]
    people = free[-1]
    last = free.index(people)
    bends = (k for k in range(last + 1) if k in (0, last) or free[k - 1] + free[k + 1] != 2 * free[k])
    rows: Any = ((steps[k], Fraction(max(0, free[k]), people), place) for k in bends)
    return people, [Departure(*row) for row in rows] if people else []


def _spells(kept: Sequence[Route], new: Iterable[Route]) -> tuple[Route, ...]:
    """Both lists of routes. A new one that carries on from a kept one becomes part of it."""
    routes = list(kept)
    ending = {replace(r, first=r.last + 1, last=0): k for k, r in enumerate(routes)}
    for route in new:
        if (k := ending.pop(replace(route, last=0), None)) is None:
            routes.append(route)
        else:
            routes[k] = replace(routes[k], last=route.last)
    return tuple(routes)
