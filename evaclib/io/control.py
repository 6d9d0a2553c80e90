"""Traffic control: the corridors of reversed lanes, the streets that close, and the posts of the police."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from evaclib.io.directions import SHORT, Directions, Piece, street_names
from evaclib.io.maps.links import metres
from evaclib.itinerary import Approach, Itinerary, Leg
from evaclib.quantities import counted
from evaclib.scenario import Road

SLIVER = 2 * SHORT  # metres: a shorter part of a corridor gets no row, and a shorter gap does not end it


class Section(NamedTuple):
    """A part of a corridor along one street, in its new direction."""

    street: str
    ends: tuple[str, str]
    heading: str
    metres: float
    amount: str  # that is reversed
    old_direction: str  # "closed", "closed in part" or "open"
    buses: bool  # they use the old direction


class Corridor(NamedTuple):
    """Reversed roads end to end in their new direction, which the last evacuee leaves at `until`."""

    number: int
    legs: tuple[Leg, ...]
    sections: list[Section]
    until: int

    @property
    def name(self) -> str:
        """Its streets, in order."""
        return ", ".join(dict.fromkeys(section.street for section in self.sections))


class Closure(NamedTuple):
    """A street, of which the `first` part closes at one time and the `last` at another."""

    street: str
    between: str
    first: float
    last: float


class Contraflow(NamedTuple):
    """A part of a way where lanes are reversed: in one's favour, or else `against` one."""

    first: Piece
    last: Piece
    ends: tuple[str, str]
    metres: float
    against: bool
    beside: str  # who comes the other way beside the reversed lanes: "buses", "traffic" or ""


@dataclass
class Post:
    """A junction that needs an officer. `corridors` says what it is to each, by number."""

    number: int
    junction: str
    start: float
    end: float
    corridors: dict[int, str] = field(default_factory=dict)
    approaches: Sequence[Approach] = ()  # in order of priority, if it runs near its limit


