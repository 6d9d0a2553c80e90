"""Sources, pickups, shelters and depots from their rows, with a source for each mode of `travel`."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from evaclib import limits
from evaclib.errors import warn
from evaclib.io.files import damaged
from evaclib.io.layers import union
from evaclib.io.tables.cells import Incomplete, Row, keyed, listed, shown
from evaclib.io.tables.columns import COUNTS, values
from evaclib.io.tables.reading import Reading
from evaclib.scenario import Depot, Pickup, Place, Point, Shelter, Source
from evaclib.scenario.parts import MODES


class Entry(NamedTuple):
    """A place, with the row that it came from and the (longitude, latitude) that the row gives."""

    table: str
    row: Row
    place: Place
    point: Point | None


def read_places(tables: Mapping[str, list[Row]], reading: Reading) -> list[Entry]:
    """The places of all four tables, in order, from their rows."""
    entries: list[Entry] = []
    for table, rows in tables.items():
        if len(rows) > limits.PLACES:
            fix = "to group them, add most: 500" if table == "sources" else "choose some with where"
            raise rows[-1].error(f"the limit is {limits.PLACES:,} {table}; {fix}")
        if table == "pickups" and any(entry.table == "sources" for entry in entries):
            rows = _nobody_waits(rows)
        if table == "depots" and reading.top.cells.get("fleet") is not None:
            rows = [r.but(buses=0) if r.blank("buses") else r for r in rows]
        elif table == "depots" and rows and not any("buses" in row.cells for row in rows):
            raise rows[0].error("buses is missing; the depots need that column, unless there is a fleet")
        found = reading.complete(table, rows, partial(_entry, table, reading.step_seconds))
        for entry in _told_apart(found, reading):
            reading.claim(entry.place.label, entry.row, table)
            entries.append(entry)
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
    return [r.but(evacuees=0) if id(r) in ids else r for r in rows]


def _entry(table: str, step_seconds: float | None, row: Row) -> Entry:
    junction = row.text("junction", "") or None
    located = not (row.blank("longitude") and row.blank("latitude"))
    drawn = isinstance(row.cells.get("geometry"), list)
    needed = ["name"] + [key for key in COUNTS if row.cells.get(key) == ""]
    if drawn and not (row.cells["geometry"] or located or junction):
        raise Incomplete(f"{row.where}: the geometry is missing")
    if not drawn and (located or (junction is None and row.cells.get("longitude") == "")):
        needed += ["longitude", "latitude"]
    if missing := [key for key in needed if row.blank(key)]:
        what = " and ".join(filter(None, (listed(missing[:-1]), missing[-1])))
        what += " is missing" if len(missing) == 1 else " are missing"
        raise Incomplete(f"{row.where}: {'it is empty' if all(map(row.blank, row.cells)) else what}")
    name, given = row.text("name"), values(row, ("closes", "candidate", "by_road", "refuge"), step_seconds)
    place: Place
    if table == "sources":
        place = Source(name, row.count("evacuees"), **given, junction=junction)
    elif table == "pickups":
        place = Pickup(name, row.limit("demand"), row.count("evacuees", 0), **given, junction=junction)
    elif table == "shelters":
        place = Shelter(name, row.limit("capacity"), **given, junction=junction)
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
        swapped = abs(y) <= 180 and abs(x) <= 90
        hint = "are they swapped?" if swapped else "they must be in degrees, unless crs is beside the file"
        raise row.error(f"longitude {x:g} and latitude {y:g} are not on Earth; {hint}")
    return x, y


def driving_share(row: Row, default: float) -> float:
    """The share who drive, by a row's `travel`: a mode, or shares such as `drive: 80%; walk: 20%`."""
    value = row.cells.get("travel")
    if isinstance(value, str) and (pairs := re.findall(r"(\w+) *: *([^;{} ]*[^;,{} ])", value)):
        value = {mode.lower(): share for mode, share in pairs}
    if not isinstance(value, Mapping):
        return default if row.blank("travel") else float(row.choice("travel", MODES) == "drive")
    given = keyed(f"{row.where}, travel".lstrip(", "), value, MODES)
    drive, walk = (given.share(mode) if mode in value else 0 for mode in MODES)
    if not math.isclose(drive + walk, 1):
        raise row.error(f"the shares of travel must add up to 1, and {shown(value)} makes {drive + walk:g}")
    return drive


def without_mode(entry: Entry) -> Entry:
    """A place in a table of roads on which all walk. With no `Map`, its scenario names no mode."""
    if isinstance(entry.place, Shelter) and entry.place.by_road in MODES:
        return entry._replace(place=replace(entry.place, by_road=entry.place.by_road == "walk"))
    return entry


def by_mode(entries: Sequence[Entry], usual: float, mode: str, reading: Reading) -> list[Entry]:
    """The places, with a source for each mode of those that have shares. Fractions are carried along.

    `usual` is the scenario's share who drive. If all travel by the `mode` of the roads, none says so.
    """
    shares = [driving_share(entry.row, usual) for entry in entries if entry.table == "sources"]
    if set(shares) <= {float(mode == "drive")}:
        return list(entries)
    parts: list[Entry] = []
    exact, given = 0.0, 0
    for entry, share in zip(entries, shares, strict=False):  # the sources come first
        source = entry.place
        assert isinstance(source, Source)
        if share in (0, 1):
            parts.append(entry._replace(place=replace(source, travel="drive" if share else "walk")))
            continue
        exact += source.evacuees * share
        drivers = math.floor(exact + 0.5) - given
        given += drivers
        junction = source.junction if entry.point else source.at  # which may be the old name
        for travel, people in zip(MODES, (drivers, source.evacuees - drivers), strict=True):
            if people or (travel == "drive" and not source.evacuees):
                name = f"{source.name} ({travel})"
                part = Source(name, people, travel, source.closes, junction=junction)
                parts.append(entry._replace(place=part))
                reading.parts.setdefault(source.name, []).append(name)
                reading.origins[part.label] = entry.row
    return [*parts, *entries[len(shares) :]]
