"""From the search's best candidate to a `Plan`, in the scenario's names and plain numbers."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise

from evaclib.backend.clock import INTERRUPTED
from evaclib.driving import Way
from evaclib.errors import warn
from evaclib.flow.routes import assemble, runs_of
from evaclib.flow.throughput import collection_bound
from evaclib.model import Candidate, Model
from evaclib.model.network import Network
from evaclib.quantities import counted, listed, plain
from evaclib.results import Bus, Flow, Left, Plan, Trip
from evaclib.scenario import Place, Scenario
from evaclib.search.incumbent import Incumbent


def written(incumbent: Incumbent, best: Candidate) -> Plan:
    """The plan, unchecked."""
    model, settings, bound = incumbent.model, incumbent.settings, incumbent.bound
    end = max([best.flow.last_direct, *(rides[-1].arrive for rides in best.table if rides)])
    shown = plain(bound)
    if bound < end < math.inf and shown == plain(end):  # a gap too fine for a float is still a gap
        shown = math.nextafter(shown, 0)
    plan = Plan(
        plain(end),
        shown,
        completed(model.network, best.flow),
        tuple(_buses(model, best)),
        settings,
        best.notes,
    )
    if settings.partial:
        people = [*zip(model.scenario.sources, model.network.supply.tolist(), strict=True)]
        waiting = zip(
            model.scenario.pickups, (curve.totals[-1] for curve in model.fleet.waiting), strict=True
        )
        left = left_by(((place.name, count) for place, count in (*people, *waiting)), plan)
        plan = replace(plan, left=left, most_moved=model.evacuees - incumbent.least_left)
    return plan


def completed(network: Network, flow: Flow) -> Flow:
    """A flow on few paths, with the capacity that it saves and what is proven of it. Others have both."""
    if flow.saved or not flow.routes:
        return flow
    n, everyone = network, sum(route.people for route in flow.routes) == network.people
    soonest = collection_bound(n) if everyone else 0
    said = f"Not proven the quickest collection, but none ends before {n.scenario.clock(soonest)}."
    if soonest == flow.collection_time:
        said = "The quickest collection."
    said = flow.guarantee or (said if everyone else "Not proven the quickest collection.")
    saved = assemble(n, runs_of(n, flow.routes), n.lane_plan(flow.reversed)).saved
    return replace(flow, saved=saved, switching_bound=soonest, guarantee=said)


def _buses(model: Model, best: Candidate) -> Iterator[Bus]:
    s, fleet = model.scenario, model.fleet
    homes, closed = fleet.relaxed().fleet, fleet.without_a_lane(best.flow)
    for b, rides in enumerate(best.table):
        if not rides:
            continue
        start = fleet.starts[homes[min(b, len(homes) - 1)]]
        drives, ways = (
            fleet.drives_of(start, (ride[:2] for ride in rides)),
            fleet.ways_of(start, rides, closed),
        )
        junctions = [_junctions(drive[0], way) for drive, way in zip(drives, ways, strict=False)]
        trips = []
        for k, (i, j, people, depart, arrive) in enumerate(rides):
            stops, times = (s.pickups[i].name, s.shelters[j].name), (plain(depart), plain(arrive))
            trips.append(Trip(*stops, *times, int(people), *junctions[2 * k : 2 * k + 2]))
        yield Bus(start.vehicle.depot, tuple(trips), start.vehicle.name)


def _junctions(start: Place, way: Way | None) -> tuple[str, ...]:
    return () if way is None else (start.at, *(road.head for road in way.roads))


def left_by(people: Iterable[tuple[str, int]], plan: Plan) -> tuple[Left, ...]:
    """Those whom a plan does not move, of so many people at each source and pickup."""
    count = Counter[str]()
    for name, evacuees in people:
        count[name] += evacuees
    for route in plan.routes:
        count[route.source] -= route.people
        if route.pickup:
            count[route.pickup] += route.people
    for trip in plan.trips:
        count[trip.pickup] -= trip.people
    return tuple(Left(name, people) for name, people in count.items() if people > 0)


def notes_on(plan: Plan, out_of_time: bool) -> Iterator[str]:
    """Its status, in words."""
    if plan.left and plan.most_moved is not None:
        more = plan.most_moved - plan.people_moved
        doubt = f"It is not proven that no plan moves more people; none moves over {more:,} more."
        yield doubt if more else "No plan moves more people."
    if plan.interrupted:
        yield INTERRUPTED
    elif out_of_time and not plan.optimal:
        yield "The time limit came before a proof that this plan is optimal."


def format_for(s: Scenario, partial: bool = False, trips: bool = False) -> int:
    """The earliest format that has the keys and the rules for a result."""
    on_roads = s.bus_times is None and trips
    closing = on_roads and "closing roads" in s.features
    if s.rounded or s.needs_format_3 or partial or closing:
        return 3
    return 2 if s.features or on_roads else 1


def warn_of_danger(s: Scenario, flow: Flow, trips: tuple[Trip, ...] = ()) -> None:
    """Name the pickups in use that are inside the danger zone, and those who are sent into it."""
    if not (s.map and s.map.danger_zone):
        return
    used = {route.pickup for route in flow.routes} | {y.name for y in s.pickups if y.evacuees}
    points = {y.name: s.positions.get(y.at) or s.positions.get(y.name) for y in s.pickups if y.name in used}
    if inside := [name for name, point in points.items() if point and s.map.in_danger([point])[0]]:
        warn(f"pickup {listed(inside)}: inside the danger zone, so people wait for their buses in it")
    ways, back = Counter[tuple[str, tuple[str, ...]]](), Counter[str]()
    for route in flow.routes:
        ways[f"source {route.source}", route.path] += route.people
    for trip in trips:
        ways[f"the buses from {trip.pickup}", trip.to_shelter] += trip.people
    for (start, path), people in ways.items():
        danger = s.map.in_danger([s.positions[junction] for junction in path if junction in s.positions])
        back[start] += people * any(now and not before for before, now in pairwise(danger))
    if back := +back:
        who = counted(back.total(), "person goes", "people go")
        warn(f"{listed(back)}: {who} into the danger zone from outside, for want of a way that is less in it")
