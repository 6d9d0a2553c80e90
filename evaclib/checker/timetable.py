"""Rules 3, 4, 7 and 9: follows every bus, by a clock of the checker's own."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from functools import cache

from evaclib.checker.drives import Streets
from evaclib.checker.floats import before
from evaclib.checker.routes import Traffic
from evaclib.checker.verdict import Fault
from evaclib.quantities import exact, plain
from evaclib.results import Bus, Plan, Trip
from evaclib.scenario import Place, Scenario, Size, Vehicle

Problem = tuple[int, str]  # a rule, and how a trip breaks it
_ROUNDING = 5.01e-7  # the most that keeping six decimals changes a time by
_SINCE = {9: 2, 11: 3}  # the first format that has each rule
_HUGE = math.inf, math.inf, math.inf  # the size of a vehicle that any limit stops


def vehicles_of(scenario: Scenario, plan: Plan) -> list[Vehicle | None]:
    """Each bus's row of the fleet, if it has one. A depot's only row needs no naming."""
    rows = scenario.vehicles
    count = Counter(row.depot for row in rows)
    named = {(row.depot, row.name): row for row in rows}
    named |= {(row.depot, ""): row for row in rows if count[row.depot] == 1}
    return [named.get((bus.depot, bus.kind if scenario.fleet else "")) for bus in plan.buses]


def timetable(scenario: Scenario, plan: Plan, traffic: Traffic) -> Iterator[Fault]:
    """The faults in the buses' numbers, ways and times."""
    rows, clock = vehicles_of(scenario, plan), Timing(scenario, traffic)
    for row, sent in Counter(row for row, bus in zip(rows, plan.buses, strict=True) if bus.trips).items():
        if row and sent > row.buses:
            who = f"fleet {row.name}" if row.name else f"depot {row.depot}"
            yield Fault(3, f"{who} sends {sent} buses, but has {row.buses}", place=row.depot)
    for b, (bus, row) in enumerate(zip(plan.buses, rows, strict=True)):
        if row:
            yield from clock.tour(b, bus, row)
        elif bus.trips and bus.depot not in clock.depots:
            yield Fault(3, f"{bus.depot} is not a depot", b, place=bus.depot)
        elif bus.trips:
            text = f"bus {b + 1} is of the kind {bus.kind!r}, which is no row of the fleet at {bus.depot}"
            yield Fault(3, text, b, place=bus.depot)
    by_road = (run[1] for runs in traffic.sheltered.values() for run in runs)
    last, given = max((*(trip.arrive for trip in plan.trips), *by_road), default=0), plan.clearance_time
    if before(given, last) or before(last, given) or not math.isfinite(given):
        yield Fault(7, f"the clearance time is given as {given}, but the last arrival is {last}")


