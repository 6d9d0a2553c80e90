"""The kinds of notebook parameter. Each parses what papermill passes as text, and checks it."""

import math
import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import yaml

from evaclib import quantities
from evaclib.errors import InputError

Kind = Callable[[str, Any], Any]  # (name, value) → the parsed value, or an InputError that names it


def whole(least: int = 0, most: float = math.inf) -> Kind:
    """A whole number in a range."""

    def parse(name: str, value: Any) -> int:
        value = _read(value)
        exact = isinstance(value, float) and value.is_integer() and abs(value) < 2**53
        return quantities.whole(name, int(value) if exact else value, least, most)

    return parse


def number(least: float = 0, most: float = math.inf) -> Kind:
    """A finite number in a range."""

    def parse(name: str, value: Any) -> Any:
        if not quantities.is_number(value := _read(value), most) or value < least:
            raise InputError(f"{name} must be a number, {_range(least, most)}, not {value!r}")
        return value

    return parse


def flag(name: str, value: Any) -> bool:
    """True or false; also yes, no, 1 or 0."""
    if (value := _read(value)) not in (True, False):
        raise InputError(f"{name} must be true or false, not {value!r}")
    return bool(value)


def text(name: str, value: Any) -> str:
    """A name or a path, which may be empty."""
    if isinstance(value, bool | list | dict):
        raise InputError(f"{name} must be text, not {value!r}")
    return "" if value is None else str(value)


def choice(*options: Any) -> Kind:
    """One of a few values."""

    def parse(name: str, value: Any) -> Any:
        if value not in options and (value := _read(value)) not in options:
            raise InputError(f"{name} must be one of {', '.join(map(str, options))}, not {value!r}")
        return value

    return parse


def list_of(kind: Kind, least: int = 1, most: float = math.inf) -> Kind:
    """A list of `least` to `most` values of one kind."""

    def parse(name: str, value: Any) -> list[Any]:
        if not isinstance(value := _read(value), list | tuple):
            raise InputError(f"{name} must be a list, such as [2, 1], not {value!r}")
        if not least <= len(value) <= most:
            raise InputError(f"{name} has {len(value)} entries, and needs {_range(least, most)}")
        return [kind(f"{name}, entry {k}", entry) for k, entry in enumerate(value, 1)]

    return parse


def rows_of(**columns: Kind) -> Kind:
    """A table: a list of rows, each a list with one value for each column."""

    def row(name: str, value: Any) -> list[Any]:
        if not isinstance(value, list | tuple) or len(value) != len(columns):
            raise InputError(f"{name} must be [{', '.join(columns)}], not {value!r}")
        return [kind(f"{name}, {key}", x) for (key, kind), x in zip(columns.items(), value, strict=True)]

    return list_of(row)


class AsWritten(yaml.SafeLoader):
    """YAML that leaves numbers as text, since by its own rules 010 is 8 and 1:30 is 90."""


for _tag in "int", "float", "timestamp":
    AsWritten.add_constructor(f"tag:yaml.org,2002:{_tag}", lambda _, node: node.value)


def _read(value: Any) -> Any:
    """What a text looks like: a decimal number, true or false, or a list."""
    if not isinstance(value, str) or not value.strip():
        return value
    if re.fullmatch(r"\s*[-+]?(\d+(_\d+)*\.?\d*|\.\d+)([eE][-+]?\d{1,2})?\s*", value):
        return int(exact) if (exact := Decimal(value)) == int(exact) else float(exact)
    try:
        return yaml.load(value, AsWritten)
    except yaml.YAMLError:
        return value


def _range(least: float, most: float) -> str:
    return f"{least:,} or more" if most == math.inf else f"from {least:,} to {most:,}"
