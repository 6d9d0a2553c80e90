"""Where to draw the junctions and places of a scenario that has no positions of its own."""

import math
from collections import defaultdict
from itertools import accumulate, pairwise
from statistics import fmean, median

from evaclib.scenario import Point, Scenario


def junctions(scenario: Scenario) -> list[str]:
    """Every junction that a road or a place names, in a fixed order."""
    places = [place.at for table in scenario.places.values() for place in table]
    return list(dict.fromkeys([*places, *(end for road in scenario.roads for end in (road.tail, road.head))]))


def positions(scenario: Scenario) -> dict[str, Point]:
    """The scenario's own positions, if it has one for nearly every road's ends and place; else layers."""
    return _known(scenario) or _layers(scenario)


def _known(scenario: Scenario) -> dict[str, Point]:
    named = {p.at: scenario.positions.get(p.name) for table in scenario.places.values() for p in table}
    every = junctions(scenario)
    known = {v: xy for v in every if (xy := scenario.positions.get(v) or named.get(v))}
    return known if len(known) > 0.9 * len(every) else {}


def is_map(scenario: Scenario) -> bool:
    """Whether the picture of a scenario shows where things really are."""
    return bool(scenario.map and scenario.positions and _known(scenario))


def compact(where: dict[str, Point]) -> tuple[dict[str, Point], Point]:
    """A few positions with the empty bands between them narrowed, and a figure size that suits them."""
    points = set(where.values())
    if len(points) < 2:
        return where, (6.4, 3)
    usual = median(min(math.dist(p, q) for q in points if q != p) for p in points)
    squeezed = []
    for axis in (0, 1):
        levels = sorted({p[axis] for p in points})
        gaps = (min(1, (b - a) / usual) for a, b in pairwise(levels))
        squeezed.append(dict(zip(levels, accumulate(gaps, initial=0), strict=True)))
    xs, ys = squeezed
    size = min(10, max(6.4, 1.2 + 1.9 * max(xs.values()))), min(8, max(2.6, 1.5 + 1.4 * max(ys.values())))
    return {v: (xs[x], ys[y]) for v, (x, y) in where.items()}, size


def _layers(scenario: Scenario) -> dict[str, Point]:
    """Sources on the left, then junctions by their distance in roads, pickups, and shelters."""
    near = defaultdict(list)
    for road in scenario.roads:
        near[road.tail].append(road.head)
        near[road.head].append(road.tail)
    pickups = dict.fromkeys(p.at for p in scenario.pickups)
    queue = list(dict.fromkeys(s.at for s in scenario.sources))
    depth = dict.fromkeys(queue, 0)
    for v in queue:
        for w in near[v]:
            if w not in depth:
                depth[w] = depth[v] + 1
                queue.append(w)
    depth |= {v: 0 for v in near if v not in depth}
    depots = [d.at for d in scenario.depots if d.at not in depth and d.at not in pickups]
    shelters = [z.at for z in scenario.shelters if z.at not in depth and z.at not in pickups]
    last = max((d for v, d in depth.items() if v not in pickups), default=0) + 1
    if len(depth) <= 40:
        depth |= dict.fromkeys(pickups, last)
    depth |= {y: last for y in pickups if y not in depth} | dict.fromkeys(shelters, last + 1)
    if not scenario.roads:
        depth |= dict.fromkeys(depots, 0)
    columns = defaultdict(list)
    for v in junctions(scenario):
        if v in depth:
            columns[depth[v]].append(v)
    tallest = max(map(len, columns.values()), default=1)
    where: dict[str, Point] = {}
    for x, (_, column) in enumerate(sorted(columns.items())):
        column.sort(key=lambda v: -fmean([where[w][1] for w in near[v] if w in where] or [0]))
        gap = min(1.5, (tallest - 1) / max(1, len(column) - 1))
        where |= {v: (x, gap * ((len(column) - 1) / 2 - k)) for k, v in enumerate(column)}
    left = max((where[y][0] for y in pickups), default=0)
    below = [d for d in dict.fromkeys(depots) if d not in where]
    if below:  # the depots need room between the pickups and the shelters
        where |= {v: (x + 0.3, y) for v, (x, y) in where.items() if x > left}
    return where | {
        d: (left + 1.3 * (k + 1) / (len(below) + 1), -tallest / 2 - 0.15) for k, d in enumerate(below)
    }
