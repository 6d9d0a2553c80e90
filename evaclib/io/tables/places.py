"""Sources, pickups, shelters and depots from their rows."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from evaclib import limits
from evaclib.errors import warn
from evaclib.io.files import damaged
from evaclib.io.layers import union
from evaclib.io.tables.cells import Incomplete, Row, listed
from evaclib.io.tables.reading import Reading, by_road
from evaclib.scenario import Depot, Pickup, Place, Point, Shelter, Source

TABLES = ("sources", "pickups", "shelters", "depots")


class Entry(NamedTuple):
    """A place, with the row that it came from and the (longitude, latitude) that the row gives."""

    table: str
    row: Row
    place: Place
    point: Point | None


def read_places(tables: Mapping[str, list[Row]], has_fleet: bool, reading: Reading) -> list[Entry]:
    """The places of all four tables, in order, from their rows."""
    entries: list[Entry] = []
    for table, rows in tables.items():
        if len(rows) > limits.PLACES:
            fix = "to group them, add most: 500" if table == "sources" else "choose some with where"
            raise rows[-1].error(f"the limit is {limits.PLACES:,} {table}; {fix}")
        if table == "pickups" and any(entry.table == "sources" for entry in entries):
            rows = _nobody_waits(rows)
        if table == "depots" and has_fleet:
            rows = [replace(r, cells={**r.cells, "buses": 0}) if r.blank("buses") else r for r in rows]
        elif table == "depots" and rows and not any("buses" in row.cells for row in rows):
            raise rows[0].error("buses is missing; the depots need that column, unless there is a fleet")
        first: dict[str, Row] = {}
        found = reading.complete(table, rows, partial(_entry, table, reading.step_seconds))
        for entry in _told_apart(found, reading):
            if first.setdefault(entry.place.name, entry.row) is not entry.row:
                earlier = "".join(re.findall(r", (\w+ \d+)(?: \(|$)", first[entry.place.name].where)[:1])
                raise entry.row.error(f"the name appears twice in the {table}, here and in {earlier}")
            entries.append(entry)
            reading.origins[f"{table[:-1]} {entry.place.name}"] = entry.row
    return entries


def _told_apart(entries: list[Entry], reading: Reading) -> list[Entry]:
    """Number the places that share a name but stand apart, as do two schools named after one saint."""
    alike = defaultdict(list)
    for k, entry in enumerate(entries):
        alike[entry.place.name].append(k)
    numbered = []
    for name, rows in alike.items():
        if 1 < len(rows) == len({entries[k].point or entries[k].place.junction for k in rows} - {None}):
            numbered.append(name)
            for number, k in enumerate(rows, 1):
                entries[k] = entries[k]._replace(place=replace(entries[k].place, name=f"{name} ({number})"))
    if numbered:
        table = entries[0].table
        reading.tell(f"These {table} share a name but not a place, so each has a number: {listed(numbered)}.")
    return entries


def _nobody_waits(rows: list[Row]) -> list[Row]:
    """Where people come by road, most pickups start empty, so an empty cell may well mean that."""
    empty = [row for row in rows if row.cells.get("evacuees") == "" and not row.blank("name")]
    if ids := set(map(id, empty)):
        warn(f"{listed(row.where for row in empty)}: evacuees is empty, which is read as 0")
    return [replace(r, cells={**r.cells, "evacuees": 0}) if id(r) in ids else r for r in rows]


def _entry(table: str, step_seconds: float | None, row: Row) -> Entry:
    junction = row.text("junction", "") or None
    located = not (row.blank("longitude") and row.blank("latitude"))
    drawn = isinstance(row.cells.get("geometry"), list)
    needed = [
        "name",
        *(key for key in ("evacuees", "demand", "capacity", "buses") if row.cells.get(key) == ""),
    ]
    if drawn and not (row.cells["geometry"] or located or junction):
        raise Incomplete(f"{row.where}: the geometry is missing")
    if not drawn and (located or (junction is None and row.cells.get("longitude") == "")):
        needed += ["longitude", "latitude"]
    if missing := [key for key in needed if row.blank(key)]:
        what = " and ".join(filter(None, (listed(missing[:-1]), missing[-1])))
        what += " is missing" if len(missing) == 1 else " are missing"
        raise Incomplete(f"{row.where}: {'it is empty' if all(map(row.blank, row.cells)) else what}")
    name, closes = row.text("name"), row.deadline("closes", step_seconds)
    place: Place
    if table == "sources":
        place = Source(name, row.count("evacuees"), closes=closes, junction=junction)
    elif table == "pickups":
        waiting, candidate = row.count("evacuees", 0), row.ticked("candidate")
        place = Pickup(name, row.limit("demand"), waiting, closes, candidate, junction=junction)
    elif table == "shelters":
        refuge, candidate = row.ticked("refuge"), row.ticked("candidate")
        place = Shelter(
            name, row.limit("capacity"), by_road(row), closes, refuge, candidate, junction=junction
        )
    else:
        place = Depot(name, row.count("buses"), junction=junction)
    return Entry(table, row, place, locate(row) if located or (drawn and row.cells["geometry"]) else None)


def locate(row: Row) -> Point:
    """Where a row is: within its polygons, at the middle point of another shape, or at its coordinates."""
    shapes = row.cells.get("geometry")
    if not (shapes and isinstance(shapes, list)):
        return read_point(row)
    with damaged(row.where, "a point, line or polygon"):
        polygons = [xy for kind, xy in shapes if kind == "Polygon"]
        kind, xy = shapes[0]
        if polygons:
            x, y = union(polygons).representative_point().coords[0]
        else:
            x, y = xy if kind == "Point" else xy[len(xy) // 2]
        return float(x), float(y)


def read_point(row: Row) -> Point:
    """The `longitude` and `latitude` of a row, in degrees."""
    x, y = row.coordinate("longitude"), row.coordinate("latitude")
    if abs(x) > 180 or abs(y) > 90:
        hint = "are they swapped?" if abs(y) <= 180 and abs(x) <= 90 else "they must be in degrees"
        raise row.error(f"longitude {x:g} and latitude {y:g} are not on Earth; {hint}")
    return x, y
