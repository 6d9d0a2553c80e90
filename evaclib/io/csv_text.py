"""The one writer of CSV for spreadsheets, in which a user's text is never run as a formula."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

_NUMBER = re.compile(r"[-+]?[\d.,]+(e[-+]?\d+)?%?")
# Where the decimal mark is a comma, a spreadsheet starts a new cell at each semicolon, even inside quotes.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[-=+@＝＋－＠])")


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Any]], line_end: str = "\r\n") -> str:
    r"""A header and rows as CSV, with an apostrophe before any text that a spreadsheet would run.

    >>> csv_text(["name", "n"], [["=A1;@B2", "-3"]], line_end="\n")
    "name,n\n'=A1;'@B2,-3\n"
    """
    text = io.StringIO()
    csv.writer(text, lineterminator=line_end).writerows(map(_as_text, row) for row in (header, *rows))
    return text.getvalue()


def _as_text(cell: Any) -> Any:
    return _FORMULA.sub(r"\1'", cell) if isinstance(cell, str) and not _NUMBER.fullmatch(cell) else cell
