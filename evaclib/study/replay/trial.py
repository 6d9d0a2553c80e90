"""Promise against replay in SUMO. The notebook "Will it hold?" shows the record that this writes:

python -m evaclib.study.replay.trial data/replays.json helsinki porto.yaml
"""

from __future__ import annotations

import json
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from importlib.metadata import version
from itertools import pairwise
from pathlib import Path
from statistics import mean
from typing import Any

import networkx as nx

from evaclib.io import load
from evaclib.io.shipped import DATA
from evaclib.planning import plan
from evaclib.results import Plan
from evaclib.scenario import RoadId, Scenario
from evaclib.study.replay.delays import CAUSES
from evaclib.study.replay.orders import Orders
from evaclib.study.replay.traffic import in_sumo
from evaclib.study.replay.world import Draws

SAMPLES, PLANNING, CALIBRATING = 3, 30, 240  # replays of each plan, and time limits in seconds
ALONE = ("the town alone", "the town alone, all at once")

Row = dict[str, Any]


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
        ALONE[0]: unaided(town),
        ALONE[1]: unaided(town, at_once=True),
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
            "failed": replay.failed,
            "lost": {why: round(time * minutes) for why, time in replay.lost_by_cause.items()},
        }
        if label == "ours":
            lost = {str(road): round(time, 1) for road, time in replay.lost_by_road.items() if time >= 1}
    method = (
        f"Means of {SAMPLES} replays in SUMO {version('eclipse-sumo')}, on fresh seeds. "
        f"Each of our plans had {PLANNING} s, and the calibration {CALIBRATING} s."
    )
    return {"name": town.name, "method": method, "plans": rows, "steps lost by road": lost}


@dataclass
class Record:
    """What `measured` found on each of some `maps`, as tables."""

    maps: dict[str, Any]

    @classmethod
    def shipped(cls) -> Record:
        """The record that comes with evaclib."""
        return cls(json.loads((DATA / "replays.json").read_text(encoding="utf-8")))

    def time(self, name: str, label: str) -> float:
        """A plan's mean clearance time in SUMO."""
        return float(mean(self.maps[name]["plans"][label]["replayed"]))

    def late(self, name: str, label: str) -> float:
        """By what share that exceeds its promise."""
        return float(self.time(name, label) / self.maps[name]["plans"][label]["promised"] - 1)

    def gain(self, name: str) -> float:
        """By what share the calibrated plan ends sooner in SUMO than the town alone at its best."""
        return 1 - self.time(name, "ours, calibrated") / min(self.time(name, label) for label in ALONE)

    def lost_by_road(self, town: Scenario) -> dict[RoadId, float]:
        """Where our uncalibrated plan loses time."""
        lost = self.maps[town.name]["steps lost by road"]
        return {road.id: lost[str(road.id)] for road in town.roads if str(road.id) in lost}

    @property
    def method(self) -> str:
        """How it was measured."""
        return " ".join(dict.fromkeys(found["method"] for found in self.maps.values()))

    @property
    def times(self) -> list[Row]:
        """Promise against replay."""
        return [
            {"map": name, "plan": label, "promised": round(x["promised"], 1)}
            | {"in SUMO": round(self.time(name, label), 1), "worst": round(max(x["replayed"]), 1)}
            | {"late by": f"{self.late(name, label):+.0%}", "failed vehicles": x["failed"]}
            for name, found in self.maps.items()
            for label, x in found["plans"].items()
        ]

    @property
    def reversal(self) -> list[Row]:
        """What reversal gains."""
        rows, without = [], "ours, without reversal"
        for name, found in self.maps.items():
            promised = 1 - found["plans"]["ours"]["promised"] / found["plans"][without]["promised"]
            real = 1 - self.time(name, "ours") / self.time(name, without)
            rows.append({"map": name, "in the model": f"{promised:.0%}", "in SUMO": f"{real:.0%}"})
        return rows

    @property
    def causes(self) -> list[Row]:
        """Where the time goes, before and after calibration."""
        return [
            {"map": name, "plan": label} | {x: found["plans"][label]["lost"].get(x, 0) for x in CAUSES}
            for name, found in self.maps.items()
            for label in ("ours", "ours, calibrated")
        ]


if __name__ == "__main__":
    record = Path(sys.argv[1])
    maps = json.loads(record.read_text(encoding="utf-8")) if record.exists() else {}
    with ProcessPoolExecutor(2) as pool:
        maps |= {found.pop("name"): found for found in pool.map(measured, sys.argv[2:])}
    record.write_text(json.dumps(maps, indent=1) + "\n", encoding="utf-8")
