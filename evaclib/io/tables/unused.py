"""Columns that a table does not use. They are ignored, but never in silence if they could change a plan."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from evaclib.errors import InputError, warn
from evaclib.io.tables.cells import Row, listed
from evaclib.io.tables.columns import value_of
from evaclib.io.tables.sheets import heading

_SAMPLE = 200  # so many cells of a column are tried
_KINDS = 12
_CODE = 4  # letters, as in `wet` or `AE`
_CLOCK = re.compile(r"\d:\d\d|\d{4}[-/]\d\d?[-/]\d|\d[./]\d\d?[./]\d{4}|^\w? ?\+ ?\d\d?\d?$")  # or T+30
_OTHER_NUMBERS = re.compile(  # headings of numbers that are no count and no time: ids, codes and measures
    r"(^|_)([a-z]|geo|object)?id\d*$|^(index|no|nr|unnamed.*|shape_.*|x|y|lon|lat|longitude|latitude)$"
    r"|(^|_)(area|m2|sq_?(m|ft|km)|acres|hectares|perimeter|elev|elevation|altitude|year|easting|northing)(_|$)"
    r"|(^|_)(zip|zipcode|postcode|postal|code|fips|phone|telephone|tel|fax|add|addr|address)(_|$)"
    r"|^((state|county)fp|(tract|block|blkgrp)ce|aland|awater|intpt(lat|lon)|housing)\d*$"  # the US census's
)
_NAMES = ("place", "stops", "class")
_TELLING = ("at", "place", "class")  # one cell that fits these is enough, as is one ferry among streets
_UNMODELLED = re.compile(  # in the heading of a column that a planner may expect to count, whatever it holds
    r"availab|wheelchair|accessib|stretcher|priority|capacit|one_?way|reversib|direction|(^|_)(open|status|clos)"
)
_HINTS = {  # in the heading of a field that may be one of a street's tags
    "speed": "speed|spd|mph|kph|km_?h",
    "lanes": "lane",
    "oneway": "one_?way|(^|_)dir",
    "layer": "level|z_?lev|^(f|t|from|to)_?elev",
}


def name_unused(
    where: str,
    unused: Mapping[Any, Sequence[Any]],
    absent: Collection[str],
    places: Collection[str] = (),
    known: Sequence[str] = (),
) -> None:
    """Warn of the `unused` columns that would fit a field that is `absent`.

    `places` are the names that would fit one of `_NAMES`. The field `where` stands for a choice of rows.
    If the table's columns are `known`, a heading that a planner may expect to count is named too.
    """
    advice, folded = {}, {name.casefold() for name in places}
    for title, column in unused.items():
        cells = [cell for cell in column if cell is not None and str(cell).strip()]
        is_other = _OTHER_NUMBERS.search(heading(title))
        fields = [key for key in absent if key in _HINTS and re.search(_HINTS[key], heading(title))]
        fields += (x for x in absent if (x in _NAMES or not is_other) and _would_fit(x, cells, folded))
        if fields:
            advice[title] = f"if it gives {fields[0]}, write columns: {{{fields[0]}: {title}}}"
        elif "where" in absent and cells and _sorts_rows(column, bool(is_other)):
            advice[title] = f"if only some count, write where: {{{title}: VALUE}}"
    if advice:
        title, first = next(iter(advice.items()))
        first = first.replace(" it ", f" {title} ", len(advice) > 1)
        warn(f"{where}: the plan takes no account of {listed(advice)}; {first} beside the file")
    doubtful = [title for title in unused if title not in advice and _UNMODELLED.search(heading(title))]
    if doubtful and known:
        warn(f"{where}: the plan takes no account of {listed(doubtful)}; it reads only {listed(known, 20)}")


def _would_fit(field: str, cells: Sequence[Any], places: Collection[str]) -> bool:
    """Whether enough of a column's filled cells could be read as this field."""
    if field in _NAMES:
        cells = list({str(cell): cell for cell in cells}.values())
    sample = cells[:: len(cells) // _SAMPLE + 1]
    if field not in _NAMES:  # among numbers, words such as `unknown` stand for gaps
        sample = [cell for cell in sample if re.search(r"\d", str(cell))] or sample
    fitting = sum(_fits(field, cell, places) for cell in sample)
    return fitting > 0 and (field in _TELLING or 2 * fitting >= len(sample))


def _sorts_rows(column: Sequence[Any], is_other: bool) -> bool:
    """Whether a column puts its rows into a few kinds, such as wet and dry, or is 0 in only some."""
    kinds = set(map(str, column))
    is_flag = all(_fits("refuge", kind, ()) for kind in kinds)
    is_depth = not is_other and not kinds.isdisjoint({"0", "0.0"})
    is_code = not is_other and all(kind.isalpha() and len(kind) <= _CODE for kind in kinds)
    is_few = len(kinds) < min(len(column), _KINDS + 1)
    return len(kinds) > 1 and (is_flag or is_depth or is_code or is_few)


def _fits(field: str, cell: Any, places: Collection[str]) -> bool:
    if field == "oneway":
        return str(cell).upper() in ("B", "FT", "TF") or _fits("reversible", cell, ())
    if field == "travel":
        return bool(re.match(r"(?i)(drive|walk|car|foot)\b", str(cell)))
    if field in ("time", "at", "closes", "ready", "until") and _CLOCK.search(str(cell)):
        return True
    row = Row("", {field: cell}, "", comma_separated=True)
    try:
        if field in _NAMES:
            return any(name.casefold() in places for name in row.names(field))
        return value_of(row, field, 1) is not None
    except InputError:
        return False
