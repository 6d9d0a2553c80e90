"""Invented instances: a bus problem from the paper's vectors, and seeded random ones.

A seed gives the same scenario on every machine and Python version.
"""

from __future__ import annotations

import math
import random
from collections.abc import Sequence
from itertools import product

from evaclib.errors import InputError
from evaclib.scenario import Depot, Pickup, Point, Road, Scenario, Shelter, Source


def bus_scenario(
    depot_times: Sequence[float],
    times: Sequence[Sequence[float]],
    loads: Sequence[int],
    room: Sequence[int],
    buses: int = 1,
) -> Scenario:
    """Problem 2 in the paper's notation: τ_di, τ_ij, l_i and μ_j, all counted in busloads."""
    if not len(depot_times) == len(times) == len(loads):
        sizes = f"{len(depot_times)}, {len(times)} and {len(loads)}"
        raise InputError(f"depot_times, times and loads need one entry for each pickup, but have {sizes}")
    if any(len(row) != len(room) for row in times):
        raise InputError(f"each row of times needs one entry for each of the {len(room)} shelters in room")
    drives = {("d", f"y{i}"): time for i, time in enumerate(depot_times, 1)}
    drives |= {(f"y{i}", f"z{j}"): time for i, row in enumerate(times, 1) for j, time in enumerate(row, 1)}
    return Scenario(
        pickups=tuple(Pickup(f"y{i}", evacuees=n) for i, n in enumerate(loads, 1)),
        shelters=tuple(Shelter(f"z{j}", n) for j, n in enumerate(room, 1)),
        depots=(Depot("d", buses),),
        bus_times=drives,
        full_loads=True,
    )


def random_bus_scenario(
    pickups: int = 4,
    shelters: int = 3,
    buses: int = 3,
    loads: int | None = None,
    *,
    depots: int = 1,
    bus_capacity: int = 1,
    size: int = 10,
    metric: bool = True,
    slack: float = 0.25,
    seed: int = 0,
) -> Scenario:
    """A random bus problem with about `loads` busloads (two a pickup by default) and `slack` spare room.

    If `metric`, places lie in a square of side `size` and times are distances rounded up. Otherwise each
    time is drawn from 1 to `size`. With a `bus_capacity` above 1, buses may run part full.

    `pickups`, `shelters`, `buses` and `depots` say how many there are; one `seed` gives one problem.

    >>> random_bus_scenario(pickups=5, loads=20).evacuees
    20
    """
    loads = 2 * pickups if loads is None else loads
    _require(pickups=pickups, shelters=shelters, buses=buses, loads=loads, depots=depots, size=size)
    draw = random.Random(seed)
    names = [_names("d", depots), _names("y", pickups), _names("z", shelters)]
    where = {name: (size * draw.random(), size * draw.random()) for row in names for name in row}
    pairs = [*product(names[0], names[1]), *product(names[1], names[2])]
    people = _shares(draw, loads * bus_capacity, pickups)
    room = _shares(draw, math.ceil(sum(people) * (1 + slack)), shelters)
    return Scenario(
        pickups=tuple(Pickup(name, evacuees=n) for name, n in zip(names[1], people, strict=True)),
        shelters=tuple(map(Shelter, names[2], room)),
        depots=tuple(Depot(name, 1) for name in names[0]),
        bus_times={(a, b): _drive(where[a], where[b]) if metric else _pick(draw, 1, size) for a, b in pairs},
        bus_capacity=bus_capacity,
        full_loads=bus_capacity == 1,
        name=f"random bus problem {seed}",
    ).with_buses(buses)


