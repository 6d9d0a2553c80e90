"""Promise against replay in SUMO. The notebook "Will it hold?" shows the record that this renews:

python -m evaclib.study.replay.trial data/replays.json helsinki_mixed helsinki

Scenarios after `--others` get only our default plan.
"""

from __future__ import annotations

import json
from argparse import ArgumentParser
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from pathlib import Path
from statistics import mean
from typing import Any

from evaclib.io import load
from evaclib.io.shipped import DATA
from evaclib.planning import plan
from evaclib.quantities import counted
from evaclib.results import Plan
from evaclib.scenario import RoadId, Scenario
from evaclib.study.replay import junctions
from evaclib.study.replay.delays import CAUSES
from evaclib.study.replay.orders import Orders
from evaclib.study.replay.traffic import in_sumo
from evaclib.study.replay.world import Draws

SAMPLES, WORK = 2, 40  # replays of each plan, and the work of its search
ALONE = ("the town alone", "the town alone, all at once")
NO_REVERSAL, NO_LIMITS = "ours, without reversal", "ours, without junction limits"
SLOWER = {"ours, tau 1.5 s": 1.5, "ours, tau 2 s": 2}

Row = dict[str, Any]


def unaided(scenario: Scenario, at_once: bool = False) -> Plan:
    """The plan of the method `unplanned`. If all leave `at_once` it is not valid, but can be replayed."""
    if at_once:
        roads = (replace(road, capacity=road.capacity and scenario.evacuees) for road in scenario.roads)
        scenario = replace(scenario, roads=tuple(roads), junctions=())
    return plan(scenario, "unplanned")


def measured(file: str, compared: bool = True, work: float = WORK, samples: int = SAMPLES) -> dict[str, Any]:
    """Replay our plan of a map, and those it is `compared` with, on fresh seeds. Times are in minutes."""
    town = load(file)
    minutes = town.map.step_seconds / 60 if town.map else 1
    plans = {"ours": plan(town, work=work)}
    if compared:
        plans |= {
            ALONE[0]: unaided(town),
            ALONE[1]: unaided(town, at_once=True),
            NO_LIMITS: plan(replace(town, junctions=()), work=work),
            NO_REVERSAL: plan(town, reversal=False, work=work),
            "ours, calibrated": plan(town, work=10 * work, calibrate=True),
            **dict.fromkeys(SLOWER, plans["ours"]),
        }
    rows = {}
    for label, one in plans.items():
        replay = in_sumo(Orders(town, one), Draws(samples=samples, tau=SLOWER.get(label, 1)))
        rows[label] = {
            "promised": round(one.clearance_time * minutes, 2),
            "gap": round(one.gap, 3),
            "replayed": [round(time * minutes, 2) for time in replay.clearance_times],
            "left": replay.left,
            "teleports": [sample.teleports for sample in replay.samples],
            "lost": {why: round(time * minutes) for why, time in replay.lost_by_cause.items()},
        }
        if label == "ours":
            lost = {str(road): round(time, 1) for road, time in replay.lost_by_road.items() if time >= 1}
    method = (
        f"The mean of {counted(samples, 'replay')} in SUMO {version('eclipse-sumo')}, on fresh seeds. "
        f"Each of our plans of {town.name} had work={work:g}."
    )
    return {"name": town.name, "method": method, "plans": rows, "steps lost by road": lost}


@dataclass
class Record:
    """What `measured` found on some `maps` and in brief on `others`, and what single `junctions` passed."""

    maps: dict[str, Any]
    others: dict[str, Any] = field(default_factory=dict)
    junctions: list[Row] = field(default_factory=list)

    @classmethod
    def shipped(cls) -> Record:
        """The record that comes with evaclib."""
        return cls(**json.loads((DATA / "replays.json").read_text(encoding="utf-8")))

    def _run(self, name: str, label: str) -> Any:
        return (self.maps | self.others)[name]["plans"][label]

    def left(self, name: str, label: str) -> int:
        """The people whom a plan leaves in a mean replay."""
        return round(float(mean(self._run(name, label)["left"])))

    def time(self, name: str, label: str) -> float:
        """A plan's mean clearance time in SUMO."""
        return float(mean(self._run(name, label)["replayed"]))

    def late(self, name: str, label: str) -> float:
        """By what share that exceeds its promise."""
        return float(self.time(name, label) / self._run(name, label)["promised"] - 1)

    def gain(self, name: str) -> float:
        """By what share our plan ends sooner in SUMO than the town alone at its best."""
        return 1 - self.time(name, "ours") / min(self.time(name, label) for label in ALONE)

    def lost_by_road(self, town: Scenario) -> dict[RoadId, float]:
        """Where our uncalibrated plan loses time."""
        lost = self.maps[town.name]["steps lost by road"]
        return {road.id: lost[str(road.id)] for road in town.roads if str(road.id) in lost}

    @property
    def junctions_and_rule(self) -> list[Row]:
        """What single junctions passed, and below them what a street map allows."""
        rule = {str(major): junctions.allowed(major) for major in junctions.FLOWS}
        return [*self.junctions, {"junction": "our rule, beside two lanes", "km/h": ""} | rule]

    @property
    def method(self) -> str:
        """How it was measured."""
        sentences = (x for found in self.maps.values() for x in found["method"].rstrip(".").split(". "))
        return ". ".join(dict.fromkeys(sentences)) + "."

    def rows(self, *labels: str, name: str | None = None) -> list[Row]:
        """Promise against replay for these plans or all, on one map or all."""
        return [
            {"map": town, "plan": label, "promised": round(x["promised"], 1)}
            | {"in SUMO": round(self.time(town, label), 1), "late by": f"{self.late(town, label):+.0%}"}
            | {"people left": self.left(town, label), "teleports": round(mean(x["teleports"]), 1)}
            for town, found in (self.maps | self.others).items()
            for label, x in found["plans"].items()
            if name in (None, town) and (label in labels or not labels)
        ]

    @property
    def times(self) -> list[Row]:
        """All of the `rows`."""
        return self.rows()

    @property
    def reversal(self) -> list[Row]:
        """What reversal gains."""
        rows = []
        for name, found in self.maps.items():
            promised = 1 - found["plans"]["ours"]["promised"] / found["plans"][NO_REVERSAL]["promised"]
            real = 1 - self.time(name, "ours") / self.time(name, NO_REVERSAL)
            left = {"left with": self.left(name, "ours"), "left without": self.left(name, NO_REVERSAL)}
            rows.append({"map": name, "in the model": f"{promised:.0%}", "in SUMO": f"{real:.0%}"} | left)
        return rows

    @property
    def causes(self) -> list[Row]:
        """Where the time goes under our plan."""
        return [
            {"map": name} | {cause: found["plans"]["ours"]["lost"].get(cause, 0) for cause in CAUSES}
            for name, found in self.maps.items()
        ]


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("record", type=Path)
    parser.add_argument("maps", nargs="*")
    parser.add_argument("--others", nargs="*", default=[])
    parser.add_argument("--work", type=float, default=WORK)
    parser.add_argument("--samples", type=int, default=SAMPLES)
    args = parser.parse_args()
    record = Record(**json.loads(args.record.read_text("utf-8"))) if args.record.exists() else Record({})
    record.junctions = record.junctions or junctions.measured()
    for file in args.maps + args.others:
        found = measured(file, file in args.maps, args.work, args.samples)
        (record.maps if file in args.maps else record.others)[found.pop("name")] = found
        args.record.write_text(json.dumps(vars(record), indent=1) + "\n", encoding="utf-8")
