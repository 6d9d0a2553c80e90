"""What holds a plan back: the roads, the fleet, full shelters, or plain distance."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from evaclib.backend.flows import max_flow
from evaclib.flow.network import transform
from evaclib.flow.steady import over, steps_needed
from evaclib.problem import BusProblem
from evaclib.results import Bottleneck, Plan, brief, counted
from evaclib.scenario import Road, Scenario


def bottleneck(scenario: Scenario, plan: Plan) -> Bottleneck:
    """Weigh three causes of delay, each in steps, and name the largest.

    The roads cost the time from when a bus could first leave to the end of collection (under "joint", of
    the quickest collection). The fleet costs the driving that an average bus does besides one trip. Full
    shelters cost the driving past them. This describes the plan: it is no proof that more of the one thing
    would help, since another may bind just behind it.
    """
    if not plan.buses:
        return Bottleneck("distance", "Nobody has to be moved.")
    p, housed = BusProblem.of(scenario), Counter[str]()
    for trip in plan.trips:
        housed[trip.shelter] += trip.people
    room = [math.inf if z.capacity is None else z.capacity - housed[z.name] for z in scenario.shelters]
    pickup, shelter = ({name: k for k, name in enumerate(names)} for names in (p.pickups, p.shelters))
    passed, repeats, detours, last_detour = Counter[str](), 0.0, 0.0, math.inf
    for bus in plan.buses:
        for trip, then in zip(bus.trips, [*bus.trips[1:], None], strict=True):
            times, j = p.out[pickup[trip.pickup]], shelter[trip.shelter]
            full = [k for k, time in enumerate(times) if time < times[j] and room[k] < trip.people]
            passed.update(p.shelters[k] for k in full)
            detour = float(times[j] - min(times[k] for k in [j, *full])) * (2 if then else 1)
            detours += detour
            if then:
                repeats += max(0.0, float(times[j] + p.back[j][pickup[then.pickup]]) - detour)
            elif trip.arrive == plan.clearance_time:
                last_detour = min(last_detour, detour)
    collected = plan.flow.switching_bound if plan.settings.dispatch == "joint" else plan.collection_time
    causes = {
        "roads": float(collected - min(min(p.start[p.depots.index(bus.depot)]) for bus in plan.buses)),
        "fleet": repeats / len(plan.buses),
        "shelters": max(last_detour, detours / len(plan.buses)),
    }
    kind = max(causes, key=causes.__getitem__)
    share = f"about {brief(round(causes[kind], 1))} of the {brief(plan.clearance_time)} steps"
    if causes[kind] <= 0:
        return Bottleneck("distance", "Only distance holds this plan back: the buses drive straight there.")
    if kind == "fleet":
        trips = f"{counted(len(plan.trips), 'trip')} fall to {counted(len(plan.buses), 'bus', 'buses')}"
        return Bottleneck(kind, f"The fleet holds this plan back: {trips}, and repeat trips take {share}.")
    if kind == "shelters":
        names = [name for name, _ in passed.most_common()]
        text = f"Full shelters hold this plan back: driving past {_listed(names)} takes {share}."
        return Bottleneck(kind, text, shelters=tuple(names))
    cut = minimum_cut(scenario, plan)
    names = list(dict.fromkeys(road.name or f"{road.tail} to {road.head}" for road in cut))
    where = f"the minimum cut is {_listed(names)}" if cut else "it is their length, not their width"
    text = f"The roads hold this plan back: collection goes on for {share} after a bus could leave; {where}."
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
