"""Plans to and from JSON. Reading checks only the shape; `evaclib.check` judges the numbers."""

import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from pathlib import Path
from typing import Any, get_args, get_type_hints

from evaclib.errors import InputError
from evaclib.io.files import blame, parse_json, read_text
from evaclib.io.tables.cells import Row, shown
from evaclib.results import Arrivals, Flow, Plan, Settings
from evaclib.scenario import RoadId

_KEYS = {"tail": "from", "head": "to"}  # where a file's key is not the field's name
_NUMBERS, _TEXTS = {int, float, int | None, float | None}, {str, str | None}
_annotations = cache(get_type_hints)


def flow_to_dict(flow: Flow) -> dict[str, Any]:
    """A flow as `evaclib flow --json` prints it."""
    return {
        "format": flow.format,
        "collection_time": flow.collection_time,
        "routes": [_fields(r, "pickup", "shelter") for r in flow.routes],
        "reversed": [_fields(x, "lanes") for x in flow.reversed],
        "saved": [_fields(x, "lanes") for x in flow.saved],
        "guarantee": flow.guarantee,
        "earliest_arrival": flow.earliest_arrival,
        "switching_bound": flow.switching_bound,
        "most": flow.most and {"times": list(flow.most.times), "totals": list(flow.most.totals)},
        "most_is_exact": flow.most_is_exact,
    }


def plan_to_dict(plan: Plan) -> dict[str, Any]:
    """A plan as `evaclib plan --json` prints it. `load_plan` gives the same plan back."""
    return {
        "format": plan.flow.format,
        "clearance_time": plan.clearance_time,
        "lower_bound": plan.lower_bound,
        "optimal": plan.optimal,
        "settings": _fields(plan.settings, "paths", "partial", "at", "work", "calibrated"),
        **flow_to_dict(plan.flow),
        "buses": [
            _fields(bus, "kind") | {"trips": [_fields(t, "to_pickup", "to_shelter") for t in bus.trips]}
            for bus in plan.buses
        ],
        **({"left": [_fields(x) for x in plan.left]} if plan.left or plan.settings.partial else {}),
        **({} if plan.most_moved is None else {"most_moved": plan.most_moved}),
        **({"interrupted": True} if plan.interrupted else {}),
        "notes": list(plan.notes),
    }


def _fields(item: Any, *optional: str) -> dict[str, Any]:
    """A result's fields, without the optional ones that it does not use."""
    values = ((f.name, getattr(item, f.name), f.default) for f in fields(item))
    return {
        _KEYS.get(name, name): list(value) if isinstance(value, tuple) else value
        for name, value, default in values
        if name not in optional or value != default
    }


def load_plan(source: str | os.PathLike[str] | Mapping[str, Any]) -> Plan:
    """Open a plan from a JSON file or a dict, whichever program wrote it.

    It needs only `clearance_time` and `buses`, and `routes` if the scenario has sources. Unknown keys
    are ignored, and numbers that break the rules are kept for the checker to name.

    >>> load_plan({"clearance_time": 0, "buses": []}).trips
    ()
    """
    if isinstance(source, Mapping):
        return _plan(Row("the plan", source))
    path = Path(source)
    data = parse_json(read_text(path, math.inf), path)  # long names and drives make a plan of any size
    with blame(path):
        if not isinstance(data, dict):
            raise InputError("this is not a plan, which is a JSON object with clearance_time and buses")
        return _plan(Row("", data))


def _plan(top: Row) -> Plan:
    if top.cells.get("format") is not None and _number(top, "format") not in (1, 2, 3):
        raise top.error(f"format is {top.cells['format']}, and this version of evaclib reads formats 1 to 3")
    for key in ("clearance_time", "buses"):
        if top.blank(key):
            raise top.error(f"this is not a plan: it has no {key}")
    curve = _object(top, "most")
    times, totals = (_value(tuple[int, ...], curve, key) for key in ("times", "totals"))
    if len(times) != len(totals) or sorted(set(times)) != list(times):
        raise curve.error("it needs rising times, and one total for each")
    most = Arrivals(times, totals) if times else None
    flow = _result(Flow, top, most=most, most_is_exact=top.cells.get("most_is_exact") is True)
    given = _object(top, "settings")
    settings = _result(Settings, given, buses=None if given.blank("buses") else given.count("buses"))
    notes = tuple(item.text("item", "") for item in _items(top, "notes"))
    plan: Plan = _result(Plan, top, flow=flow, settings=settings, notes=notes)
    return plan


def _result(kind: Any, row: Row, **values: Any) -> Any:
    """One of the dataclasses of `results`, with these values and the rest from an object."""
    for field in fields(kind):
        key, annotation = _KEYS.get(field.name, field.name), _annotations(kind)[field.name]
        absent = row.blank(key) if field.default in (None, "") else row.cells.get(key) is None
        if field.name not in values and (field.default is MISSING or not absent):
            values[field.name] = _value(annotation, row, key)
    return kind(**values)


def _value(kind: Any, row: Row, key: str) -> Any:
    """A value of the type that its field is annotated with."""
    if kind in _NUMBERS:
        return _number(row, key)
    if kind in _TEXTS:
        return row.text(key)
    if kind in (bool, bool | None):
        return row.flag(key, False)
    if kind == RoadId:
        return _number(row, key) if type(row.cells.get(key)) in (int, float) else row.text(key)
    if is_dataclass(kind):
        return _result(kind, Row(row.where, _object(row, key).cells))
    return tuple(_value(get_args(kind)[0], item, "item") for item in _items(row, key))


def _number(row: Row, key: str) -> Any:
    value = row.cells.get(key)
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise row.error(
            f"{key} is missing" if value is None else f"{key} must be a number, not {shown(value)}"
        )
    if isinstance(value, int) and abs(value) > 10**100:
        raise row.error(f"{key} is too large")
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 2**53 else value


def _inside(row: Row, name: str) -> str:
    return f"{row.where}, {name}" if row.where else name


def _object(row: Row, key: str) -> Row:
    value = row.cells.get(key) or {}
    if not isinstance(value, Mapping):
        raise row.error(f"{key} must be an object, not {shown(value)}")
    return Row(_inside(row, key), value)


def _items(row: Row, key: str) -> Iterator[Row]:
    values = row.cells.get(key)
    if not isinstance(values, list | tuple | None):
        raise row.error(f"{key} must be a list, not {shown(values)}")
    return (Row(_inside(row, f"{key} {k}"), {"item": value}) for k, value in enumerate(values or (), 1))
