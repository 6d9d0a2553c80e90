"""Sources, pickups, shelters and depots from their rows."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from evaclib.errors import warn
from evaclib.io.tables.cells import Incomplete, Row, listed
from evaclib.io.tables.reading import Reading
from evaclib.scenario import Depot, Pickup, Place, Point, Shelter, Source

TABLES = ("sources", "pickups", "shelters", "depots")


class Entry(NamedTuple):
    """A place, with the row that it came from and the (longitude, latitude) that the row gives."""

    table: str
    row: Row
    place: Place
    point: Point | None


def read_places(data: Any, reading: Reading) -> list[Entry]:
    """The places of all four tables, in order."""
    entries: list[Entry] = []
    for table in TABLES:
        rows = reading.rows(table, data.get(table, []))
        if table == "pickups" and any(entry.table == "sources" for entry in entries):
            rows = _nobody_waits(rows)
        if table == "depots" and data.get("fleet") is not None:
            rows = [replace(r, cells={**r.cells, "buses": 0}) if r.blank("buses") else r for r in rows]
        elif table == "depots" and rows and not any("buses" in row.cells for row in rows):
            raise rows[0].error("buses is missing; the depots need that column, unless there is a fleet")
        first: dict[str, Row] = {}
        for entry in reading.complete(table, rows, partial(_entry, table, reading.step_seconds)):
            if first.setdefault(entry.place.name, entry.row) is not entry.row:
                earlier = first[entry.place.name].where.rpartition(", row ")[2].partition(" ")[0]
                raise entry.row.error(f"the name appears twice in the {table}, here and in row {earlier}")
            entries.append(entry)
            reading.origins[f"{table[:-1]} {entry.place.name}"] = entry.row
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
    needed = [
        "name",
        *(key for key in ("evacuees", "demand", "capacity", "buses") if row.cells.get(key) == ""),
    ]
    if located or (junction is None and row.cells.get("longitude") == ""):
        needed += ["longitude", "latitude"]
    if missing := [key for key in needed if row.blank(key)]:
        what = " and ".join(filter(None, (listed(missing[:-1]), missing[-1])))
        what += " is missing" if len(missing) == 1 else " are missing"
        raise Incomplete(f"{row.where}: {'it is empty' if all(map(row.blank, row.cells)) else what}")
    name, closes = row.text("name"), row.deadline("closes", step_seconds)
    place: Place
    if table == "sources":
        place = Source(name, row.count("evacuees"), junction=junction)
    elif table == "pickups":
        place = Pickup(name, row.limit("demand"), row.count("evacuees", 0), closes, junction=junction)
    elif table == "shelters":
        by_road = not row.blank("by_road") and row.flag("by_road", False)
        place = Shelter(name, row.limit("capacity"), by_road, closes, junction=junction)
    else:
        place = Depot(name, row.count("buses"), junction=junction)
    return Entry(table, row, place, read_point(row) if located else None)


def read_point(row: Row) -> Point:
    """The `longitude` and `latitude` of a row, in degrees."""
    x, y = row.coordinate("longitude"), row.coordinate("latitude")
    if abs(x) > 180 or abs(y) > 90:
        hint = "are they swapped?" if abs(y) <= 180 and abs(x) <= 90 else "they must be in degrees"
        raise row.error(f"longitude {x:g} and latitude {y:g} are not on Earth; {hint}")
    return x, y
