"""Traffic control: the corridors of reversed lanes, and the streets that close."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, partial
from itertools import groupby
from typing import NamedTuple

from evaclib.io import posts
from evaclib.io.directions import CROSSING, SHORT, Directions, Piece, street_names
from evaclib.itinerary import Itinerary, Journey, Leg, whole_road
from evaclib.quantities import counted
from evaclib.scenario import Road

SLIVER = 50  # metres: one officer controls a shorter reversal, and it is no corridor


class Section(NamedTuple):
    """A part of a corridor along one street, in its new direction."""

    street: str
    ends: tuple[str, str]
    heading: str
    metres: float
    amount: str  # that is reversed
    closed: bool  # to the old direction
    closed_parts: list[str]  # where, if it is not closed throughout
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


class Control:
    """What the police do under one itinerary."""

    def __init__(self, itinerary: Itinerary) -> None:
        self.itinerary, self.directions = itinerary, Directions(itinerary.scenario)
        roads = itinerary.scenario.roads_by_id
        self.reversed = {roads[str(x.road)]: x for x in itinerary.plan.reversed if str(x.road) in roads}
        self._whole = partial(whole_road, itinerary.scenario)
        self._driven = {self._whole(leg.road) for drive in itinerary.drives for leg in drive.legs}

    def donor(self, leg: Leg) -> Road | None:
        """The road whose reversed lanes a leg takes, or which widen it."""
        road = leg.road if leg.backwards else self.itinerary.scenario.opposite(leg.road)
        return road if road in self.reversed else None

    def _closed(self, road: Road) -> bool:
        return self.reversed[road].capacity >= road.capacity

    def contraflow(self, legs: Sequence[Leg], bus: bool = False) -> Iterator[Contraflow]:
        """Where on a way one meets reversed lanes. A bus never takes them."""

        def side(leg: Leg) -> str:
            if not leg.backwards and self._whole(leg.road) in self.reversed:
                return "against"
            return "with" if not bus and self.donor(leg) else ""

        for kind, run in groupby(legs if self.reversed else (), side):
            part = list(run)
            trifling = kind == "with" and 0 < self._metres(part) < SHORT
            if kind and not trifling:
                first, last = self.directions.pieces(part[0])[0], self.directions.pieces(part[-1])[-1]
                two_way = {road for road in map(self.donor, part) if road and not self._closed(road)}
                beside = "buses" if two_way & self._driven else "traffic" if two_way else ""
                yield Contraflow(first, last, self._ends(part), self._metres(part), kind == "against", beside)

    def _metres(self, legs: Iterable[Leg]) -> float:
        return sum(piece.metres for leg in legs for piece in self.directions.pieces(leg))

    def _ends(self, legs: Sequence[Leg]) -> tuple[str, str]:
        own = (name for leg in legs for name in street_names(leg))
        return self.directions.ends(legs[0].tail, legs[-1].head, own)

    def _where(self, legs: Sequence[Leg]) -> str:
        if self._is_sliver(legs):
            return f"at {self.directions.near(legs[0].tail, tuple(street_names(legs[0])))}"
        return "from {} to {}".format(*self._ends(legs))

    def _is_sliver(self, legs: Iterable[Leg]) -> bool:
        return 0 < self._metres(legs) < SLIVER

    @cached_property
    def corridors(self) -> list[Corridor]:
        """The corridors, the longest first."""
        long = (legs for legs in self._chains if not self._is_sliver(legs))
        return [
            Corridor(number, legs, self._sections(legs), max(map(self._last_exit, legs)))
            for number, legs in enumerate(sorted(long, key=lambda legs: -self._metres(legs)), 1)
        ]

    @cached_property
    def slivers(self) -> dict[tuple[Leg, ...], Section]:
        """The reversals that are too short to be corridors. Each is the duty of one post."""
        return {legs: self._section(legs) for legs in self._chains if self._is_sliver(legs)}

    @cached_property
    def _users(self) -> defaultdict[tuple[str, str], dict[Journey, int]]:
        """The journeys that go from one junction to the next, each with the number of that leg."""
        users = defaultdict[tuple[str, str], dict[Journey, int]](dict)
        for journey in self.itinerary.journeys:
            for k, leg in enumerate(journey.legs):
                if leg.road.travel != "walk":
                    users[leg.tail, leg.head][journey] = k
        return users

    def _last_exit(self, leg: Leg) -> int:
        users = self._users[leg.tail, leg.head].items()
        return max((journey.last + journey.exits[k] for journey, k in users), default=0)

    def _through(self, first: Leg, second: Leg) -> int:
        """How many take one leg, and later another."""
        earlier, later = self._users[first.tail, first.head], self._users[second.tail, second.head]
        return sum(journey.people for journey, k in earlier.items() if later.get(journey, k) > k)

    @cached_property
    def _chains(self) -> list[tuple[Leg, ...]]:
        """Reversed roads joined as most people take them: first end to end, and then over a crossing."""
        legs, leaving = [Leg(road, road.head, road.tail) for road in self.reversed], defaultdict(list)
        for leg in legs:
            leaving[leg.tail].append(leg)
        joins = []
        for first in legs:
            for junction in self.directions.around(first.head, CROSSING):
                for second in leaving[junction]:
                    touches, same_street = junction == first.head, first.road.name == second.road.name
                    rank = touches, self._through(first, second), same_street
                    if any(rank):
                        joins.append((rank, first, second))
        ending: dict[Leg, tuple[Leg, ...]] = {leg: (leg,) for leg in legs}
        starting = dict(ending)
        for _, first, second in sorted(joins, key=lambda join: join[0], reverse=True):
            if first in ending and second in starting and ending[first] is not starting[second]:
                chain = ending.pop(first) + starting.pop(second)
                starting[chain[0]] = ending[chain[-1]] = chain
        return list(starting.values())

    def _sections(self, legs: Sequence[Leg]) -> list[Section]:
        """A section for each street. A sliver joins its neighbour."""
        parts: list[list[Leg]] = []
        last = None  # the street of the last part, once that is longer than a sliver
        by_street = groupby(legs, lambda leg: leg.road.name or ("" if self.directions.at else leg))
        for street, run in by_street:
            part = list(run)
            sliver = self._is_sliver(part)
            if parts and (sliver or last is None or last == street):
                parts[-1] += part
            else:
                parts.append(part)
            last = last if sliver else street
        return [self._section(part) for part in parts]

    def _section(self, legs: Sequence[Leg]) -> Section:
        names = dict.fromkeys(name for leg in legs for name in street_names(leg))
        roads = [leg.road for leg in legs]
        closed = all(map(self._closed, roads))
        parts = [list(run) for shut, run in groupby(legs, lambda leg: self._closed(leg.road)) if shut]
        return Section(
            ", ".join(names) or ("unnamed street" if self.directions.at else f"road {roads[0].id}"),
            self._ends(legs),
            self.directions.heading(legs[0].tail, legs[-1].head),
            self._metres(legs),
            self._amount(roads),
            closed,
            [] if closed else list(map(self._where, parts)),
            not self._driven.isdisjoint(roads),
        )

    def _amount(self, roads: Sequence[Road]) -> str:
        road, given = roads[0], self.reversed[roads[0]]
        if not (given.lanes and road.lanes):
            if self.itinerary.scenario.map:
                return f"{given.capacity / max(1, road.capacity):.0%} of its width"
            return f"{given.capacity:,} of its capacity of {road.capacity:,}"
        lanes = [self.reversed[x].lanes or 1 for x in roads]
        remaining = {(x.lanes or 1) - count for x, count in zip(roads, lanes, strict=True)}
        same_reversed, same_remaining = min(lanes) == max(lanes), len(remaining) == 1
        if remaining == {0}:
            return "every lane"
        if same_reversed:
            return f"{given.lanes} of {road.lanes} lanes" if same_remaining else counted(given.lanes, "lane")
        if same_remaining:
            return f"all but {counted(min(remaining), 'lane')}"
        return f"{min(lanes)} to {max(lanes)} lanes"

    @cached_property
    def districts(self) -> list[list[posts.Post]]:
        """The posts, in groups that each fit one map."""
        corridors = [(corridor.legs, corridor.until) for corridor in self.corridors]
        slivers = [(legs, max(map(self._last_exit, legs))) for legs in self.slivers]
        return posts.districts(self.directions, corridors, slivers, self.itinerary)

    @cached_property
    def closing(self) -> dict[Road, float]:
        """When each road closes, or is reached by the hazard if it is in use."""
        used, found = {leg.road for x in self.itinerary.journeys for leg in x.legs} | self._driven, {}
        for road in self.itinerary.scenario.roads:
            times = [time for _, time in road.hazard] if road.hazard and road in used else []
            times += [] if road.closes is None else [road.closes]
            if times and road.along is None:
                found[road] = min(times)
        return found

    @cached_property
    def closures(self) -> list[Closure]:
        """A row for each street that is `closing`."""
        streets = defaultdict[str, dict[Road, float]](dict)
        for road, time in self.closing.items():
            nameless = "unnamed streets" if self.directions.at else " – ".join(sorted((road.tail, road.head)))
            for name in street_names(Leg(road, road.tail, road.head)) or [nameless]:
                streets[name][road] = time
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
        return " – ".join(self.directions.ends(start, end, [name])) + ", in parts" * in_parts
