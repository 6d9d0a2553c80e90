"""The columns of each table: what they hold, how a header may name them, and the rows that `where` keeps."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from difflib import get_close_matches
from typing import Any
from unicodedata import normalize

from evaclib import limits
from evaclib.errors import InputError, warn
from evaclib.io.tables.cells import Row, keyed, listed, shown, suggestion
from evaclib.io.tables.sheets import heading
from evaclib.scenario.parts import MODES

WHERE = ("longitude", "latitude", "junction", "geometry")
COUNTS = ("evacuees", "demand", "capacity", "buses", "seats")
SIZES = ("height", "width", "weight", "max_height", "max_width", "max_weight")
_FLEET_TIMES = ("ready", "until", "boarding_time", "unloading_time")
_OF_A_ROAD = ("time", "reversible", "id", "name", "lanes", "closes", "bus_time", "along", "travel")
COLUMNS = {  # the required ones, then the optional ones
    "sources": (("name", "evacuees"), ("travel", "closes", *WHERE)),
    "roads": (("from", "to", "capacity"), (*_OF_A_ROAD, *SIZES[3:], "hazard")),
    "pickups": (("name",), ("demand", "evacuees", "closes", "candidate", *WHERE)),
    "shelters": (("name",), ("capacity", "by_road", "closes", "refuge", "candidate", *WHERE)),
    "depots": (("name",), ("buses", *WHERE)),
    "bus_times": (("from", "to", "time"), ()),
    "fleet": (
        ("name", "depot"),
        ("buses", "seats", "speed", "loaded_speed", *_FLEET_TIMES, "stops", *SIZES[:3]),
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


def values(row: Row, keys: Iterable[str], step_seconds: float | None) -> dict[str, Any]:
    """What a row gives in these optional columns, where an empty cell leaves the default."""
    return {key: value_of(row, key, step_seconds) for key in keys if not row.blank(key)}


def value_of(row: Row, key: str, step_seconds: float | None) -> Any:
    """A cell, read as whatever its column holds. It is None in a column of names or coordinates."""
    if key in (*COUNTS, "lanes", "minor_capacity"):
        return row.count(key)
    if key in ("closes", "until"):
        return row.deadline(key, step_seconds)
    if key in ("time", "at", "bus_time", *_FLEET_TIMES):
        return row.time(key, step_seconds)
    if key in ("speed", "loaded_speed"):
        return row.number(key)
    if key in SIZES:
        return None if row.unlimited(key) else row.positive(key)
    if key in ("reversible", "refuge", "candidate"):
        return row.flag(key, False)
    if key == "by_road":
        return _by_road(row)
    return row.choice(key, MODES) if key == "travel" else None


def _by_road(row: Row) -> bool | str:
    """Who may come to a shelter with no bus: all, none, or those of one mode."""
    word = str(row.cells["by_road"]).strip().lower()
    try:
        return word if word in MODES else row.flag("by_road", False)
    except InputError:
        raise row.error(
            f"by_road must be true or false, drive or walk, not {shown(row.cells['by_road'])}"
        ) from None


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
        usual = "^(m|t|met.*|tonnes?)$" if key in SIZES else "step|^(people|persons?|pax|n|no.?)$"
        if unit and not has_unit and key not in (*TEXT, *WHERE) and not re.search(usual, unit[1].lower()):
            units = "metres or tonnes" if key in SIZES else "steps or people"
            warn(f"{where}: the unit in {header[j]} is not converted to {units}")
    for key in absent:
        is_expected = key in _EXPECTED or (key in WHERE[:2] and "geometry" not in columns)
        alike = get_close_matches(key, others, 1, 0.8) or [word for word in others if key in word.split("_")]
        if is_expected and alike:
            raise InputError(
                f"{where}: is {others[alike[0]]} the {key}? If so, call it {key}, or write columns: "
                f"{{{key}: {others[alike[0]]}}} beside the file; if not, rename it"
            )


def header_score(table: str, cells: Sequence[Any], names: Mapping[str, str], stops: Collection[str]) -> int:
    """How much these cells look like the table's header, or that of a matrix of `stops`."""
    return len(find_columns(table, cells, names)) + hits(cells, stops)


def position(name: Any, titles: list[Any], where: object) -> int:
    """Which of a file's columns has this name, in any spelling."""
    headings = [heading(title) for title in titles]
    if name not in titles and heading(name) not in headings:
        raise InputError(f"{where}: there is no column {name}; {suggestion(str(name), [*map(str, titles)])}")
    return titles.index(name) if name in titles else headings.index(heading(name))


def selected(
    spec: Row, titles: list[Any], column: Callable[[int], Iterable[Any]], where: object
) -> set[int] | None:
    """The positions of the rows that `where` keeps, or None if it is not given."""
    kept = None
    for name, wanted in spec.option("where").items():
        words = {_word(value) for value in (wanted if isinstance(wanted, list | tuple) else [wanted])}
        cells = list(column(position(name, titles, where)))
        matching = {k for k, cell in enumerate(cells) if _word(cell) in words}
        if not matching:
            values = listed(dict.fromkeys(str(cell) for cell in cells if _word(cell)))
            raise InputError(f"{where}: {name} is never {shown(wanted)}; its values are {values or 'empty'}")
        kept = matching if kept is None else kept & matching
        if not kept:
            raise InputError(f"{where}: no row meets all the conditions of where")
    return kept


def _word(cell: Any) -> str:
    """A value in one spelling, so that YES, yes and true match, as do 1 and 1.0."""
    word = "" if cell is None else normalize("NFKC", str(cell)).strip().casefold()
    word = re.sub(r"(\.\d*?)0+$", r"\1", word).rstrip(".")
    return {"true": "yes", "false": "no"}.get(word, word)
