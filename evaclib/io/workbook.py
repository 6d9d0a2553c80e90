"""A whole scenario in one Excel workbook."""

from collections.abc import Iterator
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from evaclib.errors import InputError, warn
from evaclib.io.layout import KEYS
from evaclib.io.tables.columns import COLUMNS
from evaclib.io.tables.sheets import Grid, heading, read_workbook


def workbook_layout(path: Path) -> dict[str, Any]:
    """The mapping that a workbook stands for: a sheet for each table, and `settings` for the rest."""
    sheets = read_workbook(path)
    wanted = {*COLUMNS, "settings"}
    layout: dict[str, Any] = {name: grid for name, grid in sheets.items() if name in COLUMNS}
    for name in sorted(sheets.keys() - wanted):
        if meant := get_close_matches(name, wanted - sheets.keys(), 1, 0.75):
            raise InputError(f"{sheets[name].where}: did you mean {meant[0]}? If not, rename the sheet")
        has_settings = any("bus_capacity" in map(heading, row) for _, row in sheets[name].rows[:20])
        if has_settings and "settings" not in sheets:
            sheets["settings"] = sheets[name]
        else:
            warn(f"{sheets[name].where} is ignored: it is not called settings, or after a table")
    for number, key, value in _settings(sheets.get("settings", Grid("", []))):
        *parents, leaf = map(heading, key.split("."))
        node = layout
        for parent in parents:
            node = node.setdefault(parent, {}) if isinstance(node, dict) else node
        if not isinstance(node, dict) or leaf in node:
            raise InputError(f"{sheets['settings'].where}, row {number}: {key} is given twice")
        node[leaf] = value
    return layout


def _settings(grid: Grid) -> Iterator[tuple[int, str, Any]]:
    """Each setting with its value to the right of it, or below it if the settings form a header."""

    def known(cell: Any) -> bool:
        return heading(str(cell).partition(".")[0]) in KEYS

    if len(grid.rows) == 2 and all(map(known, grid.rows[0][1])) and not known(grid.rows[1][1][0]):
        (_, keys), (number, values) = grid.rows
        yield from ((number, key, value) for key, value in zip(keys, values + [""] * len(keys), strict=False))
        return
    for number, cells in grid.rows:
        key, value, *_ = cells[next(j for j, cell in enumerate(cells) if cell != "") :] + [""]
        is_title = (value == "" and not known(key)) or heading(value) == "value"
        if not is_title and not str(key).startswith("#"):
            yield number, str(key), value
