"""CSV files and Excel workbooks as grids of cells. `columns.py` finds the meaning in them."""

import csv
import io
import os
import re
import warnings
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

from evaclib import limits
from evaclib.errors import InputError
from evaclib.io.files import check_file, damaged, decoded, read_text
from evaclib.io.tables.cells import Unreadable

WORKBOOKS = (".xlsx", ".xlsm")
TITLE_ROWS = 50  # the header must be among the first so many rows
_RECALCULATE = "open the workbook in a spreadsheet program, recalculate it and save it"


@dataclass(frozen=True)
class Grid:
    """The rows that are not empty, each with its number in the file. An empty cell is ""."""

    where: str
    rows: list[tuple[int, list[Any]]]
    delimiter: str = ""
    standard: bool = False  # its columns are those of a standard, so none that is unused is in doubt
    unit: str = "row"  # what the numbers count; a header that the file itself does not have is number 0

    def at(self, number: int) -> str:
        """How messages refer to a row."""
        return f"{self.where}, {self.unit} {number}" if number else self.where


def heading(cell: Any) -> str:
    """A header or sheet name in one spelling: `Bus Times (min)` becomes `bus_times`."""
    return re.sub(r"[\W_]+", "_", re.sub(r"[(\[].*[)\]]", "", str(cell)[:200]).casefold()).strip("_")


def is_table(value: Any) -> bool:
    """Whether a value is a sheet, a DataFrame without shapes, or names a CSV file or a workbook."""
    name = value.get("file") if isinstance(value, dict) else value
    if isinstance(name, str | Path):
        return str(name).strip().lower().endswith((".csv", ".tsv", ".txt", *WORKBOOKS))
    return isinstance(value, Grid) or (hasattr(value, "to_csv") and not hasattr(value, "crs"))


def csv_grid(text: str, path: Path, score: Callable[[Sequence[Any]], int]) -> Grid:
    """A CSV file's text, split by the delimiter under which some early row has the best header `score`."""
    if text.count("\n") > 2 * limits.ROADS or sum(map(text.count, ",;\t|")) > limits.CELLS:
        raise InputError(f"{path}: the limit is {limits.ROADS:,} rows and {limits.CELLS:,} cells")
    top = [line[:50_000] for line in islice(filter(str.strip, io.StringIO(text)), TITLE_ROWS)]

    def merit(mark: str) -> int:
        return max(score(next(csv.reader([line], delimiter=mark, skipinitialspace=True))) for line in top)

    delimiter = max(",;\t|", key=merit)
    text = re.sub(r'" +(?=[,;\t|\n]|\Z)', '"', text)  # padding after a closing quote
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    rows, line = [], 1
    try:
        for cells in reader:
            if any(cells := [cell.strip() for cell in cells]):
                rows.append((line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{path}, row {line}: a quotation mark is misplaced or never closed ({error})"
        ) from None
    return Grid(str(path), rows, delimiter)


def gtfs_stops(path: Path) -> Grid | None:
    """The places to board in a GTFS feed, if this is one: a folder, a zip or its `stops.txt`."""
    file = path / "stops.txt" if os.path.isdir(path) else path
    if file.name.lower() == "stops.txt" and os.path.isfile(file):
        text = read_text(file)
    elif file.suffix.lower() == ".zip":
        check_file(path, limits.MAP_BYTES)
        with damaged(path, "a zip archive"), zipfile.ZipFile(path) as archive:
            found = [x for x in archive.infolist() if Path(x.filename).name.lower() == "stops.txt"]
            if len(found) != 1:
                return None
            if found[0].file_size > limits.FILE_BYTES:
                raise InputError(f"{path}: its stops unpack to over the limit of {limits.FILE_BYTES:,} bytes")
            text = decoded(archive.read(found[0]), file := path / "stops.txt")
    else:
        return None
    if "stop_lat" not in text.lstrip().partition("\n")[0].lower():
        return None
    grid = csv_grid(text, file, len)
    (number, header), *body = grid.rows
    stops: dict[object, tuple[int, list[Any]]] = {}
    for k, cells in body:
        stop = dict(zip(map(heading, header), cells, strict=False))
        if stop.get("location_type", "") in ("", "0", "0.0"):  # not a station, an entrance or a passage
            stops.setdefault(tuple(map(stop.get, ("stop_name", "stop_lat", "stop_lon"))), (k, cells))
    return replace(grid, rows=[(number, header), *stops.values()], standard=True)


def read_workbook(path: Path) -> dict[str, Grid]:
    """The sheets of a workbook that are not empty, by `heading`. Formulas give their saved values."""
    check_file(path, limits.FILE_BYTES)
    with damaged(path, "an Excel workbook"), path.open("rb") as file:
        if file.read(4) == b"\xd0\xcf\x11\xe0":
            raise InputError(f"{path}: it has a password, or is an old .xls; save it as a plain .xlsx")
    with damaged(path, "an Excel workbook"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions that it drops
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > limits.WORKBOOK_BYTES:
                raise InputError(
                    f"{path}: it unpacks to more than the limit of {limits.WORKBOOK_BYTES:,} bytes"
                )
            # A program that writes formulas without calculating them saves 0, and asks Excel to do it.
            books = [archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml")]
            stale = re.search(rb'fullCalcOnLoad="(1|true)"', b"".join(books))
        grids, formulas = _sheets(path, saved_values=False)
        if formulas:
            values, _ = _sheets(path, saved_values=True)
            for title, row, column, cell in formulas:
                value = values[title][row][column]
                if value is None or (stale and value == 0):
                    value = Unreadable(f"cell {cell} has a formula that was never calculated; {_RECALCULATE}")
                grids[title][row][column] = value
    sheets = {}
    for title, grid in grids.items():
        if rows := [(k, cells) for k, cells in enumerate(grid, 1) if any(cell != "" for cell in cells)]:
            if heading(title) in sheets:
                raise InputError(f"{path}: two sheets are called {heading(title)}; rename one")
            sheets[heading(title)] = Grid(f"{path}, sheet {title}", rows)
    return sheets


def _sheets(
    path: Path, saved_values: bool
) -> tuple[dict[str, list[list[Any]]], list[tuple[str, int, int, str]]]:
    from openpyxl import load_workbook

    grids: dict[str, list[list[Any]]] = {}
    formulas, cells = [], 0
    with path.open("rb") as file:
        for sheet in load_workbook(file, read_only=True, data_only=saved_values).worksheets:
            sheet.reset_dimensions()  # some programs declare a wrong size
            grid = grids[sheet.title] = []
            for k, row in enumerate(sheet.iter_rows()):
                if (cells := cells + len(row)) > limits.CELLS or k > 2 * limits.ROADS:
                    raise InputError(f"{path}: the limit is {limits.ROADS:,} rows and {limits.CELLS:,} cells")
                grid.append([_value(cell, saved_values) for cell in row])
                formulas += [
                    (sheet.title, k, j, c.coordinate) for j, c in enumerate(row) if c.data_type == "f"
                ]
    return grids, formulas


def _value(cell: Any, saved_values: bool) -> Any:
    if cell.value is None:  # among saved values, "str" marks a formula that gave empty text
        return None if saved_values and cell.data_type != "str" else ""
    if cell.data_type == "e":
        return Unreadable(f"cell {cell.coordinate} has the error {cell.value}")
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))  # shown as 007
    return cell.value.strip() if isinstance(cell.value, str) else cell.value
