"""The posts of the police: one at each end and side street of a corridor, sliver and busy junction."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from evaclib.io.directions import CROSSING, Directions
from evaclib.itinerary import Approach, Itinerary, Leg
from evaclib.itinerary.crossings import Passage, period

IN_A_DISTRICT = 16  # posts, which fit one map

Reversal = tuple[Sequence[Leg], int]  # reversed roads in a row, and when the last evacuee leaves them


class Stream(NamedTuple):
    """So many buses, or people in cars, who come to a post from one `origin` between two times."""

    origin: str
    by_bus: bool
    size: int
    start: int
    end: int
    gives_way: bool


@dataclass
class Post:
    """A crossing that needs an officer. `corridors` says what it is to each, by number."""

    junction: str
    start: float
    end: float
    crossing: list[str]  # all the junctions that the officer sees
    overrun: float  # when the hazard reaches it
    number: int = 0
    corridors: dict[int, str] = field(default_factory=dict)
    slivers: list[Sequence[Leg]] = field(default_factory=list)  # of reversed lanes, which it sets up
    streams: list[Stream] = field(default_factory=list)  # that it directs, in order of priority
    near_its_limit: bool = False


def districts(
    directions: Directions, corridors: Sequence[Reversal], slivers: Sequence[Reversal], itinerary: Itinerary
) -> list[list[Post]]:
    """The posts for corridors and slivers, and for the priorities, map by map."""
    posts: list[Post] = []
    post_at: dict[str, Post] = {}

    def post(junction: str, start: float, end: float) -> Post:
        if junction not in post_at:
            crossing = [seen for seen in directions.around(junction, CROSSING) if seen not in post_at]
            posts.append(Post(junction, start, end, crossing, _overrun(directions, junction)))
            post_at.update(dict.fromkeys(crossing, posts[-1]))
        found = post_at[junction]
        found.end = min(max(found.end, end), found.overrun)
        found.start = min(found.start, start, found.end)
        return found

    for number, (legs, until) in enumerate(corridors, 1):
        own = {junction for leg in legs for junction in (leg.tail, leg.head)}
        post(legs[0].tail, 0, until).corridors[number] = "Start"
        for junction in (leg.head for leg in legs[:-1]):
            if any(side.head not in own and side.road.travel != "walk" for side in directions.out(junction)):
                post(junction, 0, until).corridors.setdefault(number, "Side street")
        roles = post(legs[-1].head, 0, until).corridors
        roles[number] = "Start and end" if roles.get(number) == "Start" else "End"
    for legs, until in slivers:
        post(legs[0].tail, 0, until).slivers.append(legs)
    busy = set(itinerary.crossings.busy)
    for junction, approaches in itinerary.priorities.items():
        duties = (x for x in approaches if x.by_bus or junction in busy)  # between buses, cars need nobody
        start, end = period([passage for approach in duties for passage in approach.passages])
        post(junction, start, end).near_its_limit |= junction in busy

    parts = list(_parted(posts, directions)) if posts else []
    for number, found in enumerate((post for part in parts for post in part), 1):
        found.number, found.streams = number, _streams(found.crossing, directions, itinerary)
    return parts


def _overrun(directions: Directions, junction: str) -> float:
    """When the hazard reaches a junction."""
    points = ((share, time, leg) for leg in directions.out(junction) for share, time in leg.road.hazard)
    return min((time for share, time, leg in points if share == int(leg.backwards)), default=math.inf)


def _streams(crossing: Sequence[str], directions: Directions, itinerary: Itinerary) -> list[Stream]:
    """The approaches of a crossing's junctions as its officer sees them: by where they enter the crossing.

    Buses go first. A stream of cars gives way if it does at any of the junctions, unless none is before it.
    """
    come: dict[tuple[str, bool], list[tuple[int, Approach, Passage]]] = {}
    for junction in crossing:
        for rank, approach in enumerate(itinerary.priorities.get(junction, ())):
            for passage in approach.passages:
                entry = next(leg for leg in passage.who.legs if leg.head in crossing)
                key = directions.approach(entry), approach.by_bus
                come.setdefault(key, []).append((rank, approach, passage))
    ranked = []
    for (origin, by_bus), found in come.items():
        ranks, approaches, passages = zip(*found, strict=True)
        each_once = {id(passage.who): passage.who for passage in passages}.values()
        size = len(each_once) if by_bus else sum(journey.people for journey in each_once)
        gives_way = any(approach.gives_way for approach in approaches)
        order = not by_bus, gives_way, max(ranks), -size
        ranked.append((order, Stream(origin, by_bus, size, *period(passages), gives_way)))
    streams = [stream for _, stream in sorted(ranked)]
    return [first._replace(gives_way=False) for first in streams[:1]] + streams[1:]


def _parted(posts: list[Post], directions: Directions) -> Iterator[list[Post]]:
    """The posts, parted at the widest gap near the middle until each part fits one map."""
    at = directions.scenario.positions
    if len(posts) <= IN_A_DISTRICT or not all(post.junction in at for post in posts):
        yield posts
        return
    xs, ys = zip(*(at[post.junction] for post in posts), strict=True)
    width = (max(xs) - min(xs)) * (math.cos(math.radians(ys[0])) if directions.at else 1)
    along = xs if width > max(ys) - min(ys) else ys
    order, quarter = sorted(range(len(posts)), key=along.__getitem__), len(posts) // 4
    middle = max(range(quarter, len(posts) - quarter), key=lambda k: along[order[k]] - along[order[k - 1]])
    for part in sorted([order[:middle], order[middle:]], key=min):
        yield from _parted([posts[k] for k in sorted(part)], directions)