class Timing:
    """The time of each leg. In format 1, buses on the roads take the quickest, whatever the lanes."""

    def __init__(self, scenario: Scenario, traffic: Traffic) -> None:
        self.table, self.old = scenario.bus_times, traffic.flow.format == 1
        self.limited = bool(scenario.banned_turns) or any(not road.admits(_HUGE) for road in scenario.roads)
        self.depots = {d.name: d for d in scenario.depots}
        self.pickups = {y.name: y for y in scenario.pickups}
        self.shelters = {z.name: z for z in scenario.shelters}
        self.open = Streets(scenario, traffic.lanes)
        self.any = Streets(scenario, None)
        self.closing = any(road.closes is not None or road.hazard for road in scenario.roads)
        self._followed = cache(self.open.follow)

    def _follow(
        self, way: tuple[str, ...], start: str, end: str, since: float, speed: float, size: Size | None = None
    ) -> float | tuple[int, str]:
        """`Streets.follow`. Where nothing closes, the time and the speed make no difference to it."""
        return self._followed(tuple(way), start, end, *((since, speed) if self.closing else (0, 1)), size)

    def tour(self, b: int, bus: Bus, row: Vehicle) -> Iterator[Fault]:
        """The faults of one bus."""
        place: Place | None = self.depots[bus.depot]
        free = row.ready
        for k, trip in enumerate(bus.trips):
            for rule, problem in self._trip(row, place, free, trip):
                yield Fault(rule, f"bus {b + 1}, trip {k + 1} {problem}", b, k, since=_SINCE.get(rule, 1))
            place, free = self.shelters.get(trip.shelter), trip.arrive if math.isfinite(trip.arrive) else free

    def _trip(self, row: Vehicle, place: Place | None, free: float, trip: Trip) -> Iterator[Problem]:
        pickup, shelter = self.pickups.get(trip.pickup), self.shelters.get(trip.shelter)
        if pickup is None or shelter is None:
            yield 3, f"goes from {trip.pickup} to {trip.shelter}, not from pickup to shelter"
            return
        if not (math.isfinite(trip.depart) and math.isfinite(trip.arrive)):
            yield 4, f"has the times {trip.depart} and {trip.arrive}"
            return
        if place:
            yield from self._leg(row, place, pickup, trip, free, False)
        yield from self._leg(row, pickup, shelter, trip, trip.depart, True)
        for stop in (pickup, shelter):
            if row.stops is not None and stop.name not in row.stops:
                yield 8, f"calls at {stop.name}, which is not among the stops of {row.name}"
        for verb, time, limit, what in (
            ("departs", trip.depart, pickup.closes, f"pickup {pickup.name} closes at"),
            ("arrives", trip.arrive, shelter.closes, f"shelter {shelter.name} closes at"),
            ("arrives", trip.arrive, row.until, f"{row.name} runs only until"),
        ):
            if limit is not None and before(limit, time):
                yield 8, f"{verb} at {time}, but {what} {limit}"

    def _leg(
        self, row: Vehicle, a: Place, b: Place, trip: Trip, start: float, loaded: bool
    ) -> Iterator[Problem]:
        """A bus waits only before it departs, but one that names its way may be slower than that way."""
        way, end = (trip.to_shelter, trip.arrive) if loaded else (trip.to_pickup, trip.depart)
        speed = row.loaded_speed if loaded and row.loaded_speed else row.speed
        stop = exact((row.unloading_time if loaded else row.boarding_time) or 0)

        def wrong(drive: float, may_be_late: bool) -> str:
            if drive == math.inf:
                return f"needs the drive from {a.name} to {b.name}, which cannot be driven"
            time = Fraction(exact(drive), exact(speed))
            slack = _ROUNDING if speed != 1 and time * 10**6 % 1 else 0
            slack = _ROUNDING * (1 + 2 / speed) if self.table is None and drive % 1 else slack
            due = Fraction(start) + time + stop
            too_late = loaded and not may_be_late and before(due, end, slack)
            if not (before(end, due, slack) or too_late):
                return ""
            shown = plain(round(due, 6) if slack else exact(start) + time + stop)
            if loaded:
                return f"arrives at {end}, but the drive ends at {shown}"
            return f"departs at {end}, but cannot leave before {shown}"

        if self.table is not None:
            back = self.table.get((b.name, a.name), math.inf)
            if problem := wrong(self.table.get((a.name, b.name), back), False):
                yield 4, problem
        elif self.old and (problem := wrong(self.any.quickest(a.at, b.at), bool(way))):
            yield 4, problem
        elif self.old and not way:
            if problem := wrong(self.open.quickest(a.at, b.at), True):
                yield 9, f"{problem} on the lanes that are open to buses"
        elif not way and a.at != b.at:
            yield 9, f"does not name the junctions of its drive from {a.name} to {b.name}"
        elif isinstance(drive := self._follow(way or (a.at,), a.at, b.at, start, speed), tuple):
            yield drive[0], f"has a drive to {b.name} that {drive[1]}"
        elif problem := wrong(drive, True):
            yield 9, problem
        elif way and self.limited:
            if isinstance(drive := self._follow(way, a.at, b.at, start, speed, row.size), tuple):
                yield 11, f"has a drive to {b.name} that {drive[1]}"
            elif problem := wrong(drive, True):
                yield 11, f"{problem} on the roads that it may take"
