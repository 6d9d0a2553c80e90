"""Finding a table in a grid of cells: its header, its columns and its rows."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

from evaclib import limits
from evaclib.errors import InputError, warn
from evaclib.io.tables.cells import Row, decimal_mark, keyed, listed, mark_of_counts
from evaclib.io.tables.selecting import option, selected
from evaclib.io.tables.sheets import TITLE_ROWS, Grid, heading
from evaclib.io.tables.unused import name_unused

_WHERE = ("longitude", "latitude", "junction", "geometry")
_ROAD_LIMITS = ("travel", "max_height", "max_width", "max_weight", "hazard")
_SIZES = ("height", "width", "weight", "max_height", "max_width", "max_weight")
COLUMNS = {  # the required ones, then the optional ones
    "sources": (("name", "evacuees"), ("travel", "closes", *_WHERE)),
    "roads": (
        ("from", "to", "capacity"),
        ("time", "reversible", "id", "name", "lanes", "closes", "bus_time", "along", *_ROAD_LIMITS),
    ),
    "pickups": (("name",), ("demand", "evacuees", "closes", "candidate", *_WHERE)),
    "shelters": (("name",), ("capacity", "by_road", "closes", "refuge", "candidate", *_WHERE)),
    "depots": (("name",), ("buses", *_WHERE)),
    "bus_times": (("from", "to", "time"), ()),
    "fleet": (
        ("name", "depot"),
        (
            "buses",
            "seats",
            "ready",
            "until",
            "speed",
            "loaded_speed",
            "boarding_time",
            "unloading_time",
            "stops",
            "height",
            "width",
            "weight",
        ),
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
_TEXT = {"name", "from", "to", "id", "junction", "reversible", "depot", "stops", "place", "street", "file"}
_COUNTS = ("evacuees", "demand", "capacity", "buses", "seats")
_MOST_ROWS = {"bus_times": limits.CELLS} | dict.fromkeys(
    ("roads", "departures", "sources", "junctions", "banned_turns"), limits.ROADS
)
_SELDOM: tuple[str, ...] = (
    "id",
    "name",
    "junction",
    "geometry",
    "lanes",
    "closes",
    "bus_time",
    "along",
    "by_road",
)
_SELDOM += (*_ROAD_LIMITS, "refuge", "candidate", "height", "width", "weight", "major", "minor_capacity")
_UNMODELLED = re.compile(  # in the heading of a column that a planner may expect to count, whatever it holds
    r"availab|wheelchair|accessib|stretcher|priority|capacit|one_?way|direction|(^|_)(open|status|clos)"
)


def check_length(table: str, where: str, rows: int) -> None:
    """Refuse a table that is past its limit."""
    if rows > (most := _MOST_ROWS.get(table, limits.PLACES)):
        raise InputError(f"{where}: the table has more rows than the limit of {most:,} {table}")


def own_headings(table: str, spec: Row) -> dict[str, str]:
    """The file's own heading for each column that `columns` names."""
    renamed = keyed(f"{table}, columns", spec.cells.get("columns", {}), sum(COLUMNS[table], ()))
    return {key: heading(renamed.text(key)) for key in renamed.cells}


def named(row: Row) -> Row:
    """The row, with its name added to how messages refer to it."""
    cells = row.cells
    label = (
        f"{cells['from']!s:.40} to {cells['to']!s:.40}"
        if {"from", "to"} <= cells.keys()
        else cells.get("name")
    )
    where = f"{row.where} ({label!s:.90})" if label else row.where
    return Row(where, cells, row.decimal, row.comma_separated)


def _hits(cells: Sequence[Any], stops: Collection[str]) -> int:
    folded = {name.casefold() for name in stops}
    return sum(str(cell).strip().casefold() in folded for cell in cells[1:])


def _columns(table: str, cells: Sequence[Any], names: Mapping[str, str]) -> dict[str, int]:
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


