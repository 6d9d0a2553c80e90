"""Calling at several pickups, on any small scenario: the plans, their check, a table and a picture."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from evaclib import show
from evaclib.backend.clock import Clock
from evaclib.buses.multi_stop import PICKUPS, MultiStopPlan, best_plan
from evaclib.driving import bus_times
from evaclib.errors import InputError
from evaclib.planning import bus_problem
from evaclib.problem import BusProblem
from evaclib.quantities import brief, exact, plain, whole
from evaclib.results import Bus, Plan, Trip
from evaclib.scenario import Pickup, Scenario


def multi_stop_plan(
    scenario: Scenario,
    buses: int | None = None,
    split: bool = True,
    stops: int = PICKUPS,
    time_limit: float | None = 120,
) -> MultiStopPlan:
    """The quickest plan in which a trip may call at several pickups: Table 1's question, on any scenario.

    Args:
        scenario: Its `bus_times` include times between pickups. With roads, buses wait for collection to end.
        buses: Another size for the fleet.
        split: If false, a pickup's people go in full busloads and one remainder, which stays together.
        stops: The most pickups on one trip.
        time_limit: In seconds. If it comes before a proof, the plan's `lower_bound` is below its time.
    """
    scenario = scenario.with_buses(buses)
    # `bus_problem` would refuse a pickup whose only way to a shelter is by another.
    p, drive = (bus_problem if scenario.at_sources else BusProblem.of)(scenario), bus_times(scenario)
    if p.mixed or scenario.fleet:
        raise InputError("trips with several stops need buses that are all alike, and stops that stay open")
    boarding = exact(scenario.boarding_time)
    hop = tuple(tuple(drive.get((a, b), math.inf) + boarding for b in p.pickups) for a in p.pickups)
    if whole("stops", stops, 1) > 1 and len(hop) > 1 and min(map(min, hop)) == math.inf:
        raise InputError("bus_times: trips with several stops need times between the pickups")
    with Clock(time_limit).watched() as clock:
        found = best_plan(p, hop, split, stops, clock)
    for fault in faults(scenario, p, found, split):
        raise AssertionError(f"the search returned an invalid plan: {fault}")
    return found


def faults(scenario: Scenario, p: BusProblem, plan: MultiStopPlan, split: bool) -> Iterator[str]:
    """Why a plan is not valid. It follows each bus by the scenario's own times."""
    s, drive = scenario, bus_times(scenario)
    moved, remainders, last = Counter[tuple[str, str]](), Counter[str](), 0.0
    for depot, trips in plan.buses:
        moved["from depot", depot] += 1
        place, now = depot, 0.0
        for trip in trips:
            for pickup, people in trip.stops:
                now += drive.get((place, pickup), math.inf) + s.boarding_time
                place, now = pickup, max(now, p.opens[p.pickups.index(pickup)])
                moved["from", pickup] += people
                moved["to", trip.shelter] += people
                remainders[pickup] += people < p.capacity
            place, now = trip.shelter, now + drive.get((place, trip.shelter), math.inf) + s.unloading_time
            loads = [people for _, people in trip.stops]
            if min(loads) < 1 or not p.least <= sum(loads) <= p.capacity:
                yield f"a trip to {place} takes {loads}"
            if not math.isclose(now, trip.arrive):
                yield f"a trip reaches {place} at {now}, not {trip.arrive}"
        last = max(last, now)
    for pickup, people in zip(p.pickups, p.people, strict=True):
        if moved["from", pickup] != people or (remainders[pickup] > 1 and not split):
            yield f"the people of {pickup} are not all taken, or are split"
    yield from (
        f"{z} is overfull" for z, room in zip(p.shelters, p.room, strict=True) if moved["to", z] > room
    )
    yield from (f"{d.name} has too few buses" for d in s.depots if moved["from depot", d.name] > d.buses)
    if not math.isclose(last, plan.clearance_time):
        yield f"it ends at {last}, not {plan.clearance_time}"


def shown(plan: MultiStopPlan) -> float | str:
    """A plan's time, marked if it is not proven the least."""
    time = plan.clearance_time
    return time if plan.lower_bound == time else f"{brief(time)} (not proven)"


def apart(scenario: Scenario, factor: float) -> Scenario:
    """The scenario with the drives between its pickups multiplied by a factor."""
    pickups, times = {y.name for y in scenario.pickups}, dict(scenario.bus_times or {})
    hops = [pair for pair in times if pickups.issuperset(pair) and times[pair] < math.inf]
    return replace(scenario, bus_times=times | {x: plain(exact(times[x]) * exact(factor)) for x in hops})


def timetables(scenario: Scenario, plans: Mapping[str, MultiStopPlan]) -> Any:
    """Draw plans as `show.gantts` does. The stops of a trip count as one pickup, named for them all."""
    drive, drawn, first_stop = bus_times(scenario), {}, {}
    for title, plan in plans.items():
        buses = []
        for depot, calls in plan.buses:
            trips = []
            for stops, shelter, depart, arrive in calls:
                name = " + ".join(f"{pickup} ({people})" for pickup, people in stops)
                first_stop[name] = stops[0][0]
                trips.append(Trip(name, shelter, depart, arrive, sum(people for _, people in stops)))
            buses.append(Bus(depot, tuple(trips)))
        drawn[title] = Plan(plan.clearance_time, buses=tuple(buses))
    starts = [place.name for place in (*scenario.depots, *scenario.shelters)]
    times = {(a, name): plain(drive.get((a, y), math.inf)) for a in starts for name, y in first_stop.items()}
    merged = replace(scenario, sources=(), roads=(), pickups=tuple(map(Pickup, first_stop)), bus_times=times)
    return show.gantts(merged, drawn)
