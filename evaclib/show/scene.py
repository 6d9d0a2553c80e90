"""What a picture of the network says, apart from where it is drawn: its lines and its captions."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, combinations

from evaclib.driving import bus_times
from evaclib.io import wording
from evaclib.io.ways import Ways
from evaclib.quantities import plain
from evaclib.results import Arrivals, Flow, Plan, brief, counted
from evaclib.scenario import Road, Scenario

Runs = list[tuple[int, int, int]]


@dataclass(frozen=True)
class Strand:
    """A line between two junctions: part of a road's capacity, or a bus link. `kind` names its look."""

    tail: str
    head: str
    kind: str
    label: str = ""
    amount: float = 0
    road: Road | None = None
    arrow: bool = True


def road_strands(scenario: Scenario, flow: Flow | None, time: float | None) -> Iterator[Strand]:
    """Each road's capacity, split into what is in use (at its peak, or at `time`), reversed and saved."""
    entering = _entering(scenario, flow) if flow else {}
    gave: Counter[str] = Counter()
    for lanes in flow.reversed if flow else ():
        gave[str(lanes.road)] += lanes.capacity
    for road in scenario.roads:
        key, takes = str(road.id), f", τ={road.time}" if road.time else ""
        if road.closes is not None:
            takes += f", closes {brief(road.closes)}" if road.closes else ", shut"
        if flow is None:
            yield Strand(road.tail, road.head, "road", f"{road.capacity:,}{takes}", road.capacity, road)
            continue
        own = road.capacity - gave[key]
        if time is None:
            used = min(own, _peak(entering.get((key, road.tail), [])))
            parts = {"in use": used, "reversed": gave[key], "saved": own - used}
            labels = {kind: f"{amount:,}{takes}" for kind, amount in parts.items()}
        else:
            runs = entering.get((key, road.tail), []) + entering.get((key, road.head), [])
            curve = Arrivals.of(runs) if runs else Arrivals()
            moving = curve.by(time) - curve.by(time - max(1, road.time))
            back = moving and _peak(entering.get((key, road.tail), [])) == 0
            parts = {"in use": 0 if back else moving, "reversed": gave[key], "road": 0 if moving else own}
            labels = {"reversed" if back else "in use": f"{moving:,}"}
        for kind, amount in parts.items():
            if amount > 0:
                ends = (road.head, road.tail) if kind == "reversed" else (road.tail, road.head)
                yield Strand(*ends, kind, labels.get(kind, ""), amount, road)


def bus_strands(
    scenario: Scenario, plan: Plan | None, time: float | None, unused: bool, on_streets: bool = False
) -> Iterator[Strand]:
    """The links that buses drive, or their streets, with times and trips; and other links, if `unused`."""
    at = {place.name: place.at for place in (*scenario.depots, *scenario.pickups, *scenario.shelters)}
    trips: Counter[tuple[str, str]] = Counter()
    streets = Counter[Road]()
    for bus in plan.buses if plan else ():
        for k, x in enumerate(Ways.of(scenario).drives(plan, bus) if plan else ()):
            if time is not None and not (x.loaded and x.leave <= time < x.done):
                continue
            if x.legs and on_streets:
                streets.update(leg.road for leg in x.legs)
            elif x.loaded or k == 0:
                trips[x.start, x.end] += 1
    yield from (Strand(road.tail, road.head, "bus trips", "", n, road) for road, n in streets.items())
    drive = bus_times(scenario) if unused else {}
    pairs = [(d.name, y.name) for d in scenario.depots for y in scenario.pickups if unused]
    pairs += [(y.name, z.name) for y in scenario.pickups for z in scenario.shelters if unused]
    pairs += [(a.name, b.name) for a, b in combinations(scenario.pickups, 2) if unused and scenario.bus_times]
    for a, b in dict.fromkeys([*pairs, *trips]):
        if a in at and b in at and at[a] != at[b]:
            takes = brief(plain(drive[a, b])) if (a, b) in drive else ""
            if trips[a, b]:
                yield Strand(at[a], at[b], "bus trips", f"{takes} ×{trips[a, b]:,}".strip(), trips[a, b])
            elif takes:
                yield Strand(at[a], at[b], "bus link", takes, arrow=any(d.name == a for d in scenario.depots))


