"""Who has priority at the junctions that run near their limit, and where buses meet a stream of cars."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache, cached_property
from itertools import accumulate, pairwise, product, starmap
from typing import NamedTuple

from evaclib.itinerary.drives import Drive, whole_road
from evaclib.itinerary.journeys import Journey, Leg, Run, shape
from evaclib.scenario import Junction, RoadId, Scenario

NEAR = 0.8  # of a junction's capacity, in some step
STREAM = 0.5  # of its minor capacity, from which cars leave a bus few gaps


class Arm(NamedTuple):
    """A street as seen from a junction: its bearing there, if that is known, and where it leads."""

    bearing: float | None
    neighbour: str


class Movement(NamedTuple):
    """A way through a junction: in by one arm, and out by another."""

    entry: Arm
    exit: Arm


class Passage(NamedTuple):
    """A journey or a drive passes a junction between two times. A bus's are those of its whole drive."""

    who: Journey | Drive
    into: Leg
    out: Leg
    start: int
    end: int


class Approach(NamedTuple):
    """The cars, or else the buses, that come to a junction by one street and go on.

    Cars give way if they cross or join an approach that goes before them.
    """

    passages: list[Passage]
    by_bus: bool = False
    gives_way: bool = False

    @property
    def leg(self) -> Leg:
        """The leg by which they come."""
        return self.passages[0].into


class Crossings:
    """The traffic through the junctions that have a limit."""

    def __init__(self, scenario: Scenario, journeys: Sequence[Journey]) -> None:
        self.scenario, self._arm = scenario, cache(self._arm_of)
        self.limits = {junction.name: junction for junction in scenario.junctions}
        self.cars = defaultdict[str, list[Passage]](list)
        self._runs = defaultdict[str, list[tuple[Leg, Leg, Run]]](list)
        for journey in (j for j in journeys if j.mode == "drive" or not scenario.mixed):
            first, last = journey.routes[0].first - 1, journey.last
            for (into, out), entry in zip(pairwise(journey.legs), journey.entries[1:], strict=True):
                if into.head in self.limits:
                    self.cars[into.head].append(Passage(journey, into, out, first + entry, last + entry))
                    self._runs[into.head] += [(into, out, run) for run in journey.runs(entry)]

    @cached_property
    def busy(self) -> list[str]:
        """The junctions that run `NEAR` their limit."""
        return [name for name, runs in self._runs.items() if _peak_share(self.limits[name], runs) >= NEAR]

    def priorities(self, drives: Sequence[Drive]) -> dict[str, list[Approach]]:
        """The approaches, in order of priority, of each junction that is `busy` or where buses come from a
        street of their own to a `STREAM` of cars. Those buses go first."""
        come = defaultdict[tuple[str, Arm], list[Passage]](list)
        for drive in drives:
            late = drive.spare if drive.start[0] == "depots" else 0  # as the driver's orders allow
            start, end = math.floor(drive.leave), math.ceil(drive.reach + late)
            for into, out in pairwise(drive.legs):
                if into.head in self.cars:
                    bus = Passage(drive, into, out, start, end)
                    come[into.head, self._movement(bus).entry].append(bus)
        first: dict[str, list[Approach]] = {name: [] for name in self.busy}
        for (name, arm), buses in come.items():
            queue_with_cars = any(self._movement(car).entry == arm for car in self.cars[name])
            if not queue_with_cars and (blocked := self._blocked(name, buses)):
                first.setdefault(name, []).insert(0, Approach(blocked, by_bus=True))
        return {name: self._with_cars(name, buses) for name, buses in first.items()}

    def _blocked(self, name: str, buses: list[Passage]) -> list[Passage]:
        """The buses that must cross or join a `STREAM` of cars; at a `busy` junction, any cars."""
        limit, streams = self.limits[name], {}
        least = 0 if name in self.busy else STREAM * (limit.minor_capacity or limit.capacity)
        for movement in set(map(self._movement, buses)):
            if met := [car for car in self.cars[name] if self._conflict(movement, self._movement(car))]:
                start, end = period(met)
                if _people(met) >= least * (end - start):
                    streams[movement] = start, end
        timed = ((bus, *streams[way]) for bus in buses if (way := self._movement(bus)) in streams)
        return [bus for bus, start, end in timed if bus.start < end and start < bus.end]

    def _with_cars(self, name: str, buses: list[Approach]) -> list[Approach]:
        """After the buses, a major street keeps its priority, and otherwise the larger stream goes first."""
        streams, major = defaultdict[str, list[Passage]](list), self.limits[name].major
        for car in self.cars[name]:
            streams[car.into.tail].append(car)
        found = list(buses)
        for tail in sorted(streams, key=lambda tail: (tail not in major, -_people(streams[tail]))):
            own = set(map(self._movement, streams[tail]))
            ahead = {self._movement(passage) for approach in found for passage in approach.passages}
            found.append(Approach(streams[tail], gives_way=any(starmap(self._conflict, product(own, ahead)))))
        return found

    def _movement(self, passage: Passage) -> Movement:
        into, out = passage.into, passage.out
        return Movement(self._arm(into.road.id, into.head), self._arm(out.road.id, out.tail))

    def _arm_of(self, key: RoadId, junction: str) -> Arm:
        """Buses may take a stretch of a road that cars take whole. It is the same arm."""
        scenario, road = self.scenario, self.scenario.roads_by_id[str(key)]
        whole = whole_road(scenario, road)
        road = whole if junction in (whole.tail, whole.head) else road
        line = shape(scenario, road)[:: 1 if junction == road.tail else -1]
        bearing = math.atan2(line[1][0] - line[0][0], line[1][1] - line[0][1]) if line else None
        return Arm(bearing, road.head if junction == road.tail else road.tail)

    def _conflict(self, one: Movement, other: Movement) -> bool:
        """Whether two movements merge or cross. Without bearings, all do but those that are oncoming."""
        if one.entry == other.entry:
            return False
        if one.exit == other.exit:
            return True
        if any(arm.bearing is None for arm in (*one, *other)):
            return one != other[::-1]
        # Going clockwise round the junction, right-hand traffic has each arm's way in before its way out.
        way_out = -1 if self.scenario.map and self.scenario.map.drive_on == "left" else 1
        low, high = sorted([(one.entry, 0), (one.exit, way_out)])
        return (low < (other.entry, 0) < high) != (low < (other.exit, way_out) < high)


def period(passages: Sequence[Passage]) -> tuple[int, int]:
    """When the first of some passages begins, and the last ends."""
    return min(passage.start for passage in passages), max(passage.end for passage in passages)


def _people(cars: Iterable[Passage]) -> int:
    return sum(car.who.people for car in cars)


def _peak_share(junction: Junction, runs: Sequence[tuple[Leg, Leg, Run]]) -> float:
    from_side, major = defaultdict[int, int](int), defaultdict[int, float](float)
    for into, out, (first, last, rate) in runs:
        for step, change in ((first, rate), (last + 1, -rate)):
            if junction.gives_way(into.tail):
                from_side[step] += change
            else:
                major[step] += change * float(junction.room_for(into.tail, out.head))
    steps = sorted({*major, *from_side})
    loads = zip(accumulate(major[t] for t in steps), accumulate(from_side[t] for t in steps), strict=True)
    return max(load + junction.room_from_side(people) for load, people in loads) / max(1, junction.capacity)
