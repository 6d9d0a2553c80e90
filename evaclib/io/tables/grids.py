"""The rows of a table in a grid of cells, among titles, comments and totals, or as a matrix."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from evaclib import limits
from evaclib.errors import InputError, warn
from evaclib.io.tables.cells import Row, decimal_mark, keyed, listed, mark_of_counts
from evaclib.io.tables.columns import (
    COLUMNS,
    COUNTS,
    TEXT,
    WHERE,
    check_header,
    find_columns,
    hits,
    own_headings,
    selected,
)
from evaclib.io.tables.sheets import TITLE_ROWS, Grid, heading
from evaclib.io.tables.unused import name_unused

Body = Sequence[tuple[int, list[Any]]]  # the rows under a header, each with its number
_NO_COUNT = ". Name it with columns: {evacuees: NAME}, or if each row is one person, add set: {evacuees: 1}"
_MOST_ROWS = {"bus_times": limits.CELLS} | dict.fromkeys(
    ("roads", "departures", "sources", "junctions", "banned_turns"), limits.ROADS
)


def check_length(table: str, where: str, rows: int) -> None:
    """Refuse a table that is past its limit."""
    if rows > (most := _MOST_ROWS.get(table, limits.PLACES)):
        fix = "where or skip_distant" if "junction" in COLUMNS[table][1] else "where"
        raise InputError(
            f"{where}: the table has more rows than the limit of {most:,} {table}; choose some with {fix}"
        )


def named(row: Row) -> Row:
    """The row, with its name added to how messages refer to it."""
    cells = row.cells
    is_pair = {"from", "to"} <= cells.keys()
    label = f"{cells['from']!s:.40} to {cells['to']!s:.40}" if is_pair else cells.get("name")
    where = f"{row.where} ({label!s:.90})" if label else row.where
    return Row(where, cells, row.decimal, row.comma_separated)


def grid_rows(table: str, grid: Grid, spec: Row, stops: Collection[str]) -> list[Row]:
    """The rows under the header, by the `columns`, `where` and `set` that `spec` has beside the file."""
    names = own_headings(table, spec)
    fixed = keyed(f"{table}, set", spec.option("set"), sum(COLUMNS[table], ())).cells
    start, columns = _find_header(table, grid, names)
    nameless = "name" not in names and ("geometry" in columns or "most" in spec.cells)
    given = {*columns, *fixed, *["name"] * nameless}
    missing = [names.get(key, key) for key in dict.fromkeys((*COLUMNS[table][0], *names)) if key not in given]
    if missing and table == "bus_times" and len(columns) < 2:
        if spec.cells.keys() & {"where", "set"}:
            raise InputError(f"{grid.where}: where and set need the columns from, to and time, not a matrix")
        return list(_matrix(grid, stops))
    if missing or not columns:
        seen = f", only {listed(filter(None, map(str, grid.rows[start][1])))}" if grid.rows else ""
        hint = _NO_COUNT * (missing == ["evacuees"])
        if table == "sources" and "name" in missing and "longitude" in columns:
            hint += ". If it is a population without names, add most: 500"
        wanted = listed(missing or sum(COLUMNS[table], ())[:1])
        raise InputError(f"{grid.where}: the header of the {table} has no column {wanted}{seen}{hint}")

    number, header = grid.rows[start]
    body = _body(table, grid, start, spec)
    spoken_for = {"", *map(heading, spec.option("where"))}
    others = [
        j for j, title in enumerate(header) if j not in columns.values() and heading(title) not in spoken_for
    ]
    unused = {header[j]: [cells[j] for _, cells in body] for j in others}
    absent = [key for key in COLUMNS[table][1] if key not in {*given, *spec.cells}]
    check_header(grid.at(number), header, columns, unused, absent, has_unit="unit" in spec.cells)
    counting = [str(k + 1) for k in range(max(2, len(body)))]
    if "name" in columns and [str(cells[0]) for _, cells in body] == counting:
        unused.pop(header[0], None)  # it only numbers the rows
    if not grid.standard:
        known = [key for key in sum(COLUMNS[table], ()) if key not in ("geometry", "along", "hazard")]
        may_choose = table in ("closures", "departures") and spec.blank("where")  # among several cases
        name_unused(grid.at(number), unused, absent + ["where"] * may_choose, stops, known)

    rows = _rows(table, grid, body, {key: j for key, j in columns.items() if key not in fixed}, fixed)
    if nameless and table != "sources":  # those are named after their streets
        rows = [x.but(name=x.text("name", f"{table[:-1]} {k}")) for x, (k, _) in zip(rows, body, strict=True)]
    return rows[:-1] if len(rows) > 1 and _is_total(rows[-1], rows[:-1]) else rows


def _find_header(table: str, grid: Grid, names: Mapping[str, str]) -> tuple[int, dict[str, int]]:
    """Which of the early rows has the most known columns, and where they are."""
    if any(len(cells) > limits.COLUMNS for _, cells in grid.rows):
        raise InputError(f"{grid.where}: the limit is {limits.COLUMNS:,} columns")
    is_first = bool(grid.rows) and grid.rows[0][0] == 0
    top = [find_columns(table, cells, names) for _, cells in grid.rows[: 1 if is_first else TITLE_ROWS]]
    return max(enumerate(top or [{}]), key=lambda found: len(found[1]))


def _body(table: str, grid: Grid, start: int, spec: Row) -> Body:
    """The rows that count: those under the header that `where` keeps."""
    header, body = grid.rows[start][1], _under(grid, start, grid.delimiter)
    if not body:
        warn(f"{grid.where}: the table of {table} has a header and no rows")
    elif grid.unit != "feature":  # a layer's were chosen as it was read
        kept = selected(spec, header, lambda j: (cells[j] for _, cells in body), grid.where)
        body = body if kept is None else [body[k] for k in sorted(kept)]
    if not spec.ticked("skip_distant"):
        check_length(table, grid.where, len(body))
    return body


def _rows(
    table: str, grid: Grid, body: Body, columns: Mapping[str, int], fixed: Mapping[str, Any]
) -> list[Row]:
    """The known cells of each row, with the table's decimal mark. An empty optional column is absent."""
    records = [{key: cells[j] for key, j in columns.items()} for _, cells in body]
    for key in COLUMNS[table][1]:
        if key in columns and records and all(record[key] == "" for record in records):
            if key in ("evacuees", "demand", "capacity", "time"):
                meaning = "no limit" if key in ("demand", "capacity") else "0"
                warn(f"{grid.where}: the column {key} is empty, which is read as {meaning}")
            if (table, key) != ("fleet", "buses"):  # which must not pass for one of each
                for record in records:
                    del record[key]
    mark = decimal_mark(cell for record in records for key, cell in record.items() if key not in TEXT)
    if grid.delimiter != ",":
        mark = mark or mark_of_counts(record.get(key) for record in records for key in COUNTS)
    return [
        named(Row(grid.at(k), {**record, **fixed}, mark, grid.delimiter == ","))
        for (k, _), record in zip(body, records, strict=True)
    ]


