"""Rules 1, 5 and 6: counts who leaves each source, who waits at each pickup and who is sheltered."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction

from evaclib.checker.floats import countable, noise
from evaclib.checker.routes import Traffic
from evaclib.checker.timetable import vehicles_of
from evaclib.checker.verdict import Fault
from evaclib.quantities import exact
from evaclib.results import Arrivals, Flow, Plan
from evaclib.scenario import Departure, Scenario


def _ready(evacuees: int, rows: Sequence[Departure], step: int) -> int:
    """How many of a place's evacuees are ready by a step."""
    k = bisect_right(rows, float(step), key=lambda row: row.time)
    if k in (0, len(rows)):
        return evacuees if k == len(rows) else 0
    t0, s0, t1, s1 = map(exact, (rows[k - 1].time, rows[k - 1].share, rows[k].time, rows[k].share))
    return math.floor(evacuees * (s0 + (s1 - s0) * Fraction(step - t0, t1 - t0)))


def counts(scenario: Scenario, plan: Plan | Flow, traffic: Traffic) -> Iterator[Fault]:
    """The faults in who takes the roads, and when. `passengers` judges those that a plan lists as left."""
    listed = {x.place for x in plan.left} if isinstance(plan, Plan) else set()
    for s in scenario.sources:
        gone, rows = Arrivals.of(traffic.leaving[s.name]), scenario.departures_of(s)
        if gone.totals[-1] > s.evacuees or (gone.totals[-1] < s.evacuees and s.name not in listed):
            text = f"source {s.name} has {s.evacuees} evacuees, but the routes take {gone.totals[-1]}"
            yield Fault(1, text, place=s.name)
        corners = {math.ceil(row.time) - k for row in rows for k in (0, 1)}.union(gone.times)
        for step in sorted(corners) if rows else ():  # both curves are straight between
            if gone.by(step) > (ready := _ready(s.evacuees, rows, step)):
                text = f"{gone.by(step)} people have left source {s.name} by step {step}"
                yield Fault(8, f"{text}, when {ready} are ready", place=s.name)
                break
    for y in scenario.pickups:
        got = Arrivals.of(traffic.arriving[y.name]).totals[-1]
        if y.demand is not None and got > y.demand:
            text = f"pickup {y.name} gets {got} people, more than its demand of {y.demand}"
            yield Fault(1, text, place=y.name)
    housed: Counter[str] = Counter()
    for trip in plan.trips if isinstance(plan, Plan) else ():
        housed[trip.shelter] += trip.people
    for z in scenario.shelters:
        come = Arrivals.of(traffic.sheltered[z.name])
        if z.capacity is not None and (got := housed[z.name] + come.totals[-1]) > z.capacity:
            text = f"shelter {z.name} gets {got} people, but its capacity is {z.capacity}"
            yield Fault(6, text, place=z.name)
        if z.closes is not None and come.times[-1] > z.closes:
            text = f"people reach shelter {z.name} by road at {come.times[-1]}, but it closes at {z.closes}"
            yield Fault(8, text, place=z.name)


def passengers(scenario: Scenario, plan: Plan, traffic: Traffic) -> Iterator[Fault]:
    """The faults in who rides, and in who is left."""
    seats = [row and row.seats for row in vehicles_of(scenario, plan)]
    stops = {
        y.name: (y.evacuees, scenario.departures_of(y), Arrivals.of(traffic.arriving[y.name]))
        for y in scenario.pickups
    }
    taken: Counter[str] = Counter()
    trips = [(trip, b, k) for b, bus in enumerate(plan.buses) for k, trip in enumerate(bus.trips)]
    for trip, b, k in sorted(trips, key=lambda item: item[0].depart):
        who, size = f"bus {b + 1}, trip {k + 1}", seats[b] or scenario.bus_capacity
        if not countable(trip.people, size if scenario.full_loads else 1) or trip.people > size:
            allowed = f"exactly {size}" if scenario.full_loads or size == 1 else f"from 1 to {size}"
            yield Fault(5, f"{who} carries {trip.people} people; a trip carries {allowed}", b, k)
        people = int(trip.people) if countable(trip.people, 0) else trip.people
        if trip.pickup in stops and math.isfinite(trip.depart):
            own, rows, by_road = stops[trip.pickup]
            step = math.floor(trip.depart)
            step += 1 - (trip.depart - step) <= noise(trip.depart)
            there = by_road.by(step) + _ready(own, rows, step)
            if people > (waiting := max(0, there - taken[trip.pickup])):
                text = f"takes {people} from {trip.pickup} at {trip.depart}, when {waiting} are waiting"
                yield Fault(5, f"{who} {text}", b, k, trip.pickup)
        taken[trip.pickup] += people
    listed: Counter[str] = Counter()
    for x in plan.left:
        listed[x.place] += x.people
        if not countable(x.people, 0):
            yield Fault(6, f"left: {x.people} at {x.place} is not a number of people", place=x.place)
    stay: Counter[str] = Counter()
    for s in scenario.sources:
        stay[s.name] = s.evacuees - Arrivals.of(traffic.leaving[s.name]).totals[-1]
    for name, (own, _, by_road) in stops.items():
        everyone = own + by_road.totals[-1]
        stay[name] += (left := max(0, everyone - taken[name]))
        if left and name not in listed:
            yield Fault(6, f"pickup {name}: {left} of its {everyone} people are left behind", place=name)
    for name, people in listed.items():
        if name not in stay:
            yield Fault(6, f"left: {name} is not a source or a pickup", place=name)
        elif people != stay[name]:
            yield Fault(6, f"left: {people} people are listed at {name}, but {stay[name]} stay", place=name)
