"""A scenario: the two-part network of the paper's Section 2, as frozen data.

Roads lead from sources to pickups (the paper's N1). Buses drive from depots to pickups and on to
shelters (N2). Times are in steps, capacities and counts in people.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from numbers import Integral, Real

from evaclib import limits
from evaclib.errors import InputError

Point = tuple[float, float]
RoadId = int | str


@dataclass(frozen=True, slots=True)
class Road:
    """One direction of a street: `capacity` people may enter it in a step, and take `time` steps."""

    id: RoadId
    tail: str
    head: str
    capacity: int
    time: int = 0
    reversible: bool = True
    name: str = ""


@dataclass(frozen=True)
class Place:
    """A named place. It stands at the junction of its own name, unless `junction` names another."""

    name: str
    _: KW_ONLY
    junction: str | None = None

    @property
    def at(self) -> str:
        """The junction where this place stands."""
        return self.name if self.junction is None else self.junction


@dataclass(frozen=True)
class Source(Place):
    """A place in the danger zone that `evacuees` people must leave by road."""

    evacuees: int


@dataclass(frozen=True)
class Pickup(Place):
    """A bus stop. It takes at most `demand` people from the roads, and has `evacuees` at time 0."""

    demand: int | None = None
    evacuees: int = 0


@dataclass(frozen=True)
class Shelter(Place):
    """A safe place for `capacity` people, or for any number."""

    capacity: int | None = None


@dataclass(frozen=True)
class Depot(Place):
    """Where `buses` buses stand at time 0."""

    buses: int


@dataclass(frozen=True)
class Map:
    """What a real map adds to a scenario. No solver reads it; pictures and reports do."""

    travel: str = "drive"
    step_seconds: float = 60
    geographic: bool = True  # positions are (longitude, latitude)
    shapes: Mapping[RoadId, tuple[Point, ...]] = field(default_factory=dict)  # of roads that bend
    unrounded_times: Mapping[RoadId, float] = field(default_factory=dict)  # in steps
    danger_zone: tuple[Point, ...] = ()  # its outline
    credit: str = ""


@dataclass(frozen=True, repr=False)
class Scenario:
    """An evacuation to plan. Building one validates it; `dataclasses.replace` makes a variant.

    `bus_times` maps (from, to) to a time. The way back takes as long unless it has its own entry, and
    an infinite time closes one direction. If it is None, buses take the quickest roads.
    """

    sources: tuple[Source, ...] = ()
    roads: tuple[Road, ...] = ()
    pickups: tuple[Pickup, ...] = ()
    shelters: tuple[Shelter, ...] = ()
    depots: tuple[Depot, ...] = ()
    bus_times: Mapping[tuple[str, str], float] | None = None
    bus_capacity: int = 1
    full_loads: bool = False
    boarding_time: float = 0
    unloading_time: float = 0
    zones: frozenset[str] = frozenset()  # junctions where a route may start or end, but not pass
    positions: Mapping[str, Point] = field(default_factory=dict)  # of junctions and places, for drawing
    map: Map | None = None
    name: str = field(default="scenario", compare=False)
    notes: tuple[str, ...] = field(default=(), compare=False)  # what was assumed, invented or left out

    def __post_init__(self) -> None:
        for table in ("sources", "roads", "pickups", "shelters", "depots"):
            object.__setattr__(self, table, tuple(getattr(self, table)))
        for fault in (*_bad_numbers(self), *_bad_names(self)):
            raise InputError(fault)
        for what, count, most in (
            ("evacuees", self.evacuees, limits.PEOPLE),
            ("roads", len(self.roads), limits.ROADS),
            ("buses", self.buses, limits.BUSES),
            *((table, len(places), limits.PLACES) for table, places in self.places.items()),
        ):
            if count > most:
                raise InputError(f"the scenario has {count:,} {what}, and the limit is {most:,}")

    def __repr__(self) -> str:
        sizes = {"evacuees": self.evacuees, "roads": len(self.roads), "buses": self.buses}
        sizes |= {table: len(places) for table, places in self.places.items()}
        return f"<Scenario {self.name}: " + ", ".join(f"{k} {n:,}" for k, n in sizes.items() if n) + ">"

    @property
    def places(self) -> dict[str, tuple[Place, ...]]:
        """The four tables of places, by name."""
        return {table: getattr(self, table) for table in ("sources", "pickups", "shelters", "depots")}

    @property
    def evacuees(self) -> int:
        """Everyone, at the sources and at the pickups."""
        return sum(s.evacuees for s in self.sources) + sum(p.evacuees for p in self.pickups)

    @property
    def buses(self) -> int:
        """The size of the fleet."""
        return sum(depot.buses for depot in self.depots)

    def with_buses(self, buses: int | None) -> Scenario:
        """This scenario with another fleet, shared among the depots in proportion to what they have.

        Buses are dealt one at a time by the highest average (Sainte-Laguë), so that a larger fleet
        never leaves a depot with fewer.
        """
        if buses is None or (buses == self.buses and buses > 0):
            return self
        if not _is_count(buses) or not 1 <= buses <= limits.BUSES:
            raise InputError(f"buses must be a whole number from 1 to {limits.BUSES:,}, not {buses!r}")
        if not self.depots:
            raise InputError("depots: the scenario has none, so there is nowhere to put the buses")
        weights = [depot.buses if self.buses else 1 for depot in self.depots]
        claims = sorted(
            ((2 * k + 1) / weight, d)
            for d, weight in enumerate(weights)
            if weight
            for k in range(min(buses, (buses + len(weights)) * weight // sum(weights) + 1))
        )
        share = Counter(d for _, d in claims[:buses])
        return replace(self, depots=tuple(replace(x, buses=share[d]) for d, x in enumerate(self.depots)))

    def with_evacuees(self, evacuees: int | None) -> Scenario:
        """This scenario with another head count, shared among the same places in proportion.

        Pickup demands grow in the same proportion. Shelters keep their size.
        """
        if evacuees is None or evacuees == self.evacuees:
            return self
        unit = self.bus_capacity if self.full_loads else 1
        if not _is_count(evacuees) or evacuees % unit or not self.evacuees:
            raise InputError(f"evacuees cannot go from {self.evacuees} to {evacuees!r} in units of {unit}")
        counts, before, given = [], 0, 0
        for count in [s.evacuees for s in self.sources] + [p.evacuees for p in self.pickups]:
            before += count
            counts.append(evacuees // unit * before // self.evacuees * unit - given)
            given += counts[-1]
        sources = tuple(replace(s, evacuees=n) for s, n in zip(self.sources, counts, strict=False))
        now, then = sum(s.evacuees for s in sources), sum(s.evacuees for s in self.sources) or 1
        pickups = tuple(
            replace(p, evacuees=n, demand=p.demand and -(-p.demand * now // then))
            for p, n in zip(self.pickups, counts[len(sources) :], strict=True)
        )
        return replace(self, sources=sources, pickups=pickups)


def _is_count(value: object) -> bool:
    if type(value) is int:  # the usual case, and much quicker to tell
        return value >= 0
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 0


def _bad_numbers(s: Scenario) -> Iterator[str]:
    counts: list[tuple[str, object]] = [("bus_capacity", s.bus_capacity)]
    counts += [(f"source {x.name}: evacuees", x.evacuees) for x in s.sources]
    counts += [(f"pickup {x.name}: evacuees", x.evacuees) for x in s.pickups]
    counts += [(f"pickup {x.name}: demand", x.demand) for x in s.pickups if x.demand is not None]
    counts += [(f"shelter {x.name}: capacity", x.capacity) for x in s.shelters if x.capacity is not None]
    counts += [(f"depot {x.name}: buses", x.buses) for x in s.depots]
    for road in s.roads:
        if not (_is_count(road.capacity) and _is_count(road.time)):
            where = f"road {road.id} ({road.tail} to {road.head})"
            counts += [(f"{where}: capacity", road.capacity), (f"{where}: time", road.time)]
        elif road.time > limits.ROAD_TIME:
            yield f"road {road.id}: time is {road.time:,} steps, and the limit is {limits.ROAD_TIME:,}"
    for where, count in counts:
        if not _is_count(count):
            yield f"{where} must be a whole number, 0 or more, not {count!r}"
    if s.bus_capacity == 0:
        yield "bus_capacity must be at least 1"
    times = [("boarding_time", s.boarding_time), ("unloading_time", s.unloading_time)]
    times += [(f"bus time from {a} to {b}", t) for (a, b), t in (s.bus_times or {}).items() if t != math.inf]
    for where, time in times:
        if isinstance(time, bool) or not isinstance(time, Real) or not 0 <= time <= limits.BUS_TIME:
            yield f"{where} must be a number from 0 to {limits.BUS_TIME:,}, not {time!r}"


def _bad_names(s: Scenario) -> Iterator[str]:
    names = {table: [place.name for place in places] for table, places in s.places.items()}
    for table, column in (names | {"roads": [str(road.id) for road in s.roads]}).items():
        for name, count in Counter(column).items():
            if not isinstance(name, str) or not name:
                yield f"{table}: a name must be text, not {name!r}"
            elif count > 1:
                yield f"{table}: {name} appears {count} times; each row needs its own name or id"
    for pickup in s.pickups:
        if pickup.demand is not None and not s.sources:
            yield (
                f"pickup {pickup.name}: demand limits who comes by road, and there are no sources; "
                "use evacuees for people who are at the pickup already"
            )
    stops = {*names["depots"], *names["pickups"], *names["shelters"]}
    for pair in s.bus_times or {}:
        for name in pair:
            if name not in stops:
                yield f"bus time from {pair[0]} to {pair[1]}: {name} is not a depot, pickup or shelter"
    junctions = {road.tail for road in s.roads} | {road.head for road in s.roads}
    ends = junctions | {pickup.at for pickup in s.pickups}
    for source in s.sources:
        if source.evacuees and source.at not in ends:
            yield f"source {source.name}: no road starts or ends at {source.at}"