def _is_comment(cells: Sequence[Any]) -> bool:
    is_marked = re.match(r"#(\s|$)", str(cells[0]))
    return bool(is_marked) and not any(str(cell)[:1].isdigit() for cell in cells[1:])


def _under(grid: Grid, start: int, delimiter: str) -> Body:
    """The rows under a header, as wide as it is, without comments or the header again.

    A number such as 1,200 without quotes becomes two cells and pushes the rest along, which is an error.
    """
    (_, header), *rest = grid.rows[start:]
    body = [(k, cells) for k, cells in rest if cells != header and not _is_comment(cells)]
    width = max(j for j, cell in enumerate(header, 1) if cell != "")
    usual = max(len(header), min((len(cells) for _, cells in body), default=0))
    for number, cells in body:
        splits_a_number = len(cells) > usual and re.search(r",\d{1,3},\d{3},", ",".join(map(str, cells)))
        if delimiter and (any(cells[width:]) or splits_a_number):
            raise InputError(
                f"{grid.where}, row {number}: it has {len(cells)} cells, and the header has {width}; "
                f"put quotes round any name or number that holds {delimiter!r}"
            )
    return [(k, cells + [""] * (len(header) - len(cells))) for k, cells in body]


def _is_total(last: Row, rows: Sequence[Row]) -> bool:
    """Whether the last row only adds up the others."""
    if heading(next(iter(last.cells.values()), "")) not in ("total", "totals", "sum", "grand_total"):
        return False
    keys = [key for key in COUNTS if not last.blank(key)]
    totals = {key: sum(row.limit(key) or 0 for row in rows if not row.blank(key)) for key in keys}
    wrong = [key for key in keys if last.limit(key) != totals[key]]
    if not all(map(last.blank, ("to", *WHERE))):  # it may be a place of that name
        return bool(keys) and not wrong and len(rows) > 1 and last.blank("to")
    for key in wrong:
        warn(f"{last.where}: {key} is {last.cells[key]}, but the rows, which count, make {totals[key]}")
    return True


def _matrix(grid: Grid, stops: Collection[str]) -> Iterator[Row]:
    """Bus times with the starts down one side and the ends along the top. An empty cell gives no time."""
    counts = [hits(cells, stops) for _, cells in grid.rows[:TITLE_ROWS]]
    if not any(counts):
        raise InputError(f"{grid.where}: bus times need the columns from, to and time, or places as a header")
    start = next(k for k, count in enumerate(counts) if count)
    header, body = grid.rows[start][1], _under(grid, start, grid.delimiter or ",")
    spelt = {name.casefold(): name for name in stops} | {name: name for name in stops}
    ends = [spelt.get(str(cell), spelt.get(str(cell).casefold(), str(cell))) for cell in header]
    columns = [[cells[j] for _, cells in body] for j in range(len(ends))]
    of_starts = (j for j, end in enumerate(ends) if end not in stops and hits(["", *columns[j]], stops))
    side = next(of_starts, 0)
    has_numbers = [any(str(cell)[:1].isdigit() for cell in column) for column in columns]
    timed = [j for j, end in enumerate(ends) if j != side and (end in stops or (j > side and has_numbers[j]))]
    mark = decimal_mark(cell for j in timed for cell in columns[j])
    for number, cells in body:
        for j in timed:
            if cells[j] not in ("", "-", "–", "—"):
                record = {"from": cells[side], "to": ends[j], "time": cells[j]}
                yield named(Row(f"{grid.where}, row {number}", record, mark, grid.delimiter == ","))
