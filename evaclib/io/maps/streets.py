"""From tagged lines on a map to links between junctions, and from many short links to few."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from itertools import chain as flatten
from itertools import count, pairwise
from operator import attrgetter
from typing import NamedTuple

from evaclib import limits
from evaclib.errors import InputError
from evaclib.io.maps.assumptions import Assumptions, Passage
from evaclib.io.maps.links import Link, RoadMap, metres
from evaclib.io.maps.tags import OSM_TAGS, Tags, direction
from evaclib.io.tables.cells import Row
from evaclib.scenario import Point

OSM_CREDIT = "© OpenStreetMap contributors, ODbL"
_SPACING = 100  # metres; a long street is cut about this often, so that a place can snap near to where it is
_JOINED = attrgetter("capacity", "time", "bus_time", "plain_bus_time", "name", "shape", "defaults", "lanes")


class Line(NamedTuple):
    """A street as it is drawn. Lines meet wherever they share a vertex."""

    vertices: Sequence[str]
    points: Sequence[Point]
    tags: Tags


def street_name(tags: Tags) -> str:
    """A street's name or number; several are joined by slashes."""
    name = tags.get("name") or tags.get("ref")
    name = " / ".join(sorted(map(str, name))) if isinstance(name, list) else name
    return Row("", {"name": name}).text("name", "") if isinstance(name, str) else ""


def links_of(
    tail: str, head: str, length: float, way: Passage, name: str, shape: Sequence[Point], walking: bool
) -> list[Link]:
    """The link for one direction of a street, unless nobody can use it."""
    capacity, pace, bus_pace, defaults, lanes, plain, plain_bus = way
    if tail == head or not way.used:
        return []
    time, bus_time = length * pace, length * bus_pace if bus_pace < math.inf else bus_pace
    rest = not walking, name, None, tuple(shape), defaults, lanes, plain
    plain_time = length * plain_bus if plain_bus < math.inf else plain_bus
    return [Link(tail, head, capacity, time, bus_time, *rest, plain_time)]


def from_lines(lines: Sequence[Line], assume: Assumptions, credit: str) -> RoadMap:
    """Cut lines where they meet, and give each piece its two directions."""
    network = RoadMap(kind="streets", geographic=True, credit=credit)
    uses = Counter(flatten.from_iterable(line.vertices for line in lines))
    strict, read = any(assume.knows(line.tags) for line in lines), set(OSM_TAGS)
    passages: dict[str, tuple[Passage, Passage]] = {}  # a city has few sets of tags
    for vertices, points, tags in lines:
        if (key := repr([item for item in tags.items() if item[0] in read])) not in passages:
            way = direction(tags)
            forward = assume.passage(tags, "forward", not way, way >= 0, strict)
            passages[key] = forward, assume.passage(tags, "backward", not way, way <= 0, strict)
        forward, backward = passages[key]
        if not (forward.used or backward.used):
            continue
        if strict and not forward.capacity + backward.capacity and not assume.knows(tags):
            network.unknown[str(tags.get("highway", "none"))] += 1
        start, length, name = 0, 0.0, street_name(tags)
        for k in range(1, len(points)):
            length += metres(points[k - 1], points[k])
            if uses[vertices[k]] > 1 or length >= _SPACING or k == len(points) - 1:
                a, b, shape = vertices[start], vertices[k], points[start : k + 1]
                network.links += links_of(a, b, length, forward, name, shape, assume.walking)
                network.links += links_of(b, a, length, backward, name, shape[::-1], assume.walking)
                network.positions[a], network.positions[b] = shape[0], shape[-1]
                start, length = k, 0.0
        if len(network.links) > 2 * limits.ROADS:
            raise InputError(f"the map has too many streets: the limit is {limits.ROADS:,} roads")
    return network