class Control:
    """What the police do under one itinerary."""

    def __init__(self, itinerary: Itinerary) -> None:
        self.itinerary, self.directions = itinerary, Directions(itinerary.scenario)
        roads = itinerary.scenario.roads_by_id
        self.reversed = {roads[str(x.road)]: x for x in itinerary.plan.reversed if str(x.road) in roads}
        self._giving = {str(road.id): road for road in self.reversed}
        self._driven = {_whole(leg.road) for drive in itinerary.drives for leg in drive.legs}

    def donor(self, leg: Leg) -> Road | None:
        """The road whose reversed lanes a leg takes, or which widen it."""
        road = leg.road if leg.backwards else self.itinerary.scenario.opposite(leg.road)
        return self._giving.get(str(road.id)) if road else None

    def _closed(self, road: Road) -> bool:
        return self.reversed[road].capacity >= road.capacity

    def contraflow(self, legs: Sequence[Leg], bus: bool = False) -> Iterator[Contraflow]:
        """Where on a way one meets reversed lanes. A bus never takes them."""

        def side(leg: Leg) -> str:
            if not leg.backwards and _whole(leg.road) in self._giving:
                return "against"
            return "with" if not bus and self.donor(leg) else ""

        for kind, run in groupby(legs if self.reversed else (), side):
            if kind:
                part = list(run)
                first, last = self.directions.pieces(part[0])[0], self.directions.pieces(part[-1])[-1]
                ends = self.directions.ends(first.leg.tail, last.leg.head, first.names[:1], last.names[-1:])
                kept = {str(road.id) for road in map(self.donor, part) if road and not self._closed(road)}
                beside = "buses" if kept & self._driven else "traffic" if kept else ""
                yield Contraflow(first, last, ends, self._metres(part), kind == "against", beside)

    @cached_property
    def corridors(self) -> list[Corridor]:
        """The corridors, the longest first."""
        chains = self._bridged(list(_chains(Leg(road, road.head, road.tail) for road in self.reversed)))
        chains.sort(key=lambda legs: -self._metres(legs))
        leaves = defaultdict[tuple[str, str], int](int)
        for journey in self.itinerary.journeys if chains else ():
            last = max(route.last for route in journey.routes)
            for leg, later in zip(journey.legs, (*journey.entries[1:], journey.time), strict=False):
                if leg.road.travel != "walk":
                    leaves[leg.tail, leg.head] = max(leaves[leg.tail, leg.head], last + later)
        return [
            Corridor(number, legs, self._sections(legs), max(leaves[leg.tail, leg.head] for leg in legs))
            for number, legs in enumerate(chains, 1)
        ]

    def _metres(self, legs: Iterable[Leg]) -> float:
        return sum(piece.metres for leg in legs for piece in self.directions.pieces(leg))

    def _bridged(self, chains: list[tuple[Leg, ...]]) -> list[tuple[Leg, ...]]:
        """Join the chains that only a crossing parts."""
        at = self.directions.at
        for first in list(chains):
            ahead = (leg.head for leg in self.directions.out(first[-1].head) if leg.head in at)
            near = {v for v in ahead if first[-1].head in at and metres(at[v], at[first[-1].head]) < SLIVER}
            own = next(chain for chain in chains if chain[-1] is first[-1])
            if second := next((x for x in chains if x[0].tail in near and x is not own), None):
                chains = [chain for chain in chains if chain is not own and chain is not second]
                chains.append(own + second)
        return chains

    def _sections(self, legs: Sequence[Leg]) -> list[Section]:
        def kind(leg: Leg) -> object:
            named = leg.road.name or self.directions.at
            return leg.road.name if named else leg.road.id, self._closed(leg.road)

        parts: list[list[Leg]] = []
        last = None  # the kind of the last part, once it is more than a sliver
        for key, run in groupby(legs, kind):
            part = list(run)
            sliver = 0 < self._metres(part) < SLIVER
            if parts and (sliver or last in (None, key)):
                parts[-1] += part
            else:
                parts.append(part)
            last = last if sliver else key
        return [self._section(part) for part in parts]

    def _section(self, legs: Sequence[Leg]) -> Section:
        names = dict.fromkeys(name for leg in legs for name in street_names(leg))
        street = ", ".join(names) or ("unnamed street" if self.directions.at else f"road {legs[0].road.id}")
        start, end, roads = legs[0].tail, legs[-1].head, [leg.road for leg in legs]
        closed = [self._closed(road) for road in roads]
        return Section(
            street,
            self.directions.ends(start, end, names, names),
            self.directions.heading(start, end),
            self._metres(legs),
            self._amount(roads),
            "closed" if all(closed) else "closed in part" if any(closed) else "open",
            any(str(road.id) in self._driven for road in roads),
        )

    def _amount(self, roads: Sequence[Road]) -> str:
        road, given = roads[0], self.reversed[roads[0]]
        if given.lanes and road.lanes:
            fewest, *more = sorted({self.reversed[x].lanes or 1 for x in roads})
            if more and len(kept := {(x.lanes or 1) - (self.reversed[x].lanes or 1) for x in roads}) == 1:
                return f"all but {counted(min(kept), 'lane')}" if any(kept) else "all lanes"
            if more or any(x.lanes != road.lanes for x in roads):
                return f"{fewest} to {more[-1]} lanes" if more else counted(fewest, "lane")
            return f"{given.lanes} of {counted(road.lanes, 'lane')}"
        if self.itinerary.scenario.map:
            return f"{given.capacity / max(1, road.capacity):.0%} of its width"
        return f"{given.capacity:,} of its capacity of {road.capacity:,}"

    @cached_property
    def posts(self) -> list[Post]:
        """Each end and side street of a corridor, and each junction near its limit."""
        posts: dict[str, Post] = {}
        busy, at, out = self.itinerary.busy_junctions, self.directions.at, self.directions.out

        def post(junction: str, start: float, end: float) -> Post:
            if (
                junction in at and junction not in posts and junction not in busy
            ):  # one officer sees a crossing
                others = (leg.head for leg in out(junction) if leg.head in posts and leg.head in at)
                junction = next((v for v in others if metres(at[v], at[junction]) < SHORT), junction)
            found = posts.setdefault(junction, Post(len(posts) + 1, junction, start, end))
            found.start, found.end = min(found.start, start), max(found.end, end)
            return found

        for number, legs, _, until in self.corridors:
            own = {junction for leg in legs for junction in (leg.tail, leg.head)}
            post(legs[0].tail, 0, until).corridors[number] = "Start"
            for junction in (leg.head for leg in legs[:-1]):
                if any(side.head not in own and side.road.travel != "walk" for side in out(junction)):
                    post(junction, 0, until).corridors.setdefault(number, "Side street")
            roles = post(legs[-1].head, 0, until).corridors
            roles[number] = "Start and end" if roles.get(number) == "Start" else "End"
        for junction, approaches in busy.items():
            start, end = min(x.start for x in approaches), max(x.end for x in approaches)
            post(junction, start, end).approaches = approaches
        return list(posts.values())

    @cached_property
    def closures(self) -> list[Closure]:
        """A row for each street that closes, or that is in use and is reached by the hazard."""
        used = {str(key) for key, _ in self.itinerary.entering} | self._driven
        streets = defaultdict[str, dict[Road, float]](dict)
        for road in self.itinerary.scenario.roads:
            times = [time for _, time in road.hazard] if road.hazard and str(road.id) in used else []
            times += [] if road.closes is None else [road.closes]
            if times and road.along is None:
                nameless = (
                    "unnamed streets" if self.directions.at else " – ".join(sorted((road.tail, road.head)))
                )
                for name in street_names(Leg(road, road.tail, road.head)) or [nameless]:
                    streets[name][road] = min(times)
        rows = (
            Closure(name, self._between(name, list(times)), min(times.values()), max(times.values()))
            for name, times in streets.items()
        )
        return sorted(rows, key=lambda row: (row.first, row.street))

    def _between(self, name: str, roads: Sequence[Road]) -> str:
        """The two ends of some roads of a street that are furthest apart."""
        pairs = {frozenset((road.tail, road.head)) for road in roads}
        junctions, at = sorted(frozenset().union(*pairs)), self.directions.at
        in_parts = len(junctions) > len(pairs) + 1
        if len(pairs) > 1 and not (roads[0].name and all(junction in at for junction in junctions)):
            return "as on the map" if at else ", ".join(junctions)
        start, end = junctions[0], junctions[-1]
        if len(pairs) > 1:
            end = max(junctions, key=lambda junction: math.dist(at[junction], at[start]))
            start = max(junctions, key=lambda junction: math.dist(at[junction], at[end]))
        return " – ".join(self.directions.ends(start, end, [name], [name])) + ", in parts" * in_parts


def _whole(road: Road) -> str:
    """The id of a road as text, or of the road of which it is a stretch."""
    return str(road.id if road.along is None else road.along)


def _chains(legs: Iterable[Leg]) -> Iterator[tuple[Leg, ...]]:
    """Legs joined end to end, keeping to one street where there is a choice."""
    onward = defaultdict(list)
    for leg in legs:
        onward[leg.tail].append(leg)
    while choices := [leg for choice in onward.values() for leg in choice]:
        reached = {leg.head for leg in choices}
        chain = [onward[min(choices, key=lambda leg: leg.tail in reached).tail].pop()]
        while choice := onward.get(chain[-1].head):
            choice.sort(key=lambda leg: leg.road.name == chain[-1].road.name)
            chain.append(choice.pop())
        yield tuple(chain)
