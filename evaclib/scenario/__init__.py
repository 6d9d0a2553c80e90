"""A scenario: the two-part network of the paper's Section 2, as frozen data.

Roads lead from sources to pickups (the paper's N1). Buses drive from depots to pickups and on to
shelters (N2). Times are in steps, capacities and counts in people.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from itertools import chain
from typing import Any

from evaclib import limits
from evaclib.errors import InputError, warn
from evaclib.quantities import brief, is_whole, whole
from evaclib.scenario.parts import (
    Departure,
    Depot,
    Junction,
    Map,
    Pickup,
    Place,
    Point,
    Polygon,
    Road,
    RoadId,
    Shelter,
    Size,
    Source,
    Turn,
    Vehicle,
)
from evaclib.scenario.validation import faults, on_the_roads

__all__ = [
    "Departure",
    "Depot",
    "Junction",
    "Map",
    "Pickup",
    "Place",
    "Point",
    "Polygon",
    "Road",
    "RoadId",
    "Scenario",
    "Shelter",
    "Size",
    "Source",
    "Turn",
    "Vehicle",
]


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
    fleet: tuple[Vehicle, ...] = ()
    departures: tuple[Departure, ...] = ()
    junctions: tuple[Junction, ...] = ()
    banned_turns: tuple[Turn, ...] = ()

    def __post_init__(self) -> None:
        for table in (*self.places, "roads", "fleet", "departures", "junctions", "banned_turns"):
            object.__setattr__(self, table, tuple(getattr(self, table)))
        for fault in faults(self):
            raise InputError(fault)
        self._forget_removed_stops()
        for table, rows in zip(("junctions", "banned_turns"), on_the_roads(self), strict=True):
            object.__setattr__(self, table, rows)
        if self.map and self.map.unrounded_times and not self.map.whole_times:
            whole_times = {road.id: road.time for road in self.roads}
            object.__setattr__(self, "map", replace(self.map, whole_times=whole_times))
        for what, count, most in (
            ("evacuees", self.evacuees, limits.PEOPLE),
            ("roads", len(self.roads), limits.ROADS),
            ("buses", self.buses, limits.BUSES),
            *((table, len(places), limits.PLACES) for table, places in self.places.items()),
        ):
            if count > most:
                raise InputError(f"the scenario has {count:,} {what}, and the limit is {most:,}")

    def _forget_removed_stops(self) -> None:
        stops = {place.name for place in (*self.depots, *self.pickups, *self.shelters)}
        named = chain(chain.from_iterable(self.bus_times or ()), *(row.stops or () for row in self.fleet))
        if gone := sorted(set(named) - stops):
            warn(f"{', '.join(gone)}: not a depot, pickup or shelter, so no bus drives there")
            times = self.bus_times and {k: t for k, t in self.bus_times.items() if stops.issuperset(k)}
            rows = (replace(x, stops=x.stops and tuple(y for y in x.stops if y in stops)) for x in self.fleet)
            object.__setattr__(self, "bus_times", times)
            object.__setattr__(self, "fleet", tuple(rows))

    def __getstate__(self) -> dict[str, Any]:
        """Copies and pickles leave out the indexes of the roads."""
        return {x.name: getattr(self, x.name) for x in fields(self)}

    def __repr__(self) -> str:
        sizes = {"evacuees": self.evacuees, "roads": len(self.roads), "buses": self.buses}
        sizes |= {table: len(places) for table, places in self.places.items()}
        return f"<Scenario {self.name}: " + ", ".join(f"{k} {n:,}" for k, n in sizes.items() if n) + ">"

    @property
    def places(self) -> dict[str, tuple[Place, ...]]:
        """The four tables of places, by name."""
        return {table: getattr(self, table) for table in ("sources", "pickups", "shelters", "depots")}

    @cached_property
    def roads_by_id(self) -> Mapping[str, Road]:
        """The roads, by their ids as text."""
        return {str(road.id): road for road in self.roads}

    @cached_property
    def roads_between(self) -> Mapping[tuple[str, str], Sequence[Road]]:
        """The roads, by (tail, head)."""
        found: dict[tuple[str, str], list[Road]] = {}
        for road in self.roads:
            found.setdefault((road.tail, road.head), []).append(road)
        return found

    @property
    def evacuees(self) -> int:
        """Everyone, at the sources and at the pickups."""
        return self.at_sources + sum(p.evacuees for p in self.pickups)

    @property
    def at_sources(self) -> int:
        """The evacuees who must leave by road."""
        return sum(s.evacuees for s in self.sources)

    @property
    def buses(self) -> int:
        """The size of the fleet."""
        return sum(row.buses for row in self.fleet or self.depots)

    @property
    def vehicles(self) -> tuple[Vehicle, ...]:
        """The fleet with its seats and stop times filled in; without one, a nameless row for each depot."""
        return tuple(
            replace(
                row,
                seats=row.seats or self.bus_capacity,
                boarding_time=self.boarding_time if row.boarding_time is None else row.boarding_time,
                unloading_time=self.unloading_time if row.unloading_time is None else row.unloading_time,
            )
            for row in self.fleet or [Vehicle("", depot.name, depot.buses) for depot in self.depots]
        )

    @property
    def features(self) -> frozenset[str]:
        """What it has beyond the paper's setting that needs format 2."""
        closing = [y.closes for y in self.pickups] + [z.closes for z in self.shelters]
        has = {
            "fleet": self.fleet,
            "departures": self.departures,
            "by_road": any(z.by_road for z in self.shelters),
            "closing stops": any(closing),
            "shut stops": 0 in closing,
            "closing roads": any(road.closes is not None for road in self.roads),
            "lanes": any(road.lanes or road.bus_time is not None for road in self.roads),
        }
        return frozenset(name for name, present in has.items() if present)

    @property
    def needs_format_3(self) -> bool:
        """Whether it uses any key of that format."""
        chart = self.map or Map()
        return bool(
            self.junctions
            or self.banned_turns
            or any(x.travel or x.closes is not None for x in self.sources)
            or any(y.candidate for y in self.pickups)
            or any(z.refuge or z.candidate or isinstance(z.by_road, str) for z in self.shelters)
            or any(x.height or x.width or x.weight for x in self.fleet)
            or any(r.travel or r.hazard or r.max_height or r.max_width or r.max_weight for r in self.roads)
            or chart.drive_on != "right"
            or any((chart.roundabouts, chart.origins, chart.single_lane, chart.hazard))
        )

    @property
    def rounded(self) -> bool:
        """Whether roads' times were rounded to whole steps, as on a map; rule 10 then applies."""
        return bool(self.map and self.map.unrounded_times)

    def mode(self, thing: Source | Road) -> str:
        """How a source's people travel, or whom a road serves: "drive" or "walk"."""
        return thing.travel or (self.map.travel if self.map else "drive")

    @cached_property
    def mixed(self) -> bool:
        """Whether some drive and others walk."""
        return len({self.mode(source) for source in self.sources}) > 1

    def takes(self, end: Pickup | Shelter, mode: str) -> bool:
        """Whether a route of this mode may end at a pickup or a shelter."""
        if isinstance(end, Shelter):
            return end.by_road in (True, mode)
        return mode == "walk" or not self.mixed

    def true_time(self, road: Road) -> float:
        """A road's time before rounding. If its `time` was changed since, that counts."""
        if self.map is None or self.map.whole_times.get(road.id, road.time) != road.time:
            return road.time
        time = self.map.unrounded_times.get(road.id, road.time)
        return time if abs(time - road.time) <= 1 else road.time

    def opposite(self, road: Road) -> Road | None:
        """The other direction of the same street, if evacuees may take it and it takes as long."""
        shapes = self.map.shapes if self.map else {}
        for other in self.roads_between.get((road.head, road.tail), ()):
            if other.capacity and other.travel == road.travel:
                as_long = abs(self.true_time(other) - self.true_time(road)) < 1e-9
                if as_long and shapes.get(other.id, ()) == shapes.get(road.id, ())[::-1]:
                    return other
        return None

    def clock(self, steps: float) -> str:
        """A time for people to read: hours:minutes:seconds where a step has a length, and else in steps."""
        if self.map is None:
            return brief(steps)
        minutes, seconds = divmod(round(steps * self.map.step_seconds), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"

    def departures_of(self, place: Source | Pickup) -> list[Departure]:
        """The rows of `departures` that serve a place. A name that is both means the source."""
        if isinstance(place, Pickup) and self.departures and any(s.name == place.name for s in self.sources):
            return []
        own = [row for row in self.departures if row.place == place.name]
        return own or [row for row in self.departures if row.place is None and isinstance(place, Source)]

    def with_buses(self, buses: int | None) -> Scenario:
        """This scenario with another fleet, shared in proportion among its depots or kinds of vehicle.

        Buses are dealt one at a time by the highest average (Sainte-Laguë), so that a larger fleet
        never leaves a depot with fewer.
        """
        if buses is None or (buses == self.buses and buses > 0):
            return self
        buses = whole("buses", buses, 1, limits.BUSES)
        if not self.depots:
            raise InputError("depots: the scenario has none, so there is nowhere to put the buses")
        table = "fleet" if self.fleet else "depots"
        rows = getattr(self, table)
        weights = [row.buses if self.buses else 1 for row in rows]
        claims = sorted(
            ((2 * k + 1) / weight, d)
            for d, weight in enumerate(weights)
            if weight
            for k in range(min(buses, (buses + len(weights)) * weight // sum(weights) + 1))
        )
        share = Counter(d for _, d in claims[:buses])
        dealt: dict[str, Any] = {table: [replace(row, buses=share[d]) for d, row in enumerate(rows)]}
        return replace(self, **dealt)

    def with_evacuees(self, evacuees: int | None) -> Scenario:
        """This scenario with another head count, shared among the same places in proportion.

        Pickup demands grow in the same proportion. Shelters keep their size.
        """
        if evacuees is None or evacuees == self.evacuees:
            return self
        unit = self.bus_capacity if self.full_loads else 1
        if not is_whole(evacuees) or evacuees % unit or not self.evacuees:
            raise InputError(f"evacuees cannot go from {self.evacuees} to {evacuees!r} in units of {unit}")
        counts, before, given = [], 0, 0
        for count in [s.evacuees for s in self.sources] + [p.evacuees for p in self.pickups]:
            before += count
            counts.append(evacuees // unit * before // self.evacuees * unit - given)
            given += counts[-1]
        sources = tuple(replace(s, evacuees=n) for s, n in zip(self.sources, counts, strict=False))
        now, then = sum(s.evacuees for s in sources), self.at_sources or 1
        pickups = tuple(
            replace(p, evacuees=n, demand=p.demand and -(-p.demand * now // then))
            for p, n in zip(self.pickups, counts[len(sources) :], strict=True)
        )
        return replace(self, sources=sources, pickups=pickups)