def grid_rows(table: str, grid: Grid, spec: Row, stops: Collection[str]) -> list[Row]:
    """The rows under the header, by the `columns`, `where` and `set` that `spec` has beside the file."""
    names = own_headings(table, spec)
    fixed = keyed(f"{table}, set", option(spec, "set"), sum(COLUMNS[table], ())).cells
    if any(len(cells) > limits.COLUMNS for _, cells in grid.rows):
        raise InputError(f"{grid.where}: the limit is {limits.COLUMNS:,} columns")
    has_header = bool(grid.rows) and grid.rows[0][0] == 0
    top = [_columns(table, cells, names) for _, cells in grid.rows[: 1 if has_header else TITLE_ROWS]] or [{}]
    columns = max(top, key=len)
    missing = [names.get(key, key) for key in (*COLUMNS[table][0], *names) if key not in {*columns, *fixed}]
    missing = missing if columns or missing else ["street"]
    if missing and table == "bus_times" and len(columns) < 2:
        if spec.cells.keys() & {"where", "set"}:
            raise InputError(f"{grid.where}: where and set need the columns from, to and time, not a matrix")
        return list(_matrix(grid, stops))
    nameless = "name" not in names and ("geometry" in columns or "most" in spec.cells)
    if missing := [key for key in missing if key != "name" or not nameless]:
        seen = (
            f", only {listed(filter(None, map(str, grid.rows[top.index(columns)][1])))}" if grid.rows else ""
        )
        hint = ". If each row is one person, add set: {evacuees: 1}" * (missing == ["evacuees"])
        raise InputError(
            f"{grid.where}: the header of the {table} has no column {listed(missing)}{seen}{hint}"
        )
    (number, header), *body = grid.rows[top.index(columns) :]
    body = [(k, cells) for k, cells in body if cells != header and not _is_comment(cells)]
    _check_widths(grid.where, grid.delimiter, header, body)

    def column(j: int) -> list[Any]:
        return [cells[j] if j < len(cells) else "" for _, cells in body]

    if grid.unit != "feature" and (kept := selected(spec, header, column, grid.where)) is not None:
        body = [body[k] for k in sorted(kept)]  # a layer has been through this already
    if not spec.ticked("skip_distant"):
        check_length(table, grid.where, len(body))
    filters = set(map(heading, option(spec, "where")))
    others = ((j, x) for j, x in enumerate(header) if j not in columns.values())
    unused = {title: column(j) for j, title in others if heading(title) not in {"", *filters}}
    absent = [key for key in COLUMNS[table][1] if key not in {*columns, *fixed, *spec.cells}]
    _check_header(table, grid.at(number), header, columns, unused, absent)
    if grid.unit != "line":  # the columns of a GTFS feed are known to mean other things
        if "name" in columns and list(map(str, column(0))) == [str(k + 1) for k in range(max(2, len(body)))]:
            unused.pop(header[0], None)  # it only numbers the rows
        _name_unused(table, grid.at(number), unused, absent, stops)
    if not body:
        warn(f"{grid.where}: the table of {table} has a header and no rows")
    columns = {key: j for key, j in columns.items() if key not in fixed}
    records = [{key: cells[j] if j < len(cells) else "" for key, j in columns.items()} for _, cells in body]
    for key in COLUMNS[table][1]:
        if key in columns and records and all(record[key] == "" for record in records):
            if key in ("evacuees", "demand", "capacity", "time"):
                meaning = "no limit" if key in ("demand", "capacity") else "0"
                warn(f"{grid.where}: the column {key} is empty, which is read as {meaning}")
            for record in records if (table, key) != ("fleet", "buses") else ():
                del record[key]
    mark = decimal_mark(cell for record in records for key, cell in record.items() if key not in _TEXT)
    if grid.delimiter != ",":
        mark = mark or mark_of_counts(record.get(key) for record in records for key in _COUNTS)
    rows = [
        named(Row(grid.at(k), {**record, **fixed}, mark, grid.delimiter == ","))
        for (k, _), record in zip(body, records, strict=True)
    ]
    if nameless and table != "sources":  # sources are named after their streets
        numbered = zip(body, rows, strict=True)
        rows = [_called(f"{table[:-1]} {k}", row) if row.blank("name") else row for (k, _), row in numbered]
    return rows[:-1] if len(rows) > 1 and columns and _is_total(rows[-1], rows[:-1]) else rows


def _called(name: str, row: Row) -> Row:
    return replace(row, cells={**row.cells, "name": name})


def _name_unused(
    table: str, where: str, unused: Mapping[Any, list[Any]], absent: list[str], stops: Collection[str]
) -> None:
    told = name_unused(where, unused, absent, stops)
    if doubtful := [title for title in unused if title not in told and _UNMODELLED.search(heading(title))]:
        known = listed(
            (key for key in sum(COLUMNS[table], ()) if key not in ("geometry", "along", "hazard")), 20
        )
        warn(f"{where}: the plan takes no account of {listed(doubtful)}; the columns of {table} are {known}")


