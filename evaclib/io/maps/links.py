"""Roads before rounding, as every map reader returns them, and the way from there to whole steps."""

import math
import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count
from operator import le
from typing import Any, NamedTuple

from evaclib.io.layers import on_earth
from evaclib.scenario import Point, Road, RoadId
from evaclib.scenario.parts import Size

Users = frozenset[str]  # of "drive", "walk" and "bus"
EARTH_METRES = 6_371_009
_RADIAN = math.pi / 180
METRES = {"f": 0.3048, "mi": 1609.344, "k": 1000, "m": 1}  # in a unit of length, by its first letters


@dataclass(slots=True)
class Link:
    """One direction of a street. Capacity 0 closes it to evacuees, and an infinite `bus_time` to buses."""

    tail: str
    head: str
    capacity: float
    time: float
    bus_time: float
    reversible: bool = True
    name: str = ""
    id: RoadId | None = None
    shape: tuple[Point, ...] = ()
    defaults: frozenset[str] = frozenset()
    lanes: int | None = None
    plain_capacity: float = 0  # see `Passage`
    marks: frozenset[str] = frozenset()  # see `Passage`
    metres: float = 0
    limits: Size | None = None  # the greatest height, width and weight, if any of them is limited
    way: int = 0  # the number of the way or the line that it is part of
    closes: float | None = None
    along: RoadId | None = None
    travel: str | None = None
    hazard: tuple[tuple[float, float], ...] = ()

    def admits(self, size: Size | None) -> bool:
        """Whether a vehicle of this size may pass."""
        return not (size and self.limits) or all(map(le, size, self.limits))


class Restriction(NamedTuple):
    """A turn restriction of OpenStreetMap's. It leads through a node, or else along ways."""

    tags: Mapping[str, str]
    from_ways: list[int]
    via_node: str
    via_ways: list[int]
    to_ways: list[int]


@dataclass
class RoadMap:
    """Links and their junctions. `kind` is "table" (the user's own numbers), "model" or "streets"."""

    links: list[Link] = field(default_factory=list)
    kind: str = "table"
    positions: dict[str, Point] = field(default_factory=dict)
    geographic: bool = False
    zones: frozenset[str] = frozenset()
    credit: str = ""
    unknown: Counter[str] = field(default_factory=Counter)  # lines left out, by their `highway`
    ways: list[Sequence[str]] = field(default_factory=list)  # the vertices of each line, whoever may use it
    ferries: list[Sequence[str]] = field(default_factory=list)
    restrictions: list[Restriction] | None = None  # None if its kind of file cannot hold them

    @cached_property
    def junctions(self) -> dict[str, int]:
        """A number for each junction. Once it has been asked for, links are added by `add`."""
        names = {x.tail for x in self.links} | {x.head for x in self.links}
        return {name: k for k, name in enumerate(sorted(names))}

    @cached_property
    def ends(self) -> Any:
        """An array with the numbers of each link's tail and head."""
        return self.ends_of(self.links)

    def ends_of(self, links: Sequence[Link]) -> Any:
        """The same for other links between these junctions."""
        import numpy as np

        number = self.junctions
        return np.array([[number[x.tail] for x in links], [number[x.head] for x in links]], np.int32).T

    def add(self, links: Sequence[Link]) -> None:
        """Add links after the others."""
        import numpy as np

        ends, number = self.ends, self.junctions
        for link in links:
            number.setdefault(link.tail, len(number))
            number.setdefault(link.head, len(number))
        self.links += links
        self.ends = np.concatenate([ends, self.ends_of(links)])

    def among(self, names: Collection[str]) -> Any:
        """An array that says of each junction whether it has one of these names."""
        import numpy as np

        found = np.zeros(len(self.junctions), bool)
        found[[self.junctions[name] for name in names if name in self.junctions]] = True
        return found

    def touched(self, chosen: Any) -> Any:
        """An array that says of each junction whether one of the chosen links starts or ends there."""
        found = self.among(())
        found[self.ends[chosen]] = True
        return found

    def parts(self, chosen: Any, connection: str) -> Any:
        """An array with the "weak" or "strong" component of each junction, over the chosen links."""
        from scipy.sparse.csgraph import connected_components

        return connected_components(sparse_graph(self.ends[chosen], len(self.junctions)), True, connection)[1]


def sparse_graph(arcs: Any, size: int) -> Any:
    """SciPy's form of the graph with these (tail, head) arcs between so many nodes."""
    from scipy.sparse import csr_array

    return csr_array((arcs[:, 0] >= 0, tuple(arcs.T)), (size, size))


