"""A plan in plain words and figures, shared by the terminal, the report and the orders."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial
from itertools import accumulate, compress
from typing import NamedTuple

from evaclib.io.accuracy import route_time_error
from evaclib.itinerary import DUST, Itinerary, Leg, Moves, total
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


def deadline(scenario: Scenario, latest: float | None) -> str:
    """A place's latest safe departure, for a table."""
    return "no way out" if latest is None else "any time" if latest == math.inf else when(scenario, latest)


def unit(scenario: Scenario) -> tuple[str, str]:
    """What a scenario counts, in the singular and the plural."""
    return ("load", "loads") if scenario.full_loads and scenario.bus_capacity == 1 else ("person", "people")


def vehicle(scenario: Scenario) -> tuple[str, str]:
    """What carries them. A fleet with a table of times need not be on the roads: it may be of boats."""
    return ("vehicle", "vehicles") if scenario.fleet and scenario.bus_times else ("bus", "buses")


def people(scenario: Scenario, count: int) -> str:
    """So many people, or loads."""
    return counted(count, *unit(scenario))


def moved(scenario: Scenario, plan: Plan) -> str:
    """For a partial plan, how many it moves and what is proven about that; else nothing."""
    if not (plan.left or plan.settings.partial):
        return ""
    count, most = plan.people_moved, plan.most_moved if plan.left else plan.people_moved
    if most is None:
        claim = "not proven to be the most"
    elif most == count:
        claim = "the most possible"
    else:
        claim = f"no plan moves more than {most:,}, gap {1 - count / max(1, most):.1%}"
    return f"Moved {count:,} of {people(scenario, scenario.evacuees)} ({claim})."


def who(scenario: Scenario, plan: Plan) -> str:
    """How many go by bus, how many by road alone, and how many are left."""
    buses = counted(sum(bool(bus.trips) for bus in plan.buses), *vehicle(scenario))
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


def sheltered(plan: Plan) -> list[tuple[float, int]]:
    """Each arrival at a shelter, by bus or by road, as (time, people), in order."""
    direct = Arrivals.of((r.first + r.time, r.last + r.time, r.rate) for r in plan.routes if r.shelter)
    by_road = [(t, rate) for first, last, rate in direct.runs for t in range(first, last + 1)]
    return sorted([*by_road, *((t.arrive, t.people) for t in plan.trips if math.isfinite(t.arrive))])


def time_90(arrivals: Sequence[tuple[float, int]], everyone: int) -> float | None:
    """When nine in ten of `everyone` have come, by some (time, people) in order; None if they never have."""
    totals = zip(arrivals, accumulate(people for _, people in arrivals), strict=True)
    return next((time for (time, _), come in totals if 10 * come >= 9 * everyone), None if everyone else 0)


def exposed(itinerary: Itinerary) -> set[str]:
    """The pickups in use that are inside the danger zone."""
    stops = [pickup for pickup in itinerary.scenario.pickups if ("pickups", pickup.name) in itinerary.used]
    inside = _inside(itinerary.scenario, {pickup.at for pickup in stops})
    return {pickup.name for pickup in stops if pickup.at in inside}


def _inside(scenario: Scenario, junctions: set[str]) -> set[str]:
    known = list(junctions & scenario.positions.keys())
    hits = scenario.map.in_danger([scenario.positions[v] for v in known]) if scenario.map else ()
    return set(compress(known, hits))