def _check_header(
    table: str,
    where: str,
    header: Sequence[Any],
    columns: Mapping[str, int],
    unused: Collection[Any],
    absent: list[str],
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
        if unit and key not in (*_TEXT, *_WHERE) and not re.search(usual, unit[1].lower()):
            units = "metres or tonnes" if key in _SIZES else "steps or people"
            warn(f"{where}: the unit in {header[j]} is not converted to {units}")
    for key in absent:
        if key not in _SELDOM and not (key in _WHERE and "geometry" in columns):
            for word in get_close_matches(key, others, 1, 0.8) or [w for w in others if key in w.split("_")]:
                raise InputError(
                    f"{where}: is {others[word]} the {key}? If so, call it {key}; if not, rename it"
                )


def _is_comment(cells: Sequence[Any]) -> bool:
    return bool(re.match(r"#(\s|$)", str(cells[0]))) and not any(
        str(cell)[:1].isdigit() for cell in cells[1:]
    )


def _check_widths(
    where: str, delimiter: str, header: Sequence[Any], body: Sequence[tuple[int, list[Any]]]
) -> None:
    """A number such as 1,200 without quotes becomes two cells, and pushes the rest along."""
    width = max(j for j, cell in enumerate(header, 1) if cell != "")
    usual = max(len(header), min((len(cells) for _, cells in body), default=0))
    for number, cells in body if delimiter else ():
        if any(cells[width:]) or (
            len(cells) > usual and re.search(r",\d{1,3},\d{3},", ",".join(map(str, cells)))
        ):
            raise InputError(
                f"{where}, row {number}: it has {len(cells)} cells, and the header has {width}; "
                f"put quotes round any name or number that holds {delimiter!r}"
            )


def _is_total(last: Row, rows: Sequence[Row]) -> bool:
    """Whether the last row only adds up the others."""
    if heading(next(iter(last.cells.values()))) not in ("total", "totals", "sum", "grand_total"):
        return False
    keys = [key for key in _COUNTS if not last.blank(key)]
    totals = {key: sum(row.limit(key) or 0 for row in rows if not row.blank(key)) for key in keys}
    wrong = [key for key in keys if last.limit(key) != totals[key]]
    if not all(map(last.blank, ("to", *_WHERE))):  # it may be a place of that name
        return bool(keys) and not wrong and len(rows) > 1 and last.blank("to")
    for key in wrong:
        warn(f"{last.where}: {key} is {last.cells[key]}, but the rows, which count, make {totals[key]}")
    return True


def _matrix(grid: Grid, stops: Collection[str]) -> Iterator[Row]:
    """Bus times with the starts down one side and the ends along the top. An empty cell gives no time."""
    hits = [_hits(cells, stops) for _, cells in grid.rows[:TITLE_ROWS]]
    if not any(hits):
        raise InputError(f"{grid.where}: bus times need the columns from, to and time, or places as a header")
    (_, header), *body = grid.rows[next(k for k, count in enumerate(hits) if count) :]
    body = [(k, cells) for k, cells in body if cells != header and not _is_comment(cells)]
    _check_widths(grid.where, grid.delimiter or ",", header, body)
    body = [(k, cells + [""] * (len(header) - len(cells))) for k, cells in body]
    spelt = {name.casefold(): name for name in stops} | {name: name for name in stops}
    ends = [spelt.get(str(cell), spelt.get(str(cell).casefold(), str(cell))) for cell in header]
    side = next(
        (
            j
            for j, end in enumerate(ends)
            if end not in stops and _hits(["", *(r[j] for _, r in body)], stops)
        ),
        0,
    )
    timed = [
        j
        for j, end in enumerate(ends)
        if j != side and (end in stops or (j > side and any(str(r[j])[:1].isdigit() for _, r in body)))
    ]
    mark = decimal_mark(cells[j] for _, cells in body for j in timed)
    for number, cells in body:
        for j in timed:
            if cells[j] not in ("", "-", "–", "—"):
                record = {"from": cells[side], "to": ends[j], "time": cells[j]}
                yield named(Row(f"{grid.where}, row {number}", record, mark, grid.delimiter == ","))


def header_score(table: str, cells: Sequence[Any], names: Mapping[str, str], stops: Collection[str]) -> int:
    """How much these cells look like the table's header, or that of a matrix of `stops`."""
    return len(_columns(table, cells, names)) + _hits(cells, stops)
