"""The buses' side of a model: their problem under a lane plan, and the ways that they take."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

from evaclib.backend import tuning
from evaclib.driving import Drives, Way, drive_times, every_drive, speed_of
from evaclib.problem import BusProblem, DriveTable, Start
from evaclib.quantities import Span, Time
from evaclib.results import Arrivals, Flow
from evaclib.scenario import Place, RoadId, Scenario, Vehicle
from evaclib.tours import Ride, Tours

Roads = frozenset[RoadId]
Drive = tuple[Place, Place, bool]  # from, to, and whether it is loaded


class Choice(NamedTuple):
    """A way for a drive, the bus time that is allowed for it, and the last moment to set off on it."""

    way: Way
    time: Time
    last_start: Span


@dataclass(frozen=True, eq=False)
class Fleet:
    """The buses with their `starts`, those who are `waiting` at each pickup, and the shelters' `room`.

    Where buses take the roads, `closed` names those that have no lane for them, here and in each method.
    """

    scenario: Scenario
    starts: tuple[Start, ...]
    waiting: tuple[Arrivals, ...]
    room: tuple[int, ...]
    closed: Roads = frozenset()
    _known: dict[Any, Any] = field(default_factory=dict, init=False)

    @cached_property
    def on_roads(self) -> bool:
        """Whether the buses take the roads, and not a table of times."""
        return self.scenario.bus_times is None and bool(self.starts and self.scenario.pickups)

    @cached_property
    def changing(self) -> bool:
        """Whether some road of theirs closes."""
        return self.on_roads and Drives.of(self.scenario).network.changing

    def without_a_lane(self, flow: Flow) -> Roads:
        """The roads that a flow reverses altogether."""
        if not (self.on_roads and flow.reversed):
            return frozenset()
        roads = self.scenario.roads_by_id
        return frozenset(x.road for x in flow.reversed if x.capacity == roads[str(x.road)].capacity)

    def relaxed(self, closed: Roads = frozenset()) -> BusProblem:
        """The problem that gives bounds: each drive is the quickest, and open for as long as any way is."""
        return self._problem(closed, relaxed=True)

    def problem(self, closed: Roads = frozenset()) -> BusProblem:
        """The problem on sensible ways, with detours as those close. Any tours for it can be driven."""
        all_the_same = not (self.changing or (self.on_roads and self.scenario.map))
        return self._problem(closed, relaxed=all_the_same)

    def _problem(self, closed: Roads, relaxed: bool) -> BusProblem:
        if (key := (closed, relaxed)) not in self._known:
            problem = BusProblem.driving(self.scenario, self.starts, lambda kind: self._table(kind, *key))
            self._known[key] = replace(problem, arrivals=self.waiting).fed_by(Flow(), self.room, rolling=True)
        found: BusProblem = self._known[key]
        return found

    def drives(self, vehicle: Vehicle, closed: Roads = frozenset(), **how: Any) -> Drives:
        """A vehicle's drives; `how` has further fields of `Drives`. Those that are alike are found once."""
        speed = max(speed_of(vehicle, False), speed_of(vehicle, True)) if self.changing else 1
        if (key := (vehicle.size, speed, closed, *sorted(how.items()))) not in self._known:
            quickest = Drives.of(self.scenario)
            closed = closed | self.closed | quickest.network.too_small(vehicle.size)
            drives = replace(quickest, closed=closed, speed=speed, **how)
            self._known[key] = self._known.setdefault(drives, quickest if drives == quickest else drives)
        found: Drives = self._known[key]
        return found

    @cached_property
    def _given_times(self) -> DriveTable:
        return DriveTable({} if self.scenario.bus_times is None else drive_times(self.scenario))

    def _sensible(self, vehicle: Vehicle, closed: Roads, **how: Any) -> Drives:
        return self.drives(vehicle, closed, careful=self.scenario.map is not None, **how)

    def _table(self, vehicle: Vehicle, closed: Roads, relaxed: bool) -> DriveTable:
        if not self.on_roads:
            return self._given_times
        quickest = (self.drives if relaxed else self._sensible)(vehicle, closed).times
        if not self.changing:
            return DriveTable(quickest)
        times, closing = {}, {}
        for drive in every_drive(self.scenario):
            pair = drive[0].label, drive[1].label
            if relaxed:
                lasting = self.drives(vehicle, closed, until=math.inf)
                last = self._last_start(lasting.way(drive[0].at, drive[1].at, drive[2]), lasting.speed)
                ways = [(quickest[pair], last)] if last >= 0 else []
            else:
                ways = [(choice.time, choice.last_start) for choice in self._choices(vehicle, closed, drive)]
            if ways:
                times[pair] = ways[0][0]
            if ways and ways[0][1] < math.inf:
                closing[pair] = ways
        return DriveTable(times, closing)

    def _choices(self, vehicle: Vehicle, closed: Roads, drive: Drive) -> Iterator[Choice]:
        """The sensible ways for a drive, each open for longer than the one before, and at last the one that
        is open for longest. If a later one is quicker, it is still allowed as long as the one before."""
        start, end, loaded = drive
        time: Time = 0
        open_until: Span = -1
        speed = speed_of(vehicle, loaded)
        lasting = self.drives(vehicle, closed, until=math.inf).way(start.at, end.at, loaded)
        closes = self._last_start(lasting, speed)
        for until in (0, *self._cutoffs):
            if until and (open_until >= closes or until <= open_until + time / speed):
                continue  # the last way does as well as any that arrives by then
            way = self._sensible(vehicle, closed, until=until).way(start.at, end.at, loaded)
            if way and (last := self._last_start(way, speed)) > open_until and last >= 0:
                time, open_until = max(time, way.time), last
                yield Choice(way, time, last)
        if lasting and closes > open_until and closes >= 0:
            yield Choice(lasting, max(time, lasting.time), closes)

    def bus_time(self, vehicle: Vehicle, closed: Roads, start: Place, end: Place) -> Span:
        """A vehicle's bus time between two places, while nothing has closed."""
        times = self._sensible(vehicle, closed).times if self.on_roads else self._given_times.times
        return times.get((start.label, end.label), math.inf)

    def _last_start(self, way: Way | None, speed: float) -> Span:
        if (key := (id(way), speed)) not in self._known:
            self._known[key] = way, -1 if way is None else way.last_start(speed)
        last: Span = self._known[key][1]
        return last

    def lanes_for(self, tours: Tours, closed: Roads = frozenset()) -> Roads:
        """The roads that must keep a lane, for these tours to take their quickest ways."""
        homes, lanes = self.relaxed(closed).fleet, set[RoadId]()
        for home, tour in zip(homes, tours, strict=False):
            drives = set(self.drives_of(self.starts[home], (load[:2] for load in tour)))
            lanes |= self.drives(self.starts[home].vehicle, closed).lanes_for(drives)
        return frozenset(lanes)

    def lanes_between(self, trips: Iterable[tuple[int, int]] | None = None, **how: Any) -> Roads:
        """The roads that must keep a lane, for buses to come to these (pickup, shelter) trips or to all, make
        them and come back by sensible ways. `how` has further fields of `Drives`."""
        if not self.on_roads:
            return frozenset()
        s, starts = self.scenario, {start.place for start in self.starts}
        pairs = (
            product(s.pickups, s.shelters)
            if trips is None
            else ((s.pickups[i], s.shelters[j]) for i, j in trips)
        )
        drives = {
            x for y, z in pairs for x in ((y, z, True), (z, y, False), *((d, y, False) for d in starts))
        }
        cutoffs = [0, math.inf] if self.changing else [0]
        kinds = product((start.vehicle for start in self.starts), cutoffs)
        ways = {self._sensible(kind, frozenset(), until=until, **how) for kind, until in kinds}
        return frozenset().union(*(way.lanes_for(drives) for way in ways))

    def drives_of(self, start: Start, trips: Iterable[tuple[int, int]]) -> Iterator[Drive]:
        """The drives of a bus that makes these (pickup, shelter) trips."""
        s, here = self.scenario, start.place
        for i, j in trips:
            yield here, s.pickups[i], False
            yield s.pickups[i], (here := s.shelters[j]), True

    def ways_of(self, start: Start, rides: Sequence[Ride], closed: Roads) -> list[Way | None]:
        """The ways of one bus, empty and loaded by turns. It leaves for each pickup as soon as it is free."""
        if not (rides and self.on_roads):
            return []
        times = [start.sets_off(self.scenario.pickups[rides[0].pickup].name)]
        times += [time for ride in rides for time in (ride.depart, ride.arrive)]
        drives = self.drives_of(start, (ride[:2] for ride in rides))
        return [self.way(start.vehicle, closed, drive, at) for drive, at in zip(drives, times, strict=False)]

    def way(self, vehicle: Vehicle, closed: Roads, drive: Drive, at: Span) -> Way | None:
        """The way of a bus that sets off at this time, as `problem` reckons it."""
        if not self.on_roads:
            return None
        if not self.changing:
            return self._sensible(vehicle, closed).way(drive[0].at, drive[1].at, drive[2])
        return next((x.way for x in self._choices(vehicle, closed, drive) if at <= x.last_start), None)

    def ways(self, vehicle: Vehicle, closed: Roads, drive: Drive) -> list[Way | None]:
        """All those of a drive, in the order that `problem` has them."""
        if not self.changing:
            return [self.way(vehicle, closed, drive, 0)]
        return [choice.way for choice in self._choices(vehicle, closed, drive)]

    @cached_property
    def _cutoffs(self) -> list[float]:
        """Some times by which roads close, evenly spread, and the end of time."""
        network = Drives.of(self.scenario).network
        times = {time for road in network.roads for _, time in road.hazard}.union(network.closes)
        closings = sorted({math.ceil(time) + 1 for time in times if time < math.inf})
        return [*closings[:: 1 + len(closings) // tuning.CUTOFFS], math.inf]