def _out_of_danger(itinerary: Itinerary) -> Iterator[Moves]:
    """When people leave the danger zone. Those whose pickup is in it leave by bus.

    Where no zone is drawn, it is when they reach the end of their route.
    """
    scenario, unsafe = itinerary.scenario, {("pickups", name) for name in exposed(itinerary)}
    ways = [journey.legs for journey in itinerary.journeys] + [drive.legs for drive in itinerary.drives]
    inside = _inside(scenario, {leg.tail for legs in ways for leg in legs})
    has_zone = scenario.map and scenario.map.danger_polygons

    def share_inside(legs: tuple[Leg, ...]) -> float:  # of the time, up to the first junction safe for good
        times = list(accumulate(leg.time for leg in legs))
        if not (has_zone and any(times)):
            return 1
        return (
            max((t for t, leg in zip(times, legs, strict=True) if leg.tail in inside), default=0) / times[-1]
        )

    for pickup in (pickup for pickup in scenario.pickups if ("pickups", pickup.name) not in unsafe):
        yield from Arrivals.ready(scenario, pickup).runs
    for journey in (journey for journey in itinerary.journeys if journey.end not in unsafe):
        share = share_inside(journey.legs)
        yield from ((r.first + share * r.time, r.last + share * r.time, r.rate) for r in journey.routes)
    for drive in (drive for drive in itinerary.drives if drive.start in unsafe):
        time = drive.leave + share_inside(drive.legs) * (drive.reach - drive.leave)
        yield time, time, drive.people


def milestones(itinerary: Itinerary) -> dict[str, float]:
    """When nine in ten of all evacuees are out of danger, and in shelter; infinite if they never are."""
    scenario, events = itinerary.scenario, {}
    if scenario.map and scenario.map.danger_polygons:
        events["out of the danger zone"] = list(_out_of_danger(itinerary))
    elif any(not route.shelter for route in itinerary.plan.routes):
        events["collected"] = list(_out_of_danger(itinerary))
    events["in shelter"] = [x for z in scenario.shelters for x in itinerary.arriving["shelters", z.name]]
    most = math.ceil(Fraction(9, 10) * scenario.evacuees)
    return {name: _time_of(moves, most) for name, moves in events.items()} if most else {}


def _time_of(moves: list[Moves], people: int) -> float:
    """When so many have moved: first the whole step, and then the moment within it."""
    if total(moves) < people:
        return math.inf
    moved_by, end = partial(total, moves), math.ceil(max(last for _, last, _ in moves))
    step = bisect_left(range(end), people, key=moved_by)
    begun = ((first, min(step, last)) for first, last, _ in moves if first <= step)
    moments = sorted(first + math.floor(last - first + DUST) for first, last in begun)  # each one's latest
    return moments[bisect_left(moments[:-1], people, key=moved_by)]


def queues(itinerary: Itinerary) -> dict[str, Queue]:
    """The queue at each pickup that anyone uses. People count as waiting until their bus leaves."""
    scenario, found = itinerary.scenario, {}
    minute = 60 / scenario.map.step_seconds if scenario.map else 1
    for pickup in scenario.pickups:
        if moves := itinerary.arriving["pickups", pickup.name]:
            come = Arrivals.of((int(first), int(last), rate) for first, last, rate in moves)
            longest = _longest_queue(come, itinerary.leaving["pickups", pickup.name])
            found[pickup.name] = Queue(come.totals[-1], *longest, *_busiest(come, minute))
    return found


def _longest_queue(come: Arrivals, buses: Sequence[Moves]) -> tuple[int, float]:
    """The most who wait, and when they first do: as a bus is about to leave, or as the last have come."""
    departures = sorted([*((time, people) for time, _, people in buses), (max(0, come.times[-1]), 0)])
    gone, lengths = 0, []
    for time, people in departures:
        lengths.append((come.by(time) - gone, time))
        gone += people
    return max(lengths, key=lambda length: length[0])


def _busiest(come: Arrivals, span: float) -> tuple[int, float]:
    """The most who come in so many steps, and from when. Such a span begins or ends at a change of rate."""
    import numpy as np

    starts = np.unique(np.maximum(0, np.append(come.times, np.subtract(come.times, span))))
    people = np.interp(starts + span, come.times, come.totals) - np.interp(starts, come.times, come.totals)
    return round(people.max()), float(starts[people.argmax()])
