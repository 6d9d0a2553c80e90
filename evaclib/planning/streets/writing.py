"""From numbers to results: the routes and reversed lanes, and a timetable on the roads that stay open."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from evaclib.backend.flows import Ints
from evaclib.driving import Drives, leg
from evaclib.planning.streets.hauls import Pair
from evaclib.planning.streets.links import Links, Path, Turned, lanes_of
from evaclib.planning.streets.timing import Leaving
from evaclib.quantities import Span, Time, exact, plain
from evaclib.results import Arrivals, Flow, Lanes, Plan, Route, Trip
from evaclib.scenario import Place, RoadId, Scenario


def peak_of(links: Links, leaving: Leaving) -> Ints:
    """The most who enter each link in a step, by true or by whole times, with those on it already."""
    roads, peak, users = links.scenario.roads, np.zeros_like(links.own), defaultdict(list)
    for path in leaving:
        for link, entries in zip(path.links.tolist(), path.entries.T.tolist(), strict=True):
            users[link].append((leaving[path], entries))
    for link, runs in users.items():
        load = np.zeros((2, max(len(sent) + max(entries) for sent, entries in runs)), np.int64)
        for sent, (true, whole) in runs:
            load[0, true : true + len(sent)] += sent
            load[1, whole : whole + len(sent)] += sent
        for first, last, rate in roads[link].busy if link < len(roads) else ():
            load[:, first : last + 1] += rate
        peak[link] = load.max()
    return peak


def lanes_needed(links: Links, peak: Ints, turned: Turned) -> dict[int, int]:
    """The lane plan without every lane that the peak flow can do without."""
    spare, needed = links.capacity(turned) - peak, dict(turned)
    for r in [*turned, *turned]:  # a lane given back may free one on the opposite road
        road, taker = links.scenario.roads[r], links.gives_to[r]
        width = road.width(needed[r])
        needed[r] = -(-max(0, width - int(spare[taker])) * lanes_of(road) // road.capacity)
        spare[[r, taker]] += np.array([1, -1]) * (width - road.width(needed[r]))
    return {r: lanes for r, lanes in needed.items() if lanes}


def flow_of(links: Links, leaving: Leaving, turned: Turned, saved: bool = False) -> Flow:
    """A route for each spell of each path. The `saved` capacity takes a while on a large map."""
    roads, routes = links.scenario.roads, [r for path in leaving for r in _routes(links, path, leaving[path])]
    gave = {r: roads[r].width(lanes) for r, lanes in sorted(turned.items())}
    peak = peak_of(links, leaving).tolist() if saved else []
    return Flow(
        max((route.last + route.time for route in routes), default=0),
        tuple(sorted(routes, key=lambda route: (route.first, route.source))),
        tuple(Lanes(a.id, a.tail, a.head, gave[r], a.lanes and turned[r]) for r in gave for a in [roads[r]]),
        tuple(
            Lanes(a.id, a.tail, a.head, max(0, a.capacity - gave.get(r, 0) - peak[r]))
            for r, a in enumerate(roads if saved else ())
            if a.capacity or not a.lanes
        ),
        format=2,
    )


def _routes(links: Links, path: Path, sent: Ints) -> Iterator[Route]:
    s, end = links.scenario, links.ends[path.end].name
    junctions = (s.sources[path.source].at, *(links.junctions[v] for v in links.head[path.links].tolist()))
    roads = tuple(s.roads[r].id for r in links.road[path.links].tolist())
    names = s.sources[path.source].name, *((end, "") if path.end < len(s.pickups) else ("", end))
    for first, after in pairwise(np.flatnonzero(np.diff(sent, prepend=0, append=0)).tolist()):
        if sent[first]:
            yield Route(junctions, roads, first, after - 1, int(sent[first]), path.time, *names)


def closed_by(scenario: Scenario, flow: Flow) -> frozenset[RoadId]:
    """The roads that a flow leaves without a lane."""
    gave = {lanes.road: lanes.capacity for lanes in flow.reversed}
    return frozenset(road.id for road in scenario.roads if gave and gave.get(road.id) == road.capacity)


def table_of(scenario: Scenario, times: Mapping[Pair, Time]) -> dict[Pair, float]:
    """Bus times for a scenario's `bus_times`, in which a missing drive is not taken from the way back."""
    s = scenario
    legs = ((s.depots, s.pickups), (s.pickups, s.shelters), (s.shelters, s.pickups))
    pairs = ((a.name, b.name) for starts, ends in legs for a in starts for b in ends)
    return {pair: plain(times.get(pair, math.inf)) for pair in pairs}


