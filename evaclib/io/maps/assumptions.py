"""How lanes, speeds and classes of street become capacities and times. Every number is an assumption."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

from evaclib.io.maps import obstacles
from evaclib.io.maps import tags as osm
from evaclib.io.maps.tags import BUS, CAR, FOOT, Tags, words
from evaclib.io.tables.cells import Row, keyed
from evaclib.quantities import whole
from evaclib.scenario.parts import Size


class StreetClass(NamedTuple):
    """Defaults for one value of OpenStreetMap's `highway` tag. A zero closes it to someone."""

    speed_kmh: float  # 0: no vehicles
    lanes: float  # in each direction
    vehicles_per_lane_hour: float  # 0: buses only
    walking_width_metres: float  # 0: no walkers


CLASSES = {
    "motorway": StreetClass(100, 2, 2000, 0),
    "trunk": StreetClass(70, 2, 1800, 4),
    "primary": StreetClass(50, 2, 1200, 4),
    "secondary": StreetClass(40, 1, 1000, 3),
    "tertiary": StreetClass(40, 1, 800, 3),
    "residential": StreetClass(30, 1, 600, 2),
    "unclassified": StreetClass(30, 1, 600, 2),
    "living_street": StreetClass(10, 1, 300, 2),
    "service": StreetClass(15, 1, 300, 2),
    "busway": StreetClass(30, 1, 0, 2),
    "pedestrian": StreetClass(0, 0, 0, 4),
    **dict.fromkeys(
        ("footway", "path", "cycleway", "track", "trail", "bridleway"), StreetClass(0, 0, 0, 1.5)
    ),
    "steps": StreetClass(0, 0, 0, 1),
    "other": StreetClass(30, 1, 600, 2),
}
_NOT_STREETS = {
    "abandoned", "bus_stop", "construction", "corridor", "disused", "elevator", "crossing", "escape",
    "no", "planned", "platform", "proposed", "raceway", "razed", "rest_area", "services", "via_ferrata",
}  # fmt: skip
_SHARED = {"pedestrian", "track", "footway", "path", "cycleway"}  # a tag may open these to vehicles


class Passage(NamedTuple):
    """One direction of a street. Paces are in steps a metre, and infinite where it is closed."""

    capacity: float  # people a step
    pace: float
    bus_pace: float
    defaults: frozenset[str]  # which of class, lanes and speed the map did not give
    lanes: int = 1
    # By its class, lanes and outright bans alone, as in format 1. Roads are merged and numbered by this,
    # so that a finer tag changes one road and renumbers no other.
    plain_capacity: float = 0
    marks: frozenset[str] = frozenset()  # `tags.marks`; "single lane" if shared; "barred" by an obstacle
    limits: Size | None = None  # for buses

    @property
    def used(self) -> bool:
        """Whether it makes a link."""
        return bool(
            self.capacity or self.plain_capacity or self.bus_pace < math.inf or "barred" in self.marks
        )


