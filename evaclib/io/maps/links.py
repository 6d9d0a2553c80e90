"""Roads before rounding, as every map reader returns them, and the way from there to whole steps."""

import math
import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

from evaclib.io.layers import on_earth
from evaclib.scenario import Point, Road, RoadId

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
    plain_bus_time: float = math.inf
    closes: float | None = None
    along: RoadId | None = None


@dataclass
class RoadMap:
    """Links and their junctions. `kind` is "table" (the user's own numbers), "model" or "streets"."""

    links: list[Link] = field(default_factory=list)
    kind: str = "table"
    positions: dict[str, Point] = field(default_factory=dict)
    geographic: bool = False
    zones: frozenset[str] = frozenset()
    credit: str = ""
    plain: list[Link] = field(default_factory=list)  # its merged streets, without their finer tags
    unknown: Counter[str] = field(default_factory=Counter)  # lines left out, by their `highway`


def metres(a: Point, b: Point) -> float:
    """The great-circle distance between two (longitude, latitude) points."""
    x1, y1, x2, y2 = a[0] * _RADIAN, a[1] * _RADIAN, b[0] * _RADIAN, b[1] * _RADIAN
    h = math.sin((y2 - y1) / 2) ** 2 + math.cos(y1) * math.cos(y2) * math.sin((x2 - x1) / 2) ** 2
    return 2 * EARTH_METRES * math.asin(math.sqrt(h) if 0 <= h <= 1 else h > 1)


def in_degrees(points: Sequence[Point]) -> bool:
    """Whether points in no declared system look like degrees, which span little, far from the origin."""
    near = (on_earth(p) and math.dist(p, points[0]) < 3 < math.hypot(*p) - 7 for p in points)
    return bool(points) and all(near)


def road_id(text: str) -> RoadId:
    """An id that is written as a plain whole number is one."""
    return int(text) if re.fullmatch("0|-?[1-9][0-9]{0,17}", text) else text


def on_foot(links: Sequence[Link]) -> list[Link]:
    """The way back along each of the walkers' links that has no opposite. Buses cannot take it."""
    count, back = Counter((x.tail, x.head) for x in links if x.capacity), []
    for x in links:
        if x.capacity and count[x.head, x.tail] < count[x.tail, x.head]:
            count[x.head, x.tail] += 1
            back.append(replace(x, tail=x.head, head=x.tail, bus_time=math.inf, shape=x.shape[::-1]))
    return back


def from_nearest(links: Sequence[Link], starts: Collection[str], zones: Collection[str]) -> dict[str, float]:
    """The unrounded time to each junction from the nearest of `starts`, through no zone."""
    if not (links and starts):
        return {}
    from evaclib.backend.paths import distances

    number = {start: k for k, start in enumerate(starts)}
    usable = [x for x in links if x.capacity and (x.tail in starts or x.tail not in zones)]
    tails = [number.setdefault(x.tail, len(number)) for x in usable]
    heads = [number.setdefault(x.head, len(number)) for x in usable]
    times = distances(tails, heads, [x.time for x in usable], len(number), range(len(starts)))
    return {name: time for name, time in zip(number, times.tolist(), strict=True) if time < math.inf}


def whole_roads(links: Sequence[Link], reached: dict[str, float]) -> list[Road]:
    """Round times and capacities to whole numbers, so that errors do not add up along a journey.

    A road takes as many steps as the clock ticks while one drives it, setting out from whichever end
    is `reached` first. So the quickest way from the nearest source is out by half a step at most, and
    both directions of a street agree. A capacity above 0 never becomes 0.
    """
    return [_road(link, number, reached) for number, link in enumerate(links, 1)]


def plain_roads(network: RoadMap, roads: Sequence[Road], starts: Collection[str]) -> tuple[Road, ...]:
    """The roads of `network.plain` that these roads lack, or have with other ends, capacities or times."""
    reached = from_nearest(network.plain, starts, network.zones)
    now: dict[object, object] = {road.id: (road.head, road.capacity, road.time) for road in roads}
    return tuple(
        replace(_road(x, 0, reached), bus_time=x.plain_bus_time)
        for x in network.plain
        if now.get(x.id) != (x.head, *_whole(x, reached)) or x.bus_time != x.plain_bus_time
    )


def _whole(link: Link, reached: dict[str, float]) -> tuple[int, int]:
    """A link's capacity and time."""
    start = min(reached.get(link.tail, math.inf), reached.get(link.head, math.inf))
    start = 0 if start == math.inf else start
    time = int(link.time) if link.time % 1 == 0 else int(start + link.time + 0.5) - int(start + 0.5)
    return (round(link.capacity) or 1) if link.capacity else 0, time


def _road(link: Link, number: int, reached: dict[str, float]) -> Road:
    own = None if link.bus_time == link.time else float(link.bus_time)
    rest = link.reversible, link.name, link.lanes, link.closes, own, link.along
    capacity, time = _whole(link, reached)
    return Road(number if link.id is None else link.id, link.tail, link.head, capacity, time, *rest)
