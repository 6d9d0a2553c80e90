"""A scenario's tables as rows with known columns, whether written inline or kept in a file."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeVar

from evaclib import limits
from evaclib.errors import InputError, warn
from evaclib.io.cells import Incomplete, Row, decimal_mark, keyed, listed, shown
from evaclib.io.sheets import TITLE_ROWS, WORKBOOKS, Grid, heading, read_csv, read_workbook

T = TypeVar("T")
_WHERE = ("longitude", "latitude", "junction")
COLUMNS = {  # the required ones, then the optional ones
    "sources": (("name", "evacuees"), _WHERE),
    "roads": (("from", "to", "capacity"), ("time", "reversible", "id", "name")),
    "pickups": (("name",), ("demand", "evacuees", *_WHERE)),
    "shelters": (("name",), ("capacity", *_WHERE)),
    "depots": (("name", "buses"), _WHERE),
    "bus_times": (("from", "to", "time"), ()),
}
_OTHER_NAMES = {
    "longitude": ("lon", "lng", "long", "x"),
    "latitude": ("lat", "y"),
    "evacuees": ("people", "population"),
    "from": ("origin", "source", "tail"),
    "to": ("destination", "target", "head"),
    "time": ("travel_time",),
}
_TEXT = {"name", "from", "to", "id", "junction", "reversible"}
_COUNTS = ("evacuees", "demand", "capacity", "buses")


@dataclass
class Reading:
    """What the readers of one scenario share: its folder, its attitude to gaps, and their notes."""

    folder: Path
    skip_incomplete: bool = False
    notes: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    skipped: set[str] = field(default_factory=set)  # names in the incomplete rows

    def tell(self, sentence: str) -> None:
        """Warn now, and keep the sentence for the report."""
        warn(sentence)
        for file in self.files:  # a report is passed on, so it names no folders
            sentence = sentence.replace(str(file), file.name)
        self.notes.append(sentence)

    def path(self, name: str | Path) -> Path:
        """A file named in the scenario, which may have been written on Windows."""
        self.files.append(self.folder / str(name).strip().replace("\\", "/"))
        return self.files[-1]

    def rows(self, table: str, value: Any, stops: Collection[str] = ()) -> list[Row]:
        """The rows of a table: a list, a file name, {file, sheet, columns}, or a matrix of `stops`."""
        known = sum(COLUMNS[table], ())
        if hasattr(value, "to_csv"):  # a pandas table
            cells = value.astype(object).where(value.notna(), "").to_numpy().tolist()
            value = Grid(table, list(enumerate([list(value.columns), *cells])))
        if isinstance(value, str | Path) and str(value).strip():
            value = {"file": str(value)}
        if isinstance(value, Mapping) and "file" in value:
            spec = keyed(table, value, ("file", "sheet", "columns"))
            renamed = keyed(f"{table}, columns", value.get("columns", {}), known)
            names = {key: heading(renamed.text(key)) for key in renamed.cells}
            rows = _from_grid(table, self._grid(table, spec, names, stops), names, stops)
        elif isinstance(value, Grid):
            rows = _from_grid(table, value, {}, stops)
        elif (
            table == "bus_times"
            and isinstance(value, Mapping)
            and all(isinstance(v, Mapping) for v in value.values())
        ):
            pairs = [(a, b, time) for a, line in value.items() for b, time in line.items()]
            rows = [Row(f"bus_times, {a} to {b}", {"from": a, "to": b, "time": t}) for a, b, t in pairs]
        elif not isinstance(value, list | tuple):
            raise InputError(f"{table} must be a list of rows or the name of a file, not {shown(value)}")
        elif table == "bus_times" and value and all(isinstance(line, list) for line in value):
            rows = _from_grid(table, Grid(table, list(enumerate(value, 1))), {}, stops)
        else:
            rows = [_named(keyed(f"{table}, row {k}", row, known)) for k, row in enumerate(value, 1)]
        most = {"roads": limits.ROADS, "bus_times": limits.CELLS}.get(table, limits.PLACES)
        if len(rows) > most:
            raise InputError(f"{table}: the table has {len(rows):,} rows, and the limit is {most:,}")
        return rows

    def _grid(self, table: str, spec: Row, names: dict[str, str], stops: Collection[str]) -> Grid:
        path = self.path(spec.text("file"))
        if path.suffix.lower() not in WORKBOOKS:
            return read_csv(path, lambda cells: len(_columns(table, cells, names)) + _hits(cells, stops))
        sheets = read_workbook(path)
        sheet = heading(spec.text("sheet", next(iter(sheets)) if len(sheets) == 1 else table))
        if sheet not in sheets:
            raise InputError(f"{path}: no sheet is called {sheet}; it has {listed(sheets) or 'none'}")
        return sheets[sheet]

    def complete(self, table: str, rows: Sequence[Row], read: Callable[[Row], T]) -> list[T]:
        """Read every row. Incomplete ones are all named, in an error or, if they may be skipped, a note."""
        results, gaps = [], []
        for row in rows:
            try:
                results.append(read(row))
            except Incomplete as gap:
                if self.skip_incomplete and _may_hold_people(table, row):
                    raise InputError(
                        f"{gap}; skip_incomplete never skips a row that may hold evacuees"
                    ) from None
                gaps.append((row, str(gap)))
                self.skipped.add(row.text("name", ""))
        if gaps:
            file = gaps[0][0].where.partition(", row ")[0]
            text = listed([gaps[0][1], *(gap.removeprefix(f"{file}, ") for _, gap in gaps[1:])], 40, "; ")
            if not self.skip_incomplete:
                if not any(_may_hold_people(table, row) for row, _ in gaps):
                    text += ". Fill in what is missing, or set skip_incomplete: true to leave such rows out"
                if table in ("shelters", "pickups") and re.search("(capacity|demand) is missing", text):
                    text += ". For no limit, write unlimited"
                raise InputError(text)
            self.tell(f"Skipped as incomplete, {len(gaps):,} of the {table}: {text}.")
        return results


def _may_hold_people(table: str, row: Row) -> bool:
    if row.blank("evacuees"):
        return (table == "sources" or "evacuees" in row.cells) and not all(map(row.blank, row.cells))
    return row.count("evacuees") > 0


def _named(row: Row) -> Row:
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
    return sum(str(cell).strip() in stops for cell in cells[1:])


def _columns(table: str, cells: Sequence[Any], names: Mapping[str, str]) -> dict[str, int]:
    """Where each known column is, if these cells are the header."""
    headings = [heading(cell) for cell in cells[: limits.COLUMNS]]
    found = {}
    for key in sum(COLUMNS[table], ()):
        own = (f"{table[:-1]}_name", table[:-1]) if key == "name" else (f"{table[:-1]}_{key}",)
        for word in [names[key]] if key in names else (key, *own, *_OTHER_NAMES.get(key, ())):
            if word in headings:
                found[key] = headings.index(word)
                break
    return found


def _from_grid(table: str, grid: Grid, names: Mapping[str, str], stops: Collection[str]) -> list[Row]:
    if any(len(cells) > limits.COLUMNS for _, cells in grid.rows):
        raise InputError(f"{grid.where}: the limit is {limits.COLUMNS:,} columns")
    top = [_columns(table, cells, names) for _, cells in grid.rows[:TITLE_ROWS]] or [{}]
    columns = max(top, key=len)
    missing = [names.get(key, key) for key in (*COLUMNS[table][0], *names) if key not in columns]
    if missing and table == "bus_times" and len(columns) < 2:
        return list(_matrix(grid, stops))
    if missing:
        seen = (
            f", only {listed(filter(None, map(str, grid.rows[top.index(columns)][1])))}" if grid.rows else ""
        )
        raise InputError(f"{grid.where}: the header of the {table} has no column {listed(missing)}{seen}")
    (number, header), *body = grid.rows[top.index(columns) :]
    _check_header(table, f"{grid.where}, row {number}", header, columns)
    body = [(k, cells) for k, cells in body if cells != header and not _is_comment(cells)]
    _check_widths(grid, header, body)
    records = [{key: cells[j] if j < len(cells) else "" for key, j in columns.items()} for _, cells in body]
    for key in COLUMNS[table][1]:
        if key in columns and records and all(record[key] == "" for record in records):
            if key in (*_COUNTS, "time"):
                meaning = "no limit" if key in ("demand", "capacity") else "0"
                warn(f"{grid.where}: the column {key} is empty, which is read as {meaning}")
            for record in records:
                del record[key]
    mark = decimal_mark(cell for record in records for key, cell in record.items() if key not in _TEXT)
    rows = [
        _named(Row(f"{grid.where}, row {k}", record, mark, grid.delimiter == ","))
        for (k, _), record in zip(body, records, strict=True)
    ]
    return rows[:-1] if len(rows) > 1 and _is_total(rows[-1], rows[:-1]) else rows


def _check_header(table: str, where: str, header: Sequence[Any], columns: Mapping[str, int]) -> None:
    """Extra columns are ignored, unless one could be a column that matters under another name."""
    others = {
        heading(cell): cell for j, cell in enumerate(header) if j not in columns.values() and heading(cell)
    }
    for key, j in columns.items():
        if heading(header[j]) in others:
            raise InputError(
                f"{where}: two columns are called {header[j]}; rename the one that is not the {key}"
            )
        unit = re.search(r"[(\[](.*)[)\]]", str(header[j])[:200])
        if (
            unit
            and key not in (*_TEXT, *_WHERE)
            and not re.search("step|^(people|persons?|pax|n|no.?)$", unit[1].lower())
        ):
            warn(f"{where}: the unit in {header[j]} is not converted; evaclib counts steps and people")
    for key in COLUMNS[table][1]:
        if key not in columns and key not in ("id", "name", "junction"):
            for word in get_close_matches(key, others, 1, 0.8) or [w for w in others if key in w.split("_")]:
                raise InputError(
                    f"{where}: is {others[word]} the {key}? If so, call the column {key}; if not, rename it"
                )
    needed = {"shelters": {"capacity"}, "roads": {"time"}}.get(table, set())
    if table == "pickups" and "capacity" in others and "demand" not in columns:
        needed = {"demand"}
    if others and needed - columns.keys():
        warn(
            f"{where}: there is no column {min(needed)}, so its default holds; ignored: {listed(others.values())}"
        )


def _is_comment(cells: Sequence[Any]) -> bool:
    return bool(re.match(r"#(\s|$)", str(cells[0]))) and not any(
        str(cell)[:1].isdigit() for cell in cells[1:]
    )


def _check_widths(grid: Grid, header: Sequence[Any], body: Sequence[tuple[int, list[Any]]]) -> None:
    """A number such as 1,200 without quotes becomes two cells, and pushes the rest along."""
    width = max(j for j, cell in enumerate(header, 1) if cell != "")
    usual = max(len(header), min((len(cells) for _, cells in body), default=0))
    for number, cells in body if grid.delimiter else ():
        if any(cells[width:]) or (len(cells) > usual and re.search(r",\d{1,3},\d{3},", ",".join(cells))):
            raise InputError(
                f"{grid.where}, row {number}: it has {len(cells)} cells, and the header has {width}; "
                f"put quotes round any name or number that holds {grid.delimiter!r}"
            )


def _is_total(last: Row, rows: Sequence[Row]) -> bool:
    """Whether the last row only adds up the others."""
    words = ("total", "totals", "sum", "grand_total")
    if heading(next(iter(last.cells.values()))) not in words or not all(map(last.blank, ("to", *_WHERE))):
        return False
    for key in _COUNTS:
        if not last.blank(key):
            total = sum(row.limit(key) or 0 for row in rows if not row.blank(key))
            if last.limit(key) != total:
                warn(f"{last.where}: {key} is {last.cells[key]}, but the rows, which count, make {total}")
    return True


def _matrix(grid: Grid, stops: Collection[str]) -> Iterator[Row]:
    """Bus times with the starts down the side and the ends along the top."""
    start = next((k for k, (_, cells) in enumerate(grid.rows[:TITLE_ROWS]) if _hits(cells, stops)), None)
    if start is None:
        raise InputError(
            f"{grid.where}: bus times need the columns from, to and time, or names of places as a header"
        )
    (_, header), *body = grid.rows[start:]
    body = [(k, cells) for k, cells in body if cells and cells != header and not _is_comment(cells)]
    _check_widths(
        Grid(grid.where, body, grid.delimiter or ","), header, [(k, [str(c) for c in r]) for k, r in body]
    )
    side = min((next((j for j, c in enumerate(cells) if c != ""), 0) for _, cells in body), default=0)
    mark = decimal_mark(cell for _, cells in body for cell in cells[side + 1 :])
    for number, cells in body:
        for end, time in zip(header[side + 1 :], cells[side + 1 :], strict=False):
            if time not in ("", "-", "–", "—", None):
                record = {"from": cells[side], "to": end, "time": time}
                yield _named(Row(f"{grid.where}, row {number}", record, mark, grid.delimiter == ","))
