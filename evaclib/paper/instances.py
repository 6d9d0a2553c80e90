"""Small networks from lists, as a notebook's parameters give them, and the fixed ones that we invented."""

import random
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import permutations
from typing import Any

from evaclib.errors import InputError
from evaclib.generators import bus_scenario
from evaclib.scenario import Pickup, Road, Scenario, Source

Rows = Sequence[Sequence[Any]]


def road_scenario(roads: Rows, supplies: Mapping[str, int], demands: Sequence[int]) -> Scenario:
    """Problem 1: one-way roads [from, to, capacity] or [..., time], sources, and demands of y1, y2, ..."""
    ends = {end for road in roads for end in road[:2]}
    pickups = tuple(Pickup(f"y{i}", demand) for i, demand in enumerate(demands, 1))
    for pickup in pickups:
        if pickup.name not in ends:
            raise InputError(f"demands has an entry for {pickup.name}, which is on none of the roads")
    return Scenario(
        sources=tuple(Source(name, people) for name, people in supplies.items()),
        roads=tuple(Road(k, *road) for k, road in enumerate(roads, 1)),
        pickups=pickups,
    )


def two_way(streets: Rows) -> list[list[Any]]:
    """Two roads for each street [a, b, capacity from a to b, capacity back]; 0 means no such road."""
    return [road for a, b, there, back in streets for road in ([a, b, there], [b, a, back]) if road[2]]


def _without_zones(scenario: Scenario) -> Scenario:
    """An equivalent network for one source: each road ends just short of a zone, with a one-way step in."""
    zones, roads = scenario.zones - {source.at for source in scenario.sources}, []
    for a in scenario.roads:
        tail, head = (f"{v} from {w}" if v in zones else v for v, w in ((a.tail, a.head), (a.head, a.tail)))
        roads.append(replace(a, tail=tail, head=head))
    doors = {
        (f"{v} from {w}", v) for a in scenario.roads for v, w in permutations((a.tail, a.head)) if v in zones
    }
    roads += [Road(door, door, zone, scenario.evacuees, reversible=False) for door, zone in sorted(doors)]
    return replace(scenario, roads=tuple(roads), zones=frozenset()) if scenario.zones else scenario


def without_parallels(scenario: Scenario) -> Scenario:
    """An equivalent network with no zones, in which each road beside another has a junction halfway."""
    scenario = _without_zones(scenario)
    roads: dict[tuple[str, str], Road] = {}
    for a in scenario.roads:
        halves = replace(a, head=f"road {a.id}"), replace(a, id=f"{a.id} on", tail=f"road {a.id}", time=0)
        roads |= {(x.tail, x.head): x for x in (halves if (a.tail, a.head) in roads else [a])}
    return replace(scenario, roads=tuple(roads.values()))


def with_bus_part(
    collection: Scenario, depot_times: Sequence[float], times: Rows, room: Sequence[int], buses: int = 1
) -> Scenario:
    """Problem 3: a road network joined at its pickups to a depot d and shelters z1, z2, ..."""
    if not len(collection.pickups) == len(depot_times) == len(times):
        sizes = f"{len(collection.pickups)}, {len(depot_times)} and {len(times)}"
        raise InputError(f"demands, depot_times and times need one entry for each pickup, but have {sizes}")
    part = bus_scenario(depot_times, times, [0] * len(times), room, buses)
    return replace(collection, shelters=part.shelters, depots=part.depots, bus_times=part.bus_times)


TWO_SOURCES = road_scenario([["s1", "y1", 1], ["s1", "y2", 1], ["s2", "y2", 1]], {"s1": 2, "s2": 2}, [2, 2])
TRAVEL_TIME = road_scenario([["s", "v", 1], ["v", "y1", 1], ["v", "y2", 1, 1]], {"s": 2}, [1, 1])
GREEDY_TRAP = road_scenario([["s", "v", 2], ["v", "y1", 2], ["v", "y2", 1]], {"s": 4}, [2, 2])

FAMILIES = (
    "out-trees of depth two",
    "in-trees of depth two",
    "one source, depth two",
    "one source, deep, with cycles",
    "two sources",
    "one source, travel times",
)


def pick(draw: random.Random, least: int, most: int) -> int:
    """A whole number in a range, from `random()`, which alone is promised never to change."""
    return least + int(draw.random() * (most - least + 1))


def random_network(family: str, seed: int) -> Scenario:
    """A small network of one of `FAMILIES`, in which everyone can be collected."""
    draw = partial(pick, random.Random(f"{family} {seed}"))
    demands = [draw(1, 6) for _ in range(3)]
    supplies, ys = {"s": sum(demands)}, ["y1", "y2", "y3"]
    pairs = [("s", "v1"), ("s", "v2"), *((f"v{draw(1, 2)}", y) for y in ys)]
    if family == "in-trees of depth two":
        supplies, demands = {f"s{k}": n for k, n in enumerate(demands, 1)}, [sum(demands)]
        pairs = [("v1", "y1"), ("v2", "y1"), *((s, f"v{draw(1, 2)}") for s in supplies)]
    elif family == "two sources":
        supplies = {"s1": demands[0] + (first := draw(0, demands[1])), "s2": sum(demands[1:]) - first}
        pairs = [("s1", "y1"), ("s1", "y2"), ("s2", "y2"), ("s2", "y3")]
    elif family == "one source, deep, with cycles":
        inner = ["s", *(f"v{k}" for k in range(1, 6))]
        pairs = [(inner[draw(max(0, k - 2), k - 1)], inner[k]) for k in range(1, 6)]
        pairs += [(inner[draw(3, 5)], y) for y in ys]
        pairs += [((inner + ys)[draw(0, 8)], (inner + ys)[draw(1, 8)]) for _ in range(5)]
    elif family != "out-trees of depth two":
        pairs += [(f"v{draw(1, 2)}", y) for y in ys]
    longest = 2 if family == "one source, travel times" else 0
    roads = [[a, b, draw(1, 3), draw(0, longest)] for a, b in dict.fromkeys(pairs) if a != b]
    return road_scenario(roads, supplies, demands)
