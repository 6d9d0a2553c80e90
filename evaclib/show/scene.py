"""What a picture of the network says, apart from where it is drawn: its lines and its captions."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, product

from evaclib.driving import bus_times
from evaclib.io import wording
from evaclib.io.ways import PlaceKey, Ways
from evaclib.quantities import brief, counted, plain
from evaclib.results import Arrivals, Flow, Plan
from evaclib.scenario import Place, Point, Road, Scenario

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


@dataclass(frozen=True)
class Scene:
    """All that a diagram or a map shows. What is blamed has the kind "bottleneck" or "fault"."""

    scenario: Scenario
    where: Mapping[str, Point]  # each junction
    strands: Sequence[Strand]
    captions: Mapping[PlaceKey, str]
    blamed_roads: Mapping[str, str]
    blamed_places: Mapping[str, str]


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
            curve = Arrivals.of(runs)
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
    for drives in (Ways.of(scenario).drives(plan, bus) for bus in plan.buses) if plan else ():
        for k, x in enumerate(drives):
            if time is not None and not (x.loaded and x.leave <= time < x.done):
                continue
            if x.legs and on_streets:
                streets.update(leg.road for leg in x.legs)
            elif x.loaded or k == 0:
                trips[x.start, x.end] += 1
    yield from (Strand(road.tail, road.head, "bus trips", "", n, road) for road, n in streets.items())
    drive, pairs = (bus_times(scenario), _links(scenario)) if unused else ({}, [])
    for a, b in dict.fromkeys([*pairs, *trips]):
        if a in at and b in at and at[a] != at[b]:
            takes = brief(plain(drive[a, b])) if (a, b) in drive else ""
            if trips[a, b]:
                yield Strand(at[a], at[b], "bus trips", f"{takes} ×{trips[a, b]:,}".strip(), trips[a, b])
            elif takes:
                yield Strand(at[a], at[b], "bus link", takes, arrow=any(d.name == a for d in scenario.depots))


def _links(s: Scenario) -> list[tuple[str, str]]:
    """The pairs of stops that a bus may drive between."""
    between = combinations(s.pickups, 2) if s.bus_times else ()  # for split delivery
    pairs: list[tuple[Place, Place]] = [
        *product(s.depots, s.pickups),
        *product(s.pickups, s.shelters),
        *between,
    ]
    return [(a.name, b.name) for a, b in pairs]


def captions(scenario: Scenario, result: Flow | Plan | None, time: float | None) -> dict[PlaceKey, str]:
    """The numbers to write beside each place."""
    plan, flow = (result, result.flow) if isinstance(result, Plan) else (None, result)
    routes, now = flow.routes if flow else (), math.inf if time is None else time
    boarded, housed, buses = Counter[str](), Counter[str](), Counter[str]()
    for trip in plan.trips if plan else ():
        boarded[trip.pickup] += trip.people if trip.depart <= now else 0
        housed[trip.shelter] += trip.people if trip.arrive <= now else 0
    for r in (r for r in routes if r.shelter):
        housed[r.shelter] += Arrivals.of([(r.first + r.time, r.last + r.time, r.rate)]).by(now)
    for row in scenario.with_buses(plan.settings.buses or None if plan else None).vehicles:
        buses[row.depot] += row.buses

    texts = {}
    for s in scenario.sources:
        runs = ((r.first, r.last, r.rate) for r in routes if (r.source or r.path[0]) == s.name)
        gone = 0 if time is None else Arrivals.of(runs).by(time)
        texts["sources", s.name] = wording.people(scenario, s.evacuees - gone)
    for y in scenario.pickups:
        people = Arrivals.ready(scenario, y).by(now) + (flow.arrivals(y.name).by(now) if flow else 0)
        if time is not None:
            texts["pickups", y.name] = f"{people - boarded[y.name]:,} waiting"
        elif flow or not scenario.sources:
            texts["pickups", y.name] = wording.people(scenario, people)
        else:
            parts = f"{people:,} there" if people else "", "" if y.demand is None else f"takes {y.demand}"
            texts["pickups", y.name] = ", ".join(filter(None, parts))
    for z in scenario.shelters:
        if plan:
            of = f"of {z.capacity:,}" if z.capacity else "sheltered"
            texts["shelters", z.name] = f"{housed[z.name]:,} {of}"
        else:
            texts["shelters", z.name] = "" if z.capacity is None else f"room {z.capacity:,}"
    texts |= {("depots", d.name): counted(buses[d.name], "bus", "buses") for d in scenario.depots}

    for left in plan.left if plan and time is None else ():
        for place in texts.keys() & {("sources", left.place), ("pickups", left.place)}:
            texts[place] += f", {left.people:,} left"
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
    return max((rate for _, _, rate in Arrivals.of(runs).runs), default=0)
