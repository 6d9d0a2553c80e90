"""Floods that are planted behind a known plan, so that one is sure to exist, and invented towns for them."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from itertools import product
from random import Random

from evaclib.itinerary import Itinerary
from evaclib.itinerary.drives import whole_road
from evaclib.results import Plan
from evaclib.scenario import Depot, Map, Pickup, Road, Scenario, Shelter, Source

Way = tuple[str, str, float, int]  # a road's ends, time and lanes


def planted_flood(town: Scenario, known: Plan) -> Scenario:
    """The town, if each street closes just behind the last of a plan's routes and buses to use it."""

    def street(road: Road) -> frozenset[str]:
        whole = whole_road(town, road)
        return frozenset((whole.tail, whole.head))

    closes: dict[frozenset[str], int] = defaultdict(int)
    for route in known.routes:
        time = float(route.last)
        for road in (town.roads_by_id[str(name)] for name in route.roads):
            entered = math.floor(time + 0.5 + 1e-6)
            time += town.true_time(road)
            closes[street(road)] = max(closes[street(road)], entered + road.time, math.ceil(time))
    for drive in Itinerary(town, known).drives:
        time = drive.leave
        for leg in drive.legs:
            time += leg.time
            closes[street(leg.road)] = max(closes[street(leg.road)], math.ceil(time))
    return replace(town, roads=tuple(replace(road, closes=closes.get(street(road))) for road in town.roads))


def streets(chance: Random, side: int, time: Callable[[], float]) -> tuple[list[str], list[Way]]:
    """A square of two-way streets: its junctions in random order, and its roads."""
    junctions, ways = [f"{x} {y}" for x, y in product(range(side), repeat=2)], []
    for x, y, (dx, dy) in product(range(side), range(side), [(0, 1), (1, 0)]):
        if max(x + dx, y + dy) < side:
            a, b, alike = f"{x} {y}", f"{x + dx} {y + dy}", (time(), chance.randint(1, 2))
            ways += [(a, b, *alike), (b, a, *alike)]
    chance.shuffle(junctions)
    return junctions, ways


def grid_town(seed: int) -> Scenario:
    """An invented town of 168 to 624 roads, in which some thousands of people all need a bus."""
    chance = Random(seed)
    junctions, ways = streets(chance, chance.choice([7, 10, 13]), lambda: chance.randint(2, 14) / 10)
    sources = [
        Source(f"s{k}", chance.randint(200, 800), junction=junctions.pop())
        for k in range(chance.randint(3, 7))
    ]
    roads = [Road(k, a, b, 8 * lanes, round(time), lanes=lanes) for k, (a, b, time, lanes) in enumerate(ways)]
    return Scenario(
        tuple(sources),
        tuple(roads),
        tuple(Pickup(f"y{k}", junction=junctions.pop()) for k in range(chance.randint(2, 5))),
        tuple(Shelter(f"z{k}", junction=junctions.pop()) for k in range(2)),
        (Depot("d", chance.randint(6, 18), junction=junctions.pop()),),
        bus_capacity=50,
        map=Map(unrounded_times={k: way[2] for k, way in enumerate(ways)}),
    )
