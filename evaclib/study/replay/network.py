"""The streets of a plan, with its lanes, as a network for SUMO's netconvert."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from evaclib.io.maps.links import EARTH_METRES
from evaclib.scenario import Map, Point, Road, RoadId
from evaclib.study.replay.orders import Leg, Orders

# Assumed where a scenario does not say.
SPEED = 50 / 3.6  # metres a second
LANE = 1800  # vehicles an hour
SHORTEST = 20  # metres: a vehicle must fit on the road where it sets out
SPACING = 200  # metres between junctions that have no place on the earth


@dataclass(frozen=True)
class Edge:
    """One direction of a street in SUMO. The model gives it so many `seconds`."""

    id: str
    road: Road
    tail: str
    head: str
    lanes: int
    seconds: float
    shape: tuple[Point, ...]  # in metres


class SumoNetwork:
    """The roads that some vehicle takes. With the others, netconvert would keep lanes for unused turns.

    Reversed lanes widen the opposite road. There are no signals, and wider classes of street have priority.
    """

    def __init__(self, orders: Orders, used: Iterable[Leg]) -> None:
        self.orders, scenario = orders, orders.scenario
        self.map = scenario.map or Map(geographic=False)
        self.stretches: dict[RoadId, list[Road]] = defaultdict(list)
        for road in scenario.roads:
            if road.along is not None:
                self.stretches[road.along].append(road)
        used = list(dict.fromkeys(used))
        junctions = {end for road, _ in used for end in (road.tail, road.head)}
        pieces = [piece for road, _ in used for piece in self.stretches.get(road.id, ())]
        self.on_earth = self.map.geographic and all(j in scenario.positions for j in junctions)
        roads = [*(road for road, _ in used), *pieces]
        self.where = scenario.positions if self.on_earth else _laid_out(roads)
        self.centre = np.mean([self.where[junction] for junction in sorted(junctions)], axis=0)
        self.edges: dict[tuple[RoadId, str], Edge] = {}
        self.borrowed = {leg[0].id for leg in used if not self._lanes(*orders.carrier(*leg))}  # have no lane
        self.route(used)
        self.built = {edge.id for edge in self.edges.values()}

    def route(self, legs: Iterable[Leg]) -> list[Edge]:
        """The edges of a way. A road that buses join midway is cut there, so that they meet its cars."""
        found = []
        for leg in legs:
            road, start = self.orders.carrier(*leg)
            pieces = self.stretches.get(road.id, [])
            if [road.tail, *(x.head for x in pieces)] != [*(x.tail for x in pieces), road.head] or not pieces:
                pieces = [road]
            for piece in pieces if start == road.tail else pieces[::-1]:
                found.append(self._edge(piece, piece.tail if start == road.tail else piece.head))
        return found

    def _whole(self, road: Road) -> Road:
        return self.orders.lanes.by_id.get(str(road.along), road) if road.along is not None else road

    def _lanes(self, road: Road, start: str) -> int:
        plan, forward, road = self.orders.lanes, start == road.tail, self._whole(road)
        givers = [road]
        if forward:
            back = plan.between(road.head, road.tail)
            givers = [other for other in back if self.orders.carrier(other, road.tail)[0] is road]
        if road.lanes:
            own = road.lanes - plan.gave_lanes[str(road.id)]
            return own * forward + sum(plan.gave_lanes[str(other.id)] for other in givers)
        own = road.capacity - plan.gave[str(road.id)]
        people = own * forward + sum(plan.gave[str(other.id)] for other in givers)
        return math.ceil(people / self.map.people_per_vehicle * 3600 / self.map.step_seconds / LANE)

    def _time(self, road: Road) -> float:
        if road.bus_time is None or (road.capacity and self.map.travel == "drive"):
            return self.orders.scenario.true_time(road)
        return road.bus_time

    def _edge(self, road: Road, start: str) -> Edge:
        if (road.id, start) not in self.edges:
            ends = road.tail, road.head
            shape = self.map.shapes.get(road.id) if self.on_earth else None
            points = self._metres(shape or [self.where[end] for end in ends])
            tail, head = ends if start == road.tail else ends[::-1]
            self.edges[road.id, start] = Edge(
                f"e{len(self.edges)}",
                self._whole(road),
                tail,
                head,
                max(1, self._lanes(road, start)),
                self._time(road) * self.map.step_seconds,
                points if start == road.tail else points[::-1],
            )
        return self.edges[road.id, start]

    def _metres(self, points: Iterable[Point]) -> tuple[Point, ...]:
        degree = math.radians(EARTH_METRES)
        scale = (degree * math.cos(math.radians(self.centre[1])), degree) if self.on_earth else (1, 1)
        return tuple((x, y) for x, y in ((np.array(list(points)) - self.centre) * scale).round(2).tolist())

    def write(self, nodes: Path, edges: Path) -> None:
        """Write netconvert's two plain files."""
        number: dict[str, str] = {}
        starts = {place.at for places in self.orders.scenario.places.values() for place in places}
        rows = []
        for edge in self.edges.values():
            road, length = edge.road, sum(math.dist(a, b) for a, b in pairwise(edge.shape))
            row = {
                "id": edge.id,
                "from": number.setdefault(edge.tail, f"j{len(number)}"),
                "to": number.setdefault(edge.head, f"j{len(number)}"),
                "name": "".join(filter(str.isprintable, road.name)),
                "numLanes": edge.lanes,
                "priority": road.capacity // (road.lanes or edge.lanes),
                "shape": " ".join(f"{x},{y}" for x, y in edge.shape),
            }
            if self.on_earth and 0.5 * edge.seconds < length < 50 * edge.seconds:
                row["speed"] = length / edge.seconds
                if edge.tail in starts and length < 2 * SHORTEST:  # junctions would take up most of it
                    row["length"] = SHORTEST
            else:
                row |= {"speed": SPEED, "length": max(SHORTEST, SPEED * edge.seconds)}
            rows.append(("edge", row if road.capacity else row | {"allow": "bus"}))
        write_xml(edges, "edges", rows)
        spots = zip(number.values(), self._metres(self.where[junction] for junction in number), strict=True)
        write_xml(nodes, "nodes", [("node", {"id": key, "x": x, "y": y}) for key, (x, y) in spots])


def write_xml(file: Path, root: str, rows: Iterable[tuple[str, Mapping[str, object]]]) -> None:
    """A file of elements with attributes alone, as all of SUMO's inputs can be."""
    tree = ElementTree.Element(root)
    for tag, row in rows:
        ElementTree.SubElement(tree, tag, {key: str(value) for key, value in row.items() if value != ""})
    ElementTree.indent(tree)
    ElementTree.ElementTree(tree).write(file, encoding="utf-8", xml_declaration=True)


def _laid_out(roads: Iterable[Road]) -> dict[str, Point]:
    import networkx as nx

    graph = nx.Graph([(road.tail, road.head) for road in roads])
    spots = nx.spring_layout(graph, seed=0, scale=SPACING * math.sqrt(len(graph)))
    return {junction: (x, y) for junction, (x, y) in spots.items()}
