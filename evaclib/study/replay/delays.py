"""Where the time goes in SUMO: each vehicle's time on each road, against the model's."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

from evaclib.study.replay.network import Edge
from evaclib.study.replay.outcome import Passage

CAUSES = ("setting out", "merges", "crossings", "turns", "along the street", "arriving")
QUEUED = 2  # a vehicle is in a queue if a road takes it this many times the model's time
GAP = 15  # seconds of free driving that part two queues
TURN = math.radians(45)


def passages(
    file: Path, edges: Mapping[str, Edge], due_out: Mapping[str, float], end: float, step: float
) -> list[Passage]:
    """Read SUMO's exit times up to the second `end`, for steps of so many seconds.

    A loss is put down to what lies at the end of its road, or at the front of its queue.
    """
    routes = {vehicle.attrib["id"]: vehicle[-1] for vehicle in ElementTree.parse(file).iter("vehicle")}
    ways = {key: [edges[name] for name in route.attrib["edges"].split()] for key, route in routes.items()}
    entering, feeding = defaultdict(set), defaultdict(set)
    for way in ways.values():
        for edge, then in pairwise(way):
            entering[edge.leg.head].add(edge.id)
            feeding[then.id].add(edge.id)

    def cause(way: Sequence[Edge], k: int) -> str:
        if k == len(way) - 1:
            return "arriving" if k else "setting out"
        if len(feeding[way[k + 1].id]) > 1:
            return "merges"
        if len(entering[way[k].leg.head]) > 1:
            return "crossings"
        if not k:
            return "setting out"
        turns = any(_angle(*pair) > TURN for pair in pairwise(way[k - 1 : k + 2]))
        return "turns" if turns else "along the street"

    found = []
    for key, way in ways.items():
        by_bus = key.startswith("bus")
        clock = [due_out[key], *(t for t in map(float, routes[key].get("exitTimes", "").split()) if t >= 0)]
        clock += [max(end, clock[-1])] * (len(clock) <= len(way))  # it was still on that road at the end
        free = math.inf  # how long it went freely from here to the next queue
        for k in reversed(range(len(clock) - 1)):
            road, junction = way[k].road.id, way[k].leg.head
            took, due = clock[k + 1] - clock[k], way[k].seconds
            slow = took > QUEUED * due + 1
            if slow and free > GAP:
                front, why = junction, cause(way, k)
            blame = (front, why) if slow else (junction, cause(way, k))
            free = 0 if slow else free + due
            found.append(Passage(road, junction, by_bus, clock[k + 1] / step, (took - due) / step, *blame))
    return found


def _angle(edge: Edge, then: Edge) -> float:
    (a, b), (c, d) = edge.shape[-2:], then.shape[:2]
    change = math.atan2(d[1] - c[1], d[0] - c[0]) - math.atan2(b[1] - a[1], b[0] - a[0])
    return abs(math.remainder(change, math.tau))