@dataclass(frozen=True)
class Assumptions:
    """`travel` and `step_seconds` from the scenario, and whatever its `assumptions` override."""

    travel: str = "drive"
    step_seconds: float = 60
    people_per_vehicle: float = 2
    speed_factor: float = 1  # the share of the speed limit that vehicles reach
    walking_speed_kmh: float = 4.5
    walkers_per_metre_second: float = 1.2
    snap_warning_metres: float = 500
    snap_limit_metres: float = 5000
    tntp_time_seconds: float = 0  # in one unit of a TNTP file; 0 leaves it to the file's header
    tntp_length_metres: float = 0
    tntp_capacity_hours: float = 0  # that its capacities cover; 0 means one, unless the header says a day
    junction_vehicles_per_hour: float | None = None  # None leaves it to the kind of junction
    map_format: int = 3  # an earlier one reads the map as it did, for the plans that were saved then
    classes: Mapping[str, StreetClass] = field(default_factory=lambda: CLASSES)

    @classmethod
    def read(cls, top: Row) -> "Assumptions":
        """The assumptions in a scenario's top-level mapping, for people who drive."""
        given = keyed("assumptions", top.cells.get("assumptions") or {}, [f.name for f in fields(cls)[2:]])
        numbers = {key: _figure(given, key) for key in given.cells if key != "classes"}
        classes = dict(CLASSES)
        changes = given.cells.get("classes", {})
        own = [k for k, v in changes.items() if _is_whole_class(v)] if isinstance(changes, Mapping) else []
        for name, change in keyed("assumptions, classes", changes, [*CLASSES, *own]).cells.items():
            row, name = keyed(f"assumptions, classes, {name}", change, StreetClass._fields), str(name).lower()
            figures = {key: row.number(key) for key in row.cells}
            classes[name] = classes.get(name, CLASSES["other"])._replace(**figures)
        return replace(cls(step_seconds=top.positive("step_seconds", 60), classes=classes), **numbers)

    @property
    def walking(self) -> bool:
        """Whether the evacuees go on foot."""
        return self.travel == "walk"

    def pace(self, kmh: float) -> float:
        """Steps a metre."""
        return 3.6 / kmh / self.step_seconds if kmh else math.inf

    def drivers(self, vehicles_per_hour: float) -> float:
        """People a step."""
        return vehicles_per_hour * self.people_per_vehicle * self.step_seconds / 3600

    def walkers(self, kind: StreetClass) -> float:
        """People a step."""
        return kind.walking_width_metres * self.walkers_per_metre_second * self.step_seconds

    def knows(self, tags: Tags) -> bool:
        """Whether a line's `highway` is a class of street."""
        names = {name.removesuffix("_link") for name in words(tags.get("highway"))}
        return bool(names) and names <= {*self.classes, "road", "unknown"}

    def is_foreign(self, tags: Tags) -> bool:
        """Whether a line's `highway` is neither a class of street nor known to be something else."""
        return not (self.knows(tags) or _NOT_STREETS.issuperset(words(tags.get("highway"))))

    def passage(
        self, tags: Tags, side: str, two_way: bool, allowed: bool = True, strict: bool = True
    ) -> Passage:
        """The `side` ("forward" or "backward") of a street, on which vehicles are usually `allowed`.

        Where a tag has several values, as on a street that OSMnx has merged, the tightest counts.
        If `strict`, a line of no known class is no street.
        """
        names = words(tags.get("highway")) or ["other"]
        if _NOT_STREETS.issuperset(names):
            return Passage(0, math.inf, math.inf, frozenset())
        kinds = [self.classes.get(name.removesuffix("_link"), self.classes["other"]) for name in names]
        kind = StreetClass(*map(min, zip(*kinds, strict=True)))
        speed, lanes = osm.speed(tags, side, self.walking_speed_kmh), osm.marked_lanes(tags, side, two_way)
        known = all(name != "other" and name.removesuffix("_link") in self.classes for name in names)
        given = {"class": known, "speed": speed or not kind.speed_kmh, "lanes": lanes or self.walking}
        defaults = frozenset(key for key, value in given.items() if not value)
        is_link = any(name.endswith("_link") for name in (names if self.map_format > 2 else names[:1]))
        usual = min(1, kind.lanes) if is_link else kind.lanes
        driven = kind if kind.speed_kmh else self.classes["living_street"]  # if a tag lets vehicles in
        pace = self.pace((speed or driven.speed_kmh) * self.speed_factor)
        walk = self.pace(self.walking_speed_kmh)

        # First by its class, lanes and outright bans alone, which is all that format 1 reads.
        square = words(tags.get("area")) == ["yes"]
        for_vehicles = allowed and kind.speed_kmh and not square
        plain = 0.0
        if self.walking and not square and not osm.banned(tags, FOOT):
            plain = self.walkers(kind)
        elif not self.walking and for_vehicles and not osm.banned(tags, CAR):
            plain = self.drivers((lanes or usual) * kind.vehicles_per_lane_hour)
        if self.map_format == 1:
            bus_pace = pace if for_vehicles and not osm.banned(tags, BUS) else math.inf
            lanes = 1 if self.walking else max(1, int(lanes or usual))
            return Passage(plain, walk if self.walking else pace, bus_pace, defaults, lanes, plain)

        street, marks = self.knows(tags) or not strict, osm.marks(tags)

        def may_drive(mode: tuple[str, ...]) -> bool:
            fit = kind.speed_kmh or (set(names) <= _SHARED and osm.invited(tags, mode))
            let = osm.access(tags, mode, side) is not False and osm.may_head(tags, mode, side, allowed)
            return bool(street and not square and fit and let)

        admitted = set(filter(may_drive, [BUS] if self.walking else [BUS, CAR]))
        passing = {mode for mode in admitted if self.map_format < 3 or obstacles.passable(tags, mode, side)}
        if passing != admitted:
            marks |= {"barred"}
        bus_pace = pace if BUS in passing else math.inf
        limits = obstacles.limits(tags, BUS, side) if bus_pace < math.inf and self.map_format > 2 else None
        if self.walking:
            fit = kind.walking_width_metres and words(tags.get("motorroad")) != ["yes"]
            width = kind if fit else self.classes["footway"]
            let = street and (fit or osm.invited(tags, FOOT)) and osm.access(tags, FOOT, side) is not False
            return Passage(
                self.walkers(width) if let else 0, walk, bus_pace, defaults, 1, plain, marks, limits
            )
        lanes = osm.car_lanes(tags, side, two_way, usual if kind.speed_kmh else driven.lanes)
        capacity = self.drivers(lanes * driven.vehicles_per_lane_hour) if CAR in passing else 0
        if two_way and 0 < lanes < 1:
            marks |= {"single lane"}
        return Passage(capacity, pace, bus_pace, defaults, max(1, int(lanes)), plain, marks, limits)

    def sentence(self) -> str:
        """The assumptions about streets, for the report."""
        if self.walking:
            how = (
                f"walk at {self.walking_speed_kmh:g} km/h, either way along a street, "
                f"{self.walkers_per_metre_second:g} a second for each metre of a width assumed from its class"
            )
        else:
            how = f"drive, {self.people_per_vehicle:g} to a vehicle, with flows set by the class of street"
        changed = [
            f"{name} {key} {value:g}"
            for name, kind in self.classes.items()
            for key, value, usual in zip(kind._fields, kind, CLASSES.get(name, CLASSES["other"]), strict=True)
            if value != usual
        ]
        return (
            f"Assumed: evacuees {how}. Vehicles go at {self.speed_factor:.0%} of the speed limit, "
            f"and buses obey one-way streets. A step is {self.step_seconds:g} seconds."
        ) + (f" Changed from the defaults: {', '.join(changed)}." if changed else "")


def _figure(given: Row, key: str) -> Any:
    if key == "map_format":
        return whole("assumptions: map_format", given.count(key), 1, 3)
    return math.inf if key == "junction_vehicles_per_hour" and given.unlimited(key) else given.positive(key)


def _is_whole_class(change: Any) -> bool:
    """Whether all of a class's figures are given, so that it may be the map's own and no misspelling."""
    return isinstance(change, Mapping) and len(change) == len(StreetClass._fields)
