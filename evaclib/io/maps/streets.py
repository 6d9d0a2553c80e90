"""From tagged lines on a map to links between junctions."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import chain
from sys import intern
from typing import NamedTuple

from evaclib import limits
from evaclib.errors import InputError
from evaclib.io.maps.assumptions import Assumptions, Passage
from evaclib.io.maps.links import Link, RoadMap, metres
from evaclib.io.maps.obstacles import Barrier, barrier, put_up
from evaclib.io.maps.tags import OSM_TAGS, Tags, direction
from evaclib.io.tables.cells import tidy_name
from evaclib.scenario import Point

OSM_CREDIT = "© OpenStreetMap contributors, ODbL"
_SPACING = 100  # metres; a long street is cut about this often, so that a place can snap near to where it is
_READ = frozenset(OSM_TAGS)


class Line(NamedTuple):
    """A street as it is drawn. Lines meet wherever they share a vertex."""

    vertices: Sequence[str]
    points: Sequence[Point]
    tags: Tags
    number: int = 0


def street_name(tags: Tags) -> str:
    """A street's name or number; several are joined by slashes."""
    name = tags.get("name") or tags.get("ref")
    name = " / ".join(sorted(map(str, name))) if isinstance(name, list) else name
    return tidy_name(name) if isinstance(name, str) else ""


def links_of(
    tail: str, head: str, length: float, way: Passage, name: str, shape: Sequence[Point], walking: bool,
    number: int = 0,
) -> list[Link]:  # fmt: skip
    """The link for one direction of a street, unless nobody can use it."""
    capacity, pace, bus_pace, defaults, lanes, plain, marks, limits = way
    if tail == head or not way.used:
        return []
    bus_time = length * bus_pace if bus_pace < math.inf else bus_pace  # 0 × ∞ would be no number
    return [
        Link(
            tail, head, capacity, length * pace, bus_time, not walking, name, None, tuple(shape), defaults,
            lanes, plain, marks, length, limits, number,
        )
    ]  # fmt: skip


def barriers_at(nodes: Mapping[str, Tags], assume: Assumptions) -> dict[str, Barrier]:
    """The nodes that stop someone, if the map is read in a format that knows of them."""
    found = {name: barrier(tags) for name, tags in nodes.items() if assume.map_format > 2}
    return {name: each for name, each in found.items() if each}


def from_lines(lines: Sequence[Line], nodes: Mapping[str, Tags], assume: Assumptions, credit: str) -> RoadMap:
    """Cut lines where they meet and at the barriers among the `nodes`, and give each piece two directions."""
    network = RoadMap(kind="streets", geographic=True, credit=credit)
    links, positions, walking = network.links, network.positions, assume.walking
    uses = Counter(chain.from_iterable(line.vertices for line in lines))
    shared = {vertex for vertex, count in uses.items() if count > 1}
    barriers = barriers_at({name: tags for name, tags in nodes.items() if name in uses}, assume)
    strict = any(assume.knows(line.tags) for line in lines)
    passages: dict[str, tuple[Passage, Passage]] = {}  # a city has few sets of tags
    network.ways = [line.vertices for line in lines]
    for vertices, points, tags, number in lines:
        if (key := repr([item for item in tags.items() if item[0] in _READ])) not in passages:
            way = direction(tags)
            forward = assume.passage(tags, "forward", not way, way >= 0, strict)
            passages[key] = forward, assume.passage(tags, "backward", not way, way <= 0, strict)
        forward, backward = passages[key]
        if not (forward.used or backward.used):
            continue
        if strict and not forward.capacity + backward.capacity and not assume.knows(tags):
            network.unknown[str(tags.get("highway", "none"))] += 1
        start, last, name = 0, len(points) - 1, street_name(tags)
        length = spacing = 0.0  # a barrier does not move the later junctions, which places may name
        for k, step in enumerate(map(metres, points, points[1:]), 1):
            length, spacing = length + step, spacing + step
            if k == last or spacing >= _SPACING or vertices[k] in shared:
                spacing = 0.0
            elif vertices[k] not in barriers:
                continue
            a, b = intern(vertices[start]), intern(vertices[k])  # one copy of a name is quicker to look up
            shape = points[start : k + 1]
            links += links_of(a, b, length, forward, name, shape, walking, number)
            links += links_of(b, a, length, backward, name, shape[::-1], walking, number)
            positions[a], positions[b] = shape[0], shape[-1]
            start, length = k, 0.0
        if len(links) > 2 * limits.ROADS:
            raise InputError(f"the map has too many streets: the limit is {limits.ROADS:,} roads")
    put_up(barriers, network, walking)
    return network
