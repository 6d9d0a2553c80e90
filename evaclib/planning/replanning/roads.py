"""The roads that remain: lanes fixed as they were turned, and busy with those who are on their way."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import replace
from itertools import pairwise

from evaclib.checker.lanes import Pair
from evaclib.checker.routes import Traffic
from evaclib.results import Arrivals
from evaclib.scenario import Map, Road, RoadId, Scenario


def fixed_roads(s: Scenario, traffic: Traffic) -> tuple[tuple[Road, ...], Map | None, dict[RoadId, RoadId]]:
    """The roads, their map, and for each new road the one whose reversed lanes it is.

    Reversed lanes widen the road beside them if they are like it, and otherwise become a road.
    """
    lanes, roads = traffic.lanes, {road.id: road for road in s.roads}
    turned: dict[Pair, dict[RoadId, RoadId]] = defaultdict(dict)  # by donor, the road that holds its lanes
    times: dict[RoadId, float] = {}
    donors: dict[RoadId, RoadId] = {}
    for key, gave in (+lanes.gave).items():
        donor = lanes.by_id[key]
        pair, way = (donor.head, donor.tail), lanes.way(donor, donor.head)
        like = way.time, way.true_time, donor.closes
        name = next((r.id for r in lanes.between(*pair) if (r.time, s.true_time(r), r.closes) == like), None)
        if name is None:
            name = f"{donor.id} (reversed lanes)"
            roads[name] = Road(name, *pair, 0, way.time, name=donor.name, closes=donor.closes)
            times[name], donors[name] = way.true_time, donor.id
        roads[donor.id] = replace(roads[donor.id], capacity=roads[donor.id].capacity - gave)
        roads[name] = replace(roads[name], capacity=roads[name].capacity + gave)
        turned[pair][donor.id] = name
    for pair, ways in traffic.users.items():
        runs: dict[RoadId, list[tuple[int, int, int]]] = defaultdict(list)
        loads: Counter[RoadId] = Counter()
        wider = [roads[name] for name in dict.fromkeys(turned[pair].values())]
        steps = {step for way in ways.values() for step in way.changes}
        steps |= {int(r.closes) - r.time + 1 for r in wider if r.closes is not None}
        for step, later in pairwise(sorted(steps)):
            for name, way in ways.items():
                loads[turned[pair][name] if way.turned else name] += way.changes.get(step, 0)
            for name, people in _spread(loads, roads, wider, step).items():
                runs[name].append((step, later - 1, people))
        for name, busy in runs.items():
            roads[name] = replace(roads[name], busy=tuple(Arrivals.of(busy).runs))
    chart = (
        replace(s.map, unrounded_times={**s.map.unrounded_times, **times}) if s.map and s.rounded else s.map
    )
    return tuple(roads.values()), chart, donors


def _spread(
    loads: Counter[RoadId], roads: dict[RoadId, Road], wider: list[Road], step: int
) -> Counter[RoadId]:
    """The people on each road in a step, once those who overflow have moved to the reversed lanes."""
    on = Counter({name: min(people, roads[name].capacity) for name, people in loads.items()})
    over = loads.total() - on.total()
    for road in wider:
        if road.closes is None or step + road.time <= road.closes:
            moved = min(over, road.capacity - on[road.id])
            on[road.id], over = on[road.id] + moved, over - moved
    return +on
