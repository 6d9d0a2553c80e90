"""Promise against replay on a map, for the notebook "Will it hold?", which shows the record of this:

    python -m evaclib.study.replay.trial RECORD.json SCENARIO ...
"""

from __future__ import annotations

import json
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import networkx as nx

from evaclib.io import load
from evaclib.planning import plan
from evaclib.results import Plan
from evaclib.scenario import Scenario
from evaclib.study.replay import simulate


def unaided(scenario: Scenario, dispatch: str = "rolling") -> Plan:
    """What a town does without us: everyone by the quickest streets to the nearest pickup, no reversal, H4."""
    backwards = nx.MultiDiGraph()
    for road in scenario.roads:
        if road.capacity:
            backwards.add_edge(road.head, road.tail, weight=scenario.true_time(road))
    ways = nx.multi_source_dijkstra_path(backwards, {y.at for y in scenario.pickups} & set(backwards))
    used = {pair for x in scenario.sources for pair in nx.utils.pairwise(ways.get(x.at, [])[::-1])}
    roads = tuple(r if (r.tail, r.head) in used else replace(r, capacity=0) for r in scenario.roads)
    return plan(replace(scenario, roads=roads), "h4", dispatch, reversal=False)
