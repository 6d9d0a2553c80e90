"""A plan in plain words and figures, shared by the terminal, the report and the orders."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import accumulate, compress
from typing import NamedTuple

from evaclib.io.accuracy import route_time_error
from evaclib.io.ways import Leg, Ways
from evaclib.quantities import counted
from evaclib.results import Arrivals, Plan
from evaclib.scenario import Scenario


class Queue(NamedTuple):
    """A pickup's people, the most who wait there at once, and the most who come in a minute (or a step)."""

    people: int
    longest: int
    longest_at: float
    busiest: int
    busiest_from: float


def when(scenario: Scenario, steps: float) -> str:
    """A time since the start: hours:minutes:seconds where a step has a length, and otherwise steps."""
    return scenario.clock(steps) if math.isfinite(steps) else "never"


def unit(scenario: Scenario) -> tuple[str, str]:
    """What a scenario counts, in the singular and the plural."""
    return ("load", "loads") if scenario.full_loads and scenario.bus_capacity == 1 else ("person", "people")


def people(scenario: Scenario, count: int) -> str:
    """So many people, or loads."""
    return counted(count, *unit(scenario))


def proof(scenario: Scenario, plan: Plan) -> str:
    """What is proven about the clearance time, with its scope."""
    claim = "optimal" if plan.optimal else f"no plan ends before {when(scenario, plan.lower_bound)}"
    return f"{claim} {plan.scope}".strip() + ("" if plan.optimal else f", gap {plan.gap:.1%}")


def who(scenario: Scenario, plan: Plan) -> str:
    """How many go by bus, how many by road alone, and how many are left."""
    buses = counted(sum(bool(bus.trips) for bus in plan.buses), "bus", "buses")
    parts = {
        f"in {counted(len(plan.trips), 'trip')} by {buses}": sum(trip.people for trip in plan.trips),
        "straight to a shelter": sum(route.people for route in plan.routes if route.shelter),
        "left behind": plan.people_left,
    }
    return "; ".join(f"{people(scenario, n)} {how}" for how, n in parts.items() if n) or "nobody to move"


def rounding(scenario: Scenario, plan: Plan) -> str:
    """How far rounding to whole steps has moved a valid plan's journeys, if at all."""
    if not (scenario.map and (error := route_time_error(scenario, plan))):
        return ""
    mean, worst = (round(x * scenario.map.step_seconds) for x in (error.mean_steps, error.worst_steps))
    return f"Rounding changes a journey by {mean} seconds on average, and by {worst} at worst."


def sheltered_at(plan: Plan) -> Counter[str]:
    """How many reach each shelter, by bus or by road."""
    housed = Counter[str]()
    for shelter, count in [(x.shelter, x.people) for x in plan.routes + plan.trips if x.shelter]:
        housed[shelter] += count
    return housed


def used(scenario: Scenario, plan: Plan) -> set[tuple[str, str]]:
    """The places that matter to a plan, as (table, name)."""
    places = {("sources", s.name) for s in scenario.sources if s.evacuees}
    places |= {("pickups", y.name) for y in scenario.pickups if y.evacuees}
    places |= {("pickups", x.pickup) for x in plan.routes + plan.trips if x.pickup}
    places |= {("depots", bus.depot) for bus in plan.buses if bus.trips}
    return places | {("shelters", name) for name in sheltered_at(plan)}


def sheltered(plan: Plan) -> list[tuple[float, int]]:
    """Each arrival at a shelter, by bus or by road, as (time, people), in order."""
    direct = Arrivals.of((r.first + r.time, r.last + r.time, r.rate) for r in plan.routes if r.shelter)
    by_road = [(t, rate) for first, last, rate in direct.runs for t in range(first, last + 1)]
    return sorted([*by_road, *((t.arrive, t.people) for t in plan.trips if math.isfinite(t.arrive))])


