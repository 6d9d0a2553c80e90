"""The columns of each table, and how a header may name them."""

import re
from collections.abc import Collection, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

from evaclib import limits
from evaclib.errors import InputError, warn
from evaclib.io.tables.cells import Row, keyed, listed
from evaclib.io.tables.sheets import heading
from evaclib.io.tables.unused import name_unused

WHERE = ("longitude", "latitude", "junction", "geometry")
_ROAD_LIMITS = ("travel", "max_height", "max_width", "max_weight", "hazard")
_SIZES = ("height", "width", "weight", "max_height", "max_width", "max_weight")
_FLEET_TIMES = ("ready", "until", "boarding_time", "unloading_time")
COLUMNS = {  # the required ones, then the optional ones
    "sources": (("name", "evacuees"), ("travel", "closes", *WHERE)),
    "roads": (
        ("from", "to", "capacity"),
        ("time", "reversible", "id", "name", "lanes", "closes", "bus_time", "along", *_ROAD_LIMITS),
    ),
    "pickups": (("name",), ("demand", "evacuees", "closes", "candidate", *WHERE)),
    "shelters": (("name",), ("capacity", "by_road", "closes", "refuge", "candidate", *WHERE)),
    "depots": (("name",), ("buses", *WHERE)),
    "bus_times": (("from", "to", "time"), ()),
    "fleet": (
        ("name", "depot"),
        ("buses", "seats", "speed", "loaded_speed", *_FLEET_TIMES, "stops", *_SIZES[:3]),
    ),
    "departures": (("time", "share"), ("place",)),
    "junctions": (("name", "capacity"), ("major", "minor_capacity")),
    "banned_turns": (("from", "to"), ("travel",)),
    "closures": ((), ("street", "at", "longitude", "latitude", "radius", "file")),
}
_OTHER_NAMES = {
    "name": ("stop_name",),
    "longitude": ("lon", "lng", "long", "stop_lon", "x"),
    "latitude": ("lat", "stop_lat", "y"),
    "place": ("source", "pickup"),
    "evacuees": ("people", "population", "pop"),
    "from": ("origin", "source", "tail"),
    "to": ("destination", "target", "head"),
    "time": ("travel_time",),
    "seats": ("capacity", "bus_capacity"),
}
TEXT = {"name", "from", "to", "id", "junction", "reversible", "depot", "stops", "place", "street", "file"}
_EXPECTED = {  # a heading that is nearly one of these is taken for a slip
    *("time", "reversible", "demand", "evacuees", "capacity", "place", "at", "street", "radius", "file"),
    *("buses", "seats", "speed", "loaded_speed", "stops", *_FLEET_TIMES),
}
_UNMODELLED = re.compile(  # in the heading of a column that a planner may expect to count, whatever it holds
    r"availab|wheelchair|accessib|stretcher|priority|capacit|one_?way|direction|(^|_)(open|status|clos)"
)


def own_headings(table: str, spec: Row) -> dict[str, str]:
    """The file's own heading for each column that `columns` names."""
    renamed = keyed(f"{table}, columns", spec.cells.get("columns", {}), sum(COLUMNS[table], ()))
    return {key: heading(renamed.text(key)) for key in renamed.cells}


def hits(cells: Sequence[Any], stops: Collection[str]) -> int:
    """How many of these cells, after the first, name a stop."""
    folded = {name.casefold() for name in stops}
    return sum(str(cell).strip().casefold() in folded for cell in cells[1:])


def find_columns(table: str, cells: Sequence[Any], names: Mapping[str, str]) -> dict[str, int]:
    """Where each known column is, if these cells are the header."""
    headings = [heading(cell) for cell in cells[: limits.COLUMNS]]
    found, one = {}, "vehicle" if table == "fleet" else table[:-1]
    for key in sum(COLUMNS[table], ()):
        own = (f"{one}_name", one) if key == "name" else (f"{one}_{key}",)
        for word in [names[key]] if key in names else (key, *own, *_OTHER_NAMES.get(key, ())):
            if word in headings and key != "hazard":  # only saved roads have that
                found[key] = headings.index(word)
                break
    return found


def check_header(
    where: str,
    header: Sequence[Any],
    columns: Mapping[str, int],
    unused: Collection[Any],
    absent: Sequence[str],
    has_unit: bool,
) -> None:
    """Refuse a column that is there twice or looks misspelt, and warn of a unit that is not converted."""
    others = {heading(title): title for title in unused}
    for key, j in columns.items():
        if heading(header[j]) in others:
            raise InputError(
                f"{where}: two columns are called {header[j]}; rename the one that is not the {key}"
            )
        unit = re.search(r"[(\[](.*)[)\]]", str(header[j])[:200])
        usual = "^(m|t|met.*|tonnes?)$" if key in _SIZES else "step|^(people|persons?|pax|n|no.?)$"
        if unit and not has_unit and key not in (*TEXT, *WHERE) and not re.search(usual, unit[1].lower()):
            units = "metres or tonnes" if key in _SIZES else "steps or people"
            warn(f"{where}: the unit in {header[j]} is not converted to {units}")
    for key in absent:
        if key in _EXPECTED or (key in WHERE[:2] and "geometry" not in columns):
            for word in get_close_matches(key, others, 1, 0.8) or [w for w in others if key in w.split("_")]:
                raise InputError(
                    f"{where}: is {others[word]} the {key}? If so, call it {key}, or write columns: "
                    f"{{{key}: {others[word]}}} beside the file; if not, rename it"
                )


def name_others(
    table: str, where: str, unused: Mapping[Any, list[Any]], absent: Sequence[str], stops: Collection[str]
) -> None:
    """Warn of the unused columns that would fit a default, and of those that no plan can heed."""
    told = name_unused(where, unused, absent, stops)
    if doubtful := [title for title in unused if title not in told and _UNMODELLED.search(heading(title))]:
        known = [key for key in sum(COLUMNS[table], ()) if key not in ("geometry", "along", "hazard")]
        warn(
            f"{where}: the plan takes no account of {listed(doubtful)}; "
            f"the columns of {table} are {listed(known, 20)}"
        )


def header_score(table: str, cells: Sequence[Any], names: Mapping[str, str], stops: Collection[str]) -> int:
    """How much these cells look like the table's header, or that of a matrix of `stops`."""
    return len(find_columns(table, cells, names)) + hits(cells, stops)
