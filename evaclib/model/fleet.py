"""The buses' side of a model: their problem under a lane plan, and their timetable on the real streets."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import Any

from evaclib.backend import tuning
from evaclib.driving import Drives, Pair, Way, drive_times, every_drive, leg, speed_of
from evaclib.problem import BusProblem, DriveTable, Start
from evaclib.quantities import Span, exact
from evaclib.results import Arrivals, Flow
from evaclib.scenario import Place, RoadId, Scenario, Vehicle
from evaclib.tours import Ride, Timetable, Tours

Roads = frozenset[RoadId]
Drive = tuple[Place, Place, bool]  # from, to, and whether it is loaded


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
        roads = self.scenario.roads_by_id if self.on_roads and flow.reversed else {}
        return frozenset(x.road for x in flow.reversed if roads and x.capacity == roads[str(x.road)].capacity)

    def relaxed(self, closed: Roads = frozenset()) -> BusProblem:
        """The problem that gives bounds: each drive is the quickest, and open for as long as any way is."""
        return self._problem(closed, careful=False, until=0)

    def problem(self, closed: Roads = frozenset(), until: float = 0) -> BusProblem:
        """The problem on sensible ways. Tours for it can be driven if those ways are open `until` the end.

        With no such time it takes the quickest of them, and hopes for a way round once that has closed.
        """
        return self._problem(closed, careful=True, until=until if self.changing else 0)

    def _problem(self, closed: Roads, careful: bool, until: float) -> BusProblem:
        careful = careful and self.on_roads and self.scenario.map is not None
        if (key := (closed, careful, until)) not in self._known:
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

    def _table(self, vehicle: Vehicle, closed: Roads, careful: bool, until: float) -> DriveTable:
        if not self.on_roads:
            return self._given_times
        drives = self.drives(vehicle, closed, careful=careful, until=until)
        if not self.changing:
            return DriveTable(drives.times)
        lasting = drives if until else self.drives(vehicle, closed, until=math.inf)
        last_start: dict[Pair, Span] = {}
        for start, end, loaded in every_drive(self.scenario):
            speed = speed_of(vehicle, loaded) if until else lasting.speed
            last = self._last_start(lasting.way(start.at, end.at, loaded), speed)
            last_start |= {(start.label, end.label): last} if last < math.inf else {}
        times = {pair: time for pair, time in drives.times.items() if last_start.get(pair, 0) >= 0}
        table = DriveTable(times, last_start)
        return self._back_in_time(vehicle, table, until) if until else table

    def bus_time(self, vehicle: Vehicle, closed: Roads, start: Place, end: Place) -> Span:
        """A vehicle's bus time between two places, while nothing has closed."""
        careful = self.scenario.map is not None
        times = (
            self.drives(vehicle, closed, careful=careful).times if self.on_roads else self._given_times.times
        )
        return times.get((start.label, end.label), math.inf)

    def _back_in_time(self, vehicle: Vehicle, table: DriveTable, until: float) -> DriveTable:
        """A bus problem cannot say that an empty drive closes. So a pickup closes with the drives to it, and
        one that closes much sooner than the others is not made."""
        times, last_start = dict(table.times), dict(table.last_start)
        for y in self.scenario.pickups:
            pairs = [(z.label, y.label) for z in self.scenario.shelters if (z.label, y.label) in times]
            there_by = {x: last_start.get(x, math.inf) + leg(vehicle, times[x], False) for x in pairs}
            enough = tuning.WAY_BACK * min(until, max(there_by.values(), default=0))
            closes = min((time for time in there_by.values() if time >= enough), default=math.inf)
            for pair in (pair for pair, time in there_by.items() if time < enough):
                del times[pair]
            for pair in ((y.label, z.label) for z in self.scenario.shelters if closes < math.inf):
                last_start[pair] = min(closes, last_start.get(pair, math.inf))
        return DriveTable(times, last_start)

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
        s, starts = self.scenario, {start.place for start in self.starts}
        pairs = (
            product(s.pickups, s.shelters)
            if trips is None
            else ((s.pickups[i], s.shelters[j]) for i, j in trips)
        )
        drives = {
            x for y, z in pairs for x in ((y, z, True), (z, y, False), *((d, y, False) for d in starts))
        }
        cutoffs = [0, math.inf][: 1 + self.changing] if self.on_roads else []
        kinds = product((start.vehicle for start in self.starts), cutoffs)
        ways = {self.drives(kind, careful=s.map is not None, until=until, **how) for kind, until in kinds}
        return frozenset().union(*(way.lanes_for(drives) for way in ways))

    def drives_of(self, start: Start, trips: Iterable[tuple[int, int]]) -> Iterator[Drive]:
        """The drives of a bus that makes these (pickup, shelter) trips."""
        s, here = self.scenario, start.place
        for i, j in trips:
            yield here, s.pickups[i], False
            yield s.pickups[i], (here := s.shelters[j]), True

    def way(self, vehicle: Vehicle, closed: Roads, drive: Drive, at: Span) -> Way | None:
        """The quickest of some sensible ways that are still open to a bus which sets off at this time."""
        (start, end, loaded), found = drive, []
        for until in (0, *self._cutoffs):
            drives = self.drives(vehicle, closed, careful=self.scenario.map is not None, until=until)
            way = drives.way(start.at, end.at, loaded)
            if way is None or not self.changing or at <= self._last_start(way, speed_of(vehicle, loaded)):
                found.append(way)
                if not until:
                    break
        return min(filter(None, found), key=lambda way: way.time, default=None)

    @cached_property
    def _cutoffs(self) -> list[float]:
        """Some times by which roads close, evenly spread, and the end of time."""
        if not self.changing:
            return []
        network = Drives.of(self.scenario).network
        times = {time for road in network.roads for _, time in road.hazard}.union(network.closes)
        closings = sorted({math.ceil(time) + 1 for time in times if time < math.inf})
        return [*closings[:: 1 + len(closings) // tuning.CUTOFFS], math.inf]

    def on_the_streets(self, problem: BusProblem, table: Timetable, closed: Roads) -> Timetable:
        """A timetable again, with each drive by the best `way` that is open when it begins."""
        s, done, taken = self.scenario, [list[Ride]() for _ in table], [0] * len(problem.pickups)
        for _, b, k in sorted((x.depart, b, k) for b, rides in enumerate(table) for k, x in enumerate(rides)):
            (i, j, people, *_), start = table[b][k], self.starts[problem.fleet[b]]
            pickup, shelter, taken[i] = s.pickups[i], s.shelters[j], taken[i] + people
            here = s.shelters[done[b][-1].shelter] if k else start.place
            free = done[b][-1].arrive if k else start.sets_off(pickup.name)
            comes = free + self._leg(start.vehicle, closed, (here, pickup, False), free)
            depart = max(comes, start.turns_at, problem.ready(i, taken[i]))
            arrive = depart + self._leg(start.vehicle, closed, (pickup, shelter, True), depart)
            in_time = all(t is None or arrive <= exact(t) for t in (shelter.closes, start.vehicle.until))
            done[b].append(Ride(i, j, people, depart, arrive if in_time else math.inf))
        return done

    def _leg(self, vehicle: Vehicle, closed: Roads, drive: Drive, at: Span) -> Span:
        way = self.way(vehicle, closed, drive, at)
        return math.inf if way is None else leg(vehicle, exact(way.time), drive[2])
