"""Problem 2, the bus problem, as every method sees it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, cached_property, partial
from itertools import chain
from typing import NamedTuple

from evaclib.driving import drive_times, leg
from evaclib.quantities import Span, Time, exact
from evaclib.results import Arrivals, Flow
from evaclib.scenario import Place, Scenario, Vehicle

BusTimes = Mapping[tuple[str, str], Span]
Matrix = tuple[tuple[Span, ...], ...]


class Start(NamedTuple):
    """Where and when the buses of a row of the fleet are free.

    In mid-course they may be `heading` for a pickup, and can then set off for another only from `turns_at`.
    """

    vehicle: Vehicle
    place: Place
    ready: Span
    heading: str = ""
    turns_at: Span = 0

    @classmethod
    def of(cls, vehicle: Vehicle, scenario: Scenario) -> Start:
        """At the depot, when the row says."""
        depot = next(depot for depot in scenario.depots if depot.name == vehicle.depot)
        return cls(vehicle, depot, exact(vehicle.ready))

    def sets_off(self, pickup: str) -> Span:
        """When its drive to a pickup can begin."""
        return self.ready if pickup == self.heading else max(self.ready, self.turns_at)


class DriveTable(NamedTuple):
    """A vehicle's bus times by the stops' labels.

    A drive whose roads close has a (time, last start) for each of its ways, in the order of `Kind`.
    """

    times: BusTimes
    closing: Mapping[tuple[str, str], Sequence[tuple[Time, Span]]] = {}

    def ways(self, start: Place, end: Place) -> Sequence[tuple[Span, Span]]:
        """Those of any drive. One that cannot be made takes for ever."""
        pair = start.label, end.label
        return self.closing.get(pair) or [(self.times.get(pair, math.inf), math.inf)]


class Ways(NamedTuple):
    """One way for each drive [from][to]: how long it takes, and the last moment to set off on it."""

    time: Matrix
    last_start: Matrix


@dataclass(frozen=True, repr=False)
class Kind:
    """A kind of vehicle. A drive that it cannot make, or a stop that it may not use, takes `math.inf`.

    Where roads close, travel times depend on the time: a bus takes the first of its ways that is still open.
    Each is no quicker than the one before, so to set off sooner never hurts. `out` and `back` are then the
    first ways' times, and `latest` is the last ways' end, which is all that a bound needs to know.
    """

    seats: int
    least: int  # the fewest people that it may carry
    out: Matrix
    back: Matrix
    latest: Matrix | None = None  # latest[i][j]: the last departure that closing times and its shift allow
    ways_out: tuple[Ways, ...] = ()
    ways_back: tuple[Ways, ...] = ()

    def last_departure(self, pickup: int, shelter: int) -> Span:
        """When it must have left on this trip."""
        return self.latest[pickup][shelter] if self.latest else math.inf

    def time_out(self, pickup: int, shelter: int, at: Span) -> Span:
        """How long a trip takes that departs at this time."""
        return _time(self.ways_out, pickup, shelter, at) if self.ways_out else self.out[pickup][shelter]

    def time_back(self, shelter: int, pickup: int, at: Span) -> Span:
        """How long an empty drive takes that begins at this time."""
        return _time(self.ways_back, shelter, pickup, at) if self.ways_back else self.back[shelter][pickup]

    def depart_by(self, pickup: int, shelter: int, due: Span) -> Span:
        """The last departure of a trip that is to end when it is `due`."""
        if self.ways_out:
            return _last_start(self.ways_out, pickup, shelter, due)
        return min(due - self.out[pickup][shelter], self.last_departure(pickup, shelter))

    def free_by(self, shelter: int, pickup: int, due: Span) -> Span:
        """When it must be free at a shelter, to leave a pickup when it is `due`."""
        if self.ways_back:
            return _last_start(self.ways_back, shelter, pickup, due)
        return due - self.back[shelter][pickup]

    def changed(self, loaded: Callable[[Matrix], Matrix], empty: Callable[[Matrix], Matrix]) -> Kind:
        """This kind with all its tables changed: those of the trips, and those of the drives back."""
        return replace(
            self,
            out=loaded(self.out),
            back=empty(self.back),
            latest=self.latest and loaded(self.latest),
            ways_out=tuple(Ways(*map(loaded, ways)) for ways in self.ways_out),
            ways_back=tuple(Ways(*map(empty, ways)) for ways in self.ways_back),
        )

    def never_closing(self, way: int = 0) -> Kind:
        """This kind if nothing closed, and it kept to its first ways (0) or its last (-1)."""
        out = self.ways_out[way].time if way and self.ways_out else self.out
        back = self.ways_back[way].time if self.ways_back else self.back
        return Kind(self.seats, self.least, out, back)


def _time(choices: Sequence[Ways], start: int, end: int, at: Span) -> Span:
    return next((time[start][end] for time, last in choices if at <= last[start][end]), math.inf)


def _last_start(choices: Sequence[Ways], start: int, end: int, due: Span) -> Span:
    ways = [(time[start][end], last[start][end]) for time, last in choices]
    return max((min(due - time, last) for time, last in ways if time < math.inf), default=-math.inf)


@dataclass(frozen=True, repr=False)
class BusProblem:
    """Who waits where, and how long each drive takes. Pickups i, shelters j and depots d count from 0.

    Times are exact (int or Fraction), or `math.inf`. `start` and `back` include the boarding time, and
    `out` the unloading time.

    With a fleet table, each of its rows counts as a depot. If the buses differ or stops close, `kind(b)`
    has bus b's own seats and times; `capacity`, `out` and `back` are then the best of any bus.
    """

    pickups: tuple[str, ...]
    shelters: tuple[str, ...]
    depots: tuple[str, ...]
    fleet: tuple[int, ...]  # the depot of each bus
    people: tuple[int, ...]  # at each pickup, in the end
    room: tuple[int, ...]  # in each shelter, for people
    capacity: int  # of a bus
    full_loads: bool  # every trip carries `capacity`
    start: Matrix  # start[d][i], the paper's τ_di
    out: Matrix  # out[i][j], the paper's τ_ij
    back: Matrix  # back[j][i]
    arrivals: tuple[Arrivals, ...]  # when the people of each pickup may leave, in steps
    step: int = 1  # the length of a step in this problem's times
    mixed: tuple[Kind, ...] = ()  # the kinds of vehicle, unless the fields above say it all
    mixed_at: tuple[int, ...] = ()  # which of them stands at each depot

    @classmethod
    def of(cls, scenario: Scenario, flow: Flow | None = None, rolling: bool = False) -> BusProblem:
        """The bus problem of a scenario; see `after` for the `flow`."""
        table, starts = DriveTable(drive_times(scenario)), [Start.of(x, scenario) for x in scenario.vehicles]
        return cls.driving(scenario, starts, lambda _: table).after(scenario, flow or Flow(), rolling)

    @classmethod
    def driving(
        cls, scenario: Scenario, starts: Sequence[Start], table_of: Callable[[Vehicle], DriveTable]
    ) -> BusProblem:
        """The problem with its buses and their times, and as yet no people and no room."""
        s = scenario
        _, pickups, shelters, _ = (tuple(p.name for p in table) for table in s.places.values())
        alike = [replace(start.vehicle, name="", depot="", buses=0, ready=0) for start in starts]
        number = {kind: k for k, kind in enumerate(dict.fromkeys(alike))}
        tables = {kind: table_of(kind) for kind in number or [Vehicle("", "", seats=s.bus_capacity)]}
        first = tuple(_first_legs(x, tables[kind], s.pickups) for x, kind in zip(starts, alike, strict=True))
        fleet = tuple(d for d, start in enumerate(starts) for _ in range(start.vehicle.buses))
        depots = tuple(start.vehicle.depot for start in starts)
        soonest = min((t for row in first for t in row), default=0)
        kinds = [_kind(s, table, kind, soonest) for kind, table in tables.items()]
        empty = cls(pickups, shelters, depots, fleet, (), (), 1, False, first, (), (), ())
        return empty.with_kinds(kinds, [number[kind] for kind in alike])

    def after(self, scenario: Scenario, flow: Flow, rolling: bool) -> BusProblem:
        """This problem for a scenario's own people and room, `fed_by` a flow."""
        everyone = scenario.evacuees
        room = [everyone if z.capacity is None else min(z.capacity, everyone) for z in scenario.shelters]
        waiting = tuple(Arrivals.ready(scenario, y) for y in scenario.pickups)
        return replace(self, arrivals=waiting).fed_by(flow, room, rolling)

    def fed_by(self, flow: Flow, room: Iterable[int], rolling: bool) -> BusProblem:
        """This problem with the people whom a flow brings too. Unless `rolling`, nobody leaves before Ω, when
        the last has come. Those who go straight to a shelter use up its `room`."""
        runs = {name: curve.runs for name, curve in zip(self.pickups, self.arrivals, strict=True)}
        left = dict(zip(self.shelters, map(int, room), strict=True))
        for route in flow.routes:
            if route.shelter:
                left[route.shelter] -= route.people
            else:
                runs[route.pickup].append((route.first + route.time, route.last + route.time, route.rate))
        arrivals = tuple(map(Arrivals.of, runs.values()))
        people = tuple(curve.totals[-1] for curve in arrivals)
        if not rolling:
            omega = max([flow.collection_time, *(curve.times[-1] for curve in arrivals)])
            arrivals = tuple(Arrivals.of([(omega, omega, n)]) for n in people)
        usable = tuple(n // self.least * self.least for n in left.values())
        return replace(self, people=people, arrivals=arrivals, room=usable)

    def with_kinds(self, kinds: Sequence[Kind], at: Sequence[int]) -> BusProblem:
        """This problem with these kinds of vehicle, of which depot d has number `at[d]`."""
        capacity, simple = max(kind.seats for kind in kinds), len(kinds) == 1 and not kinds[0].latest
        return replace(
            self,
            capacity=capacity,
            full_loads=all(kind.least == capacity for kind in kinds),
            out=_each(min, [kind.out for kind in kinds]),
            back=_each(min, [kind.back for kind in kinds]),
            mixed=() if simple else tuple(kinds),
            mixed_at=() if simple else tuple(at),
        )

    def __repr__(self) -> str:
        return (
            f"<BusProblem: pickups {len(self.pickups)}, shelters {len(self.shelters)}, "
            f"buses {self.buses}, busloads {sum(self.loads)}>"
        )

    @property
    def buses(self) -> int:
        """The size of the fleet."""
        return len(self.fleet)

    @cached_property
    def kinds(self) -> tuple[Kind, ...]:
        """The kinds of vehicle; in the paper's setting there is one."""
        return self.mixed or (Kind(self.capacity, self.least, self.out, self.back),)

    @property
    def kind_at(self) -> tuple[int, ...]:
        """For each depot, the number of its kind."""
        return self.mixed_at or (0,) * len(self.depots)

    def kind(self, bus: int) -> Kind:
        """The seats and times of one bus."""
        return self.mixed[self.mixed_at[self.fleet[bus]]] if self.mixed else self.kinds[0]

    @cached_property
    def loads(self) -> tuple[int, ...]:
        """The fewest trips that empty each pickup: the paper's l_i."""
        return tuple(-(-people // self.capacity) for people in self.people)

    @cached_property
    def trips(self) -> int:
        """About how many trips a plan has: the `loads`, if a bus had the fleet's mean size."""
        seats = sum(self.kind(b).seats for b in range(self.buses)) // max(1, self.buses) or self.capacity
        return sum(-(-people // seats) for people in self.people)

    @property
    def least(self) -> int:
        """No trip carries fewer people than this."""
        return self.capacity if self.full_loads else 1

    @property
    def timed(self) -> bool:
        """Whether some trip has a last departure."""
        return any(kind.latest for kind in self.mixed)

    def ready(self, pickup: int, people: int) -> int:
        """When that many people, counted from the first, may leave a pickup."""
        return self.arrivals[pickup].when(people) * self.step

    @cached_property
    def gradual(self) -> bool:
        """Whether some pickup's people become ready at different times."""
        return any(self.ready(i, 1) != self.ready(i, n) for i, n in enumerate(self.people))

    @cached_property
    def opens(self) -> tuple[int, ...]:
        """When the first trip could leave each pickup, if a bus were there."""
        return tuple(self.ready(i, self.least) if people else 0 for i, people in enumerate(self.people))

    @cached_property
    def closes(self) -> Span:
        """A time by which every plan has ended, because all has closed."""
        if not all(kind.latest for kind in self.kinds):
            return math.inf
        tables = (ways for kind in self.kinds for ways in kind.ways_out or [(kind.out, kind.latest or ())])
        trips = (trip for time, last in tables for trip in zip(chain(*time), chain(*last), strict=True))
        return max((last + time for time, last in trips if time < math.inf), default=0)

    @cached_property
    def first(self) -> Matrix:
        """first[d][i]: the earliest departure from pickup i, max(Ω, τ_di) under the paper's dispatch."""
        return tuple(tuple(map(max, row, self.opens)) for row in self.start)

    @property
    def rows_of_times(self) -> Matrix:
        """The rows of `start`, and of each kind's `out`, `back` and further ways."""
        tables = [self.start]
        for kind in self.kinds:
            tables += [kind.out, kind.back, *(ways.time for ways in kind.ways_out[1:] + kind.ways_back[1:])]
        return tuple(chain(*tables))

    def with_times(self, change: Callable[[Time], Time], step: int) -> BusProblem:
        """This problem with every finite time changed by a function, and a step to match."""

        def changed(matrix: Matrix) -> Matrix:
            return tuple(tuple(t if isinstance(t, float) else change(t) for t in row) for row in matrix)

        kinds = [kind.changed(changed, changed) for kind in self.kinds]
        return replace(self, start=changed(self.start), step=step).with_kinds(kinds, self.kind_at)

    def in_ticks(self, waits: bool = False) -> tuple[BusProblem, Fraction]:
        """This problem in the longest unit that makes every time whole, and the length of that tick.

        Some best plan ends on a whole tick. With `waits`, or if anyone arrives late, a step is whole too.
        """
        times = set[Span]().union(*self.rows_of_times) - {math.inf}
        waits = waits or any(curve.times[-1] > 0 for curve in self.arrivals)
        ratios = [t.as_integer_ratio() for t in times | {self.step * waits}]
        scale = math.lcm(*{below for _, below in ratios})
        common = math.gcd(*(above * (scale // below) for above, below in ratios)) or 1
        if scale == common == 1 and not self.timed:
            return self, Fraction(1)
        step = self.step * scale // common if waits else 1
        ticked = self.with_times(lambda t: t.numerator * scale // (t.denominator * common), step)
        return ticked, Fraction(common, scale)


def _legs(
    vehicle: Vehicle, drive: BusTimes, starts: Sequence[Place], ends: Sequence[Place], loaded: bool
) -> Matrix:
    allowed = [b.label if vehicle.stops is None or b.name in vehicle.stops else "" for b in ends]
    plainly = leg(vehicle, 0, loaded) == 0 and (vehicle.speed, vehicle.loaded_speed or 1) == (1, 1)
    rows = ([drive.get((a, b), math.inf) for b in allowed] for a in [start.label for start in starts])
    timed = cache(partial(leg, vehicle, loaded=loaded))
    return tuple(tuple(row if plainly else map(timed, row)) for row in rows)


def _ways(
    vehicle: Vehicle, table: DriveTable, starts: Sequence[Place], ends: Sequence[Place], loaded: bool
) -> list[Ways]:
    """Everyone's first ways, then their second, and so on. A drive that has no more repeats its last."""
    found, drives = [], [[table.ways(a, b) for b in ends] for a in starts]
    for k in range(max((len(ways) for row in drives for ways in row), default=1)):
        chosen = [[ways[min(k, len(ways) - 1)] for ways in row] for row in drives]
        times = {
            (a.label, b.label): time
            for a, row in zip(starts, chosen, strict=True)
            for b, (time, _) in zip(ends, row, strict=True)
        }
        last_start = tuple(tuple(last for _, last in row) for row in chosen)
        found.append(Ways(_legs(vehicle, times, starts, ends, loaded), last_start))
    return found


def _first_legs(start: Start, table: DriveTable, pickups: Sequence[Place]) -> tuple[Span, ...]:
    """When a bus could first leave each pickup."""
    ways, first = _ways(start.vehicle, table, [start.place], pickups, loaded=False), []
    for i, pickup in enumerate(pickups):
        sets_off = start.sets_off(pickup.name)
        first.append(max(sets_off + _time(ways, 0, i, sets_off), start.turns_at))
    return tuple(first)


def _kind(scenario: Scenario, table: DriveTable, vehicle: Vehicle, soonest: Span) -> Kind:
    """A vehicle's drives, in a problem where no trip departs before `soonest`."""
    s, seats = scenario, vehicle.seats or 1
    least = seats if s.full_loads else 1
    limits = (vehicle.until, *(y.closes for y in s.pickups), *(z.closes for z in s.shelters))
    if not table.closing and all(time is None for time in limits):
        out = _legs(vehicle, table.times, s.pickups, s.shelters, True)
        return Kind(seats, least, out, _legs(vehicle, table.times, s.shelters, s.pickups, False))

    loaded = [
        _in_hours(s, vehicle, ways, soonest) for ways in _ways(vehicle, table, s.pickups, s.shelters, True)
    ]
    empty = _ways(vehicle, table, s.shelters, s.pickups, False)
    out, latest = _each(min, [x.time for x in loaded]), _each(max, [x.last_start for x in loaded])
    kind = Kind(seats, least, out, empty[0].time)
    way_back_closes = any(last < math.inf for last in chain(*empty[0].last_start))
    if len(loaded) > 1 or way_back_closes:
        return replace(kind, latest=latest, ways_out=tuple(loaded), ways_back=tuple(empty))
    only_shut = not any(soonest <= last < math.inf for last in chain(*latest))
    return kind if only_shut else replace(kind, latest=latest)


def _in_hours(scenario: Scenario, vehicle: Vehicle, trips: Ways, soonest: Span) -> Ways:
    """The trips within the stops' hours and the vehicle's shift. Those that close too soon are not made."""

    def limit(time: float | None) -> Span:
        return math.inf if time is None else exact(time)

    arrive_by = [min(limit(vehicle.until), limit(shelter.closes)) for shelter in scenario.shelters]
    times, last_starts = [], []
    for pickup, row, on_the_road in zip(scenario.pickups, *trips, strict=True):
        leave_by = limit(pickup.closes)
        lasts = [
            min(leave_by, due - time, last) if time < math.inf else -1
            for time, last, due in zip(row, on_the_road, arrive_by, strict=True)
        ]
        times.append(tuple(t if last >= soonest else math.inf for t, last in zip(row, lasts, strict=True)))
        last_starts.append(tuple(lasts))
    return Ways(tuple(times), tuple(last_starts))


def _each(choose: Callable[..., Span], matrices: Sequence[Matrix]) -> Matrix:
    """The `min` or `max` of some matrices, entry by entry."""
    if len(matrices) == 1:
        return matrices[0]
    return tuple(tuple(map(choose, *rows)) for rows in zip(*matrices, strict=True))


def in_steps(ticks: Span, tick: Fraction) -> Span:
    """A time in ticks, back in the scenario's steps."""
    return ticks if ticks == math.inf else exact(Fraction(ticks) * tick)
