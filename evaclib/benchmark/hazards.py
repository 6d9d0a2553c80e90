"""Measurements under a hazard, and of the choice of sites, on public data and on planted floods."""

from __future__ import annotations

import csv
import warnings
from collections.abc import Iterator
from contextlib import chdir, suppress
from dataclasses import replace
from pathlib import Path
from time import perf_counter
from typing import Any

import yaml

import evaclib as ev
from evaclib.benchmark.planted import grid_town, planted_flood
from evaclib.io import shipped
from evaclib.results import Plan
from evaclib.scenario import Scenario

Row = dict[str, Any]
RECORD = shipped.DATA / "hazards.csv"

# Only for comparison. They come from Seaside's raw files, without evaclib, and are right to about 0.5%.
_MAXIMUM_FLOW = {"walk": 4489, "late": 2639}
_BEST_TOWERS = {1: 3308, 2: 3739}
_GRIDS = range(300, 320)  # seeds on which nothing was tuned


def under_hazards(folder: str | Path, time_limit: float = 30, out: str | Path | None = None) -> list[Row]:
    """Each result beside what it is judged against. `folder` holds `seaside`, `towns` and their `roads`.

    Choosing sites and the city get twice the `time_limit`. The rows go to the CSV file `out` as they come.
    """
    rows = []
    with warnings.catch_warnings(action="ignore", category=ev.EvacWarning):
        for measure in _seaside, _towers, _planted, _planted_grids, _last_car, _stops, _city:
            for row in measure(Path(folder), time_limit):
                rows.append(row)
                if out:
                    _write(rows, out)
    return rows


def recorded_hazards() -> list[Row]:
    """The committed rows of `under_hazards`."""
    with RECORD.open(encoding="utf-8", newline="") as lines:
        return list(csv.DictReader(lines))


def _write(rows: list[Row], file: str | Path) -> None:
    with open(file, "w", encoding="utf-8", newline="") as lines:
        writer = csv.DictWriter(lines, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def _row(
    case: str, measure: str, result: float | None, against: str, value: float, limit: float, start: float
) -> Row:
    return {
        "case": case,
        "measure": measure,
        "result": None if result is None else round(result, 1),
        "against": against,
        "its value": round(value, 1),
        "time limit": limit,
        "seconds": round(perf_counter() - start, 1),
    }


def _seaside(folder: Path, limit: float) -> Iterator[Row]:
    cases: list[tuple[str, str, Any]] = [
        ("on foot", "walk", "walk"),
        ("on foot, late", "late", "walk"),
        ("by car", "walk", "drive"),
        ("70% by car", "walk", {"drive": 0.7, "walk": 0.3}),
    ]
    for name, file, travel in cases:
        with chdir(folder / "seaside"):
            town = ev.load(
                yaml.safe_load(Path(f"{file}.yaml").read_text(encoding="utf-8")) | {"travel": travel}
            )
        start, case = perf_counter(), f"Seaside, {name}"
        plan = ev.plan(town, partial=True, time_limit=limit)
        yield _row(case, "people moved", plan.people_moved, "proven most", plan.most_moved or 0, limit, start)
        if travel == "walk":
            yield _row(
                case,
                "people moved",
                plan.people_moved,
                "plain maximum flow",
                _MAXIMUM_FLOW[file],
                limit,
                start,
            )
        else:
            saved = town.evacuees - ev.simulate(town, plan, sumo=True).left[0]
            yield _row(case, "people moved", plan.people_moved, "moved in SUMO", saved, limit, start)


def _towers(folder: Path, limit: float) -> Iterator[Row]:
    town = ev.load(folder / "seaside" / "towers.yaml")
    for count, best in _BEST_TOWERS.items():
        start = perf_counter()
        choice = ev.choose_sites(town, count, 2 * limit, partial=True)
        case = f"Seaside, late, {' and '.join(choice.chosen)}" + " (proven best)" * choice.proven
        yield _row(
            case,
            "people moved",
            choice.plan.people_moved,
            "best towers, on empty streets",
            best,
            2 * limit,
            start,
        )


def _planted(folder: Path, limit: float) -> Iterator[Row]:
    """Where no plan is found, a second row says how many a partial one moves."""
    cars = [str(folder / "towns" / f"{name}-cars.yaml") for name in ("helsinki", "piedmont", "westminster")]
    for file in (*cars, "helsinki", "helsinki_mixed"):
        town, case = ev.load(file), f"{Path(file).stem}, planted flood"
        known = ev.plan(town, time_limit=limit, seed=1)
        flooded, start = planted_flood(town, known), perf_counter()
        time = _clearance_time(flooded, known, limit)
        yield _row(case, "clearance time", time, "planted plan", known.clearance_time, limit, start)
        if time is None:
            start, moved = perf_counter(), ev.plan(flooded, partial=True, time_limit=limit).people_moved
            yield _row(case, "people moved", moved, "planted plan", town.evacuees, limit, start)


def _planted_grids(folder: Path, limit: float) -> Iterator[Row]:
    """The seconds are those of all the towns together."""
    start, near = perf_counter(), 0
    for town in map(grid_town, _GRIDS):
        known = ev.plan(town, work=6, seed=1)
        time = _clearance_time(planted_flood(town, known), known, limit)
        near += time is not None and time <= 1.1 * known.clearance_time
    case = "invented grids with buses, planted floods"
    yield _row(case, "plans within 10% of the planted one", near, "towns", len(_GRIDS), limit, start)


def _clearance_time(flooded: Scenario, known: Plan, limit: float) -> float | None:
    """That of a fresh search, if it finds a plan."""
    assert ev.check(flooded, known)
    with suppress(ev.NoPlanError):
        plan: Plan = ev.plan(flooded, time_limit=limit)
        return plan.clearance_time
    return None


def _last_car(folder: Path, limit: float) -> Iterator[Row]:
    alone = ev.plan(ev.load(folder / "towns" / "piedmont-cars.yaml"), time_limit=limit).clearance_time
    town, start = ev.load(folder / "towns" / "piedmont.yaml"), perf_counter()
    last = ev.plan(town, time_limit=limit).flow.last_direct
    yield _row("piedmont", "last car", last, "with no buses", alone, limit, start)


def _stops(folder: Path, limit: float) -> Iterator[Row]:
    town, start = ev.load(folder / "towns" / "piedmont-stops.yaml"), perf_counter()
    choice = ev.choose_sites(town, 6, 2 * limit)
    row = _row(
        "piedmont-stops, 6 of 20",
        "clearance time",
        choice.plan.clearance_time,
        "best swap of one stop",
        0,
        2 * limit,
        start,
    )
    chosen, times = set(choice.chosen), []
    for out in choice.chosen:
        for new in (y.name for y in town.pickups if y.name not in chosen):
            stops = tuple(y for y in town.pickups if y.name in chosen - {out} | {new})
            times.append(ev.plan(replace(town, pickups=stops), time_limit=limit / 15).clearance_time)
    yield row | {"its value": round(min(times), 1)}


def _city(folder: Path, limit: float) -> Iterator[Row]:
    start = perf_counter()
    plan = ev.plan(ev.load(folder / "towns" / "porto-city.yaml"), time_limit=2 * limit)
    yield _row(
        "porto-city", "clearance time", plan.clearance_time, "lower bound", plan.lower_bound, 2 * limit, start
    )
