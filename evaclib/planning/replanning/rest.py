"""The model that remains after part of a plan, and the way back from its plan to a whole one."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import accumulate

import numpy as np

from evaclib.backend.flows import ints
from evaclib.backend.paths import Times
from evaclib.checker.drives import Streets
from evaclib.checker.timetable import vehicles_of
from evaclib.driving import leg, speed_of
from evaclib.flow.routes import Run, runs_of
from evaclib.model import Model
from evaclib.model.network import Network
from evaclib.paths.gaps import room_taken
from evaclib.paths.pricing import PathGraph
from evaclib.planning.replanning.past import Past
from evaclib.problem import Start
from evaclib.quantities import Span, exact
from evaclib.results import Arrivals, Bus, Plan, Route
from evaclib.scenario import Vehicle

Window = tuple[int, int, int]  # first step, last step, people a step
Group = tuple[Vehicle, list[int]]  # a row of the fleet, and the numbers of some of its buses


class Rest:
    """`model` has the people, room, lanes and buses that the `kept` orders leave of the `whole`."""

    def __init__(self, whole: Model, past: Past, kept: Plan) -> None:
        self.whole, self.past, self.kept = whole, past, kept
        self.groups: dict[str, Group] = {}  # by their names in `model`
        network, taken = self._network(), defaultdict(list)
        for trip in kept.trips:
            taken[trip.pickup].append((int(trip.depart), int(trip.depart), int(trip.people)))
        waiting = tuple(
            _free(own.runs + kept.flow.arrivals(y.name).runs, taken[y.name], math.floor(past.at))
            for y, own in zip(past.scenario.pickups, whole.fleet.waiting, strict=True)
        )
        room = tuple(network.room.tolist())
        fleet = replace(whole.fleet, starts=self._starts(), waiting=waiting, room=room, closed=past.closed)
        self.model = replace(whole, network=network, fleet=fleet)

    def _network(self) -> Network:
        """Its lanes are fixed, and those who are on their way have their room."""
        n, s = self.whole.network, self.past.scenario
        runs, gone = runs_of(n, self.kept.routes), defaultdict(list)
        demand, room = n.demand.copy(), n.room.copy()
        for run in runs:
            gone[run.source].append(run[3:])
            demand[run.sink] -= run.rate * (run.last - run.first + 1)
        housed = Counter[str]()
        for route in self.kept.routes:
            housed[route.shelter] += route.people
        for trip in self.kept.trips:
            housed[trip.shelter] += int(trip.people)
        room -= ints([housed[z.name] for z in s.shelters])
        demand[len(s.pickups) :] = np.minimum(demand[len(s.pickups) :], room[n.direct])
        ready = tuple(_free(x.runs, gone[k], math.ceil(self.past.at) + 1) for k, x in enumerate(n.ready))
        supply = ints([curve.totals[-1] for curve in ready])
        capacity = n.capacity(n.lane_plan(self.kept.reversed))
        for lanes in self.kept.reversed:  # a very wide road's own capacity was cut down to what is of use
            link = n.link_of[str(lanes.road)]
            capacity[link] = max(capacity[link], min(n.own[link], n.roads[link].capacity - lanes.capacity))
        n = replace(
            n, own=capacity, reversible=0 * capacity, ready=ready, supply=supply, people=int(supply.sum())
        )
        return replace(n, demand=demand.clip(0, n.people), room=room, reserved=_loads(n, runs))

    def _starts(self) -> tuple[Start, ...]:
        s, at = self.past.scenario, exact(self.past.at)
        streets = Streets(s, self.past.lanes)
        spare = {row: row.buses for row in s.vehicles}
        numbers: dict[Start, list[int]] = defaultdict(list)
        rows = vehicles_of(s, self.kept)
        for b in sorted(range(len(rows)), key=lambda b: not self.kept.buses[b].trips):
            if (row := rows[b]) and spare[row]:
                spare[row] -= 1
                numbers[self._start(b, row, streets)].append(b)
        for row, count in spare.items():  # buses that the earlier plan did not use have no number yet
            numbers[Start.of(row, s)._replace(ready=max(at, exact(row.ready)))] += [-1] * count
        starts = []
        for k, (start, buses) in enumerate(numbers.items(), 1):
            self.groups[name := f"group {k}"] = start.vehicle, buses
            starts.append(start._replace(vehicle=replace(start.vehicle, name=name, buses=len(buses))))
        return tuple(starts)

    def _start(self, b: int, row: Vehicle, streets: Streets) -> Start:
        """A bus sets off just in time for its next trip, or at once if its way would close by then.

        If it has done so, it may carry on.
        """
        at, done, fleet = exact(self.past.at), self.kept.buses[b].trips, self.whole.fleet
        s = self.past.scenario
        stops = {stop.label: stop for stop in (*s.depots, *s.pickups, *s.shelters)}
        place = stops[f"shelter {done[-1].shelter}" if done else f"depot {row.depot}"]
        free = exact(done[-1].arrive if done else row.ready)
        for trip in self.past.plan.buses[b].trips[len(done) :][:1]:
            pickup = stops.get(f"pickup {trip.pickup}")  # it may have been removed since
            drive = fleet.bus_time(row, self.past.closed, place, pickup) if pickup else math.inf
            left, way = max(free, exact(trip.depart) - leg(row, drive, loaded=False)), trip.to_pickup
            if fleet.on_roads and way and _blocked(streets, row, way, left):
                left, drive = free, math.inf if _blocked(streets, row, way, free) else drive
            if drive < math.inf and left < at:
                return Start(row, place, left, trip.pickup, at)
        return Start(row, place, max(free, at))

    def joined(self, new: Plan) -> Plan:
        """The kept orders, followed by those of a plan for `model`."""
        buses = list(self.kept.buses)
        waiting = {name: list(numbers) for name, (_, numbers) in self.groups.items()}
        for bus in (bus for bus in new.buses if bus.trips):
            row, numbers = self.groups[bus.kind][0], waiting[bus.kind] or [-1]
            b = min(numbers, key=lambda b: (b < 0, b >= 0 and not self._would_begin(b, bus)))
            numbers.remove(b)
            if b < 0:
                buses.append(Bus(row.depot, bus.trips, row.name))
            else:
                buses[b] = replace(buses[b], trips=buses[b].trips + bus.trips)
        routes = _windows(self.kept.routes, new.routes)
        collected = max((r.last + r.time for r in routes if r.rate), default=0)
        flow = replace(self.kept.flow, routes=routes, collection_time=collected)
        end, bound = (max(self.kept.clearance_time, time) for time in (new.clearance_time, new.lower_bound))
        most = None if new.most_moved is None else new.most_moved + self.kept.people_moved
        return Plan(end, bound, flow, tuple(buses), new.settings, new.notes, new.left, most)

    def _would_begin(self, b: int, bus: Bus) -> bool:
        following = self.past.plan.buses[b].trips[len(self.kept.buses[b].trips) :]
        return bool(following) and following[0].pickup == bus.trips[0].pickup


def _free(come: list[Window], go: list[Window], start: int) -> Arrivals:
    """The people of a place whom no kept order moves, as they become free from a step on."""
    there, gone = Arrivals.of(come), Arrivals.of(go)
    steps = range(start, max(start, there.times[-1], gone.times[-1]) + 1)
    free = list(accumulate((there.by(t) - gone.by(t) for t in reversed(steps)), min))[::-1]
    gains = np.diff(np.maximum(0, [0, *free])).tolist()
    return Arrivals.of((step, step, people) for step, people in zip(steps, gains, strict=True))


def _blocked(streets: Streets, vehicle: Vehicle, way: Sequence[str], since: Span) -> bool:
    """Whether an empty bus that sets off then cannot follow these junctions."""
    fault_or_time = streets.follow(way, way[0], way[-1], float(since), speed_of(vehicle, loaded=False))
    return isinstance(fault_or_time, tuple)


def _loads(n: Network, runs: Sequence[Run]) -> dict[int, Times]:
    """The people who enter each link in each step. A road's overflow is on the reversed lanes beside it."""
    if not runs:
        return {}
    graph = PathGraph(n, n.closes, lenient=True)
    paths = [graph.path(*run[:3]) for run in runs]
    steps = max((run.last + path.time + 1 for run, path in zip(runs, paths, strict=True)))
    loads: dict[int, Times] = defaultdict(lambda: np.zeros(steps))
    from_side: dict[tuple[int, float], Times] = defaultdict(lambda: np.zeros(steps))
    for run, path in zip(runs, paths, strict=True):
        uses = zip(path.uses.tolist(), path.entries, path.weights, path.yields, strict=True)
        for link, entry, weight, yields in uses:
            load, each = (from_side[link, weight], 1) if yields else (loads[link], weight)
            load[run.first + entry : run.last + entry + 1] += run.rate * each
    for (link, weight), people in from_side.items():
        loads[link] += room_taken(people, n.own[link], weight)
    overflowing = [link for link, load in loads.items() if link < graph.links and load.max() > n.own[link]]
    for link in overflowing:
        beside = (graph.tail == graph.tail[link]) & (graph.head == graph.head[link])
        for other in np.flatnonzero(beside & (n.own[: graph.links] > 0))[::-1].tolist():
            room = (n.own[other] - loads[other]).clip(0) * (np.arange(steps) <= n.last_entry[other])
            moved = np.minimum((loads[link] - n.own[link]).clip(0), room)
            loads[link] -= moved
            loads[other] += moved
    return dict(loads)


def _windows(kept: Sequence[Route], new: Iterable[Route]) -> tuple[Route, ...]:
    """Both lists of routes. A new one that carries on from a kept one becomes part of it."""
    routes = list(kept)
    ending = {replace(r, first=r.last + 1, last=0): k for k, r in enumerate(routes)}
    for route in new:
        if (k := ending.pop(replace(route, last=0), None)) is None:
            routes.append(route)
        else:
            routes[k] = replace(routes[k], last=route.last)
    return tuple(routes)
