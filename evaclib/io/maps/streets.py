"""From tagged lines on a map to links between junctions, and from many short links to few."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from evaclib import limits
from evaclib.errors import InputError
from evaclib.io.maps.assumptions import Assumptions, Passage, Tags, direction
from evaclib.io.maps.links import Link, RoadMap, metres
from evaclib.io.tables.cells import Row
from evaclib.scenario import Point

OSM_CREDIT = "© OpenStreetMap contributors, ODbL"
_SPACING = 100  # metres; a long street is cut about this often, so that a place can snap near to where it is


class Line(NamedTuple):
    """A street as it is drawn. Lines meet wherever they share a vertex."""

    vertices: Sequence[str]
    points: Sequence[Point]
    tags: Tags


def link(
    tail: str, head: str, length: float, way: Passage, tags: Tags, shape: Sequence[Point], walking: bool
) -> Iterator[Link]:
    """The link for one direction of a street, unless nobody can use it."""
    if tail != head and (way.capacity or way.bus_pace < math.inf):
        time, bus_time = (length * pace if pace < math.inf else pace for pace in (way.pace, way.bus_pace))
        name = tags.get("name") or tags.get("ref")
        name = (
            " / ".join(sorted(map(str, name)))
            if isinstance(name, list)
            else name
            if isinstance(name, str)
            else ""
        )
        name = Row("", {"name": name}).text("name", "")
        rest = not walking, name, None, tuple(shape), way.defaults, way.lanes
        yield Link(tail, head, way.capacity, time, bus_time, *rest)


def from_lines(lines: Sequence[Line], assume: Assumptions, credit: str) -> RoadMap:
    """Cut lines where they meet, and give each piece its two directions."""
    network = RoadMap(kind="streets", geographic=True, credit=credit)
    uses = Counter(vertex for line in lines for vertex in line.vertices)
    for vertices, points, tags in lines:
        way = direction(tags)
        forward = assume.passage(tags, "forward", not way, way >= 0)
        backward = assume.passage(tags, "backward", not way, way <= 0)
        start, length = 0, 0.0
        for k in range(1, len(points)):
            length += metres(points[k - 1], points[k])
            if uses[vertices[k]] > 1 or length >= _SPACING or k == len(points) - 1:
                a, b, shape = vertices[start], vertices[k], points[start : k + 1]
                network.links += link(a, b, length, forward, tags, shape, assume.walking)
                network.links += link(b, a, length, backward, tags, shape[::-1], assume.walking)
                network.positions |= {a: shape[0], b: shape[-1]}
                start, length = k, 0.0
        if len(network.links) > 2 * limits.ROADS:
            raise InputError(f"the map has too many streets: the limit is {limits.ROADS:,} roads")
    return network


def simplify(links: Sequence[Link], stops: Collection[str], buses: bool) -> list[Link]:
    """The evacuees' roads between these stops and then, for `buses`, the roads that only they use.

    Where one of those joins a merged road midway, that road's stretches are added for the buses too.
    """
    usable = [x for x in links if x.capacity]
    chains = _chains(_joined_to(usable, stops), stops) if stops else [[x] for x in usable]
    roads = [_joined(chain) for chain in chains]
    if not buses:
        return roads
    taken = {id(x) for chain in chains for x in chain}
    junctions = {end for chain in chains for x in chain for end in (x.tail, x.head)}.union(stops)
    rest = [_for_buses(x) for x in links if id(x) not in taken and x.bus_time < math.inf]
    extra = [_joined(chain) for chain in _chains(_joined_to(rest, junctions), junctions)]
    joins = {end for x in extra for end in (x.tail, x.head)}
    for number, chain in enumerate(chains, 1):
        if cuts := [k for k, x in enumerate(chain) if k and x.tail in joins]:
            stretches = (_joined(chain[a:b]) for a, b in pairwise([0, *cuts, len(chain)]))
            extra += (_for_buses(x, number) for x in stretches if x.bus_time < math.inf)
    return roads + extra


def _for_buses(x: Link, along: int | None = None) -> Link:
    return replace(x, capacity=0, time=x.bus_time, reversible=False, along=along)


def _joined_to(links: Sequence[Link], stops: Collection[str]) -> list[Link]:
    """The links without the islands: those that no road, in either direction, joins to any of `stops`."""
    near = defaultdict(list)
    for x in links:
        near[x.tail].append(x.head)
        near[x.head].append(x.tail)
    seen, queue = set(stops), list(stops)
    for junction in queue:
        queue += (fresh := set(near[junction]) - seen)
        seen |= fresh
    return [x for x in links if x.tail in seen]


def _chains(links: Sequence[Link], keep: Collection[str]) -> list[list[Link]]:
    """The runs of links through every junction that offers no choice and no change of capacity.

    Junctions in `keep` stay. A chain that returns to its start is of no use, and is dropped.
    """
    entering, leaving = defaultdict(list), defaultdict(list)
    for x in links:
        leaving[x.tail].append(x)
        entering[x.head].append(x)
    after: dict[int, Link] = {}
    for junction, ins in entering.items():
        outs = leaving[junction]
        neighbours = {x.tail for x in ins} | {x.head for x in outs}
        if junction not in keep and len(neighbours) == 2 and len(ins) == len(outs) <= 2:
            pairs = [(a, b) for a in ins for b in outs if a.tail != b.head]
            if len(pairs) == len(ins) == len({a.tail for a in ins}) and all(
                a.capacity == b.capacity for a, b in pairs
            ):
                after |= {id(a): b for a, b in pairs}
    inner = {id(x) for x in after.values()}
    merged = []
    for first in (x for x in links if id(x) not in inner):
        chain = [first]
        while id(chain[-1]) in after:
            chain.append(after[id(chain[-1])])
        if first.tail != chain[-1].head:
            merged.append(chain)
    return merged


def _joined(chain: Sequence[Link]) -> Link:
    first = chain[0]
    if len(chain) == 1:
        return first
    return Link(
        first.tail,
        chain[-1].head,
        first.capacity,
        math.fsum(x.time for x in chain),
        math.fsum(x.bus_time for x in chain),
        first.reversible,
        " / ".join(dict.fromkeys(x.name for x in chain if x.name)),
        None,
        first.shape[:1] + tuple(point for x in chain for point in x.shape[1:]),
        frozenset().union(*(x.defaults for x in chain)),
        min(x.lanes or 1 for x in chain),
    )
