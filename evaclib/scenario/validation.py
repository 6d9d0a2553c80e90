"""What a scenario may not hold. Each message names the row and the cause."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, pairwise
from typing import TYPE_CHECKING, Any

from evaclib import limits
from evaclib.quantities import is_number, is_whole, whole
from evaclib.scenario.parts import MODES, Departure, Junction, Road, Turn

if TYPE_CHECKING:
    from evaclib.scenario import Scenario

# The fields that hold whole numbers, with the least of each, and those that hold any number.
_COUNTS = {"evacuees": 0, "demand": 0, "capacity": 0, "buses": 0, "bus_capacity": 1, "seats": 1, "lanes": 1}
_COUNTS |= {"minor_capacity": 1}
_NUMBERS = (
    "boarding_time", "unloading_time", "ready", "until", "closes", "time", "bus_time", "share", "speed",
    "loaded_speed",
)  # fmt: skip
_SIZES = ("height", "width", "weight", "max_height", "max_width", "max_weight")
_WORDS = {"travel": MODES, "by_road": (True, False, *MODES)}


def faults(scenario: Scenario) -> Iterator[str]:
    """What is wrong with a scenario. Read only the first: each check relies on those before it."""
    checks = _bad_numbers, _bad_names, _bad_fleet, _bad_departures, _bad_junctions
    return chain(*(check(scenario) for check in checks))


def _bad_numbers(s: Scenario) -> Iterator[str]:
    rows: list[tuple[str, Any]] = [("", s), *((f"fleet {row.name}: ", row) for row in s.fleet)]
    rows += [(f"{table[:-1]} {x.name}: ", x) for table, places in s.places.items() for x in places]
    rows += [(f"departures, row {k}: ", row) for k, row in enumerate(s.departures, 1)]
    rows += [(f"junction {x.name}: ", x) for x in s.junctions if not _is_plain_junction(x)]
    rows += [(f"road {x.id} ({x.tail} to {x.head}): ", x) for x in s.roads if not _is_plain_road(x)]
    for where, row in rows:
        for key, column in row.__dataclass_fields__.items():
            value = getattr(row, key)
            if (value is None and column.default is None) or (key, value) == ("bus_time", math.inf):
                continue
            if key in _COUNTS:
                whole(where + key, value, _COUNTS[key])
            elif key == "time" and isinstance(row, Road):
                whole(where + key, value, 0, limits.ROAD_TIME)
            elif key in _NUMBERS and not is_number(value, most := 1 if key == "share" else limits.BUS_TIME):
                yield f"{where}{key} must be a number from 0 to {most:,}, not {value!r}"
            elif key in _SIZES and not (is_number(value, math.inf) and value > 0):
                yield f"{where}{key} must be a number above 0, not {value!r}"
            elif key in _WORDS and value not in _WORDS[key]:
                yield f"{where}{key} must be {' or '.join(map(str, _WORDS[key]))}, not {value!r}"
            elif key == "hazard" and not _is_hazard(value):
                yield f"{where}each point of its hazard needs a share from 0 to 1 and a time, not {value!r}"
    for (a, b), time in (s.bus_times or {}).items():
        if time != math.inf and not is_number(time, limits.BUS_TIME):
            yield f"bus time from {a} to {b} must be a number from 0 to {limits.BUS_TIME:,}, not {time!r}"


def _is_plain_junction(x: Junction) -> bool:
    return is_whole(x.capacity) and (x.minor_capacity is None or is_whole(x.minor_capacity, 1))


def _is_plain_road(x: Road) -> bool:
    """Whether a road is plainly right, as most are. Of a million, only the rest get a close look."""
    return (
        is_whole(x.capacity)
        and is_whole(x.time, 0, limits.ROAD_TIME)
        and (x.lanes is None or is_whole(x.lanes, 1))
        and (x.bus_time is None or (type(x.bus_time) is float and x.bus_time >= 0))
        and (x.travel is None or x.travel in MODES)
        and (not x.hazard or _is_hazard(x.hazard))
        and x.closes is x.max_height is x.max_width is x.max_weight is None
    )


def _is_hazard(points: Any) -> bool:
    return all(0 <= share <= 1 and 0 <= time < math.inf for share, time in points)


def _bad_fleet(s: Scenario) -> Iterator[str]:
    for depot in s.depots if s.fleet else ():
        if depot.buses:
            yield f"depot {depot.name}: with a fleet table, its buses are given there and not here"
    for row in s.fleet:
        if row.depot not in {depot.name for depot in s.depots}:
            yield f"fleet {row.name}: {row.depot} is not a depot"
        if 0 in (row.speed, row.loaded_speed):
            yield f"fleet {row.name}: a speed must be above 0"
        if row.until is not None and row.until < row.ready:
            yield f"fleet {row.name}: until is {row.until}, which is before it is ready at {row.ready}"
        if isinstance(row.stops, str):
            yield f"fleet {row.name}: stops must be a list of names, not {row.stops!r}"


def _bad_departures(s: Scenario) -> Iterator[str]:
    curves: dict[str | None, list[tuple[str, Departure]]] = {}
    for k, row in enumerate(s.departures, 1):
        curves.setdefault(row.place, []).append((f"departures, row {k}", row))
    for place, rows in curves.items():
        if place is None and not s.sources:
            yield f"{rows[0][0]}: a row with no place serves the sources, and there are none; name a pickup"
        if place is not None and all(place != x.name for x in (*s.sources, *s.pickups)):
            yield f"{rows[0][0]}: {place} is not a source or a pickup"
        for (_, before), (where, row) in pairwise(rows):
            for key in ("time", "share"):
                if getattr(row, key) < getattr(before, key):
                    yield f"{where}: the {key} falls from {getattr(before, key)} to {getattr(row, key)}"
        where, last = rows[-1]
        if last.share != 1:
            yield f"{where}: the last share must be 1, so that everyone leaves, not {last.share}"
        if last.time > limits.STEPS:
            yield f"{where}: the time is {last.time:,} steps, and the limit is {limits.STEPS:,}"


def _bad_junctions(s: Scenario) -> Iterator[str]:
    for x in s.junctions:
        if isinstance(x.major, str) or len(x.major) > 2:
            yield f"junction {x.name}: major names the junctions on either side of it, so two at most"
        if x.minor_capacity is not None and x.minor_capacity > x.capacity:
            yield f"junction {x.name}: minor_capacity cannot be above its capacity of {x.capacity}"
    for turn in s.banned_turns:
        if turn.travel not in (None, "drive", "bus"):
            where = f"banned turn {turn.from_road} to {turn.to_road}"
            yield f"{where}: travel must be drive or bus, not {turn.travel!r}"


def on_the_roads(s: Scenario) -> tuple[tuple[Junction, ...], tuple[Turn, ...]]:
    """Its junctions and banned turns, without those that a change to the roads has left with no meaning."""
    pairs = {(road.tail, road.head) for road in s.roads} if s.junctions else set()
    ends = set(chain.from_iterable(pairs))

    def trimmed(x: Junction) -> Junction:
        major = tuple(end for end in x.major if (x.name, end) in pairs or (end, x.name) in pairs)
        return x if major == x.major else replace(x, major=major)

    def is_turn(turn: Turn) -> bool:
        first, second = s.roads_by_id.get(str(turn.from_road)), s.roads_by_id.get(str(turn.to_road))
        return first is not None and second is not None and first.head == second.tail

    return tuple(trimmed(x) for x in s.junctions if x.name in ends), tuple(filter(is_turn, s.banned_turns))


def _bad_names(s: Scenario) -> Iterator[str]:
    names = {table: [place.name for place in places] for table, places in s.places.items()}
    names |= {"roads": [str(road.id) for road in s.roads], "fleet": [row.name for row in s.fleet]}
    names["junctions"] = [junction.name for junction in s.junctions]
    for table, column in names.items():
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
    junctions = {road.tail for road in s.roads} | {road.head for road in s.roads}
    ends = junctions | {y.at for y in s.pickups} | {z.at for z in s.shelters if z.by_road}
    for source in s.sources:
        if source.evacuees and source.at not in ends:
            yield f"source {source.name}: no road starts or ends at {source.at}"
