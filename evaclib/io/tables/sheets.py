"""CSV files and Excel workbooks as grids of cells. `columns.py` finds the meaning in them."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from evaclib import limits
from evaclib.errors import InputError
from evaclib.io.files import check_file, damaged, read_text

WORKBOOKS = (".xlsx", ".xlsm")
TITLE_ROWS = 50  # the header must be among the first so many rows


@dataclass(frozen=True)
class Grid:
    """The rows that are not empty, each with its number in the file. An empty cell is ""."""

    where: str
    rows: list[tuple[int, list[Any]]]
    delimiter: str = ""


def heading(cell: Any) -> str:
    """A header or sheet name in one spelling: `Bus Times (min)` becomes `bus_times`."""
    return re.sub(r"[\W_]+", "_", re.sub(r"[(\[].*[)\]]", "", str(cell)[:200]).casefold()).strip("_")


def is_table(value: Any) -> bool:
    """Whether a value is a sheet, a DataFrame without shapes, or names a CSV file or a workbook."""
    name = value.get("file") if isinstance(value, dict) else value
    if isinstance(name, str | Path):
        return str(name).strip().lower().endswith((".csv", ".tsv", ".txt", *WORKBOOKS))
    return isinstance(value, Grid) or (hasattr(value, "to_csv") and not hasattr(value, "crs"))


def read_csv(path: Path, score: Callable[[Sequence[Any]], int]) -> Grid:
    """A CSV file, split by the delimiter under which some early row has the best `score` as a header."""
    if path.suffix.lower() in (".xls", ".ods", ".numbers"):
        raise InputError(f"{path}: save this spreadsheet as .xlsx or .csv")
    text = read_text(path)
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


def read_workbook(path: Path) -> dict[str, Grid]:
    """The sheets of a workbook that are not empty, by `heading`. Formulas give their saved values."""
    check_file(path, limits.FILE_BYTES)
    with damaged(path, "an Excel workbook"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions that it drops
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > limits.WORKBOOK_BYTES:
                raise InputError(
                    f"{path}: it unpacks to more than the limit of {limits.WORKBOOK_BYTES:,} bytes"
                )
        grids, formulas = _sheets(path, saved_values=False)
        if formulas:
            values, _ = _sheets(path, saved_values=True)
            for title, row, column in formulas:
                grids[title][row][column] = (
                    values[title][row][column] if values[title][row][column] != "" else _NO_VALUE
                )
    sheets = {}
    for title, grid in grids.items():
        if rows := [(k, cells) for k, cells in enumerate(grid, 1) if any(cell != "" for cell in cells)]:
            if heading(title) in sheets:
                raise InputError(f"{path}: two sheets are called {heading(title)}; rename one")
            sheets[heading(title)] = Grid(f"{path}, sheet {title}", rows)
    return sheets


_NO_VALUE = "=formula, no saved value"


def _sheets(path: Path, saved_values: bool) -> tuple[dict[str, list[list[Any]]], list[tuple[str, int, int]]]:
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
                grid.append([_value(cell) for cell in row])
                formulas += [(sheet.title, k, j) for j, cell in enumerate(row) if cell.data_type == "f"]
    return grids, formulas


def _value(cell: Any) -> Any:
    if cell.value is None:
        return ""
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))  # shown as 007
    return cell.value.strip() if isinstance(cell.value, str) else cell.value
