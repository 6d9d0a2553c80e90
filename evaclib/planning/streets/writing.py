"""From numbers to results: the routes and reversed lanes, and a timetable on the roads that stay open."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import pairwise, product

import numpy as np

from evaclib.backend.flows import Ints
from evaclib.driving import Drives, leg
from evaclib.planning.people import come_to
from evaclib.planning.streets.hauls import Pair
from evaclib.planning.streets.links import Links, Path, Turned, lanes_of
from evaclib.planning.streets.timing import Leaving
from evaclib.quantities import Span, Time, exact, plain
from evaclib.results import Bus, Flow, Lanes, Plan, Route, Trip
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


def every_drive(s: Scenario) -> Iterator[tuple[Place, Place]]:
    """The pairs of stops between which a bus may drive."""
    for starts, ends in ((s.depots, s.pickups), (s.pickups, s.shelters), (s.shelters, s.pickups)):
        yield from product(starts, ends)


def stops_by_name(s: Scenario) -> list[dict[str, Place]]:
    """The depots, the pickups and the shelters."""
    return [{stop.name: stop for stop in table} for table in (s.depots, s.pickups, s.shelters)]


def table_of(scenario: Scenario, times: Mapping[Pair, Time]) -> dict[Pair, float]:
    """Bus times for a scenario's `bus_times`, in which a missing drive is not taken from the way back."""
    pairs = ((a.name, b.name) for a, b in every_drive(scenario))
    return {pair: plain(times.get(pair, math.inf)) for pair in pairs}


def retimed(scenario: Scenario, plan: Plan, times: Mapping[Pair, Time]) -> Plan | None:
    """The same trips, as early as these bus times and the plan's flow allow; None if one cannot be made."""
    s, flow, kinds = scenario, plan.flow, {(row.depot, row.name): row for row in scenario.vehicles}
    pickups, shelters = {y.name: y for y in s.pickups}, {z.name: z for z in s.shelters}
    there = {y.name: come_to(s, flow, y) for y in s.pickups}
    first = flow.collection_time if plan.settings.dispatch == "paper" else 0
    rows = [kinds[bus.depot, bus.kind] for bus in plan.buses]
    where: list[tuple[str, Span]] = [(row.depot, exact(row.ready)) for row in rows]  # and from when
    done, taken = [list[Trip]() for _ in plan.buses], Counter[str]()
    order = sorted(
        (trip.depart, b, k) for b, bus in enumerate(plan.buses) for k, trip in enumerate(bus.trips)
    )
    for _, b, k in order:
        trip, row, (place, free) = plan.buses[b].trips[k], rows[b], where[b]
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
    ends = [trips[-1].arrive for trips in done if trips]
    buses = tuple(
        replace(bus, trips=tuple(trips)) for bus, trips in zip(plan.buses, done, strict=True) if trips
    )
    return replace(plan, clearance_time=max([*ends, flow.last_direct]), buses=buses)


def with_streets(scenario: Scenario, buses: Iterable[Bus], drives: Drives) -> tuple[Bus, ...]:
    """The buses with the junctions of every drive that has none yet, and whose stops the scenario has."""
    depots, pickups, shelters = stops_by_name(scenario)
    driven = []
    for bus in buses:
        here, trips = depots.get(bus.depot), []
        for trip in bus.trips:
            pickup, shelter = pickups.get(trip.pickup), shelters.get(trip.shelter)
            if here and pickup and shelter:
                empty = trip.to_pickup or drives.junctions(here.at, pickup.at)
                loaded = trip.to_shelter or drives.junctions(pickup.at, shelter.at, True)
                trip = replace(trip, to_pickup=empty, to_shelter=loaded)
            trips.append(trip)
            here = shelter
        driven.append(replace(bus, trips=tuple(trips)))
    return tuple(driven)
