"""A plan's itinerary as the replays need it: who sets out when, and which bus takes whom by which way."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from evaclib import limits
from evaclib.driving import Drives, drive_times
from evaclib.errors import InputError
from evaclib.itinerary import Drive, Itinerary, Leg, Tour
from evaclib.results import Arrivals, Plan, Trip
from evaclib.scenario import Pickup, Place, Scenario, Vehicle

MOST_PARTIES = 200_000  # past this, several households set out together


@dataclass(frozen=True)
class Way:
    """The `legs` from one place to another, if the plan names streets, and the `time` that they take."""

    start: Place
    end: Place
    legs: tuple[Leg, ...] = ()
    time: float = 0

    @cached_property
    def deadlines(self) -> list[tuple[float, float]]:
        """For each point that closes: how long it takes to get there, and when it closes."""
        found, entry = [], 0.0
        for leg in self.legs:
            found += [(entry + share * leg.time, time) for share, time in closings(leg)]
            entry += leg.time
        return found

    def latest(self, pace: float = 1) -> float:
        """The last time to set out, for someone who takes `pace` times as long."""
        return min((closes - pace * takes for takes, closes in self.deadlines), default=math.inf)


def closings(leg: Leg) -> list[tuple[float, float]]:
    """(share of the way, time): by when one must have passed each point of a leg."""
    points = [(1 - share if leg.backwards else share, time) for share, time in leg.road.hazard]
    return points if leg.road.closes is None else [*points, (1, leg.road.closes)]


class Stream(NamedTuple):
    """People who share a way. The plan lets them set out until the step `latest`."""

    way: Way
    latest: float = math.inf
    by_car: bool = False


class Party(NamedTuple):
    """So many `people` of a stream, who set out together at some moment from `start` to `end`."""

    turn: float  # orders them: when they would leave if their group left evenly
    stream: int
    start: int
    end: int
    people: int


class Order(NamedTuple):
    """A trip, with its two drives. So many people leave its pickup `before` it."""

    trip: Trip
    empty: Way
    loaded: Way
    before: int


class Orders:
    """What every replay of a plan shares. The fleet's buses that the plan does not use have no orders."""

    def __init__(self, scenario: Scenario, plan: Plan) -> None:
        self.scenario, self.plan, self.itinerary = scenario, plan, Itinerary.of(scenario, plan)
        self.places = {(table, x.name): x for table, places in scenario.places.items() for x in places}
        self.pickups = {pickup.name: pickup for pickup in scenario.pickups}
        self.shelters = {shelter.name: shelter for shelter in scenario.shelters}
        self._ways: dict[tuple[Place, Place, float], Way] = {}
        self.room = {z.name: math.inf if z.capacity is None else z.capacity for z in scenario.shelters}
        self.ordered: Counter[str] = Counter()  # people to be taken from each pickup
        self._before: dict[tuple[int, int], int] = {}
        trips = [(t.depart, b, k, t) for b, bus in enumerate(plan.buses) for k, t in enumerate(bus.trips)]
        for _, b, k, trip in sorted(trips):
            self._before[b, k] = self.ordered[trip.pickup]
            self.ordered[trip.pickup] += trip.people
            self.room[trip.shelter] -= trip.people  # what remains is for whoever has no ordered trip
        self.buses: list[tuple[Vehicle, int, list[Order]]] = []  # with its number among its kind
        tours = [(b, tour) for b, tour in enumerate(self.itinerary.tours) if tour.drives]
        for row in scenario.vehicles:
            own = [list(self._orders(b, tour)) for b, tour in tours if tour.vehicle == row]
            self.buses += [(row, k, own[k] if k < len(own) else []) for k in range(row.buses)]
        self.streams: list[Stream] = []
        self._list_parties()

    def _orders(self, b: int, tour: Tour) -> Iterator[Order]:
        row, free = tour.vehicle, tour.vehicle.ready
        for k, trip in enumerate(self.plan.buses[b].trips):
            empty, loaded = tour.drives[2 * k : 2 * k + 2]
            allowed = max(0, trip.depart - (row.boarding_time or 0) - free)
            ways = self._driven(row, empty, allowed), self._driven(row, loaded, math.inf)
            yield Order(trip, *ways, self._before[b, k])
            free = trip.arrive

    def _driven(self, row: Vehicle, drive: Drive, allowed: float) -> Way:
        start, end = self.places[drive.start], self.places[drive.end]
        legs = drive.legs or self.way(row, start, end).legs
        return Way(start, end, legs, min(drive.reach - drive.leave, allowed))

    def _list_parties(self) -> None:
        """Each party is listed twice, the second time later, for a place that has more people than planned.

        `parties` has six rows: the origin, the stream, the window's two ends, the people, and those ahead.
        """
        parties: dict[Place, list[Party]] = defaultdict(list)
        for party in self._parties():
            parties[self.streams[party.stream].way.start].append(party)
        self.origins = {place: sum(party.people for party in own) for place, own in parties.items()}
        table = []
        for origin, (place, own) in enumerate(parties.items()):
            own.sort()
            span = max(party.end for party in own) - min(min(party.start, party.end - 1) for party in own)
            ahead = 0
            for later in (0, 0 if isinstance(place, Pickup) else span):
                for _, stream, start, end, people in own:
                    table.append((origin, stream, start + later, end + later, people, ahead))
                    ahead += people
        self.parties = np.array(table, dtype=np.int64).reshape(-1, 6).T

    def _parties(self) -> Iterator[Party]:
        """On a map, the households of the printed groups. Otherwise, and at pickups, each step's people."""
        s, runs, number = self.scenario, [], {}
        for journey in self.itinerary.journeys:
            source = self.places["sources", journey.source]
            way = Way(source, self.places[journey.end], journey.legs, journey.time)
            closes = getattr(source, "closes", None)
            latest = journey.latest if closes is None else min(journey.latest, closes)
            number[journey] = len(self.streams)
            runs += [] if s.map else [(len(self.streams), *run) for run in journey.runs()]
            self.streams.append(Stream(way, latest, journey.mode == "drive" and bool(journey.legs)))
        for pickup in s.pickups:
            runs += [(len(self.streams), *run) for run in Arrivals.ready(s, pickup).runs]
            self.streams.append(Stream(Way(pickup, pickup)))
        if (steps := sum(last - first + 1 for _, first, last, _ in runs)) > 10 * limits.STEPS:
            raise InputError(f"the routes run for {steps:,} steps in all, too many to replay")
        for stream, first, last, rate in runs:
            yield from (Party(step, stream, step, step, rate) for step in range(int(first), int(last) + 1))
        groups = self.itinerary.groups if s.map else []
        together = math.ceil(sum(group.households for group in groups) / MOST_PARTIES)
        for group in groups:
            stream, count = number[group.journey], math.ceil(group.households / together)
            gone = [group.people * k // count for k in range(count + 1)]
            for k, (before, after) in enumerate(pairwise(gone), 1):
                turn = group.start + (group.end - group.start) * k / count
                yield Party(turn, stream, group.start, group.end, after - before)

    @cached_property
    def _drives(self) -> Drives:
        """The quickest drives over the roads that keep a lane. Format 1 ignores the plan's reversals."""
        s, lost = self.scenario, self.itinerary.reversed_capacity
        roads = (s.roads_by_id[key] for key in lost if self.plan.flow.format > 1)
        return Drives.of(s).avoiding({road.id for road in roads if lost[str(road.id)] >= road.capacity > 0})

    @cached_property
    def _times(self) -> dict[tuple[str, str], float]:
        times = self._drives.times if self.scenario.bus_times is None else drive_times(self.scenario)
        return {pair: float(time) for pair, time in times.items()}

    def way(self, row: Vehicle, start: Place, end: Place) -> Way:
        """The quickest drive between two stops, for a bus with no order for it. It may take for ever."""
        speed = (row.loaded_speed if isinstance(start, Pickup) else None) or row.speed
        if (start, end, speed) not in self._ways:
            s, legs = self.scenario, []
            for road in self._drives.roads(start.at, end.at) if s.bus_times is None else ():
                time = s.true_time(road) if road.bus_time is None else road.bus_time
                legs.append(Leg(road, road.tail, road.head, time / speed))
            time = self._times.get((start.label, end.label), math.inf) / speed
            self._ways[start, end, speed] = Way(start, end, tuple(legs), time)
        return self._ways[start, end, speed]