def metres(a: Point, b: Point) -> float:
    """The great-circle distance between two (longitude, latitude) points."""
    x1, y1, x2, y2 = a[0] * _RADIAN, a[1] * _RADIAN, b[0] * _RADIAN, b[1] * _RADIAN
    h = math.sin((y2 - y1) / 2) ** 2 + math.cos(y1) * math.cos(y2) * math.sin((x2 - x1) / 2) ** 2
    if not 0 <= h <= 1:  # by rounding, or for a point that is not on the earth
        h = float(h > 1)
    return 2 * EARTH_METRES * math.asin(math.sqrt(h))


def length_of(line: Sequence[Point]) -> float:
    """The metres along a line of such points."""
    return sum(map(metres, line, line[1:]))


def tightest(limits: Sequence[Size | None]) -> Size | None:
    """The least height, width and weight among these limits."""
    given = [limit for limit in limits if limit]
    if not given:
        return None
    height, width, weight = map(min, zip(*given, strict=True))
    return height, width, weight


def in_degrees(points: Sequence[Point]) -> bool:
    """Whether points in no declared system look like degrees, which span little, far from the origin."""
    span_little = all(math.dist(point, points[0]) < 3 for point in points)
    return bool(points) and span_little and all(on_earth(p) and math.hypot(*p) > 10 for p in points)


def road_id(text: str) -> RoadId:
    """An id that is written as a plain whole number is one."""
    return int(text) if re.fullmatch("0|-?[1-9][0-9]{0,17}", text) else text


def on_foot(links: Sequence[Link]) -> list[Link]:
    """The way back along each of the walkers' links that has no opposite. Buses cannot take it."""
    ways, back = Counter((x.tail, x.head) for x in links if x.capacity), []
    for x in links:
        if x.capacity and ways[x.head, x.tail] < ways[x.tail, x.head]:
            ways[x.head, x.tail] += 1
            back.append(replace(x, tail=x.head, head=x.tail, bus_time=math.inf, shape=x.shape[::-1]))
    return back


def from_nearest(network: RoadMap, links: Sequence[Link], ends: Any, starts: Collection[str]) -> Any:
    """An array with the unrounded time to each junction from the nearest of `starts`, through no zone."""
    import numpy as np

    from evaclib.backend.paths import distances

    at_start, (tails, heads) = network.among(starts), ends.T
    usable = np.array([x.capacity > 0 for x in links]) & (at_start | ~network.among(network.zones))[tails]
    times = np.array([x.time for x in links], float)[usable]
    return distances(tails[usable], heads[usable], times, len(at_start), np.flatnonzero(at_start))


def whole_times(network: RoadMap, links: Sequence[Link], starts: Collection[str]) -> list[int]:
    """The links' times in whole steps, rounded so that errors do not add up along a journey.

    A road takes as many steps as the clock ticks while one drives it, setting out from whichever end
    is reached first from `starts`. So the quickest way from the nearest source is out by half a step at
    most, and both directions of a street agree.
    """
    if not any(x.time % 1 for x in links):
        return [int(x.time) for x in links]
    import numpy as np

    ends, time = network.ends_of(links), np.array([x.time for x in links], float)
    start = np.nan_to_num(from_nearest(network, links, ends, starts)[ends].min(axis=1), posinf=0)
    ticks = np.floor(start + time + 0.5) - np.floor(start + 0.5)
    return list(map(int, np.where(time % 1, ticks, time).tolist()))


def whole_roads(network: RoadMap, links: Sequence[Link], starts: Collection[str]) -> list[Road]:
    """The links as roads, with whole times and capacities. One without an id has its number in the list."""
    return list(map(_road, links, whole_times(network, links, starts), count(1)))


def _road(x: Link, time: int, number: int) -> Road:
    key = number if x.id is None else x.id
    bus_time = None if x.bus_time == x.time else float(x.bus_time)
    capacity = (round(x.capacity) or 1) if x.capacity else 0  # an open road never rounds to a shut one
    road = Road(
        key, x.tail, x.head, capacity, time, x.reversible, x.name, x.lanes, x.closes, bus_time, x.along,
        travel=x.travel, hazard=x.hazard,
    )  # fmt: skip
    if not x.limits:
        return road
    height, width, weight = (None if most == math.inf else most for most in x.limits)
    return replace(road, max_height=height, max_width=width, max_weight=weight)
