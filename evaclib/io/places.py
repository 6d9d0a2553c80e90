"""Sources, pickups, shelters and depots from their rows."""

from functools import partial
from typing import Any, NamedTuple

from evaclib.errors import warn
from evaclib.io.cells import Incomplete, Row, listed
from evaclib.io.tables import Reading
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
        first: dict[str, Row] = {}
        for entry in reading.complete(table, rows, partial(_entry, table)):
            if first.setdefault(entry.place.name, entry.row) is not entry.row:
                earlier = first[entry.place.name].where.rpartition(", row ")[2].partition(" ")[0]
                raise entry.row.error(f"the name appears twice in the {table}, here and in row {earlier}")
            entries.append(entry)
    return entries


def _nobody_waits(rows: list[Row]) -> list[Row]:
    """Where people come by road, most pickups start empty, so an empty cell may well mean that."""
    empty = [row for row in rows if row.cells.get("evacuees") == "" and not row.blank("name")]
    if ids := set(map(id, empty)):
        warn(f"{listed(row.where for row in empty)}: evacuees is empty, which is read as 0")
    return [
        Row(r.where, {**r.cells, "evacuees": 0}, r.decimal, r.comma_separated) if id(r) in ids else r
        for r in rows
    ]


def _entry(table: str, row: Row) -> Entry:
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
    name = row.text("name")
    place: Place
    if table == "sources":
        place = Source(name, row.count("evacuees"), junction=junction)
    elif table == "pickups":
        place = Pickup(name, row.limit("demand"), row.count("evacuees", 0), junction=junction)
    elif table == "shelters":
        place = Shelter(name, row.limit("capacity"), junction=junction)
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