def retimed(scenario: Scenario, plan: Plan, times: Mapping[Pair, Time]) -> Plan | None:
    """The same trips, as early as these bus times and the plan's flow allow; None if one cannot be made."""
    s, flow, kinds = scenario, plan.flow, {(row.depot, row.name): row for row in scenario.vehicles}
    pickups, shelters = {y.name: y for y in s.pickups}, {z.name: z for z in s.shelters}
    there = {y.name: Arrivals.of(flow.arrivals(y.name).runs + Arrivals.ready(s, y).runs) for y in s.pickups}
    first = flow.collection_time if plan.settings.dispatch == "paper" else 0
    at = [(bus.depot, exact(kinds[bus.depot, bus.kind].ready)) for bus in plan.buses]
    where: list[tuple[str, Span]] = list(at)
    done, taken = [list[Trip]() for _ in plan.buses], Counter[str]()
    order = sorted(
        (trip.depart, b, k) for b, bus in enumerate(plan.buses) for k, trip in enumerate(bus.trips)
    )
    for _, b, k in order:
        trip, row, (place, free) = (
            plan.buses[b].trips[k],
            kinds[plan.buses[b].depot, plan.buses[b].kind],
            where[b],
        )
        taken[trip.pickup] += trip.people
        comes = free + leg(row, times.get((place, trip.pickup), math.inf), False)
        depart = max(first, comes, there[trip.pickup].when(taken[trip.pickup]))
        arrive = depart + leg(row, times.get((trip.pickup, trip.shelter), math.inf), True)
        limits = (
            (depart, pickups[trip.pickup].closes),
            (arrive, shelters[trip.shelter].closes),
            (arrive, row.until),
        )
        if arrive == math.inf or any(limit is not None and time > exact(limit) for time, limit in limits):
            return None
        where[b] = trip.shelter, arrive
        done[b].append(replace(trip, depart=plain(depart), arrive=plain(arrive)))
    ends = [trips[-1].arrive for trips in done if trips] + [r.last + r.time for r in flow.routes if r.shelter]
    buses = tuple(
        replace(bus, trips=tuple(trips)) for bus, trips in zip(plan.buses, done, strict=True) if trips
    )
    return replace(plan, clearance_time=max(ends, default=0), buses=buses)


def legs_of(scenario: Scenario, plan: Plan) -> list[list[tuple[Place, Place, Place]]]:
    """For each bus's trips: where it comes from, its pickup and its shelter."""
    depots, pickups, shelters = (
        {x.name: x for x in scenario.places[t]} for t in ("depots", "pickups", "shelters")
    )
    return [
        [
            (
                shelters[bus.trips[k - 1].shelter] if k else depots[bus.depot],
                pickups[trip.pickup],
                shelters[trip.shelter],
            )
            for k, trip in enumerate(bus.trips)
        ]
        for bus in plan.buses
    ]


def with_streets(scenario: Scenario, plan: Plan, drives: Drives) -> Plan:
    """The plan with the junctions of every drive."""
    buses = []
    for bus, legs in zip(plan.buses, legs_of(scenario, plan), strict=True):
        trips = (
            replace(
                trip, to_pickup=drives.junctions(x.at, y.at), to_shelter=drives.junctions(y.at, z.at, True)
            )
            for trip, (x, y, z) in zip(bus.trips, legs, strict=True)
        )
        buses.append(replace(bus, trips=tuple(trips)))
    return replace(plan, buses=tuple(buses))
