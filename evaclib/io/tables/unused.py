"""Columns that a table does not use. They are ignored, but never in silence if they could change a plan."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

from evaclib.errors import InputError, warn
from evaclib.io.tables.cells import Row, listed
from evaclib.io.tables.sheets import heading
from evaclib.scenario.parts import MODES

_SAMPLE = 200  # so many cells of a column are tried
_KINDS = 12
_CLOCK = re.compile(r"\d:\d\d|\d{4}-\d\d-\d\d")
_OTHER_NUMBERS = re.compile(  # headings of numbers that are no count and no time: ids, codes and measures
    r"(^|_)([a-z]|geo|object)?id\d*$|^(index|no|nr|unnamed.*|shape_.*|x|y|lon|lat|longitude|latitude)$"
    r"|(^|_)(area|m2|sq_?(m|ft|km)|acres|hectares|perimeter|elev|elevation|altitude|year)(_|$)"
    r"|(^|_)(zip|zipcode|postcode|postal|code|fips|phone|telephone|tel|fax|add|addr|address)(_|$)"
    r"|^((state|county)fp|(tract|block|blkgrp)ce|aland|awater|intpt(lat|lon)|housing)\d*$"  # the US census's
)
_TELLING = ("at", "place")  # by default these hold at once, or for all, so one cell that fits is enough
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
        ("by_road", "reversible", "refuge", "candidate", "oneway"),
        lambda row: row.flag("cell", False),
    ),
    "travel": lambda row: row.choice("cell", (*MODES, "bus")),
}


def name_unused(
    where: str, unused: Mapping[Any, Sequence[Any]], absent: Collection[str], places: Collection[str] = ()
) -> list[Any]:
    """Warn of the `unused` columns whose values would fit a field that is `absent`, and return them.

    `places` are the names that would fit a `place` or `stops`. The field `where` stands for a choice of rows.
    """
    fitting = {}
    for title, column in unused.items():
        cells = [cell for cell in column if cell is not None and str(cell).strip()]
        is_other = _OTHER_NUMBERS.search(heading(title))
        wanted = [key for key in absent if not (is_other and key in _READERS)]
        if fields := [key for key in wanted if _would_fit(key, cells, places)]:
            fitting[title] = f"if it gives {fields[0]}, write columns: {{{fields[0]}: {title}}}"
        elif "where" in absent and cells and _sorts_rows(column):
            fitting[title] = f"if only some count, write where: {{{title}: VALUE}}"
    if fitting:
        title, advice = next(iter(fitting.items()))
        advice = advice.replace(" it ", f" {title} ", len(fitting) > 1)
        warn(f"{where}: the plan takes no account of {listed(fitting)}; {advice} beside the file")
    return list(fitting)


def _would_fit(field: str, cells: Sequence[Any], places: Collection[str]) -> bool:
    """Whether enough of a column's filled cells could be read as this field."""
    sample = cells[:: len(cells) // _SAMPLE + 1]
    fitting = sum(_fits(field, cell, places) for cell in sample)
    return fitting > 0 and (field in _TELLING or 2 * fitting >= len(sample))


def _sorts_rows(column: Sequence[Any]) -> bool:
    """Whether a column puts its rows into a few kinds, such as wet and dry."""
    kinds = set(map(str, column))
    is_flag = all(_fits("refuge", kind, ()) for kind in kinds)
    return 1 < len(kinds) <= _KINDS and (is_flag or len(kinds) < len(column))


def _fits(field: str, cell: Any, places: Collection[str]) -> bool:
    row = Row("", {"cell": cell}, "", comma_separated=True)
    try:
        if field in ("place", "stops"):
            return any(name in places for name in row.names("cell"))
        return field in _READERS and _READERS[field](row) is not None
    except InputError:
        return False
