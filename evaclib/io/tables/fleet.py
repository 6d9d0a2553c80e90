"""The `fleet` and `bus_times` tables. An empty cell in an optional column means its default."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

from evaclib.errors import warn
from evaclib.io.tables.cells import Row, listed, suggestion
from evaclib.io.tables.columns import COLUMNS, values
from evaclib.io.tables.places import Entry
from evaclib.io.tables.reading import Reading
from evaclib.scenario import Shelter, Size, Vehicle

_FAST = 3  # a greater speed is more likely meant in km/h


def read_fleet(entries: Sequence[Entry], reading: Reading) -> list[Vehicle]:
    """The kinds of vehicle. Their `stops` may name places that were left out."""
    stops = dict.fromkeys(e.place.name for e in entries if e.table in ("pickups", "shelters"))

    def read(row: Row) -> Vehicle:
        given = values(row, COLUMNS["fleet"][1], reading.step_seconds)
        given |= {"buses": row.count("buses", 1), "stops": _stops(row, stops, reading)}
        reading.claim(f"fleet {row.text('name')}", row, "fleet")
        return Vehicle(row.text("name"), row.text("depot"), **given)

    fleet = reading.complete("fleet", reading.table("fleet", stops), read)
    speeds = {speed for row in fleet for speed in (row.speed, row.loaded_speed or row.speed)}
    by_distance = "bus_times" in reading.top.cells and len(speeds) > 1  # the times may then be distances
    if max(speeds, default=1) > _FAST and not by_distance:
        reading.tell(
            f"fleet: a speed of {max(speeds):g} is {max(speeds):g} times as fast as the buses' times, and is "
            "not in km/h. For the usual speed, write 1."
        )
    return fleet


def _stops(row: Row, known: Collection[str], reading: Reading) -> tuple[str, ...] | None:
    names = row.names("stops")
    if not isinstance(row.cells.get("stops"), list | tuple):
        if (text := row.text("stops", "")) in known:
            names = [text]
        elif text.lower() in ("", "all"):
            return None
    for name in names:
        if name not in known and name not in reading.left_out:
            raise row.error(f"the stop {name} is not a pickup or shelter; {suggestion(name, known)}")
    return tuple(names)


def smallest_bus(fleet: Sequence[Vehicle], entries: Sequence[Entry], top: Row) -> Size | None:
    """The size of the lightest bus, if buses take the roads. A stop is put where that one can get to."""
    halls = any(isinstance(e.place, Shelter) and not e.place.by_road for e in entries)
    if "bus_times" in top.cells or not (halls or any(e.table == "depots" for e in entries)):
        return None
    seats = top.count("bus_capacity", 1)
    sizes = [replace(kind, seats=kind.seats or seats).size for kind in fleet or [Vehicle("", "")]]
    return min(sizes, key=lambda size: size[::-1])


def read_bus_times(entries: Sequence[Entry], reading: Reading) -> dict[tuple[str, str], float]:
    """The time of each drive between places that were not left out."""
    used = dict.fromkeys(e.place.name for e in entries if e.table != "sources")
    stops = used | dict.fromkeys(sorted(reading.left_out - {""}))
    times: dict[tuple[str, str], float] = {}
    pickups = {e.place.name for e in entries if e.table == "pickups"}
    others = {e.place.name for e in entries if e.table in ("depots", "shelters")}
    useless = []

    def read(row: Row) -> None:
        pair = row.text("from"), row.text("to")
        for name in pair:
            if name not in stops:
                raise row.error(f"{name} is not a depot, pickup or shelter; {suggestion(name, stops)}")
        time = row.drive_time("time", reading.step_seconds)
        if used.keys() >= set(pair) and times.setdefault(pair, time) != time:
            raise row.error(f"this drive already has the time {times[pair]}")
        driven = any(a in pickups and b in others for a, b in (pair, pair[::-1]))
        if pair in times and pair[0] != pair[1] and time < math.inf and not driven:
            useless.append(row.where)

    reading.complete("bus_times", reading.table("bus_times", stops), read)
    if useless:
        warn(
            f"{listed(useless, 3, '; ')}: no trip can use this time. A bus goes from its depot to a pickup, "
            "then to a shelter and back to a pickup; no trip calls at two pickups or two shelters"
        )
    return times
