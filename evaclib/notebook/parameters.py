"""The kinds of notebook parameter. Each parses what papermill passes as text, and checks it."""

import ast
import difflib
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import yaml

from evaclib.errors import InputError

Kind = Callable[[str, Any], Any]  # (name, value) → the parsed value, or an InputError that names it


def whole(least: int = 0, most: float = math.inf) -> Kind:
    """A whole number in a range."""

    def parse(name: str, value: Any) -> int:
        value = _read(value)
        if not _within(value, least, most) or value != int(value):
            raise InputError(f"{name} must be a whole number, {_range(least, most)}, not {value!r}")
        return int(value)

    return parse


def number(least: float = 0, most: float = math.inf) -> Kind:
    """A finite number in a range."""

    def parse(name: str, value: Any) -> Any:
        if not _within(value := _read(value), least, most):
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
        if value not in options:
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


def settle(namespace: dict[str, Any], kinds: Mapping[str, Kind]) -> None:
    """Replace each parameter in a notebook's namespace by its parsed value, and refuse unknown ones."""
    for name in _injected(namespace.get("In", ())):
        if name not in kinds:
            hint = "".join(f" Did you mean {near}?" for near in difflib.get_close_matches(name, kinds, 1))
            raise InputError(
                f"{name} is not a parameter of this notebook.{hint} It takes {', '.join(kinds)}."
            )
    for name, kind in kinds.items():
        if name not in namespace:
            raise InputError(f"the parameter {name} is not set: run the parameters cell first")
        namespace[name] = kind(name, namespace[name])


def _injected(cells: Iterable[str]) -> list[str]:
    """The names that papermill set. It does so in a cell of its own, and only warns of unknown ones."""
    injected = [cell for cell in cells if cell.startswith("# Parameters\n")]
    lines = [line for cell in injected[-1:] for line in ast.parse(cell).body if isinstance(line, ast.Assign)]
    return [ast.unparse(line.targets[0]) for line in lines]


def _read(value: Any) -> Any:
    try:
        return yaml.safe_load(value) if isinstance(value, str) and value.strip() else value
    except yaml.YAMLError:
        return value


def _within(value: Any, least: float, most: float) -> bool:
    return type(value) in (int, float) and least <= value <= most and value != math.inf


def _range(least: float, most: float) -> str:
    return f"{least:,} or more" if most == math.inf else f"from {least:,} to {most:,}"
