"""`where` and `set`, which choose the rows of a table or layer and give them values."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any
from unicodedata import normalize

from evaclib.errors import InputError
from evaclib.io.tables.cells import Row, listed, shown, suggestion
from evaclib.io.tables.sheets import heading


def option(spec: Row, key: str) -> Mapping[Any, Any]:
    """The mapping that stands beside a file under this key, if any."""
    value = spec.cells.get(key, {})
    if not isinstance(value, Mapping):
        raise spec.error(f"{key} needs names with values, as in {key}: {{name: value}}, not {shown(value)}")
    return value


def position(name: Any, titles: list[Any], where: object) -> int:
    """Which of a file's columns has this name, in any spelling."""
    headings = [heading(title) for title in titles]
    if name not in titles and heading(name) not in headings:
        raise InputError(f"{where}: there is no column {name}; {suggestion(str(name), [*map(str, titles)])}")
    return titles.index(name) if name in titles else headings.index(heading(name))


def selected(
    spec: Row, titles: list[Any], column: Callable[[int], Iterable[Any]], where: object
) -> set[int] | None:
    """The positions of the rows that `where` keeps, or None if it is not given."""
    kept = None
    for name, wanted in option(spec, "where").items():
        words = {_word(value) for value in (wanted if isinstance(wanted, list | tuple) else [wanted])}
        cells = list(column(position(name, titles, where)))
        matching = {k for k, cell in enumerate(cells) if _word(cell) in words}
        if not matching:
            values = listed(dict.fromkeys(str(cell) for cell in cells if _word(cell)))
            raise InputError(f"{where}: {name} is never {shown(wanted)}; its values are {values or 'empty'}")
        kept = matching if kept is None else kept & matching
        if not kept:
            raise InputError(f"{where}: no row meets all the conditions of where")
    return kept


def _word(cell: Any) -> str:
    """A value in one spelling, so that YES, yes and true match, as do 1 and 1.0."""
    word = "" if cell is None else normalize("NFKC", str(cell)).strip().casefold()
    word = word.removesuffix(".0").rstrip(".")
    return {"true": "yes", "false": "no"}.get(word, word)
