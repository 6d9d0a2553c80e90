"""What holds a plan back: the roads, the fleet, full shelters, or plain distance."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from evaclib.buses.problem import BusProblem
from evaclib.flow.network import transform
from evaclib.flow.steady import over, steps_needed
from evaclib.results import Bottleneck, Plan, brief, counted
from evaclib.scenario import Road, Scenario
from evaclib.static_flow import max_flow


def bottleneck(scenario: Scenario, plan: Plan) -> Bottleneck:
    """Split the time of the bus that ends last into its causes, and name the largest.

    Waiting for passengers is put down to the roads, trips before the last to the fleet, and driving past
    a nearer shelter that is full to the shelters. This describes the plan; it is no proof that more of
    that one thing would help, since another bus may end as late for another reason.
    """
    if not plan.buses:
        return Bottleneck("distance", "Nobody has to be moved.")
    p, housed = BusProblem.of(scenario), Counter[str]()
    for trip in plan.trips:
        housed[trip.shelter] += trip.people
    bus = max(plan.buses, key=lambda bus: (bus.trips[-1].arrive, -len(bus.trips)))
    way, free = p.start[p.depots.index(bus.depot)], 0.0
    waiting = detours = earlier = 0.0
    full: dict[str, None] = {}
    for trip in bus.trips:
        i, j = p.pickups.index(trip.pickup), p.shelters.index(trip.shelter)
        nearer = [
            k
            for k, z in enumerate(scenario.shelters)
            if p.out[i][k] < p.out[i][j] and z.capacity and z.capacity - housed[z.name] < trip.people
        ]
        wait = max(0.0, float(trip.depart - free - way[i]))
        if wait > 1e-9:  # the bus was early, so nothing that it did before matters
            waiting, detours, earlier, full = trip.depart - min(row[i] for row in p.start), 0.0, 0.0, {}
        elif free:
            earlier = trip.depart - waiting - detours - min(trip.depart, *(row[i] for row in p.start))
        detours += float(p.out[i][j] - min(p.out[i][k] for k in [j, *nearer])) * (
            1 if trip is bus.trips[-1] else 2
        )
        full |= dict.fromkeys(p.shelters[k] for k in nearer)
        way, free = p.back[j], trip.arrive
    causes = {"roads": waiting, "shelters": detours, "fleet": earlier}
    kind = max(causes, key=causes.__getitem__)
    share = f"about {brief(round(min(causes[kind], plan.clearance_time), 1))} of the {brief(plan.clearance_time)} steps"
    if not 1e-9 < causes[kind] < math.inf:
        return Bottleneck(
            "distance", "Only distance holds this plan back: the last bus makes one direct trip."
        )
    if kind == "fleet":
        trips = counted(len(bus.trips), "trip")
        return Bottleneck(
            kind,
            f"The fleet holds this plan back: the last bus makes {trips}, and those before its last take {share}.",
        )
    if kind == "shelters":
        text = f"Full shelters hold this plan back: driving past {_listed(list(full))} takes {share}."
        return Bottleneck(kind, text, shelters=tuple(full))
    cut = minimum_cut(scenario, plan)
    names = list(dict.fromkeys(road.name or f"{road.tail} to {road.head}" for road in cut))
    where = f"; the minimum cut is {_listed(names)}" if cut else ", who have a long way to come"
    text = f"The roads hold this plan back: the last bus waits {share} for its passengers{where}."
    return Bottleneck(kind, text, roads=tuple(road.id for road in cut))


def minimum_cut(scenario: Scenario, plan: Plan) -> list[Road]:
    """The roads that keep this plan's people from reaching their pickups sooner, under its lane plan.

    They are the minimum cut at the last number of steps that would be too few, if roads took no time.
    """
    n = transform(scenario)
    n = replace(
        n, demand=np.array([plan.flow.arrivals(pickup.name).totals[-1] for pickup in scenario.pickups])
    )
    capacity = n.capacity(n.lane_plan(plan.reversed))
    steps = steps_needed(n, capacity) - 1
    if steps < 1:
        return []
    ends = n.with_ends(over(n, capacity, steps), n.supply, n.demand)
    side = max_flow(*ends, n.balance(n.people)).side
    return [scenario.roads[r] for r in n.road[side[n.tail] & ~side[n.head] & (capacity > 0)] if r >= 0]


def _listed(names: list[str]) -> str:
    return ", ".join(names[:5]) + f" and {len(names) - 5:,} more" * (len(names) > 5)
