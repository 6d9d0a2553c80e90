"""Tables, rows and cells: the one place where what people type becomes names and numbers."""

from __future__ import annotations

import math
import re
import reprlib
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import timedelta
from difflib import get_close_matches
from numbers import Real
from typing import Any

from evaclib.errors import InputError
from evaclib.quantities import listed as listed
from evaclib.quantities import plain

NO_LIMIT = {"unlimited", "no limit", "none", "null", "~", "inf", ".inf", "infinity", "∞"}
_TRUE = {"true", "yes", "y", "t", "on", "1", "1.0", "wahr", "vrai", "ja"}
_FALSE = {"false", "no", "n", "f", "off", "0", "0.0", "falsch", "faux", "nein"}
_PLAIN = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d{1,3})?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 and 1.234 each have two readings
_GROUPED = re.compile(  # in threes, or in lakhs and crores
    r"(?P<whole>[+-]?[1-9]\d{0,2}(?P<mark>[.,' ’_])(?:\d{2,3}(?P=mark))*\d{3})(?P<rest>(?!(?P=mark))[.,]\d*)?"
)
_OTHER_MARK = {",": ".", ".": ","}
_DURATION = re.compile(r"(?i)(.{1,60}?) ?(s|sec|second|min|minute|h|hr|hour|step)s?\.?")
_SECONDS = {"s": 1, "m": 60, "h": 3600}


class Incomplete(InputError):
    """A cell that needs a value is empty."""


class Unreadable(str):
    """Why a cell has no value. It is an error only if that cell is needed."""


