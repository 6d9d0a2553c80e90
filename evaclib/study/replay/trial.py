"""Promise against replay in SUMO. The notebook "Will it hold?" shows the record that this writes:

python -m evaclib.study.replay.trial data/replays.json helsinki porto.yaml
"""

from __future__ import annotations

import json
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from importlib.metadata import version
from itertools import pairwise
from pathlib import Path
from typing import Any

import networkx as nx

from evaclib.io import load
from evaclib.planning import plan
from evaclib.results import Plan
from evaclib.scenario import Scenario
from evaclib.study.replay.orders import Orders
from evaclib.study.replay.traffic import in_sumo
from evaclib.study.replay.world import Draws

SAMPLES, PLANNING, CALIBRATING = 3, 30, 240  # replays of each plan, and time limits in seconds


def unaided(scenario: Scenario, at_once: bool = False) -> Plan:
    """What a town does alone: everyone by the quickest streets to the nearest pickup, no reversal, and H4.

    A bus leaves once its load is there. People leave as the streets' capacities allow, or else all
    `at_once`, which is no valid plan but can be replayed.
    """
    backwards = nx.MultiDiGraph()
    for road in scenario.roads:
        if road.capacity:
            backwards.add_edge(road.head, road.tail, weight=scenario.true_time(road))
    ways = nx.multi_source_dijkstra_path(backwards, {y.at for y in scenario.pickups} & set(backwards))
    used = {pair for x in scenario.sources for pair in pairwise(ways.get(x.at, [])[::-1])}
    roads = tuple(
        replace(r, capacity=(scenario.evacuees if at_once else r.capacity) * ((r.tail, r.head) in used))
        for r in scenario.roads
    )
    return plan(replace(scenario, roads=roads), "h4", "rolling", reversal=False)


def measured(file: str) -> dict[str, Any]:
    """Make each plan of a map, and replay it on seeds that no calibration has seen. Times are in minutes."""
    town = load(file)
    minutes = town.map.step_seconds / 60 if town.map else 1
    plans = {
        "the town alone": unaided(town),
        "the town alone, all at once": unaided(town, at_once=True),
        "ours, without reversal": plan(town, reversal=False, time_limit=PLANNING),
        "ours": plan(town, time_limit=PLANNING),
        "ours, calibrated": plan(town, time_limit=CALIBRATING, calibrate=True),
    }
    rows = {}
    for label, one in plans.items():
        replay = in_sumo(Orders(town, one), Draws(0, 0, 0, SAMPLES, 0))
        rows[label] = {
            "promised": round(one.clearance_time * minutes, 2),
            "replayed": [round(time * minutes, 2) for time in replay.clearance_times],
            "failed": replay.teleports + replay.never_inserted,
            "lost by cause": {why: round(time * minutes) for why, time in replay.lost_by_cause.items()},
        }
        if label == "ours":
            lost = {str(road): round(time, 1) for road, time in replay.lost_by_road.items() if time >= 1}
    method = {"SUMO": version("eclipse-sumo"), "planning": PLANNING, "calibrating": CALIBRATING}
    return {"name": town.name, "method": method, "plans": rows, "steps lost by road": lost}


if __name__ == "__main__":
    record = Path(sys.argv[1])
    maps = json.loads(record.read_text(encoding="utf-8")) if record.exists() else {}
    with ProcessPoolExecutor(2) as pool:
        maps |= {found.pop("name"): found for found in pool.map(measured, sys.argv[2:])}
    record.write_text(json.dumps(maps, indent=1) + "\n", encoding="utf-8")