def simplify(links: Sequence[Link], stops: Collection[str], buses: bool) -> tuple[list[Link], list[Link]]:
    """The evacuees' roads between these stops, followed for `buses` by those that only they use; and
    the roads that `plain_capacity` alone gives.

    Roads are numbered as the latter. A finer tag that closes one leaves a gap in the numbers.
    One that opens a way adds numbers at the end, as do the later parts of a road that it joins midway.
    Where a buses' road joins midway, the road stays whole, and its stretches are added for the buses.
    """
    plain = [x for x in links if x.plain_capacity]
    first = _chains(_joined_to(plain, stops), stops, "plain_capacity") if stops else [[x] for x in plain]
    later, joins = _branches(links, first, stops, attrgetter("capacity"))
    parts = [_cut(chain, joins) for chain in first]
    later = [part for _, *rest in parts for part in rest] + later
    numbered = enumerate([part for part, *_ in parts] + later, 1)
    chains = {k: chain for k, chain in numbered if all(x.capacity for x in chain)}
    joined = {k: _joined(chain, k) for k, chain in chains.items()}
    roads = list(joined.values())
    plain = [
        joined[k]
        if chains.get(k) is chain and joined[k].capacity == chain[0].plain_capacity
        else replace(_joined(chain, k), capacity=chain[0].plain_capacity, id=k)
        for k, chain in enumerate(first, 1)
    ]
    if buses:
        number = count(len(first) + len(later) + 1)
        extra, joins = _branches(links, chains.values(), stops, lambda x: x.bus_time < math.inf)
        pieces: list[tuple[int | None, list[Link]]] = [(None, chain) for chain in extra]
        pieces += ((k, x) for k, chain in chains.items() if (cut := _cut(chain, joins))[1:] for x in cut)
        for along, piece in pieces:
            if (x := _joined(piece, next(number))).bus_time < math.inf:
                roads.append(replace(x, capacity=0, time=x.bus_time, reversible=False, along=along))
                plain.append(roads[-1])
    return roads, plain


def _branches(
    links: Sequence[Link],
    chains: Iterable[list[Link]],
    stops: Collection[str],
    wanted: Callable[[Link], object],
) -> tuple[list[list[Link]], set[str]]:
    """The chains of the other `wanted` links that lead off these chains, and the junctions at their ends."""
    taken = list(flatten.from_iterable(chains))
    ids, junctions = set(map(id, taken)), {x.tail for x in taken}.union([x.head for x in taken], stops)
    rest = [x for x in links if id(x) not in ids and wanted(x)]
    found = _chains(_joined_to(rest, junctions), junctions, "capacity") if stops else [[x] for x in rest]
    return found, {end for chain in found for end in (chain[0].tail, chain[-1].head)}


def _cut(chain: list[Link], joins: Collection[str]) -> list[list[Link]]:
    cuts = [k for k in range(1, len(chain)) if chain[k].tail in joins]
    return [chain[a:b] for a, b in pairwise([0, *cuts, len(chain)])] if cuts else [chain]


def _joined_to(links: Sequence[Link], stops: Collection[str]) -> list[Link]:
    """The links without the islands: those that no road, in either direction, joins to any of `stops`."""
    near = defaultdict(list)
    for x in links:
        near[x.tail].append(x.head)
        near[x.head].append(x.tail)
    queue = list(seen := near.keys() & stops)
    for junction in queue:
        for other in near[junction]:
            if other not in seen:
                seen.add(other)
                queue.append(other)
    return [x for x in links if x.tail in seen]


def _chains(links: Sequence[Link], keep: Collection[str], width: str) -> list[list[Link]]:
    """The runs of links through every junction that offers no choice and no change of `width`.

    Junctions in `keep` stay. A chain that returns to its start is of no use, and is dropped.
    """
    entering, leaving = defaultdict(list), defaultdict(list)
    for x in links:
        leaving[x.tail].append(x)
        entering[x.head].append(x)
    after: dict[int, Link] = {}
    size = attrgetter(width)
    for junction, ins in entering.items():
        outs = leaving[junction]
        if len(ins) == len(outs) <= 2 and junction not in keep:
            pairs = [(a, b) for a in ins for b in outs if a.tail != b.head]
            tails = {ins[0].tail, ins[-1].tail}
            through = len(pairs) == len(ins) == len(tails) and len(tails | {outs[0].head, outs[-1].head}) == 2
            if through and all(size(a) == size(b) for a, b in pairs):
                for a, b in pairs:
                    after[id(a)] = b
    inner = {id(x) for x in after.values()}
    merged = []
    for first in (x for x in links if id(x) not in inner):
        chain = [first]
        while id(chain[-1]) in after:
            chain.append(after[id(chain[-1])])
        if first.tail != chain[-1].head:
            merged.append(chain)
    return merged


def _joined(chain: Sequence[Link], number: int) -> Link:
    first = chain[0]
    if len(chain) == 1:  # as most are, so it is worth sparing the copy
        first.id = number
        return first
    capacity, time, bus_time, plain_bus_time, name, shape, defaults, lanes = zip(
        *map(_JOINED, chain), strict=True
    )
    return Link(
        first.tail,
        chain[-1].head,
        min(capacity),
        math.fsum(time),
        math.fsum(bus_time),
        first.reversible,
        " / ".join(dict.fromkeys(filter(None, name))),
        number,
        first.shape[:1] + tuple([point for part in shape for point in part[1:]]),
        frozenset().union(*defaults),
        min(lanes),
        plain_bus_time=math.fsum(plain_bus_time),
    )