def captions(
    scenario: Scenario, result: Flow | Plan | None, time: float | None
) -> dict[tuple[str, str], str]:
    """The numbers to write beside each place, by (table, name)."""
    flow = result.flow if isinstance(result, Plan) else result
    trips = result.trips if isinstance(result, Plan) else ()
    now = math.inf if time is None else time
    boarded: Counter[str] = Counter()
    housed: Counter[str] = Counter()
    for trip in trips:
        boarded[trip.pickup] += trip.people * (trip.depart <= now)
        housed[trip.shelter] += trip.people * (trip.arrive <= now)
    texts = {}
    for r in (r for r in (flow.routes if flow else ()) if r.shelter):
        housed[r.shelter] += Arrivals.of([(r.first + r.time, r.last + r.time, r.rate)]).by(now)
    unit = wording.unit(scenario)
    for s in scenario.sources:
        routes = [r for r in flow.routes if (r.source or r.path[0]) == s.name] if flow else []
        gone = 0 if time is None else Arrivals.of((r.first, r.last, r.rate) for r in routes).by(time)
        texts["sources", s.name] = counted(s.evacuees - gone, *unit)
    for y in scenario.pickups:
        people = Arrivals.ready(scenario, y).by(now) + (flow.arrivals(y.name).by(now) if flow else 0)
        if time is not None:
            text = f"{people - boarded[y.name]:,} waiting"
        elif flow or not scenario.sources:
            text = counted(people, *unit)
        else:
            text = ", ".join(
                [f"{people:,} there"] * (people > 0) + [f"takes {y.demand}"] * (y.demand is not None)
            )
        texts["pickups", y.name] = text
    for z in scenario.shelters:
        if isinstance(result, Plan):
            texts["shelters", z.name] = f"{housed[z.name]:,}" + (
                f" of {z.capacity:,}" if z.capacity else " sheltered"
            )
        else:
            texts["shelters", z.name] = "" if z.capacity is None else f"room {z.capacity:,}"
    fleet = scenario.with_buses(result.settings.buses or None) if isinstance(result, Plan) else scenario
    buses = Counter[str]()
    for row in fleet.vehicles:
        buses[row.depot] += row.buses
    texts |= {("depots", d.name): counted(buses[d.name], "bus", "buses") for d in fleet.depots}
    left = {x.place: x.people for x in result.left} if isinstance(result, Plan) and time is None else {}
    for table, name in (place for place in texts if place[0] in ("sources", "pickups") and place[1] in left):
        texts[table, name] += f", {left[name]:,} left"
    for table, stops in (("pickups", scenario.pickups), ("shelters", scenario.shelters)):
        for name, closes in ((stop.name, stop.closes) for stop in stops if stop.closes is not None):
            texts[table, name] = f"{texts[table, name]}\ncloses {wording.when(scenario, closes)}".strip()
    return texts


def _entering(scenario: Scenario, flow: Flow) -> dict[tuple[str, str], Runs]:
    """Who enters each road, by (its id, the end they enter at)."""
    entering: dict[tuple[str, str], Runs] = defaultdict(list)
    for route in flow.routes:
        for leg, (time, _) in Ways.of(scenario).timed(route, flow):
            entering[str(leg.road.id), leg.tail].append((route.first + time, route.last + time, route.rate))
    return entering


def _peak(runs: Runs) -> int:
    changes = sorted(x for first, last, rate in runs for x in ((first, rate), (last + 1, -rate)))
    return max(accumulate(change for _, change in changes), default=0)
