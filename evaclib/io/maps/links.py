"""Roads before rounding, as every map reader returns them, and the way from there to whole steps."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from evaclib.scenario import Point, Road, RoadId

EARTH_METRES = 6_371_009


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
    closes: float | None = None
    along: RoadId | None = None


@dataclass
class RoadMap:
    """Links and their junctions. `kind` is "table" (the user's own numbers), "tntp" or "streets"."""

    links: list[Link] = field(default_factory=list)
    kind: str = "table"
    positions: dict[str, Point] = field(default_factory=dict)
    geographic: bool = False
    zones: frozenset[str] = frozenset()
    credit: str = ""


def metres(a: Point, b: Point) -> float:
    """The great-circle distance between two (longitude, latitude) points."""
    x1, y1, x2, y2 = map(math.radians, (*a, *b))
    h = math.sin((y2 - y1) / 2) ** 2 + math.cos(y1) * math.cos(y2) * math.sin((x2 - x1) / 2) ** 2
    return 2 * EARTH_METRES * math.asin(math.sqrt(min(1, max(0, h))))


def on_earth(point: Point) -> bool:
    """Whether a point can be a (longitude, latitude)."""
    return abs(point[0]) <= 180 and abs(point[1]) <= 90


def from_nearest(links: Sequence[Link], starts: Collection[str], zones: Collection[str]) -> dict[str, float]:
    """The unrounded time to each junction from the nearest of `starts`, through no zone."""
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
    roads = []
    for number, link in enumerate(links, 1):
        start = min(reached.get(link.tail, math.inf), reached.get(link.head, math.inf))
        start = 0 if start == math.inf or link.time % 1 == 0 else start
        time = int(link.time) if link.time % 1 == 0 else int(start + link.time + 0.5) - int(start + 0.5)
        capacity = max(1, round(link.capacity)) if link.capacity else 0
        key = number if link.id is None else link.id
        own = None if link.bus_time == link.time else float(link.bus_time)
        rest = link.reversible, link.name, link.lanes, link.closes, own, link.along
        roads.append(Road(key, link.tail, link.head, capacity, time, *rest))
    return roads
