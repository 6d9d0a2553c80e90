"""The point of a street that is nearest to another, and how a junction is added there."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

from evaclib.io.maps.links import EARTH_METRES, Link, RoadMap, length_of, metres
from evaclib.scenario import Point


class Foot(NamedTuple):
    """The `point` of a line that is nearest to another, and so many metres `away` from it."""

    away: float
    point: Point
    segment: int  # it lies between this vertex and the next
    along: float  # metres from the line's start


def in_space(points: Any, radius: float = EARTH_METRES) -> Any:
    """Such points in metres from the earth's centre, where near ones are as far apart as on the ground."""
    import numpy as np

    x, y = np.radians(points).T
    return radius * np.array([np.cos(x) * np.cos(y), np.sin(x) * np.cos(y), np.sin(y)]).T


def between(a: Point, b: Point, share: float) -> Point:
    """The point at this share of the way from one to the other."""
    x = math.remainder(a[0] + share * _east(a, b), 360)
    return round(x, 7), round(a[1] + share * (b[1] - a[1]), 7)


def foot(point: Point, line: Sequence[Point]) -> Foot:
    """Where a line comes nearest to a point.

    >>> foot((10.001, 50.001), [(10, 50), (10.004, 50), (10.004, 51)]).point
    (10.001, 50.0)
    """
    shrink, nearest = math.cos(math.radians(point[1])), []
    for k, (a, b) in enumerate(pairwise(line)):
        x, y = _east(a, point) * shrink, point[1] - a[1]
        dx, dy = _east(a, b) * shrink, b[1] - a[1]
        share = min(1, max(0, (x * dx + y * dy) / (dx * dx + dy * dy or 1)))
        nearest.append((math.hypot(x - share * dx, y - share * dy), k, share))
    _, k, share = min(nearest)
    found = between(line[k], line[k + 1], share)
    return Foot(metres(point, found), found, k, length_of([*line[: k + 1], found]))


def new_junction(network: RoadMap, link: Link, point: Point) -> str:
    """Name a point on a link by the link's ends and the metres from the first, and note its position."""
    shape = link.shape if link.tail < link.head else link.shape[::-1]
    name = "-".join(sorted((link.tail, link.head))) + f"+{foot(point, shape).along:.0f}m"
    while network.positions.setdefault(name, point) != point:
        name += "'"
    return name


def cut(network: RoadMap, junctions: Mapping[int, Collection[str]]) -> None:
    """Cut links, by their numbers, at junctions that lie on them. The later parts come after all links."""
    parts, positions = [], network.positions
    for k, names in junctions.items():
        link = network.links[k]
        along = {name: foot(positions[name], link.shape).along for name in names}
        parts += [_split(link, name, positions[name]) for name in sorted(along, key=along.__getitem__)[::-1]]
    network.add(parts)
    network.ends[list(junctions)] = network.ends_of([network.links[k] for k in junctions])


def _split(link: Link, junction: str, point: Point) -> Link:
    """End a link at a junction on it, and return the rest."""
    found, shape = foot(point, link.shape), link.shape
    share = min(max(found.along / (length_of(shape) or 1), 1e-9), 1 - 1e-9)  # 0 × ∞ would be no number
    before = [x for x in shape[1 : found.segment + 1] if x != point]
    after = [x for x in shape[found.segment + 1 : -1] if x != point]
    rest = replace(link, tail=junction, shape=(point, *after, shape[-1]))
    link.head, link.shape = junction, (shape[0], *before, point)
    for part, factor in ((link, share), (rest, 1 - share)):
        part.time *= factor
        part.bus_time *= factor
        part.metres *= factor
    return rest


def _east(a: Point, b: Point) -> float:
    """The degrees eastward from one point to another, across the 180th meridian if that is shorter."""
    return math.remainder(b[0] - a[0], 360)
