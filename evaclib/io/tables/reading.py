"""A scenario's tables as rows with known columns, whether written inline or kept in a file."""

import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from evaclib.errors import InputError, warn
from evaclib.io.files import read_text, unknown_kind
from evaclib.io.layers import LAYERS, north_first, read_layer, to_degrees
from evaclib.io.tables.cells import Incomplete, Row, keyed, listed, shown
from evaclib.io.tables.columns import COLUMNS, SIZES, WHERE, header_score, own_headings, value_of
from evaclib.io.tables.grids import check_length, grid_rows, named
from evaclib.io.tables.sheets import (
    TITLE_ROWS,
    WORKBOOKS,
    Grid,
    csv_grid,
    gtfs_stops,
    heading,
    is_table,
    read_workbook,
)
from evaclib.quantities import plain, whole
from evaclib.scenario import Map, Point

T = TypeVar("T")
_NEWER = {2: ("lanes", "closes", "by_road"), 3: ("travel", "refuge", "candidate", *SIZES)}  # by format
FILE_KEYS = ("sheet", "layer", "columns", "encoding", "crs", "where", "set")
_UNITS = {"s": 1, "min": 60, "h": 3600}


@dataclass
class Reading:
    """What the readers of one scenario share: its keys, its folder, and their notes."""

    top: Row  # the scenario's own keys
    folder: Path
    notes: list[str]
    saved: Map | None  # its `map`
    step_seconds: float | None = None  # if the length of a step is known
    files: list[Path] = field(default_factory=list)
    left_out: set[str] = field(default_factory=set)  # names in incomplete rows, or in the danger zone
    origins: dict[str, Row] = field(default_factory=dict)  # rows, by what a `Scenario`'s messages call them
    parts: dict[str, list[str]] = field(default_factory=dict)  # the names that each source was split into
    skip_distant: set[str] = field(default_factory=set)  # the tables that say so
    remarks: dict[str, list[str]] = field(default_factory=dict)  # what is yet to be told, by its kind
    caveat: str = ""  # what the map has lost, which may be the cause of a later error

    def tell(self, sentence: str) -> None:
        """Warn now, unless it has been said, and keep the sentence for the report."""
        note = sentence
        for file in self.files:  # a report is passed on, so it names no folders
            note = note.replace(str(file), file.name)
        if note not in self.notes:
            warn(sentence)
            self.notes.append(note)

    def remark(self, kind: str, case: str) -> None:
        """Keep one case of something that may have dozens, until `sum_up`."""
        self.remarks.setdefault(kind, []).append(case)

    def sum_up(self) -> None:
        """Tell each kind of remark in one sentence."""
        for kind in list(self.remarks):
            self.tell(f"{kind}: {listed(dict.fromkeys(self.remarks.pop(kind)), 12, '; ')}.")

    def claim(self, label: str, row: Row, table: str) -> None:
        """Note the row that a `Scenario`'s messages call by this label. No other may have it."""
        if (first := self.origins.setdefault(label, row)) is not row:
            earlier = "".join(re.findall(r", (\w+ \d+)(?: \(|$)", first.where)[:1])
            raise row.error(f"the name appears twice in the {table}, here and in {earlier}")

    def steps_in_unit(self, spec: Row) -> float | None:
        """The steps in the `unit` that stands beside a file, if one does."""
        if not (unit := spec.choice("unit", _UNITS, "")):
            return None
        if self.step_seconds is None:
            raise spec.error(f"unit is {unit}, but a step has no length; set step_seconds")
        return _UNITS[unit] / self.step_seconds

    def timed(self, row: Row, key: str, spec: Row, needs_unit: bool = False) -> float:
        """A time in steps. A bare number is in the `unit` of `spec`; failing that in steps, or an error."""
        time, unit = row.time(key, self.step_seconds), self.steps_in_unit(spec)
        is_bare = not re.search(r"[A-Za-z]\.?\s*$|:", str(row.cells[key]))
        in_doubt = is_bare and time and unit is None
        if in_doubt and needs_unit:
            raise row.error(
                f"the time is {row.cells[key]}; say beside the file in what, with unit: s, min or h"
            )
        if in_doubt and key in spec.option("columns"):
            title = spec.option("columns")[key]
            warn(f"{spec.where}: {title} was read in steps; if it is not, add unit: s, min or h")
        return plain(round(time * unit, 6)) if is_bare and unit else time

    def path(self, name: str | Path) -> Path:
        """A file named in the scenario, which may have been written on Windows."""
        self.files.append(self.folder / str(name).strip().replace("\\", "/"))
        return self.files[-1]

    def source(self, where: str, value: Any, keys: Collection[str]) -> tuple[Any, Row]:
        """What a value names, as a path if it is a file, and the `keys` that stand beside its `file`."""
        spec = Row(where)
        if isinstance(value, Mapping) and "file" in value:
            spec, value = keyed(where, value, ("file", *keys)), value["file"]
            is_object = hasattr(value, "__geo_interface__") or hasattr(value, "to_csv")
            value = value if is_object or isinstance(value, Path | Mapping) else spec.text("file")
        return self.path(value) if isinstance(value, str | Path) and str(value).strip() else value, spec

    def table(self, table: str, stops: Collection[str] = (), own: Sequence[str] = ()) -> list[Row]:
        """The `rows` of one of the scenario's tables."""
        return self.rows(table, self.top.cells.get(table, []), stops, own=own)

    def rows(
        self,
        table: str,
        value: Any,
        stops: Collection[str] = (),
        others: Sequence[str] = LAYERS,
        own: Sequence[str] = (),
    ) -> list[Row]:
        """The rows of a table: a list, a file, a DataFrame, or a matrix of `stops`.

        A file of an unknown kind is tried as CSV. The message that refuses it also lists the `others`.
        The table's `own` keys may stand beside its file, as well as the usual ones.
        """
        known = sum(COLUMNS[table], ())
        value, spec = self.source(table, value, (*FILE_KEYS, *own))
        if spec.ticked("skip_distant"):
            self.skip_distant.add(table)
        if isinstance(value, Path) or hasattr(value, "to_csv"):
            names = own_headings(table, spec)
            kinds = listed([".csv", ".xlsx", *(others if {"longitude", "lanes"} & {*known} else ())], 20)
            with unknown_kind(value, is_table(value) or is_layer(value), f"{table} may end in {kinds}"):
                rows = grid_rows(table, self._grid(table, value, spec, names, stops), spec, stops)
            if not spec.blank("crs") and not is_layer(value):
                project = to_degrees(crs := spec.text("crs"))
                in_doubt = "longitude" not in names and north_first(crs)
                rows = [_projected(row, project, in_doubt) for row in rows]
        elif isinstance(value, Grid):
            rows = grid_rows(table, value, spec, stops)
        elif table == "bus_times" and _is_nested(value):
            pairs = [(a, b, time) for a, line in value.items() for b, time in line.items()]
            rows = [Row(f"bus_times, {a} to {b}", {"from": a, "to": b, "time": t}) for a, b, t in pairs]
        elif not isinstance(value, list | tuple):
            raise InputError(f"{table} must be a list of rows or the name of a file, not {shown(value)}")
        elif table == "bus_times" and value and all(isinstance(line, list) and line for line in value):
            lines = [["" if cell is None else cell for cell in line] for line in value]
            rows = grid_rows(table, Grid(table, list(enumerate(lines, 1))), spec, stops)
        else:
            check_length(table, table, len(value))
            rows = [named(keyed(f"{table}, row {k}", row, known)) for k, row in enumerate(value, 1)]
        if self.top.count("format", 0) == 3 or isinstance(value, list | tuple) or table == "banned_turns":
            return rows
        return self._without_old_notes(table, rows, spec.option("set"))

    def _without_old_notes(self, table: str, rows: list[Row], fixed: Collection[str]) -> list[Row]:
        """A format ignored the columns of later ones, so `closes` may hold opening hours, and `lanes` 1.5.

        In a file that names no format, a column of format 3 is ignored only if none of it can be read.
        """
        stated = self.top.count("format", 0)
        for key in (*_NEWER[2], *_NEWER[3]):
            added = 3 if key in _NEWER[3] or (table, key) == ("sources", "closes") else 2
            if (stated or 2) >= added or key in fixed:
                continue
            filled, errors = [row for row in rows if not row.blank(key)], []
            for row in filled:
                try:
                    if key == "lanes":
                        whole(f"{row.where}: lanes", row.count(key), 1)
                    elif key != "travel" or ":" not in str(row.cells[key]):  # as shares have
                        value_of(row, key, 1)
                except InputError as error:
                    errors.append(error)
            if errors and (stated or len(errors) == len(filled)):
                warn(f"{errors[0]}. Before format {added}, the column {key} of the {table} is ignored")
                rows = [row.but(**{key: None}) for row in rows]
        return rows

    def _grid(self, table: str, path: Any, spec: Row, names: dict[str, str], stops: Collection[str]) -> Grid:
        if isinstance(path, Path) and (feed := gtfs_stops(path)):
            return feed
        if is_layer(path):
            features, _ = read_layer(path, spec.but(set={}), table)
            fields = [key for key in dict.fromkeys(k for x, _ in features for k in x) if key != "geometry"]
            rows = [
                (number, ["" if x.get(key) is None else x[key] for key in fields] + [shapes])
                for number, (x, shapes) in enumerate(features, 1)
                if x or shapes
            ]
            where = str(path) if isinstance(path, Path) else table
            return Grid(where, [(0, [*fields, "geometry"]), *rows], unit="feature")
        if not isinstance(path, Path):  # a pandas table
            cells = path.astype(object).where(path.notna(), "").to_numpy().tolist()
            return Grid(table, list(enumerate([list(path.columns), *cells])))
        score = partial(header_score, table, names=names, stops=stops)
        if path.suffix.lower() not in WORKBOOKS:
            return csv_grid(read_text(path, None, spec.text("encoding", ""), names.values()), path, score)
        sheets = read_workbook(path)
        fitting = [
            name for name, grid in sheets.items() if any(score(x) > 1 for _, x in grid.rows[:TITLE_ROWS])
        ]
        fitting = [table] if table in sheets else fitting or list(sheets)
        sheet = heading(spec.text("sheet", fitting[0] if len(fitting) == 1 else table))
        if sheet not in sheets:
            raise InputError(f"{path}: no sheet is called {sheet}; it has {listed(sheets) or 'none'}")
        return sheets[sheet]

    def complete(self, table: str, rows: Sequence[Row], read: Callable[[Row], T]) -> list[T]:
        """Read every row. Incomplete ones are all named, in an error or, if they may be skipped, a note."""
        results, gaps, may_skip = [], [], self.top.flag("skip_incomplete", False)
        for row in rows:
            try:
                results.append(read(row))
            except Incomplete as gap:
                if may_skip and _may_hold_people(table, row):
                    raise InputError(
                        f"{gap}; skip_incomplete never skips a row that may hold evacuees"
                    ) from None
                gaps.append((row, str(gap)))
                self.left_out.add(row.text("name", ""))
        if gaps:
            file = re.split(", (?:row|feature) ", gaps[0][0].where)[0]
            text = listed([gaps[0][1], *(gap.removeprefix(f"{file}, ") for _, gap in gaps[1:])], 40, "; ")
            if not may_skip:
                if not any(_may_hold_people(table, row) for row, _ in gaps):
                    text += ". Fill in what is missing, or set skip_incomplete: true to leave such rows out"
                if table in ("shelters", "pickups") and re.search("(capacity|demand) is missing", text):
                    text += ". For no limit, write unlimited"
                raise InputError(text)
            self.tell(f"Skipped as incomplete, {len(gaps):,} of the {table}: {text}.")
        return results


def is_layer(value: Any) -> bool:
    """Whether a value is a GeoDataFrame or names a GIS layer, alone or as its `file`."""
    value = value.get("file") if isinstance(value, Mapping) else value
    if isinstance(value, str | Path):
        return str(value).strip().lower().endswith(LAYERS)
    return hasattr(value, "crs")


def _is_nested(value: Any) -> bool:
    """Whether it is a matrix written as `{from: {to: time}}`."""
    return isinstance(value, Mapping) and all(isinstance(line, Mapping) for line in value.values())


def _projected(row: Row, project: Callable[[float, float], Point], in_doubt: bool) -> Row:
    if row.blank("longitude") or row.blank("latitude"):
        return row
    x, y = row.coordinate("longitude"), row.coordinate("latitude")
    x_east, x_north = (dict(zip(WHERE[:2], project(*xy), strict=True)) for xy in ((x, y), (y, x)))
    other = {"x_north": x_north} if in_doubt and math.isfinite(sum(x_north.values())) else {}
    return row.but(**x_east, **other)


def _may_hold_people(table: str, row: Row) -> bool:
    if row.blank("evacuees"):
        return (table == "sources" or "evacuees" in row.cells) and not all(map(row.blank, row.cells))
    return row.count("evacuees") > 0