def out_of_danger(scenario: Scenario, plan: Plan) -> Iterator[tuple[float, int]]:
    """When people leave the danger zone, as (time, people). Those whose pickup is in it leave by bus.

    Where no zone is drawn, it is when they reach the end of their route.
    """
    ways, at = Ways.of(scenario), scenario.positions
    passed = {v for route in plan.routes for v in route.path} | {y.at for y in scenario.pickups}
    junctions = list(passed.union(*(trip.to_shelter for trip in plan.trips)) & at.keys())
    hits = scenario.map.in_danger([at[v] for v in junctions]) if scenario.map and ways.zone else ()
    inside = set(compress(junctions, hits))

    def share_inside(legs: tuple[Leg, ...]) -> float:  # of the time, up to the first junction safe for good
        times = list(accumulate(leg.time for leg in legs))
        last = max((time for time, leg in zip(times, legs, strict=True) if leg.tail in inside), default=0)
        return last / times[-1] if ways.zone and legs and times[-1] else 1

    unsafe = {pickup.name for pickup in scenario.pickups if pickup.at in inside}
    for pickup in (pickup for pickup in scenario.pickups if pickup.name not in unsafe):
        runs = Arrivals.ready(scenario, pickup).runs
        yield from ((t, rate) for first, last, rate in runs for t in range(first, last + 1))
    for journey in (j for j in ways.journeys(plan.flow) if j.table == "shelters" or j.end not in unsafe):
        share = share_inside(journey.legs)
        yield from ((t + share * r.time, r.rate) for r in journey.routes for t in range(r.first, r.last + 1))
    for d in (d for bus in plan.buses if unsafe for d in ways.drives(plan, bus)):
        if d.loaded and d.start in unsafe:
            yield d.leave + share_inside(d.legs) * (d.reach - d.leave), d.people


def milestones(scenario: Scenario, plan: Plan) -> dict[str, float]:
    """When nine in ten of all evacuees are out of danger, and in shelter; infinite if they never are."""
    events, times, everyone = {"in shelter": sheltered(plan)}, {}, scenario.evacuees
    if (zone := Ways.of(scenario).zone) or plan.routes:
        first = "out of the danger zone" if zone else "collected"
        events = {first: sorted(out_of_danger(scenario, plan)), **events}
    for name, counts in events.items():
        totals = zip(counts, accumulate(count for _, count in counts), strict=True)
        times[name] = next((t for (t, _), total in totals if 10 * total >= 9 * everyone), math.inf)
    return times if everyone else {}


def queues(scenario: Scenario, plan: Plan) -> dict[str, Queue]:
    """The queue at each pickup that anyone uses. People count as waiting until their bus leaves."""
    import numpy as np

    runs = {pickup.name: Arrivals.ready(scenario, pickup).runs for pickup in scenario.pickups}
    for j in Ways.of(scenario).journeys(plan.flow):
        if j.table == "pickups" and j.end in runs:
            runs[j.end] += [(r.first + r.time, r.last + r.time, r.rate) for r in j.routes]
    leaving = defaultdict(list)
    for trip in plan.trips:
        leaving[trip.pickup].append((trip.depart, trip.people))
    minute, found = 60 / scenario.map.step_seconds if scenario.map else 1, {}
    for name, come in ((name, Arrivals.of(spells)) for name, spells in runs.items() if spells):
        buses = [*sorted(leaving[name]), (max(0, come.times[-1]), 0)]
        buses.sort(key=lambda bus: bus[0])
        gone = accumulate((count for _, count in buses), initial=0)
        longest, at = max((come.by(t) - n, -t) for (t, _), n in zip(buses, gone, strict=False))
        starts = np.unique(np.maximum(0, np.append(come.times, np.subtract(come.times, minute))))
        by_start, by_end = (np.interp(t, come.times, come.totals) for t in (starts, starts + minute))
        k = int(np.argmax(by_end - by_start))
        found[name] = Queue(come.totals[-1], longest, -at, round(by_end[k] - by_start[k]), float(starts[k]))
    return found
