"""Whole numbers of people for the paths and trips, as near as can be to those wanted: a min-cost flow."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace

from evaclib.backend.flows import ints, join, min_cost_flow
from evaclib.planning.streets.choice import Choice
from evaclib.planning.streets.links import Links, Path
from evaclib.results import Plan, Trip

Arc = tuple[Hashable, Hashable, int, int, int]  # from, to, wanted, most, and the cost of each one more
_SAFE, _LEFT = ("safe",), 10**6  # the node for all who are done, and the cost of leaving someone


def nearest_flow(arcs: Sequence[Arc], supplies: Mapping[Hashable, int]) -> list[int] | None:
    """The flow that brings all supplies to safety and adds the least to what is wanted, if there is one."""
    number: dict[Hashable, int] = {node: k for k, node in enumerate([_SAFE, *supplies])}
    rows = [[number.setdefault(node, len(number)) for node in arc[:2]] + list(arc[2:]) for arc in arcs]
    tail, head, wanted, most, cost = ints(rows).reshape(-1, 5).T
    wanted, balance = wanted.clip(0, most), [-sum(supplies.values()), *supplies.values()]
    both = join(tail, tail), join(head, head), join(wanted, most - wanted), join(0 * cost, cost)
    flow = min_cost_flow(*both, join(balance, [0] * (len(number) - len(balance))))
    return None if flow is None else list((flow[: len(arcs)] + flow[len(arcs) :]).tolist())


def whole_people(choice: Choice, busload: int, caps: Mapping[Path, int] = {}) -> dict[Path, int]:
    """A choice's people in whole numbers. Each pickup's total is a multiple of `busload`, where it can be.

    Some paths may have `caps` on their people.
    """
    aim, s = choice.aim, choice.aim.links.scenario
    everyone, capacity, got = s.evacuees, aim.links.capacity(choice.turned), [0.0] * len(aim.links.ends)
    arcs: list[Arc] = []
    for path, people in choice.people.items():
        most: float = caps.get(path, everyone)
        if path.last < everyone:
            most = min(most, path.last * capacity[path.links].min(initial=everyone))
        cost = 1 + (people % 1 < 0.5) + 4 * (not people)  # round up the nearest, and use spare paths last
        arcs.append((path.source, _end(aim.links, path), int(people + 1e-6), int(most), cost))
        got[path.end] += people
    total = 0.0
    for i, y in enumerate(s.pickups):
        before, total = round(total / busload), total + got[i] + y.evacuees
        wanted = (round(total / busload) - before) * busload - y.evacuees
        most = everyone if y.demand is None else min(y.demand, everyone)
        arcs.append((("pickup", y.name), ("bus", y.name), wanted, most, 100 if busload > 1 else 0))
        may_stay = everyone if aim.hauls is None else y.evacuees
        arcs.append((("bus", y.name), _SAFE, 0, may_stay, _LEFT * bool(aim.hauls)))
    for haul, people in zip(aim.hauls or (), choice.hauled, strict=True):
        ends = ("bus", s.pickups[haul.pickup].name), ("shelter", s.shelters[haul.shelter].name)
        arcs.append((*ends, int(people), everyone, 1))
    arcs += _rooms(aim.links) + [(k, _SAFE, 0, everyone, _LEFT) for k in range(len(s.sources))]
    supplies: dict[Hashable, int] = {k: source.evacuees for k, source in enumerate(s.sources)}
    flow = nearest_flow(arcs, supplies | {("bus", y.name): y.evacuees for y in s.pickups})
    assert flow is not None  # anyone may be left
    return dict(zip(choice.people, flow, strict=False))


def without(
    links: Links, people: Mapping[Path, int], plan: Plan, gone: set[Path], trip: Trip | None
) -> tuple[dict[Path, int], Plan] | None:
    """The same people by the other paths and in the other trips' spare seats, if they fit."""
    s, supplies, everyone = links.scenario, Counter[Hashable](), links.scenario.evacuees
    seats = {(row.depot, row.name): row.seats or 0 for row in s.vehicles}
    arcs: list[Arc] = []
    for path, count in people.items():
        most = 0 if path in gone else everyone
        arcs.append((path.source, _end(links, path), count, most, 1 + path.time + (0 if count else 10**4)))
        supplies[path.source] += count
        supplies["bus", links.ends[path.end].name] -= count * (path.end < len(s.pickups))
    for bus in plan.buses:
        for x in bus.trips:
            most = 0 if x is trip else seats[bus.depot, bus.kind]
            cost = 2 + int(plan.clearance_time - x.depart)  # later trips can more easily wait for more people
            arcs.append((("bus", x.pickup), ("shelter", x.shelter), x.people, most, cost))
            supplies["bus", x.pickup] += x.people
    for y in s.pickups:
        arcs.append((("pickup", y.name), ("bus", y.name), 0, everyone if y.demand is None else y.demand, 0))
    if (flow := nearest_flow(arcs + _rooms(links), supplies)) is None:
        return None
    loads, buses = iter(flow[len(people) :]), []
    for bus in plan.buses:
        trips = [replace(x, people=next(loads)) for x in bus.trips]
        if s.full_loads and any(0 < x.people < seats[bus.depot, bus.kind] for x in trips):
            return None
        buses.append(replace(bus, trips=tuple(x for x in trips if x.people)))
    return dict(zip(people, flow, strict=False)), replace(plan, buses=tuple(buses))


def _end(links: Links, path: Path) -> Hashable:
    return "pickup" if path.end < len(links.scenario.pickups) else "shelter", links.ends[path.end].name


def _rooms(links: Links) -> list[Arc]:
    everyone = links.scenario.evacuees
    return [
        (("shelter", z.name), _SAFE, 0, everyone if z.capacity is None else min(z.capacity, everyone), 0)
        for z in links.scenario.shelters
    ]
