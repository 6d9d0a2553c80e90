"""Roads before rounding, as every map reader returns them, and the way from there to whole steps."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from heapq import heappop, heappush
from itertools import product

from evaclib.scenario import Place, Point, Road, RoadId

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


@dataclass
class Network:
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


def from_nearest(links: Iterable[Link], starts: Collection[str], zones: Collection[str]) -> dict[str, float]:
    """The unrounded time to each junction from the nearest of `starts`, through no zone."""
    leaving = defaultdict(list)
    for link in links:
        if link.capacity:
            leaving[link.tail].append(link)
    reached: dict[str, float] = {}
    queue = sorted((0.0, start) for start in starts)
    while queue:
        time, junction = heappop(queue)
        if junction not in reached:
            reached[junction] = time
            for link in leaving[junction] if junction in starts or junction not in zones else ():
                heappush(queue, (time + link.time, link.head))
    return reached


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
        roads.append(Road(key, link.tail, link.head, capacity, time, link.reversible, link.name))
    return roads


def drive_times(
    network: Network, depots: Sequence[Place], pickups: Sequence[Place], shelters: Sequence[Place]
) -> dict[tuple[str, str], float]:
    """The quickest unrounded drives that a bus may need, to six decimals; infinite if there is none."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    number: dict[tuple[str, bool], int] = {}

    def node(junction: str, leaving: bool) -> int:  # a zone is two nodes, so that no way leads through it
        return number.setdefault((junction, leaving and junction in network.zones), len(number))

    stops = (*depots, *pickups, *shelters)
    quickest = {(node(stop.at, out),) * 2: 0.0 for stop, out in product(stops, (False, True))}
    for link in network.links:
        arc = node(link.tail, True), node(link.head, False)
        if link.bus_time < quickest.get(arc, math.inf):
            quickest[arc] = link.bus_time
    graph = csr_array((list(quickest.values()), tuple(zip(*quickest, strict=True))), (len(number),) * 2)
    times = {}
    for starts, ends in ((depots, pickups), (pickups, shelters), (shelters, pickups)):
        for a in starts:
            row = dijkstra(graph, indices=node(a.at, True))
            for b in ends:
                time = 0.0 if a.at == b.at else round(float(row[node(b.at, False)]), 6)
                times[a.name, b.name] = int(time) if time.is_integer() else time
    return times
