"""What a diagram of the network says, apart from where it is drawn: its lines and its captions."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, product

from evaclib.driving import bus_times
from evaclib.io import wording
from evaclib.itinerary import Itinerary, PlaceKey, peak, total
from evaclib.quantities import brief, counted, plain
from evaclib.results import Flow, Plan
from evaclib.scenario import Place, Point, Road, Scenario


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


def road_strands(scenario: Scenario, result: Flow | Plan | None, time: float | None) -> Iterator[Strand]:
    """Each road's capacity, split into what is in use (at its peak, or at `time`), reversed and saved."""
    itinerary = Itinerary.of(scenario, result)
    for road in scenario.roads:
        takes = f", τ={road.time}" if road.time else ""
        if road.closes is not None:
            takes += f", closes {brief(road.closes)}" if road.closes else ", shut"
        if result is None:
            yield Strand(road.tail, road.head, "road", f"{road.capacity:,}{takes}", road.capacity, road)
            continue
        lost = itinerary.reversed_capacity[str(road.id)]
        own, busiest = road.capacity - lost, peak(itinerary.entering.get((road.id, road.tail), []))
        if time is None:
            used = min(own, busiest)
            parts = {"in use": used, "reversed": lost, "saved": own - used}
            labels = {kind: f"{amount:,}{takes}" for kind, amount in parts.items()}
        else:
            moving = itinerary.on_road(road, time)
            backwards = moving and not busiest
            parts = {"in use": 0 if backwards else moving, "reversed": lost, "road": 0 if moving else own}
            labels = {"reversed" if backwards else "in use": f"{moving:,}"}
        for kind, amount in parts.items():
            if amount > 0:
                ends = (road.head, road.tail) if kind == "reversed" else (road.tail, road.head)
                yield Strand(*ends, kind, labels.get(kind, ""), amount, road)


def bus_strands(
    scenario: Scenario, result: Flow | Plan | None, time: float | None, unused: bool
) -> Iterator[Strand]:
    """The links that buses drive, with times and trips; and other links, if `unused`."""
    at = {place.name: place.at for place in (*scenario.depots, *scenario.pickups, *scenario.shelters)}
    drives = Itinerary.of(scenario, result).drives
    if time is None:
        shown = [drive for drive in drives if drive.loaded or drive.start[0] == "depots"]
    else:
        shown = [drive for drive in drives if drive.carries_at(time)]
    trips = Counter((drive.start[1], drive.end[1]) for drive in shown)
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
    pairs: list[tuple[Place, Place]] = [*product(s.depots, s.pickups), *product(s.pickups, s.shelters)]
    return [(a.name, b.name) for a, b in (*pairs, *between)]


def captions(scenario: Scenario, result: Flow | Plan | None, time: float | None) -> dict[PlaceKey, str]:
    """The numbers to write beside each place."""
    plan, itinerary = result if isinstance(result, Plan) else None, Itinerary.of(scenario, result)
    now, buses = math.inf if time is None else time, Counter[str]()
    for row in scenario.with_buses(plan.settings.buses or None if plan else None).vehicles:
        buses[row.depot] += row.buses

    texts = {}
    for s in scenario.sources:
        gone = 0 if time is None else total(itinerary.leaving["sources", s.name], time)
        texts["sources", s.name] = wording.people(scenario, s.evacuees - gone)
    for y in scenario.pickups:
        people = total(itinerary.arriving["pickups", y.name], now)
        if time is not None:
            waiting = people - total(itinerary.leaving["pickups", y.name], time)
            texts["pickups", y.name] = f"{waiting:,} waiting"
        elif result or not scenario.sources:
            texts["pickups", y.name] = wording.people(scenario, people)
        else:
            parts = f"{people:,} there" if people else "", "" if y.demand is None else f"takes {y.demand}"
            texts["pickups", y.name] = ", ".join(filter(None, parts))
    for z in scenario.shelters:
        if z.capacity == 0:
            texts["shelters", z.name] = "shut"
        elif plan and z.candidate and not total(itinerary.arriving["shelters", z.name], math.inf):
            texts["shelters", z.name] = "not opened"
        elif plan:
            of = f"of {z.capacity:,}" if z.capacity else "sheltered"
            texts["shelters", z.name] = f"{total(itinerary.arriving['shelters', z.name], now):,} {of}"
        else:
            texts["shelters", z.name] = "" if z.capacity is None else f"room {z.capacity:,}"
    texts |= {("depots", d.name): counted(buses[d.name], *wording.vehicle(scenario)) for d in scenario.depots}

    for left in plan.left if plan and time is None else ():
        for place in texts.keys() & {("sources", left.place), ("pickups", left.place)}:
            texts[place] += f", {left.people:,} left"
    for table, stops in (("pickups", scenario.pickups), ("shelters", scenario.shelters)):
        for name, closes in ((stop.name, stop.closes) for stop in stops if stop.closes is not None):
            texts[table, name] = f"{texts[table, name]}\ncloses {wording.when(scenario, closes)}".strip()
    return texts
