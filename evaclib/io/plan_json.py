"""Plans to and from JSON. Reading checks only the shape; `evaclib.check` judges the numbers."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from evaclib.errors import InputError
from evaclib.io.cells import Row, shown
from evaclib.io.files import blame, parse_json, read_text
from evaclib.results import Arrivals, Bus, Flow, Lanes, Plan, Route, Settings, Trip
from evaclib.scenario import RoadId


def flow_to_dict(flow: Flow) -> dict[str, Any]:
    """A flow as `evaclib flow --json` prints it."""

    def lanes(items: Iterable[Lanes]) -> list[dict[str, Any]]:
        return [{"road": x.road, "from": x.tail, "to": x.head, "capacity": x.capacity} for x in items]

    return {
        "format": 1,
        "collection_time": flow.collection_time,
        "routes": [asdict(r) | {"path": list(r.path), "roads": list(r.roads)} for r in flow.routes],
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
        "format": 1,
        "clearance_time": plan.clearance_time,
        "lower_bound": plan.lower_bound,
        "optimal": plan.optimal,
        "settings": asdict(plan.settings),
        **flow_to_dict(plan.flow),
        "buses": [{"depot": bus.depot, "trips": [asdict(trip) for trip in bus.trips]} for bus in plan.buses],
        "notes": list(plan.notes),
    }


def load_plan(source: str | os.PathLike[str] | Mapping[str, Any]) -> Plan:
    """Open a plan from a JSON file or a dict, whichever program wrote it.

    It needs only `clearance_time` and `buses`, and `routes` if the scenario has sources. Unknown keys
    are ignored, and numbers that break the rules are kept for the checker to name.
    """
    if isinstance(source, Mapping):
        return _plan(Row("the plan", source))
    path = Path(source)
    data = parse_json(read_text(path), path)
    with blame(path):
        if not isinstance(data, dict):
            raise InputError("this is not a plan, which is a JSON object with clearance_time and buses")
        return _plan(Row("", data))


def _plan(top: Row) -> Plan:
    if _number(top, "format", 1) != 1:
        raise top.error(f"format is {top.cells['format']}, and this version of evaclib reads format 1")
    for key in ("clearance_time", "buses"):
        if top.blank(key):
            raise top.error(f"this is not a plan: it has no {key}")
    routes = tuple(
        Route(
            tuple(item.text("item") for item in _items(r, "path")),
            tuple(_road(item, "item") for item in _items(r, "roads")),
            _number(r, "first"), _number(r, "last"), _number(r, "rate"), _number(r, "time", 0),
            r.text("source", ""), r.text("pickup", ""),
        )
        for r in _rows(top, "routes")
    )  # fmt: skip
    turned, saved = (
        tuple(
            Lanes(_road(r, "road"), r.text("from"), r.text("to"), _number(r, "capacity"))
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
        top.cells.get("most_is_exact") is True,
    )  # fmt: skip
    buses = tuple(
        Bus(bus.text("depot"), tuple(map(_trip, _rows(bus, "trips")))) for bus in _rows(top, "buses")
    )
    given = _object(top, "settings")
    settings = Settings(
        given.text("method", "") or None,
        given.text("dispatch", "") or None,
        None if given.blank("reversal") else given.flag("reversal", True),
        None if given.blank("buses") else given.count("buses"),
        None if given.blank("seed") else _number(given, "seed"),
    )
    notes = tuple(item.text("item", "") for item in _items(top, "notes"))
    return Plan(_number(top, "clearance_time"), _number(top, "lower_bound", 0), flow, buses, settings, notes)


def _trip(r: Row) -> Trip:
    return Trip(r.text("pickup"), r.text("shelter"), *(_number(r, k) for k in ("depart", "arrive", "people")))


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
