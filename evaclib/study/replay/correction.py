"""Versions of a scenario whose capacities and bus times are nearer to what SUMO's junctions allow.

The model limits roads, and traffic jams at junctions. Narrowing only the road that queues moves its cars to
the next street, where they queue again. So we first spread the traffic, then keep to the streets that were
chosen, and slow down all that meet at a queue.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

from evaclib.results import Route
from evaclib.scenario import Map, Road, RoadId, Scenario
from evaclib.study.replay.orders import Orders
from evaclib.study.replay.outcome import Replay

QUEUE = 30  # seconds that the mean car loses in a queue that counts
MOST, LEAST = 0.85, 0.65  # of a jammed junction's flow is kept: what got through, within these shares
FREE = 600  # vehicles an hour that any junction passes; a queue there has reached back from another

Pair = tuple[str, str]


def jams(replay: Replay) -> set[RoadId]:
    """The roads at the front of a queue of cars."""
    cars, lost = defaultdict[RoadId, int](int), defaultdict[RoadId, float](float)
    for x in (x for x in replay.passages if not x.by_bus):
        cars[x.road] += 1
        lost[x.front] += x.lost * (replay.scenario.map or Map()).step_seconds
    return {road for road in cars if lost[road] > QUEUE * cars[road]}


def spread(scenario: Scenario, vehicles: float) -> Scenario:
    """No street takes more than so many vehicles an hour, even with reversal, so nor does any merge."""
    most = _people(scenario, vehicles)
    width = {(road.tail, road.head): road.capacity for road in scenario.roads if road.capacity}

    def capped(road: Road) -> Road:
        back = width.get((road.head, road.tail), 0)
        if road.capacity + back <= most:
            return road
        if back and min(road.capacity, back) >= 0.75 * most:
            return replace(_narrowed(road, most / max(1, road.capacity)), reversible=False)
        return _narrowed(road, most / (road.capacity + back))

    return replace(scenario, roads=tuple(map(capped, scenario.roads)))


def eased(model: Scenario, orders: Orders, replay: Replay) -> Scenario:
    """Close the streets that the plan's cars do not use, and narrow all that enter a jammed junction."""
    routes = defaultdict[Pair, list[Route]](list)
    for route in orders.plan.routes:
        for pair in pairwise(route.path):
            routes[pair].append(route)
    span = {pair: max(r.last for r in on) - min(r.first for r in on) + 1 for pair, on in routes.items()}
    flow = {pair: sum(r.people for r in on) / span[pair] for pair, on in routes.items()}  # people a step
    exits, jammed = defaultdict[RoadId, list[float]](list), jams(replay)
    for x in (x for x in replay.passages if not x.by_bus):
        exits[x.road].append(x.exit)

    width = defaultdict[Pair, float](float)  # in the model, under the plan's lanes
    passed = defaultdict[Pair, float](float)  # cars a step in SUMO, for as long as the plan used the street
    queues = set()  # the junctions at the front of one
    for given, road in zip(orders.scenario.roads, model.roads, strict=True):
        turned = orders.lanes.gave[str(road.id)] / (given.capacity or 1)
        width[road.tail, road.head] += road.capacity * (1 - turned)
        width[road.head, road.tail] += road.capacity * turned
        pair = (road.tail, road.head) if (road.tail, road.head) in routes else (road.head, road.tail)
        if times := exits.get(road.id):
            end = min(times) + span[pair]
            passed[pair] += sum(time < end for time in times) / len(replay.samples) / span[pair]
            if road.id in jammed:
                queues.add(pair[1])

    factors = {frozenset(pair): 1.0 for pair in routes}
    for junction in queues:
        entering = [pair for pair in routes if pair[1] == junction]
        planned = sum(flow[pair] for pair in entering)
        through = sum(passed[pair] for pair in entering) * (model.map or Map()).people_per_vehicle
        kept = max(LEAST, min(MOST, through / planned), _people(model, FREE) / planned)
        if kept < 1:
            factors |= {frozenset(pair): kept * flow[pair] / width[pair] for pair in entering}

    def changed(road: Road) -> Road:
        if factor := factors.get(frozenset((road.tail, road.head))):
            return _narrowed(road, factor)
        return replace(road, capacity=0, lanes=road.lanes or 1) if road.capacity else road  # buses alone

    return replace(model, roads=tuple(map(changed, model.roads)))


def with_bus_times(model: Scenario, replay: Replay) -> Scenario:
    """Give buses the times that they took outside the cars' queues; on other roads, the mean slowdown."""
    scenario, jammed = replay.scenario, jams(replay)
    took, due = defaultdict[RoadId, float](float), defaultdict[RoadId, float](float)
    for x in (x for x in replay.passages if x.by_bus and x.front not in jammed):
        took[x.road] += x.time
        due[x.road] += x.time - x.lost
    if not any(due.values()):
        return model
    usual = sum(took.values()) / sum(due.values())

    def slowed(given: Road, road: Road) -> Road:
        key = road.id if road.along is None else road.along
        free = scenario.true_time(given) if given.bus_time is None else given.bus_time
        return replace(road, bus_time=free * max(1.0, took[key] / due[key] if due.get(key) else usual))

    return replace(model, roads=tuple(map(slowed, scenario.roads, model.roads)))


def _people(scenario: Scenario, vehicles_an_hour: float) -> float:
    real = scenario.map or Map()
    return vehicles_an_hour * real.people_per_vehicle * real.step_seconds / 3600


def _narrowed(road: Road, factor: float) -> Road:
    """Each lane keeps some capacity."""
    return replace(road, capacity=min(road.capacity, max(road.lanes or 1, round(road.capacity * factor))))
