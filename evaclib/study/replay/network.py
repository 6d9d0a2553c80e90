"""The streets of a plan, with its lanes, turns and police posts, as a network for SUMO's netconvert."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

import networkx as nx
import numpy as np

from evaclib.io.maps.junctions import arms_of, is_ramp
from evaclib.io.maps.links import EARTH_METRES
from evaclib.itinerary import Itinerary, Leg, whole_road
from evaclib.scenario import Map, Point, Road, RoadId
from evaclib.study.replay import sumo

NETWORK = "streets.net.xml"
DETOUR = 90  # seconds from the quickest ways, within which drivers with no orders know the streets
WEAVING = 50  # metres of road, junctions included, that cars need to change lanes
ROOM = 10  # metres between two junctions, at least: with no room for a car to wait, they lock
FIRST = 10**6  # a priority above that of any class of street

# Assumed where a scenario does not say.
SPEED = 50 / 3.6  # metres a second
LANE = 1800  # vehicles an hour
SHORTEST = 20  # metres: a vehicle must fit on the road where it sets out
SPACING = 200  # metres between junctions that have no place on the earth

Element = tuple[str, Mapping[str, object]]  # a tag and its attributes


@dataclass(frozen=True, eq=False)
class Edge:
    """One direction of a street in SUMO: all or a stretch of `road`. The model gives it so many `seconds`."""

    id: str
    road: Road
    leg: Leg
    lanes: int
    seconds: float
    shape: tuple[Point, ...]  # in metres

    @property
    def metres(self) -> float:
        """Its length, from the middle of one junction to that of the next."""
        return sum(math.dist(a, b) for a, b in pairwise(self.shape))


class SumoNetwork:
    """The roads and turns of some `ways`. With the others, netconvert would keep lanes for unused turns.

    There are no signals. A roundabout's ring goes first, then the stream that a police post favours, and then
    the wider class of street. An unplanned town has no posts, but allows `detours` by the streets nearby,
    unless a road closes: SUMO's drivers would not know of it.
    """

    def __init__(self, itinerary: Itinerary, ways: Sequence[Sequence[Leg]]) -> None:
        self.scenario = scenario = itinerary.scenario
        self.format = itinerary.plan.flow.format
        self.map = scenario.map or Map(geographic=False)
        unplanned = itinerary.plan.settings.method == "unplanned"
        self.posts = {} if unplanned else itinerary.priorities
        closing = any(road.hazard or road.closes for road in scenario.roads)
        self.detours = unplanned and not closing
        self.rings, self.single_lane = set(self.map.roundabouts), set(self.map.single_lane)
        self.reversed_capacity = itinerary.reversed_capacity
        self.stretches: dict[RoadId, list[Road]] = defaultdict(list)
        for road in scenario.roads:
            if road.along is not None:
                self.stretches[road.along].append(road)
        used = list(dict.fromkeys(leg for way in ways for leg in way))
        used += self._nearby(used) if self.detours else []
        roads = [road for leg in used for road in (leg.road, *self.stretches.get(leg.road.id, ()))]
        junctions = sorted({end for road in roads for end in (road.tail, road.head)})
        self.on_earth = self.map.geographic and all(name in scenario.positions for name in junctions)
        self.where = scenario.positions if self.on_earth else _laid_out(roads)
        self.centre = np.mean([self.where[junction] for junction in junctions], axis=0)
        self.borrowed = {leg.road.id for leg in used if not self._lanes(self._carrier(leg), leg.tail)}
        self._edges: dict[tuple[RoadId, str], Edge] = {}
        self.turns = {turn for way in ways for turn in pairwise(self.route(way))}
        self.turns |= {turn for leg in used for turn in pairwise(self.route([leg]))}
        self.edges = {edge.id: edge for edge in self._edges.values()}
        self.turns.update(self._legal_turns() if self.detours else ())

    def route(self, legs: Iterable[Leg]) -> list[Edge]:
        """The edges of a way. A road that buses join midway is cut there, so that they meet its cars."""
        found = []
        for leg in legs:
            road = self._carrier(leg)
            pieces = self.stretches.get(road.id, [])
            if [road.tail, *(x.head for x in pieces)] != [*(x.tail for x in pieces), road.head] or not pieces:
                pieces = [road]
            if leg.tail == road.tail:
                found += [self._edge(Leg(piece, piece.tail, piece.head)) for piece in pieces]
            else:
                found += [self._edge(Leg(piece, piece.head, piece.tail)) for piece in reversed(pieces)]
        return found

    def _nearby(self, used: Sequence[Leg]) -> list[Leg]:
        s = self.scenario
        roads = [x for x in s.roads if x.capacity and x.closes is None and s.mode(x) == "drive"]
        graph = nx.Graph((road.tail, road.head, {"weight": s.true_time(road)}) for road in roads)
        starts = {leg.head for leg in used if leg.head in graph}
        reach = DETOUR / self.map.step_seconds
        near = set(nx.multi_source_dijkstra_path_length(graph, starts, reach) if starts else ()) - s.zones
        return [Leg(road, road.tail, road.head) for road in roads if near >= {road.tail, road.head}]

    def _legal_turns(self) -> Iterator[tuple[Edge, Edge]]:
        banned = {(x.from_road, x.to_road) for x in self.scenario.banned_turns if x.travel != "bus"}
        leaving = defaultdict(list)
        for edge in self.edges.values():
            leaving[edge.leg.tail].append(edge)
        for edge in self.edges.values():
            for then in leaving[edge.leg.head]:
                if then.leg.head != edge.leg.tail and (edge.road.id, then.road.id) not in banned:
                    yield edge, then

    def _opposite(self, road: Road) -> list[Road]:
        """The roads the other way along the same street. Before format 3, any street served."""
        s, shapes = self.scenario, self.map.shapes
        back = [x for x in s.roads_between.get((road.head, road.tail), ()) if s.mode(x) == s.mode(road)]
        if self.format >= 3:
            back = [x for x in back if shapes.get(x.id, ()) == shapes.get(road.id, ())[::-1]]
        return [x for x in back if x.capacity]

    def _carrier(self, leg: Leg) -> Road:
        """The road whose traffic a leg is part of: reversed lanes widen the quickest opposite road."""
        opposite = self._opposite(leg.road) if leg.backwards else []
        return min(opposite, key=lambda road: road.time, default=leg.road)

    def _lanes(self, road: Road, start: str) -> int:
        forward, road = start == road.tail, whole_road(self.scenario, road)
        givers = [road]
        if forward:
            givers = [x for x in self._opposite(road) if self._carrier(Leg(x, x.head, x.tail)) is road]
        if road.id in self.single_lane:
            return 1
        if road.lanes:
            own = road.lanes - self._given_lanes(road)
            return own * forward + sum(map(self._given_lanes, givers))
        own = road.capacity - self.reversed_capacity[str(road.id)]
        people = own * forward + sum(self.reversed_capacity[str(other.id)] for other in givers)
        return math.ceil(people / self.map.people_per_vehicle * 3600 / self.map.step_seconds / LANE)

    def _given_lanes(self, road: Road) -> int:
        return math.ceil(self.reversed_capacity[str(road.id)] * (road.lanes or 1) / (road.capacity or 1))

    def _edge(self, leg: Leg) -> Edge:
        if (key := (leg.road.id, leg.tail)) not in self._edges:
            road, s = leg.road, self.scenario
            shape = self.map.shapes.get(road.id) if self.on_earth else None
            points = self._metres(shape or [self.where[road.tail], self.where[road.head]])
            for_cars = road.capacity and s.mode(road) == "drive"
            time = s.true_time(road) if for_cars or road.bus_time is None else road.bus_time
            self._edges[key] = Edge(
                f"e{len(self._edges)}",
                whole_road(s, road),
                leg,
                max(1, self._lanes(road, leg.tail)),
                time * self.map.step_seconds,
                points[::-1] if leg.backwards else points,
            )
        return self._edges[key]

    def _metres(self, points: Iterable[Point]) -> tuple[Point, ...]:
        degree = math.radians(EARTH_METRES)
        scale = (degree * math.cos(math.radians(self.centre[1])), degree) if self.on_earth else (1, 1)
        return tuple((x, y) for x, y in ((np.array(list(points)) - self.centre) * scale).round(2).tolist())

    def build(self, folder: Path) -> None:
        """Write netconvert's three plain files, and run it to make `NETWORK`."""
        ends = dict.fromkeys(end for edge in self.edges.values() for end in (edge.leg.tail, edge.leg.head))
        number = {junction: f"j{k}" for k, junction in enumerate(ends)}
        write_xml(folder / "nodes.xml", "nodes", self._node_elements(number))
        write_xml(folder / "edges.xml", "edges", self._edge_elements(number))
        write_xml(folder / "turns.xml", "connections", self._turn_elements())
        side = f"--lefthand={self.map.drive_on == 'left'}"
        sumo.netconvert(folder, "-n", "nodes.xml", "-e", "edges.xml", "-x", "turns.xml", "-o", NETWORK, side)
        network = ElementTree.parse(folder / NETWORK)
        for lane in network.iterfind("edge[@from]/lane"):  # junctions may have taken up all of it
            lane.set("length", str(max(ROOM, float(lane.attrib["length"]))))
        network.write(folder / NETWORK, encoding="utf-8", xml_declaration=True)

    def _node_elements(self, number: Mapping[str, str]) -> Iterator[Element]:
        arms = arms_of([x for x in self.scenario.roads if x.tail in number or x.head in number], self.map)
        ranked = {edge.leg.head for edge in self.edges.values() if self._priority(edge) > FIRST}
        spots = self._metres(self.where[junction] for junction in number)
        for (junction, key), (x, y) in zip(number.items(), spots, strict=True):
            row = {"id": key, "x": x, "y": y}
            if junction in ranked:
                row |= {"type": "priority", "rightOfWay": "edgePriority"}
            elif self.on_earth and junction in arms and is_ramp(arms[junction], self.map, self.where):
                row |= {"type": "zipper"}  # a map has no lanes for speeding up, so they merge in turn
            yield "node", row

    def _turn_elements(self) -> Iterator[Element]:
        """In a short weaving section each lane leads everywhere: cars that had to swap lanes would lock."""
        onward, feeders = defaultdict(list), defaultdict(list)
        for edge, then in sorted(self.turns, key=lambda turn: turn[1].id):
            onward[edge].append(then)
            feeders[then].append(edge)
        for edge in self.edges.values():
            if not onward[edge]:
                yield "connection", {"from": edge.id}
            for then in onward[edge]:
                turn = {"from": edge.id, "to": then.id}
                if edge.lanes > 1 and len(onward[edge]) > 1 and _weaves(edge, feeders):
                    for lane in range(edge.lanes):
                        onto = lane * then.lanes // edge.lanes
                        yield "connection", turn | {"fromLane": lane, "toLane": onto}
                else:
                    yield "connection", turn

    def _priority(self, edge: Edge) -> int:
        """Its rank at the junction where it ends."""
        if edge.road.id in self.rings:
            return 3 * FIRST
        order = [approach.leg for approach in self.posts.get(edge.leg.head, ())]
        for rank, leg in enumerate(order):
            if self.route([leg])[-1] is edge:
                return 2 * FIRST - rank
        return min(FIRST, edge.road.capacity // (edge.road.lanes or edge.lanes))

    def _edge_elements(self, number: Mapping[str, str]) -> Iterator[Element]:
        starts = {place.at for places in self.scenario.places.values() for place in places}
        for edge in self.edges.values():
            length = edge.metres
            row = {
                "id": edge.id,
                "from": number[edge.leg.tail],
                "to": number[edge.leg.head],
                "name": "".join(filter(str.isprintable, edge.road.name)),
                "numLanes": edge.lanes,
                "priority": self._priority(edge),
                "shape": " ".join(f"{x},{y}" for x, y in edge.shape),
                "allow": "" if edge.road.capacity else "bus",
            }
            if self.on_earth and 0.5 * edge.seconds < length < 50 * edge.seconds:
                row["speed"] = length / edge.seconds
                if edge.leg.tail in starts and length < 2 * SHORTEST:  # junctions would take up most of it
                    row["length"] = SHORTEST
            else:
                row |= {"speed": SPEED, "length": max(SHORTEST, SPEED * edge.seconds)}
            yield "edge", row


def _weaves(edge: Edge, feeders: Mapping[Edge, Sequence[Edge]], metres: float = WEAVING) -> bool:
    """Whether streams have merged within so many metres of its end."""
    before = feeders.get(edge, ())
    if edge.metres >= metres or not before:
        return False
    return len(before) > 1 or _weaves(before[0], feeders, metres - max(1, edge.metres))


def write_xml(file: Path, root: str, rows: Iterable[Element]) -> None:
    """A file of elements with attributes alone, as all of SUMO's inputs can be."""
    tree = ElementTree.Element(root)
    for tag, row in rows:
        ElementTree.SubElement(tree, tag, {key: str(value) for key, value in row.items() if value != ""})
    ElementTree.indent(tree)
    ElementTree.ElementTree(tree).write(file, encoding="utf-8", xml_declaration=True)


def _laid_out(roads: Iterable[Road]) -> dict[str, Point]:
    graph = nx.Graph([(road.tail, road.head) for road in roads])
    spots = nx.spring_layout(graph, seed=0, scale=SPACING * math.sqrt(len(graph)))
    return {junction: (x, y) for junction, (x, y) in spots.items()}
