"""A scenario's tables as rows with known columns, whether written inline or kept in a file."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from evaclib.errors import InputError, warn
from evaclib.io.tables.cells import Incomplete, Row, keyed, listed, shown
from evaclib.io.tables.columns import COLUMNS, check_length, grid_rows, header_score, named
from evaclib.io.tables.sheets import WORKBOOKS, Grid, heading, read_csv, read_workbook

T = TypeVar("T")


@dataclass
class Reading:
    """What the readers of one scenario share: its folder, its attitude to gaps, and their notes."""

    folder: Path
    skip_incomplete: bool = False
    notes: list[str] = field(default_factory=list)
    step_seconds: float | None = None  # if the length of a step is known
    files: list[Path] = field(default_factory=list)
    left_out: set[str] = field(default_factory=set)  # names in incomplete rows, or in the danger zone
    origins: dict[str, Row] = field(default_factory=dict)  # rows, by what a `Scenario`'s messages call them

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
            rows = grid_rows(table, self._grid(table, spec, names, stops), names, stops)
        elif isinstance(value, Grid):
            rows = grid_rows(table, value, {}, stops)
        elif (
            table == "bus_times"
            and isinstance(value, Mapping)
            and all(isinstance(v, Mapping) for v in value.values())
        ):
            pairs = [(a, b, time) for a, line in value.items() for b, time in line.items()]
            rows = [Row(f"bus_times, {a} to {b}", {"from": a, "to": b, "time": t}) for a, b, t in pairs]
        elif not isinstance(value, list | tuple):
            raise InputError(f"{table} must be a list of rows or the name of a file, not {shown(value)}")
        elif table == "bus_times" and value and all(isinstance(line, list) and line for line in value):
            rows = grid_rows(
                table,
                Grid(table, [(k, ["" if c is None else c for c in line]) for k, line in enumerate(value, 1)]),
                {},
                stops,
            )
        else:
            check_length(table, table, len(value))
            rows = [named(keyed(f"{table}, row {k}", row, known)) for k, row in enumerate(value, 1)]
        return rows

    def _grid(self, table: str, spec: Row, names: dict[str, str], stops: Collection[str]) -> Grid:
        path = self.path(spec.text("file"))
        if path.suffix.lower() not in WORKBOOKS:
            return read_csv(path, lambda cells: header_score(table, cells, names, stops))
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
                self.left_out.add(row.text("name", ""))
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
