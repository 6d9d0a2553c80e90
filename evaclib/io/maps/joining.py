"""Where the lines of a GIS layer meet: not on different levels, but where one ends on another."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import chain, combinations, product
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from evaclib.io.maps.geometry import cut, foot, in_space
from evaclib.io.maps.links import RoadMap, metres
from evaclib.io.maps.streets import Line
from evaclib.io.maps.tags import level

Heights = Mapping[int, Sequence[float]]  # at each vertex of each line, by its number
_TOUCHING = 1  # metres between the end of a line and the line that it is meant to join
_HEADROOM = 3  # metres of height that part two lines
_LAYER = 10  # metres that one `layer` counts for


class _Arm(NamedTuple):
    """A line at one of its vertices."""

    line: int
    vertex: int
    height: float


def part_levels(lines: Sequence[Line], heights: Heights) -> list[Line]:
    """The lines, with another name for each further level on which streets run through a shared vertex.

    A street that merely ends there joins the nearest level.
    """
    uses = Counter(chain.from_iterable(line.vertices for line in lines))
    arms = defaultdict(list)
    for k, line in enumerate(lines):
        layer = _LAYER * level(line.tags)
        for i, name in enumerate(line.vertices):
            if uses[name] > 1:
                arms[name].append(_Arm(k, i, layer + heights[line.number][i]))
    renamed = [list(line.vertices) for line in lines]
    for name, around in arms.items():
        if len(levels := _levels(around, lines)) < 2:
            continue
        for arm in around:
            if number := min(range(len(levels)), key=lambda n: abs(levels[n] - arm.height)):
                renamed[arm.line][arm.vertex] = f"{name}/{number}"
    return [line._replace(vertices=vertices) for line, vertices in zip(lines, renamed, strict=True)]


def _levels(arms: Sequence[_Arm], lines: Sequence[Line]) -> list[float]:
    """The heights at which a street runs through a vertex: as one line, or as two that go straight on."""
    if max(arm.height for arm in arms) - min(arm.height for arm in arms) < _HEADROOM:
        return []
    ends = [arm for arm in arms if arm.vertex in (0, len(lines[arm.line].points) - 1)]
    through = [arm.height for arm in arms if arm not in ends]
    for a, b in combinations(ends, 2):
        opposite = math.cos(_bearing(a, lines) - _bearing(b, lines)) < -0.9
        if opposite and abs(a.height - b.height) < _HEADROOM:
            through.append(a.height)
    levels: list[float] = []
    for height in sorted(through, key=abs):
        if all(abs(height - other) >= _HEADROOM for other in levels):
            levels.append(height)
    return levels


def _bearing(end: _Arm, lines: Sequence[Line]) -> float:
    """The angle at which a line leaves its end."""
    points = lines[end.line].points
    (x, y), (next_x, next_y) = points[end.vertex], points[-2 if end.vertex else 1 % len(points)]
    return math.atan2(next_y - y, (next_x - x) * math.cos(math.radians(y)))


def join_side_streets(lines: Sequence[Line], heights: Heights, network: RoadMap) -> None:
    """Cut each link where a line of its level ends on it, unless that line goes on, high above or below."""
    links, positions, drawn = network.links, network.positions, {line.number: line for line in lines}
    ends, ways_at = defaultdict[str, list[tuple[int, float]]](list), defaultdict[str, set[int]](set)
    for line, k in product(lines, (0, -1)):
        if line.vertices[k] in network.junctions:
            ends[line.vertices[k]].append((level(line.tags), heights[line.number][k]))

    def meets(name: str, line: Line) -> bool:
        k = foot(positions[name], line.points).segment
        low, high = sorted(heights[line.number][k : k + 2])
        alike = [height for layer, height in ends[name] if layer == level(line.tags)]
        return any(len(ways_at[name]) == 1 or low - _HEADROOM < height < high + _HEADROOM for height in alike)

    for link in links:
        ways_at[link.tail].add(link.way)
        ways_at[link.head].add(link.way)
    if not ends:
        return
    names, cuts = list(ends), defaultdict(list)
    middles = (in_space([x.shape[0] for x in links]) + in_space([x.shape[-1] for x in links])) / 2
    reach = np.array([x.metres for x in links]) / 2 + _TOUCHING
    near = KDTree(in_space([positions[name] for name in names])).query_ball_point(middles, reach)
    for k, (link, found) in enumerate(zip(links, near, strict=True)):
        for name in map(names.__getitem__, found):
            to_ends = min(metres(positions[name], link.shape[end]) for end in (0, -1))
            apart = link.way not in ways_at[name] or to_ends > _TOUCHING  # a line may end on itself
            if apart and foot(positions[name], link.shape).away <= _TOUCHING and meets(name, drawn[link.way]):
                cuts[k].append(name)
    cut(network, cuts)
