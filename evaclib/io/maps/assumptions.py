"""How lanes, speeds and classes of street become capacities and times. Every number is an assumption."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

from evaclib.io.tables.cells import Row, keyed

Tags = Mapping[str, Any]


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


class Passage(NamedTuple):
    """One direction of a street. Paces are in steps a metre, and infinite where it is closed."""

    capacity: float  # people a step
    pace: float
    bus_pace: float
    defaults: frozenset[str]  # which of class, lanes and speed the map did not give
    lanes: int = 1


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
    classes: Mapping[str, StreetClass] = field(default_factory=lambda: CLASSES)

    @classmethod
    def read(cls, top: Row) -> "Assumptions":
        """The assumptions in a scenario's top-level mapping."""
        travel = top.text("travel", "drive").lower()
        if travel not in ("drive", "walk"):
            raise top.error(f"travel must be drive or walk, not {travel!r}")
        given = keyed("assumptions", top.cells.get("assumptions") or {}, [f.name for f in fields(cls)[2:]])
        numbers: dict[str, Any] = {key: given.positive(key) for key in given.cells if key != "classes"}
        classes = dict(CLASSES)
        for name, change in keyed(
            "assumptions, classes", given.cells.get("classes", {}), CLASSES
        ).cells.items():
            row = keyed(f"assumptions, classes, {name}", change, StreetClass._fields)
            classes[name] = classes[name]._replace(**{key: row.number(key) for key in row.cells})
        return replace(cls(travel, top.positive("step_seconds", 60), classes=classes), **numbers)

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

    def passage(self, tags: Tags, side: str, two_way: bool, allowed: bool = True) -> Passage:
        """The `side` ("forward" or "backward") of a street, on which vehicles may be `allowed`.

        Where a tag has several values, as on a street that OSMnx has merged, the tightest counts.
        """
        names = words(tags.get("highway")) or ["other"]
        if _NOT_STREETS.issuperset(names) or words(tags.get("area")) == ["yes"]:
            return Passage(0, math.inf, math.inf, frozenset())
        kinds = [self.classes.get(name.removesuffix("_link"), self.classes["other"]) for name in names]
        kind = StreetClass(*map(min, zip(*kinds, strict=True)))
        speed = (
            _speed(tags.get("speed_kph"))
            or _speed(tags.get(f"maxspeed:{side}"))
            or _speed(tags.get("maxspeed"))
        )
        lanes = _lanes(tags, side, two_way)
        known = all(name != "other" and name.removesuffix("_link") in self.classes for name in names)
        given = {"class": known, "speed": speed or not kind.speed_kmh, "lanes": lanes or self.walking}
        defaults = frozenset(key for key, value in given.items() if not value)
        pace = (
            self.pace((speed or kind.speed_kmh) * self.speed_factor)
            if allowed and kind.speed_kmh
            else math.inf
        )
        bus_pace = pace if _open(tags, "bus", "psv", "motor_vehicle", "vehicle", "access") else math.inf
        if self.walking:
            capacity = self.walkers(kind) if _open(tags, "foot", "access") else 0
            return Passage(capacity, self.pace(self.walking_speed_kmh), bus_pace, defaults)
        lanes = lanes or (min(1, kind.lanes) if names[0].endswith("_link") else kind.lanes)
        drivable = pace < math.inf and _open(tags, "motorcar", "motor_vehicle", "vehicle", "access")
        capacity = self.drivers(lanes * kind.vehicles_per_lane_hour) * drivable
        return Passage(capacity, pace, bus_pace, defaults, max(1, int(lanes)))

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
            for key, value, usual in zip(kind._fields, kind, CLASSES[name], strict=True)
            if value != usual
        ]
        return (
            f"Assumed: evacuees {how}. Vehicles go at {self.speed_factor:.0%} of the speed limit, "
            f"and buses obey one-way streets. A step is {self.step_seconds:g} seconds."
        ) + (f" Changed from the defaults: {', '.join(changed)}." if changed else "")


def words(value: Any) -> list[str]:
    """The values of a tag, be it `2`, `1;2`, a list, or a list written as text."""
    return (
        []
        if value is None or value != value
        else re.findall(r"[^\s;|,\[\]'\"][^;|,\[\]'\"]*", str(value).lower())
    )


def direction(tags: Tags) -> int:
    """1 if vehicles may go only along a line, -1 if only against it, and 0 if both ways."""
    oneway = words(tags.get("oneway"))
    if not oneway:
        circle = {"roundabout", "circular"}.intersection(words(tags.get("junction")))
        return int(bool(circle) or words(tags.get("highway")) == ["motorway"])
    return {"yes": 1, "true": 1, "1": 1, "1.0": 1, "-1": -1, "-1.0": -1, "reverse": -1}.get(oneway[0], 0)


def _least(value: Any, most: float) -> float:
    found = [(re.match(r"\d+(\.\d+)?", word), word) for word in words(value)]
    numbers = [
        float(n[0]) * (1.609344 if "mph" in w else 1.852 if "knots" in w else 1) for n, w in found if n
    ]
    return min((number for number in numbers if 0 < number <= most), default=0)


def _speed(value: Any) -> float:
    return _least(value, 300)


def _lanes(tags: Tags, side: str, two_way: bool) -> float:
    """The lanes in one direction, or 0 if unknown. The tag `lanes` counts both directions."""
    total = _least(tags.get("lanes"), 30)
    if not two_way:
        return total
    other = _least(tags.get("lanes:backward" if side == "forward" else "lanes:forward"), 30)
    return _least(tags.get(f"lanes:{side}"), 30) or (total - other if 0 < other < total else total / 2)


def _open(tags: Tags, *keys: str) -> bool:
    """Whether the most specific of these access tags lets someone through."""
    values = next(filter(None, (words(tags.get(key)) for key in keys)), ["yes"])
    return not {"no", "private"}.issuperset(values)
