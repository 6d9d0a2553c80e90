"""The benchmark's invented towns."""

import math
import random
from collections import Counter
from dataclasses import replace
from typing import Any

import evaclib as ev
from evaclib.generators import random_scenario
from evaclib.results import Plan
from evaclib.scenario import RoadId, Scenario


def small_town(seed: int) -> Scenario:
    """Up to 12 junctions, 3 pickups, 3 shelters, 4 buses and 15 busloads; the seed varies the rest."""
    size = (1, 4, 10, 40)[seed % 4]
    return random_scenario(
        8 + seed % 5, 1 + seed // 4 % 2, 3, 3, 1 + seed // 2 % 4, 15 * size - seed * 7 % (4 * size),
        bus_capacity=size, road_capacity=1 + size // (1 + seed % 7), travel_times=seed % 3 > 0,
        demands=seed % 5 < 2, seed=seed,
    )  # fmt: skip


def mixed_town(seed: int) -> Scenario:
    """A `small_town` with about half of format 2's features, drawn by the seed. It may have no whole plan."""
    town, draw = small_town(seed), random.Random(seed)
    end = math.ceil(ev.plan(town, "h4", "rolling").clearance_time)

    def closing(rows: tuple[Any, ...], early: float) -> list[Any]:
        chosen, time = draw.randrange(len(rows)), round(end * draw.uniform(early, 0.8))
        return [replace(x, closes=time) if k == chosen else x for k, x in enumerate(rows)]

    junction = draw.choice(town.roads).head
    changes: list[dict[str, Any]] = [
        _mixed_fleet(town, end // 4),
        {"departures": [ev.Departure(0, 0), ev.Departure(end // 3 + 1, 1)]},
        {"roads": closing(town.roads, 0)},
        {"pickups": closing(town.pickups, 0.3)},
        {"shelters": closing(town.shelters, 0.4)},
    ]
    for change in changes:
        town = replace(town, **change) if draw.random() < 0.5 else town
    near = replace(town.shelters[0], by_road=True, junction=junction)
    return replace(town, shelters=(near, *town.shelters[1:])) if draw.random() < 0.3 else town


def in_real_time(town: Scenario, plan: Plan) -> Scenario:
    """A town with three kinds of bus, some late, and people who get ready over half of a plan's collection.
    The road that carries most of that plan closes then."""
    half, people = plan.collection_time // 2, Counter[RoadId]()
    for route in plan.routes:
        people.update(dict.fromkeys(route.roads, route.people))
    bridge = next({road.tail, road.head} for road in town.roads if people[road.id] == max(people.values()))
    roads = [replace(road, closes=half) if {road.tail, road.head} == bridge else road for road in town.roads]
    curve = ev.Departure(0, 0.1), ev.Departure(half, 1)
    return replace(town, roads=tuple(roads), departures=curve, **_mixed_fleet(town, half // 2))


def _mixed_fleet(town: Scenario, late: int) -> dict[str, Any]:
    """Each depot's buses as its own kind, late and slow coaches half as large again, and quick small ones."""
    seats, fleet = town.bus_capacity, []
    for depot in town.depots:
        coaches, small = (depot.buses + 2) // 4, (depot.buses + 1) // 4
        fleet += [
            ev.Vehicle(f"{depot.name} bus", depot.name, depot.buses - coaches - small),
            ev.Vehicle(f"{depot.name} coach", depot.name, coaches, seats * 3 // 2, ready=late, speed=0.8),
            ev.Vehicle(f"{depot.name} micro", depot.name, small, (seats + 1) // 2, speed=1.25),
        ]
    return {"fleet": fleet, "depots": [replace(depot, buses=0) for depot in town.depots]}


def large_town(junctions: int, people: int, seed: int) -> Scenario:
    """A grid with travel times, 10 sources, 15 pickups, 10 shelters and 100 buses of 50 seats."""
    return random_scenario(
        junctions, 10, 15, 10, 100, people, bus_capacity=50, road_capacity=12, travel_times=True, seed=seed
    )
