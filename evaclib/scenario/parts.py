"""What a scenario is made of: its roads, places, vehicles, departure curves and map."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, InitVar, dataclass, field
from fractions import Fraction
from typing import Any

Point = tuple[float, float]
Polygon = tuple[tuple[Point, ...], ...]  # its outline, then its holes
RoadId = int | str
MODES = ("drive", "walk")
Size = tuple[float, float, float]  # height and width in metres, and weight in tonnes

# Assumed sizes of a loaded vehicle with up to so many seats: a car, a minibus, a midibus and a city bus.
SIZES: dict[float, Size] = {8: (2, 2, 2.5), 20: (2.8, 2.1, 5), 35: (3, 2.4, 10), math.inf: (3.3, 2.55, 18)}


@dataclass(frozen=True, slots=True)
class Road:
    """One direction of a street: `capacity` people may enter it in a step, and take `time` steps.

    With `lanes`, it turns whole lanes only. Nobody is on it after it `closes`. A road for buses alone has
    no capacity but a lane. No bus on it exceeds `max_height`, `max_width` or `max_weight`.

    `hazard` lists (share of the way, time): when the hazard reaches that point of the road.
    """

    id: RoadId
    tail: str
    head: str
    capacity: int
    time: int = 0
    reversible: bool = True
    name: str = ""
    lanes: int | None = None
    closes: float | None = None
    bus_time: float | None = None  # if buses are not as quick as evacuees; infinite if closed to them
    along: RoadId | None = None  # a road for buses alone may be a stretch of this one, and share its lanes
    busy: InitVar[object] = ()  # these two were released by mistake; they are accepted, and mean nothing
    kept: InitVar[object] = False
    travel: str | None = None  # where there are both modes: "walk" for the walkers' roads
    max_height: float | None = None
    max_width: float | None = None
    max_weight: float | None = None
    hazard: tuple[tuple[float, float], ...] = ()

    def admits(self, size: Size) -> bool:
        """Whether a vehicle of this size may pass."""
        limits = self.max_height, self.max_width, self.max_weight
        return all(limit is None or need <= limit for need, limit in zip(size, limits, strict=True))

    def last_entry(self, duration: float, backwards: bool = False) -> float:
        """When someone who takes this long must have entered, to pass each point before the `hazard`.

        >>> Road(1, "a", "b", 5, hazard=((0, 9), (0.5, 10))).last_entry(duration=4)
        8.0
        """
        ahead = ((1 - share if backwards else share, time) for share, time in self.hazard)
        return min((time - share * duration for share, time in ahead), default=math.inf)

    def width(self, lanes: int) -> int:
        """The capacity of so many lanes; without `lanes`, each unit of capacity is one."""
        return self.capacity * lanes // self.lanes if self.lanes else lanes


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

    @property
    def label(self) -> str:
        """Its kind and name, as in "depot d". Places of two kinds may share a name, but never this."""
        return f"{type(self).__name__.lower()} {self.name}"


@dataclass(frozen=True)
class Source(Place):
    """A place in the danger zone that `evacuees` people must leave by road.

    They `travel` as the scenario does, unless this says "drive" or "walk". Nobody leaves after it `closes`.
    """

    evacuees: int
    travel: str | None = None
    closes: float | None = None


@dataclass(frozen=True)
class Pickup(Place):
    """A bus stop. It takes at most `demand` people from the roads, and has `evacuees` of its own.

    Those are there at time 0, unless it has `departures`. No bus leaves it after it `closes`.
    `choose_sites` may leave a `candidate` shut.
    """

    demand: int | None = None
    evacuees: int = 0
    closes: float | None = None
    candidate: bool = False


@dataclass(frozen=True)
class Shelter(Place):
    """A safe place for `capacity` people, or for any number. Nobody arrives after it `closes`.

    With `by_road`, people may also come straight from a source, with no bus: anyone, or only those who
    "drive" or "walk". A `refuge` stays safe inside the hazard. `choose_sites` may leave a `candidate` shut.
    """

    capacity: int | None = None
    by_road: bool | str = False
    closes: float | None = None
    refuge: bool = False
    candidate: bool = False


@dataclass(frozen=True)
class Depot(Place):
    """Where `buses` buses stand at time 0. With a `fleet`, its rows say that instead."""

    buses: int = 0


@dataclass(frozen=True)
class Vehicle:
    """A row of the fleet: so many `buses` of one kind at a depot. None means the scenario's own value.

    They leave no sooner than `ready`, are unloaded by `until`, and use only the pickups and shelters in
    `stops`. A drive takes the bus time divided by `speed`, or with passengers by `loaded_speed`.
    """

    name: str
    depot: str
    buses: int = 1
    seats: int | None = None
    ready: float = 0
    until: float | None = None
    speed: float = 1
    loaded_speed: float | None = None
    boarding_time: float | None = None
    unloading_time: float | None = None
    stops: tuple[str, ...] | None = None
    height: float | None = None
    width: float | None = None
    weight: float | None = None

    @property
    def size(self) -> Size:
        """Its height, width and weight; those that are not given follow from its seats, by `SIZES`."""
        height, width, weight = next(size for most, size in SIZES.items() if (self.seats or 1) <= most)
        return self.height or height, self.width or width, self.weight or weight


GAPS = 0.8  # in `Junction.room_from_side`, so that it follows the least that single junctions pass in SUMO


@dataclass(frozen=True, slots=True)
class Junction:
    """In one step, at most `capacity` evacuees arrive here and go on. Beside drivers, walkers do not count.

    It may have a major street, which runs between the two neighbouring junctions in `major`. No more than
    `minor_capacity` can then leave, join or cross that street, and its own traffic leaves room for fewer.
    """

    name: str
    capacity: int
    major: tuple[str, ...] = ()
    minor_capacity: int | None = None

    def gives_way(self, before: str) -> bool:
        """Whether those from this neighbour come by a side street."""
        return (self.minor_capacity or self.capacity) < self.capacity and before not in self.major

    def room_for(self, before: str, after: str) -> Fraction:
        """The room that one person takes who need not give way: more, to turn off the major street."""
        if not self.minor_capacity or (before != after and after in self.major):
            return Fraction(1)
        return Fraction(self.capacity, self.minor_capacity)

    def room_from_side(self, people: int) -> float:
        """The room that so many take together who give way in one step. Gaps in a busy street are rare, so
        the first take most.

        >>> round(Junction("m", 40, ("a", "b"), 16).room_from_side(1))
        16
        """
        minor = self.minor_capacity or self.capacity
        return float(self.capacity * (people / minor) ** (GAPS * minor / self.capacity)) if people else 0.0


@dataclass(frozen=True, slots=True)
class Turn:
    """A banned turn, by the ids of its roads. It binds everyone but walkers beside drivers, or only those
    who `travel` so: "drive" or "bus"."""

    from_road: RoadId
    to_road: RoadId
    travel: str | None = None


@dataclass(frozen=True)
class Departure:
    """By `time`, this `share` of a place's evacuees is ready. It is 0 before the first row, and runs
    straight between rows. Rows with no `place` serve every source that has none of its own."""

    time: float
    share: float
    place: str | None = None


@dataclass(frozen=True)
class Map:
    """What a real map adds to a scenario. Solvers read its unrounded times; pictures read the rest."""

    travel: str = "drive"  # of the sources and roads that name no mode of their own
    step_seconds: float = 60
    geographic: bool = True  # positions are (longitude, latitude)
    shapes: Mapping[RoadId, tuple[Point, ...]] = field(default_factory=dict)  # of roads that bend
    unrounded_times: Mapping[RoadId, float] = field(default_factory=dict)  # in steps
    danger_zone: tuple[Point, ...] = ()  # its outline; that of its first part, if it has several
    credit: str = ""
    danger_parts: tuple[Polygon, ...] = ()  # all of it, if it has several parts or holes
    people_per_vehicle: float = 2
    # Gives a scenario on this map as an earlier format read it, if it can; see `checker.as_planned`.
    earlier: Callable[[Any, int], Any] | None = field(default=None, compare=False, repr=False)
    # The whole times that `unrounded_times` belong to; a scenario notes them when it first gets this map.
    whole_times: Mapping[RoadId, int] = field(default_factory=dict, compare=False, repr=False)
    drive_on: str = "right"
    roundabouts: tuple[RoadId, ...] = ()  # the roads of their rings
    # The (longitude, latitude, people) that a source stands for, if it is a group of points.
    origins: Mapping[str, tuple[tuple[float, float, float], ...]] = field(default_factory=dict)
    single_lane: tuple[RoadId, ...] = ()  # roads that share one lane with their opposite
    # For drawing: (time, all that the hazard has reached by then), at a few times in order.
    hazard: tuple[tuple[float, tuple[Polygon, ...]], ...] = field(default=(), repr=False)

    @property
    def danger_polygons(self) -> tuple[Polygon, ...]:
        """Every part of the danger zone, however simple it is."""
        return self.danger_parts or (((self.danger_zone,),) if self.danger_zone else ())

    def in_danger(self, points: Sequence[Point]) -> list[bool]:
        """Whether each point is inside the danger zone.

        >>> Map(danger_zone=((0, 0), (2, 0), (0, 2))).in_danger([(0.5, 0.5), (2, 2)])
        [True, False]
        """
        import numpy as np
        from matplotlib.path import Path

        xy, inside = np.array(points, float).reshape(-1, 2), np.zeros(len(points), bool)
        for part in self.danger_polygons:
            outline, *holes = (Path(ring).contains_points(xy) for ring in part)
            inside |= outline & ~np.any(holes, axis=0)
        return [bool(answer) for answer in inside]
