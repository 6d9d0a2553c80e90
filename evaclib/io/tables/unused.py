"""Columns that a table does not use. They are ignored, but never in silence if they could change a plan."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

from evaclib.errors import InputError, warn
from evaclib.io.tables.cells import Row, listed
from evaclib.io.tables.sheets import heading
from evaclib.scenario.parts import MODES

_SAMPLE = 200  # so many cells of a column are tried
_CLOCK = re.compile(r"\d:\d\d|\d{4}-\d\d-\d\d")
_BOOKKEEPING = re.compile(r"(^|_)([a-z]|geo|object)?id$|^(index|shape_.*|lon|lat|longitude|latitude|x|y)$")
_READERS: dict[str, Callable[[Row], object]] = {  # each raises an error for a cell that does not fit
    **dict.fromkeys(
        ("capacity", "demand", "evacuees", "buses", "seats", "lanes", "minor_capacity"),
        lambda row: row.count("cell"),
    ),
    **dict.fromkeys(
        ("time", "at", "closes", "ready", "until", "bus_time", "boarding_time", "unloading_time"),
        lambda row: _CLOCK.search(str(row.cells["cell"])) or row.time("cell", 1),
    ),
    **dict.fromkeys(
        ("speed", "loaded_speed", "height", "width", "weight", "max_height", "max_width", "max_weight"),
        lambda row: row.number("cell"),
    ),
    **dict.fromkeys(
        ("by_road", "reversible", "refuge", "candidate", "oneway", "where"),
        lambda row: row.flag("cell", False),
    ),
    "travel": lambda row: row.choice("cell", (*MODES, "bus")),
}


def name_unused(
    where: str, unused: Mapping[Any, Sequence[Any]], absent: Collection[str], places: Collection[str] = ()
) -> list[Any]:
    """Warn of the `unused` columns whose values would fit a field that is `absent`, and return them.

    `places` are the names that would fit a `place` or `stops`. The field `where` stands for a filter.
    """
    fitting = {}
    for title, column in unused.items():
        cells = [cell for cell in column if cell is not None and str(cell).strip()][:_SAMPLE]
        if cells and not _BOOKKEEPING.search(heading(title)):
            fields = (key for key in absent if 2 * sum(_fits(key, x, places) for x in cells) >= len(cells))
            if field := next(fields, None):
                fitting[title] = field
    if fitting:
        title, field = next(iter(fitting.items()))
        fix = f'where: {{{title}: "yes"}}' if field == "where" else f"columns: {{{field}: {title}}}"
        warn(
            f"{where}: the plan takes no account of {listed(fitting)}, and the default holds for "
            f"{listed(dict.fromkeys(fitting.values()))}; to use a column, write beside the file, say, {fix}"
        )
    return list(fitting)


def _fits(field: str, cell: Any, places: Collection[str]) -> bool:
    row = Row("", {"cell": cell}, "", comma_separated=True)
    try:
        if field in ("place", "stops"):
            return any(name in places for name in row.names("cell"))
        return field in _READERS and _READERS[field](row) is not None
    except InputError:
        return False