def random_scenario(
    junctions: int = 9,
    sources: int = 1,
    pickups: int = 2,
    shelters: int = 2,
    buses: int = 2,
    evacuees: int = 12,
    *,
    bus_capacity: int = 1,
    road_capacity: int = 3,
    travel_times: bool = False,
    demands: bool = False,
    seed: int = 0,
) -> Scenario:
    """A random town: a grid of two-way streets, with sources near its middle and pickups further out.

    Each direction takes 1 to `road_capacity` people a step, and with `travel_times` 1 to 3 steps. Shelters
    and one depot lie around the edge; buses take a step a block, in a straight line. With `demands` the
    pickups have limits, which add up to a quarter more than the evacuees.

    The other numbers say how many there are of each; one `seed` gives one town.

    >>> len(random_scenario(junctions=9).roads)
    24
    """
    _require(sources=sources, pickups=pickups, shelters=shelters, buses=buses, road_capacity=road_capacity)
    _require(junctions=junctions, evacuees=evacuees)
    if junctions < sources + pickups:
        raise InputError(f"junctions must be at least sources + pickups = {sources + pickups}")
    draw, width = random.Random(seed), math.ceil(math.sqrt(junctions))
    cells = [(k % width, k // width) for k in range(junctions)]
    middle = ((width - 1) / 2, cells[-1][1] / 2)
    outwards = sorted(cells, key=lambda cell: math.dist(cell, middle))
    inner = sorted(outwards[: max(sources, junctions // 4)], key=lambda _: draw.random())[:sources]
    outer = sorted(outwards[-max(pickups, junctions * 2 // 3) :], key=lambda _: draw.random())
    outer = [cell for cell in outer + outwards if cell not in inner][:pickups]
    name = {cell: f"v{k}" for k, cell in enumerate(cells, 1)}
    name |= zip(inner + outer, _names("s", sources) + _names("y", pickups), strict=True)
    roads: list[Road] = []
    for x, y in cells:
        for other in ((x + 1, y), (x, y + 1)):
            time = _pick(draw, 1, 3) * travel_times
            for a, b in ((name[x, y], name[other]), (name[other], name[x, y])) if other in name else ():
                roads.append(Road(len(roads) + 1, a, b, _pick(draw, 1, road_capacity), time))
    where: dict[str, Point] = {name[cell]: cell for cell in cells}
    turn = draw.random()
    for k, place in enumerate(["d", *_names("z", shelters)]):
        angle = math.tau * (turn + (k + draw.random() / 2) / (shelters + 1))
        reach = (width / 2 + 1) * (1 + draw.random() / 4) / max(abs(math.cos(angle)), abs(math.sin(angle)))
        where[place] = (
            round(middle[0] + reach * math.cos(angle), 2),
            round(middle[1] + reach * math.sin(angle), 2),
        )
    stops, room = _names("y", pickups), math.ceil(1.25 * evacuees)
    pairs = [*product(["d"], stops), *product(stops, _names("z", shelters))]
    return Scenario(
        sources=tuple(map(Source, _names("s", sources), _shares(draw, evacuees, sources))),
        roads=tuple(roads),
        shelters=tuple(map(Shelter, _names("z", shelters), _shares(draw, room, shelters))),
        pickups=tuple(map(Pickup, stops, _shares(draw, room, pickups) if demands else [None] * pickups)),
        depots=(Depot("d", buses),),
        bus_times={(a, b): _drive(where[a], where[b]) for a, b in pairs},
        bus_capacity=bus_capacity,
        positions=where,
        name=f"random town {seed}",
    )


def _require(**counts: int) -> None:
    for name, count in counts.items():
        if isinstance(count, bool) or not isinstance(count, int) or count < 1:
            raise InputError(f"{name} must be a whole number, 1 or more, not {count!r}")


def _names(letter: str, count: int) -> list[str]:
    return [f"{letter}{k}" for k in range(1, count + 1)]


def _pick(draw: random.Random, least: int, most: int) -> int:
    return least + int(draw.random() * (most - least + 1))  # only random() is promised never to change


def _drive(a: Point, b: Point) -> int:
    return max(1, math.ceil(round(math.dist(a, b), 9)))


def _shares(draw: random.Random, total: int, parts: int) -> list[int]:
    """Whole shares of a total, the largest up to about four times the smallest."""
    weights = [_pick(draw, 100, 400) for _ in range(parts)]
    least = int(total >= parts)
    edges = [(total - least * parts) * sum(weights[:k]) // sum(weights) for k in range(parts + 1)]
    return [least + b - a for a, b in zip(edges, edges[1:], strict=False)]
