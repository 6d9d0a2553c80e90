"""Plans to and from JSON. Reading checks only the shape; `evaclib.check` judges the numbers."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from evaclib.errors import InputError
from evaclib.io.files import blame, parse_json, read_text
from evaclib.io.tables.cells import Row, shown
from evaclib.results import Arrivals, Bus, Flow, Lanes, Left, Plan, Route, Settings, Trip
from evaclib.scenario import RoadId


def flow_to_dict(flow: Flow) -> dict[str, Any]:
    """A flow as `evaclib flow --json` prints it."""

    def lanes(items: Iterable[Lanes]) -> list[dict[str, Any]]:
        return [
            {"road": x.road, "from": x.tail, "to": x.head, "capacity": x.capacity}
            | ({} if x.lanes is None else {"lanes": x.lanes})
            for x in items
        ]

    return {
        "format": flow.format,
        "collection_time": flow.collection_time,
        "routes": [_fields(r, "pickup", "shelter") for r in flow.routes],
        "reversed": lanes(flow.reversed),
        "saved": lanes(flow.saved),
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
        name: list(value) if isinstance(value, tuple) else value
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
    if (version := _number(top, "format", 1)) not in (1, 2, 3):
        raise top.error(f"format is {top.cells['format']}, and this version of evaclib reads formats 1 to 3")
    for key in ("clearance_time", "buses"):
        if top.blank(key):
            raise top.error(f"this is not a plan: it has no {key}")
    routes = tuple(
        Route(
            _junctions(r, "path"),
            tuple(_road(item, "item") for item in _items(r, "roads")),
            _number(r, "first"), _number(r, "last"), _number(r, "rate"), _number(r, "time", 0),
            r.text("source", ""), r.text("pickup", ""), r.text("shelter", ""),
        )
        for r in _rows(top, "routes")
    )  # fmt: skip
    turned, saved = (
        tuple(
            Lanes(
                _road(r, "road"), r.text("from"), r.text("to"), _number(r, "capacity"), _optional(r, "lanes")
            )
            for r in _rows(top, key)
        )
        for key in ("reversed", "saved")
    )
    curve = _object(top, "most")
    times, totals = (tuple(_number(item, "item") for item in _items(curve, k)) for k in ("times", "totals"))
    if len(times) != len(totals) or sorted(set(times)) != list(times):
        raise curve.error("it needs rising times, and one total for each")
    flow = Flow(
        _number(top, "collection_time", 0), routes, turned, saved, top.text("guarantee", ""),
        _number(top, "switching_bound", 0), Arrivals(times, totals) if times else None,
        top.cells.get("most_is_exact") is True, version,
    )  # fmt: skip
    buses = tuple(
        Bus(bus.text("depot"), tuple(map(_trip, _rows(bus, "trips"))), bus.text("kind", ""))
        for bus in _rows(top, "buses")
    )
    given = _object(top, "settings")
    settings = Settings(
        given.text("method", "") or None,
        given.text("dispatch", "") or None,
        None if given.blank("reversal") else given.flag("reversal", True),
        None if given.blank("buses") else given.count("buses"),
        _optional(given, "seed"),
        _optional(given, "paths"),
        given.flag("partial", False),
        _optional(given, "at"),
        _optional(given, "work"),
        given.flag("calibrated", False),
    )
    notes = tuple(item.text("item", "") for item in _items(top, "notes"))
    left = tuple(Left(r.text("place"), _number(r, "people")) for r in _rows(top, "left"))
    time, bound = _number(top, "clearance_time"), _number(top, "lower_bound", 0)
    most_moved, interrupted = _optional(top, "most_moved"), top.flag("interrupted", False)
    return Plan(time, bound, flow, buses, settings, notes, left, most_moved, interrupted)


def _trip(r: Row) -> Trip:
    depart, arrive, people = (_number(r, key) for key in ("depart", "arrive", "people"))
    drives = _junctions(r, "to_pickup"), _junctions(r, "to_shelter")
    return Trip(r.text("pickup"), r.text("shelter"), depart, arrive, people, *drives)


def _junctions(row: Row, key: str) -> tuple[str, ...]:
    return tuple(item.text("item") for item in _items(row, key))


def _optional(row: Row, key: str) -> Any:
    return None if row.blank(key) else _number(row, key)


def _number(row: Row, key: str, default: int | None = None) -> Any:
    value = row.cells.get(key)
    if value is None and default is not None:
        return default
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise row.error(
            f"{key} is missing" if value is None else f"{key} must be a number, not {shown(value)}"
        )
    if isinstance(value, int) and abs(value) > 10**100:
        raise row.error(f"{key} is too large")
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 2**53 else value


def _road(row: Row, key: str) -> RoadId:
    value = row.cells.get(key)
    return _number(row, key) if type(value) in (int, float) else row.text(key)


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


def _rows(row: Row, key: str) -> Iterator[Row]:
    return (Row(item.where, _object(item, "item").cells) for item in _items(row, key))