@dataclass(frozen=True)
class Row:
    """One row of a table, or one mapping of settings. `where` names it in messages.

    `decimal` is the table's decimal mark, or "" if nothing in the table tells.
    """

    where: str
    cells: Mapping[str, Any] = field(default_factory=dict)
    decimal: str = "."
    comma_separated: bool = False

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.where}: {cause}" if self.where else cause)

    def blank(self, key: str) -> bool:
        """Whether the cell is absent or empty."""
        value = self.cells.get(key)
        return value is None or (isinstance(value, str) and not value.strip())

    def _filled(self, key: str) -> Any:
        if self.blank(key):
            raise Incomplete(str(self.error(f"{key} is missing")))
        if isinstance(self.cells[key], Unreadable):
            raise self.error(f"{key}: {self.cells[key]}")
        return self.cells[key]

    def text(self, key: str, default: str | None = None) -> str:
        """A name. Without a default it is required, as in the methods below."""
        if default is not None and self.blank(key):
            return default
        value = self._filled(key)
        if isinstance(value, bool) or not isinstance(value, str | Real | tuple) or value != value:
            raise self.error(f"{key} must be text, not {shown(value)}")
        return tidy_name(str(int(value) if isinstance(value, float) and value.is_integer() else value))

    def flag(self, key: str, default: bool) -> bool:
        """True or false. `default` serves only if the key is absent."""
        if key not in self.cells:
            return default
        value = self._filled(key)
        word = "" if isinstance(value, list | dict) else str(value).strip().lower()
        if word not in _TRUE | _FALSE:
            raise self.error(f"{key} must be true or false, not {shown(value)}")
        return word in _TRUE

    def choice(self, key: str, words: Collection[str], default: str | None = None) -> str:
        """One of a few words, in any letter case."""
        word = self.text(key, default).lower()
        if word != default and word not in words:
            raise self.error(f"{key} must be {' or '.join(words)}, not {shown(self.cells[key])}")
        return word

    def ticked(self, key: str) -> bool:
        """True or false, where an empty cell is false."""
        return not self.blank(key) and self.flag(key, False)

    def names(self, key: str) -> list[str]:
        """A list of names, which in one cell are separated by semicolons."""
        if isinstance(cell := self.cells.get(key), list | tuple):
            return [Row(self.where, {key: name}).text(key) for name in cell]
        return [name.strip() for name in self.text(key, "").split(";") if name.strip()]

    def option(self, key: str) -> Mapping[Any, Any]:
        """The mapping that stands under this key beside a file, if any."""
        value = self.cells.get(key, {})
        if not isinstance(value, Mapping):
            raise self.error(
                f"{key} needs names with values, as in {key}: {{name: value}}, not {shown(value)}"
            )
        return value

    def but(self, **cells: Any) -> Row:
        """This row with these cells changed."""
        return replace(self, cells={**self.cells, **cells})

    def number(self, key: str, default: float | None = None) -> float:
        """A number, 0 or more; an int if it is whole. `default` serves only if the key is absent."""
        if default is not None and key not in self.cells:
            return default
        value = self._parse(key, "number")
        if value < 0:
            raise self.error(f"{key} is {value}, and it cannot be negative")
        return value

    def positive(self, key: str, default: float | None = None) -> float:
        """A number above 0."""
        if (value := self.number(key, default)) < 1e-6:
            raise self.error(f"{key} must be more than 0")
        return value

    def count(self, key: str, default: int | None = None) -> int:
        """A whole number, 0 or more."""
        if default is not None and key not in self.cells:
            return default
        value = self._parse(key, "count")
        if not isinstance(value, int) or value < 0:
            raise self.error(f"{key} must be a whole number, 0 or more, not {value}")
        return value

    def share(self, key: str) -> float:
        """A number, which may be written as a percentage."""
        if isinstance(cell := self.cells.get(key), str) and cell.strip().endswith("%"):
            return round(replace(self, cells={key: cell.strip()[:-1]}).number(key) / 100, 12)
        return self.number(key)

    def unlimited(self, key: str) -> bool:
        """Whether the cell is absent, or says in words that there is no limit. An empty one does not."""
        value = self.cells.get(key)
        in_words = isinstance(value, str) and value.strip().lower() in NO_LIMIT
        return value is None or value == math.inf or in_words

    def limit(self, key: str) -> int | None:
        """A count, or None for no limit."""
        return None if self.unlimited(key) else self.count(key)

    def time(self, key: str, step_seconds: float | None, default: float | None = None) -> float:
        """A time in steps, to six decimals if it was written as `20 min`, `90 s` or `1.5 h`."""
        cell = self.cells.get(key)
        cell = f"{cell.total_seconds():f} s" if isinstance(cell, timedelta) else cell
        text = cell if isinstance(cell, str) else ""
        if re.fullmatch(r"\d+(:\d\d)+", text.strip()) or hasattr(cell, "hour"):  # as on a clock
            raise self.error(f"{key} is {cell}; write the time from the start, in steps or as 90 min")
        if not (found := _DURATION.fullmatch(_tidy(text))) or found[1][0].isalpha():
            return self.number(key, default)
        amount, unit = replace(self, cells={key: found[1]}).number(key), found[2].lower()
        if unit == "step":
            return amount
        if step_seconds is None:
            raise self.error(f"{key} is {cell}, but a step has no length; set step_seconds, or give steps")
        return plain(round(amount * _SECONDS[unit[0]] / step_seconds, 6))

    def drive_time(self, key: str, step_seconds: float | None) -> float:
        """A bus's time, which is infinite if the cell says `closed`."""
        is_closed = str(self.cells.get(key)).lower() in ("closed", "inf", ".inf")
        return math.inf if is_closed else self.time(key, step_seconds)

    def deadline(self, key: str, step_seconds: float | None) -> float | None:
        """A time, or None if the cell is empty or says that there is none."""
        never = self.blank(key) or self.unlimited(key) or str(self.cells[key]).lower() == "never"
        return None if never else self.time(key, step_seconds)

    def coordinate(self, key: str) -> float:
        """A number of either sign, in which a lone point or comma is the decimal mark."""
        return float(self._parse(key, "coordinate"))

    def _parse(self, key: str, kind: str) -> float:
        value = raw = self._filled(key)
        if isinstance(raw, str):
            text = _tidy(raw)
            if text.isdecimal() and len(text) < 18:  # as most are, and a table may have millions
                return int(text)
            if _EITHER.fullmatch(text):
                text = self._settle(key, text, kind)
            elif grouped := _GROUPED.fullmatch(text):
                text = grouped["whole"].replace(grouped["mark"], "") + (grouped["rest"] or "")
            text = text.replace(",", ".")
            if len(text) < 60 and _PLAIN.fullmatch(text):
                value = int(text) if text.lstrip("+-").isdigit() else float(text)
        if isinstance(value, bool) or not isinstance(value, (float, Real)) or value != value:
            raise self.error(f"{key} must be a number, not {shown(raw)}")
        number: Any = value
        if not -1e18 < number < 1e18:
            raise self.error(f"{key} is too large")
        if 0 < number < 1e-30 and kind == "number":
            raise self.error(f"{key} is {number}, which is too small to reckon with; write 0")
        return int(number) if number % 1 == 0 else float(number)

    def _settle(self, key: str, text: str, kind: str) -> str:
        """Choose between the two readings of 1,234 or 1.234, or refuse to."""
        mark, thousands = text[-4], text[:-4] + text[-3:]
        if kind == "coordinate" or mark == self.decimal:
            return text
        if self.decimal:
            return thousands
        by_commas = self.comma_separated  # such a file has decimal points
        if kind == "count" and (mark == "," if by_commas else not text.endswith("000")):
            return thousands
        if kind == "number" and by_commas and mark == ".":
            return text
        small = f"{float(text.replace(',', '.')):g}".replace(".", mark)
        small += "0" if _EITHER.fullmatch(small) else ""
        raise self.error(f"{key} is {text}, which may mean {thousands} or {small}; write one of those")


