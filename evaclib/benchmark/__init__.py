"""The measurements behind the benchmark notebook. Each returns rows for a table; none is a test."""

from __future__ import annotations

import csv
import json
import os
import pickle
import platform
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, TypeVar

import evaclib as ev
from evaclib.backend.flows import max_flow, python_running
from evaclib.benchmark.hazards import recorded_hazards, under_hazards
from evaclib.benchmark.planted import planted_flood
from evaclib.benchmark.towns import in_real_time, large_town, mixed_town, small_town
from evaclib.generators import random_scenario
from evaclib.io import load
from evaclib.model.compiling import transform
from evaclib.results import Plan
from evaclib.scenario import Scenario

__all__ = [
    "algorithm1", "command_seconds", "hardware", "in_real_time", "instances", "large_town", "mixed_town",
    "planned_again", "planned_by_command", "quietly_loaded", "row", "shown", "small_town", "solved",
    "solved_apart", "summary", "timed", "planted_flood", "recorded_hazards", "under_hazards",
]  # fmt: skip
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
            return {known["file"]: (load(folder / known["file"]), known) for known in csv.DictReader(file)}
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
    with warnings.catch_warnings(action="ignore", category=ev.EvacWarning):
        return row(*timed(partial(ev.plan, scenario, **settings)))


def solved_apart(scenario: Scenario, **settings: Any) -> Row:
    """One plan, made in a new process, with that process's peak memory plus its largest child's (Linux)."""
    command = python_running("evaclib.benchmark", "_serve")
    answer = subprocess.run(
        command, input=pickle.dumps((scenario, settings)), stdout=subprocess.PIPE, check=True
    )
    return dict(pickle.loads(answer.stdout))


def command_seconds(*arguments: str) -> float:
    """The median of three runs of the `evaclib` command, from start to exit, each with nothing compiled."""

    def run() -> None:
        with tempfile.TemporaryDirectory() as empty:
            _command(*arguments, NUMBA_CACHE_DIR=empty)

    return timed(run, 3)[1]


def planned_by_command(path: str, time_limit: float) -> Row:
    """One plan, timed from the start of `evaclib plan` to its exit."""
    text, seconds = timed(partial(_command, "plan", path, "--json", "--time-limit", str(time_limit)))
    return row(ev.load_plan(json.loads(text)), seconds)


def planned_again(town: Scenario, plan: Plan, time_limit: float) -> Row:
    """A new plan, after one bus of the first depot has broken down a third of the way through."""
    rows = [replace(vehicle, name=vehicle.depot) for vehicle in town.vehicles]
    at, number = plan.clearance_time // 3, [bus.depot for bus in plan.buses].index(rows[0].depot)
    until = max([at, *(trip.arrive for trip in plan.buses[number].trips if trip.depart <= at)])
    rows[:1] = (
        replace(rows[0], buses=rows[0].buses - 1),
        replace(rows[0], name="broken", buses=1, until=until),
    )
    buses = [replace(bus, kind="broken" if b == number else bus.depot) for b, bus in enumerate(plan.buses)]
    town = replace(town, fleet=tuple(rows), depots=tuple(replace(depot, buses=0) for depot in town.depots))
    return solved(town, after=replace(plan, buses=tuple(buses)), at=at, time_limit=time_limit)


def row(plan: Plan, seconds: float) -> Row:
    """What the tables say of a plan. A partial one whose number of people is not proven has a gap of 1."""
    gap = 1 if plan.left and plan.most_moved != plan.people_moved else plan.gap
    return {"plan": plan.clearance_time, "bound": plan.lower_bound, "gap": gap, "seconds": seconds}


def shown(run: Row, digits: int = 1) -> Row:
    """A `row`, rounded for reading."""
    rounded = {key: round(run[key], digits) for key in ("plan", "bound", "seconds")}
    return run | rounded | {"gap": f"{run['gap']:.1%}"}


def summary(runs: list[Row]) -> Row:
    """Many rows in one."""
    seconds = [run["seconds"] for run in runs]
    return {
        "instances": len(runs),
        "proven optimal": sum(run["gap"] == 0 for run in runs),
        "median s": round(statistics.median(seconds), 3),
        "longest s": round(max(seconds), 1),
        "largest gap": f"{max(run['gap'] for run in runs):.1%}",
    }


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
        ends = n.with_ends(n.contraflow, n.supply, n.demand)
        static = timed(partial(max_flow, *ends, n.balance(people)), 9)[1]
        flow, seconds = timed(partial(ev.collect, town), 3)
        assert ev.check(town, flow)
        size = {
            "roads": len(town.roads),
            "further exits": exits,
            "evacuees": people,
            "routes": len(flow.routes),
            "seconds": round(seconds, 2),
        }
        rows.append(size | {"one max-flow, ms": round(1000 * static, 1), "ratio": round(seconds / static)})
    return rows


def _command(*arguments: str, **environment: str) -> bytes:
    command = [sys.executable, "-m", "evaclib", *arguments]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, check=True).stdout


def _serve() -> None:
    scenario, settings = pickle.load(sys.stdin.buffer)
    run = solved(scenario, **settings)
    if sys.platform == "linux":
        import resource

        mine = next(line for line in Path("/proc/self/status").read_text().splitlines() if "VmHWM" in line)
        run["MB"] = (int(mine.split()[1]) + resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss) // 1024
    pickle.dump(run, sys.stdout.buffer)
