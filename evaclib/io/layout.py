"""From the mapping in a scenario file to a `Scenario`."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from evaclib.errors import InputError, warn
from evaclib.io.assumptions import Assumptions
from evaclib.io.cells import Row, keyed, shown, suggestion
from evaclib.io.columns import COLUMNS
from evaclib.io.danger import apply_danger_zone
from evaclib.io.files import damaged
from evaclib.io.network import Network, drive_times, from_nearest, whole_roads
from evaclib.io.places import TABLES, Entry, read_places
from evaclib.io.roads import evacuees_links, read_roads, road_id
from evaclib.io.snapping import snap, warn_of_dead_ends
from evaclib.io.tables import Reading
from evaclib.scenario import Map, Point, Scenario

KEYS = (
    "format", "name", "notes", *COLUMNS, "bus_capacity", "full_loads", "boarding_time", "unloading_time",
    "travel", "step_seconds", "assumptions", "danger_zone", "skip_incomplete", "zones", "positions", "map",
)  # fmt: skip


def build(data: Any, folder: Path, name: str) -> Scenario:
    """The scenario that `data` describes. Files that it names are relative to `folder`."""
    if isinstance(data, Mapping) and (version := Row("", data).count("format", 1)) != 1:
        raise InputError(f"format is {version}, and this version of evaclib reads only format 1")
    top = keyed("", data, KEYS)
    assume = Assumptions.read(top)
    reading = Reading(folder, top.flag("skip_incomplete", False), _texts(top, "notes"))
    everyone = entries = read_places(data, reading)
    network = read_roads(data.get("roads", []), assume, reading)
    if not entries and not network.links:
        raise InputError("the scenario has no roads and no places")
    network.zones |= frozenset(_texts(top, "zones"))
    with damaged("positions", "a mapping from names to [x, y]"):
        network.positions |= {str(key): _xy(xy) for key, xy in data.get("positions", {}).items()}
    is_map = network.kind != "table"
    if not is_map and (assume.walking or "assumptions" in data):
        warn(
            "travel and assumptions apply to maps; the capacities and times of these roads are used as given"
        )

    outline: tuple[Point, ...] = ()
    if "danger_zone" in data:
        junctions = network.positions if network.geographic else {}
        outline, entries = apply_danger_zone(data["danger_zone"], entries, junctions, reading)
    by_road = "bus_times" not in data and any(e.table in ("shelters", "depots") for e in entries)
    if is_map or network.geographic:
        entries = snap(entries, network, by_road, assume, reading)
    places: dict[str, Any] = {table: tuple(e.place for e in entries if e.table == table) for table in TABLES}
    links = evacuees_links(network, assume, {e.place.at for e in entries}, reading)
    rounded = any(link.time % 1 for link in links)
    starts = {source.at for source in places["sources"]}
    reached = from_nearest(links, starts, network.zones) if rounded else {}
    roads = whole_roads(links, reached)

    times = None
    if "bus_times" in data:
        times = _bus_times(data["bus_times"], everyone, entries, reading)
    elif by_road and (is_map or rounded):
        _check_shared_names(entries)
        times = drive_times(network, places["depots"], places["pickups"], places["shelters"])

    positions = _positions(network, {end for road in roads for end in (road.tail, road.head)}, entries)
    geographic = network.geographic or (not network.positions and any(e.point for e in entries))
    drawing = _saved_map(data["map"]) if "map" in data else None
    if drawing is None and (is_map or rounded or geographic or "step_seconds" in data):
        pairs = list(zip(roads, links, strict=True))
        shapes = {road.id: link.shape for road, link in pairs if len(link.shape) > 2}
        unrounded = {road.id: link.time for road, link in pairs if is_map or rounded}
        drawing = Map(
            assume.travel, assume.step_seconds, geographic, shapes, unrounded, outline, network.credit
        )
    scenario = Scenario(
        roads=tuple(roads), bus_times=times, zones=network.zones, positions=positions, map=drawing,
        bus_capacity=top.count("bus_capacity", 1), full_loads=top.flag("full_loads", False),
        boarding_time=top.number("boarding_time", 0), unloading_time=top.number("unloading_time", 0),
        name=top.text("name", name), notes=tuple(reading.notes), **places,
    )  # fmt: skip
    if network.geographic and any(e.point for e in entries):
        warn_of_dead_ends(scenario, entries, reached, reading)
        scenario = replace(scenario, notes=tuple(reading.notes))
    return scenario


def _texts(top: Row, key: str) -> list[str]:
    value = top.cells.get(key) or []
    return [
        Row("", {key: item}).text(key) for item in (value if isinstance(value, list | tuple) else [value])
    ]


def _bus_times(
    value: Any, everyone: Sequence[Entry], kept: Sequence[Entry], reading: Reading
) -> dict[tuple[str, str], float]:
    stops = dict.fromkeys(e.place.name for e in everyone if e.table != "sources")
    used = {e.place.name for e in kept if e.table != "sources"}
    times: dict[tuple[str, str], float] = {}

    def read(row: Row) -> None:
        pair = row.text("from"), row.text("to")
        for name in pair:
            if name not in stops and name not in reading.skipped:
                raise row.error(f"{name} is not a depot, pickup or shelter; {suggestion(name, stops)}")
        cell = row.cells.get("time")
        closed = cell == math.inf or (isinstance(cell, str) and cell.lower() in ("closed", "inf", ".inf"))
        time = math.inf if closed else row.number("time")
        if used.issuperset(pair) and times.setdefault(pair, time) != time:
            raise row.error(f"this drive already has the time {times[pair]}")

    reading.complete("bus_times", reading.rows("bus_times", value, stops), read)
    return times


def _check_shared_names(entries: Sequence[Entry]) -> None:
    """Bus times go by name, so one name cannot stand for two junctions."""
    first: dict[str, Entry] = {}
    for entry in entries:
        if entry.table != "sources" and first.setdefault(entry.place.name, entry).place.at != entry.place.at:
            raise entry.row.error(
                f"one of the {first[entry.place.name].table} has this name, and stands elsewhere"
            )


def _positions(network: Network, junctions: Collection[str], entries: Sequence[Entry]) -> dict[str, Point]:
    """Where to draw each junction and place. Where the two share a name, the junction wins."""
    known = network.positions
    if network.kind == "table" and not any(e.point for e in entries):
        return known
    drawn = {e.place.name: point for e in entries if (point := e.point or known.get(e.place.at))}
    drawn = {e.place.at: e.point for e in entries if e.point and not known} | drawn
    stops = {e.place.at for e in entries}
    return drawn | {name: point for name, point in known.items() if name in junctions or name in stops}


def _xy(value: Any) -> Point:
    if not isinstance(value, list | tuple) or len(value) != 2 or not math.isfinite(sum(map(float, value))):
        raise ValueError(f"{shown(value)} is not [x, y]")
    return float(value[0]), float(value[1])


def _saved_map(value: Any) -> Map:
    """The `map` key, as `save` writes it."""
    row = keyed("map", value, list(Map.__dataclass_fields__))
    with damaged("map", "what evaclib.save writes"):
        unrounded = Row("map, unrounded_times", value.get("unrounded_times", {}))
        return Map(
            row.text("travel", "drive"),
            row.positive("step_seconds", 60),
            row.flag("geographic", True),
            {road_id(str(key)): tuple(map(_xy, shape)) for key, shape in value.get("shapes", {}).items()},
            {road_id(str(key)): unrounded.number(key) for key in unrounded.cells},
            tuple(map(_xy, value.get("danger_zone", ()))),
            row.text("credit", ""),
        )