def tidy_name(text: str) -> str:
    """A name in one spelling, so that names that look the same are the same."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.encode(errors="replace").decode())
        text = text.replace("\xa0", " ").strip("\u200b\ufeff")
    return text.rstrip("\0").strip()  # fixed-width fields are padded so


def _tidy(text: str) -> str:
    if not text.isascii():  # other scripts' digits, other spaces, the true minus sign
        text = unicodedata.normalize("NFKC", text) if not re.search("[²³¹½¼¾]", text) else text
        text = "".join(str(unicodedata.decimal(c, c)) for c in text).replace("−", "-")
    return text.strip()


def decimal_mark(cells: Iterable[Any]) -> str:
    """The decimal mark that these cells show beyond doubt, or ""."""
    marks = set()
    texts = (_tidy(cell) for cell in cells if isinstance(cell, str) and ("." in cell or "," in cell))
    for text in texts:
        if _EITHER.fullmatch(text):
            continue
        if grouped := _GROUPED.fullmatch(text):
            marks.add(grouped["rest"][0] if grouped["rest"] else _OTHER_MARK.get(grouped["mark"], " "))
        elif _PLAIN.fullmatch(text.replace(",", ".")):
            marks.add("," if "," in text else ".")
    return marks.pop() if len(marks) == 1 else ""


def mark_of_counts(cells: Iterable[Any]) -> str:
    """The decimal mark that whole numbers imply: 4,299 people means that it is not the comma."""
    texts = (_tidy(cell) for cell in cells if isinstance(cell, str))
    marks = {text[-4] for text in texts if _EITHER.fullmatch(text) and not text.endswith("000")}
    return _OTHER_MARK.get("".join(marks), "")


def shown(value: Any) -> str:
    """A value for a message, cut short if it is long."""
    return reprlib.repr(value)


def suggestion(word: str, known: Collection[str]) -> str:
    """The end of a message about an unknown word."""
    spelt = {name.casefold(): name for name in known}
    close = get_close_matches(word.casefold(), spelt, 1, 0.7)
    return f"did you mean {spelt[close[0]]}?" if close else f"the choices are {listed(known, 30)}"


def keyed(where: str, value: Any, known: Collection[str]) -> Row:
    """A mapping as a row, once it is clear that it has only known keys."""
    row = Row(where, value)
    if not isinstance(value, Mapping):
        raise row.error(f"expected keys with values ({', '.join(known)}), not {shown(value)}")
    for key in value:
        if key not in known:
            split = "a comma inside { } ends a value, so write 1200 or 1.5" if str(key).isdigit() else ""
            raise row.error(f"unknown key {shown(key)}; {split or suggestion(str(key), known)}")
    return row
