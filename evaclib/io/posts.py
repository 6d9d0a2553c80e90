"""The posts of the police: one at each end and side street of a corridor, sliver and busy junction."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from evaclib.io.directions import CROSSING, Directions
from evaclib.itinerary import Approach, Itinerary, Leg

IN_A_DISTRICT = 16  # posts, which fit one map


@dataclass
class Post:
    """A crossing that needs an officer. `corridors` says what it is to each, by number."""

    junction: str
    start: float
    end: float
    number: int = 0
    corridors: dict[int, str] = field(default_factory=dict)
    slivers: list[Sequence[Leg]] = field(default_factory=list)  # of reversed lanes, which it sets up
    busy: list[Sequence[Approach]] = field(default_factory=list)  # of each junction in it that it directs
    near_its_limit: bool = False

    @property
    def for_buses(self) -> bool:
        """Whether it lets buses through a stream of cars."""
        return any(approaches[0].by_bus for approaches in self.busy)

    @property
    def priorities(self) -> list[Sequence[Approach]]:
        """Each set of streams that meet here, once, in order of priority; or else the largest alone."""
        meeting = {tuple(x.people for x in streams): streams for streams in self.busy if len(streams) > 1}
        return list(meeting.values()) or sorted(self.busy, key=lambda approaches: -approaches[0].people)[:1]


def districts(
    directions: Directions,
    corridors: Sequence[tuple[Sequence[Leg], int]],
    slivers: Sequence[tuple[Sequence[Leg], int]],
    itinerary: Itinerary,
) -> list[list[Post]]:
    """The posts for corridors and slivers, each with its last time, and for the priorities, map by map."""
    posts: list[Post] = []
    post_at: dict[str, Post] = {}

    def post(junction: str, start: float, end: float) -> Post:
        if junction not in post_at:
            posts.append(Post(junction, start, end))
            for seen in directions.around(junction, CROSSING):  # one officer sees a whole crossing
                post_at.setdefault(seen, posts[-1])
        found = post_at[junction]
        found.start, found.end = min(found.start, start), max(found.end, end)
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
    for junction, approaches in itinerary.priorities.items():
        found = post(junction, min(x.start for x in approaches), max(x.end for x in approaches))
        found.busy.append(approaches)
        found.near_its_limit |= junction in itinerary.busy_junctions

    parts = list(_parted(posts, directions)) if posts else []
    for number, found in enumerate((post for part in parts for post in part), 1):
        found.number = number
    return parts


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
