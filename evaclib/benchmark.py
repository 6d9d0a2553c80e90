"""The measurements behind the benchmark notebook. Each returns rows for a table; none is a test."""

from __future__ import annotations

import csv
import math
import os
import pickle
import platform
import random
import statistics
import subprocess
import sys
import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, TypeVar

import evaclib as ev
from evaclib.backend.flows import max_flow, python_running
from evaclib.flow.network import transform
from evaclib.generators import random_scenario
from evaclib.io import load
from evaclib.results import Plan
from evaclib.scenario import RoadId, Scenario

Row = dict[str, Any]
T = TypeVar("T")


def timed(work: Callable[[], T], repeats: int = 1) -> tuple[T, float]:
    """A result, and the median seconds that it took."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return result, statistics.median(seconds)


def hardware() -> str:
    """The processor, cores and Python of this run."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    processor = names[0] if names else platform.processor() or platform.machine()
    return f"{processor}, {os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}"


def instances(folder: str | Path) -> dict[str, tuple[Scenario, dict[str, str]]]:
    """The instances in a folder. If it has a `reference.csv`, those that it lists, each with its row."""
    folder = Path(folder)
    if (folder / "reference.csv").exists():
        with open(folder / "reference.csv", encoding="utf-8") as file:
            return {row["file"]: (load(folder / row["file"]), row) for row in csv.DictReader(file)}
    files = sorted(path for path in folder.rglob("*") if path.suffix in (".txt", ".yaml", ".json"))
    if not files:
        raise ev.InputError("folder: it holds no .txt, .yaml or .json instances")
    return {path.relative_to(folder).as_posix(): (load(path), {}) for path in files}


def quietly_loaded(path: str) -> Scenario:
    """A scenario, without the warnings that would put its path into the notebook; its notes repeat them."""
    with warnings.catch_warnings(action="ignore", category=ev.EvacWarning):
        return load(path)


def solved(scenario: Scenario, **settings: Any) -> Row:
    """One plan, made in this process."""
    return _row(*timed(partial(ev.plan, scenario, **settings)))


def solved_apart(scenario: Scenario, **settings: Any) -> Row:
    """One plan, made in a new process, with that process's peak memory plus its largest child's (Linux)."""
    command = python_running("evaclib.benchmark", "_serve")
    answer = subprocess.run(
        command, input=pickle.dumps((scenario, settings)), stdout=subprocess.PIPE, check=True
    )
    return dict(pickle.loads(answer.stdout))


def command_seconds(*arguments: str) -> float:
    """The median of three runs of the `evaclib` command, from start to exit."""
    return timed(
        partial(
            subprocess.run, [sys.executable, "-m", "evaclib", *arguments], capture_output=True, check=True
        ),
        3,
    )[1]


def algorithm1(junctions: int, crowds: Iterable[int]) -> list[Row]:
    """Algorithm 1 on a grid with 20 pickups, against one static max-flow on the same graph.

    The source's own streets are the one bottleneck, unless it has further exits: then there are many.
    """
    rows = []
    for exits, people in product((0, 40), crowds):
        town = random_scenario(junctions, 1, 20, evacuees=people, road_capacity=20, demands=True)
        hub = [
            ev.Road(-k, "s1", town.roads[k * 7919 % len(town.roads)].head, 50) for k in range(1, exits + 1)
        ]
        town = replace(town, roads=(*town.roads, *hub))
        n = transform(town)
        ends = n.with_ends(n.widest, n.supply, n.demand)
        static = timed(partial(max_flow, *ends, n.balance(people)), 9)[1]
        flow, seconds = timed(partial(ev.collect, town), 3)
        assert ev.check(town, flow)
        row = {
            "roads": len(town.roads),
            "further exits": exits,
            "evacuees": people,
            "routes": len(flow.routes),
            "seconds": round(seconds, 2),
        }
        rows.append(row | {"one max-flow, ms": round(1000 * static, 1), "ratio": round(seconds / static)})
    return rows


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
        return [replace(row, closes=time) if k == chosen else row for k, row in enumerate(rows)]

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


def with_a_breakdown(town: Scenario, time: float) -> Scenario:
    """A town in which one bus of the first depot must be done by this time."""
    first, *others = (replace(row, name=row.depot) for row in town.vehicles)
    fleet = replace(first, buses=first.buses - 1), replace(first, name="broken", buses=1, until=time), *others
    return replace(town, fleet=fleet, depots=tuple(replace(depot, buses=0) for depot in town.depots))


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


def _row(plan: Plan, seconds: float) -> Row:
    return {"plan": plan.clearance_time, "bound": plan.lower_bound, "gap": plan.gap, "seconds": seconds}


def _serve() -> None:
    scenario, settings = pickle.load(sys.stdin.buffer)
    row = solved(scenario, **settings)
    if sys.platform == "linux":
        import resource

        mine = next(line for line in Path("/proc/self/status").read_text().splitlines() if "VmHWM" in line)
        row["MB"] = (int(mine.split()[1]) + resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss) // 1024
    pickle.dump(row, sys.stdout.buffer)
