"""From the mapping in a scenario file to a `Scenario`."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from evaclib import limits
from evaclib.errors import InputError, warn
from evaclib.io.files import damaged, uncollected
from evaclib.io.maps.areas import Area, outside, read_area
from evaclib.io.maps.assumptions import Assumptions
from evaclib.io.maps.closures import close_roads
from evaclib.io.maps.links import RoadMap, plain_roads, road_id, whole_roads
from evaclib.io.maps.population import MOST_SOURCES, population
from evaclib.io.maps.snapping import snap, warn_of_dead_ends
from evaclib.io.roads import drive_time, final_links, names_a_map, read_roads
from evaclib.io.tables.cells import Row, keyed, listed, shown, suggestion
from evaclib.io.tables.columns import COLUMNS
from evaclib.io.tables.fleet import read_departures, read_fleet
from evaclib.io.tables.places import TABLES, Entry, read_places
from evaclib.io.tables.reading import Reading, is_layer
from evaclib.quantities import whole
from evaclib.scenario import Map, Point, Scenario, Shelter

KEYS = (
    "format", "name", "notes", *COLUMNS, "bus_capacity", "full_loads", "boarding_time", "unloading_time",
    "travel", "step_seconds", "assumptions", "danger_zone", "skip_incomplete", "zones", "positions", "map",
)  # fmt: skip


@uncollected()
def build(data: Any, folder: Path, name: str) -> Scenario:
    """The scenario that `data` describes. Files that it names are relative to `folder`."""
    if isinstance(data, Mapping) and (version := Row("", data).count("format", 1)) not in (1, 2):
        raise InputError(f"format is {version}, and this version of evaclib reads formats 1 and 2")
    top = keyed("", data, KEYS)
    assume = Assumptions.read(top)
    real = _saved_map(data["map"]) if "map" in data else None
    reading = Reading(folder, top.flag("skip_incomplete", False), _texts(top, "notes"))
    reading.old = top.count("format", 2) == 1
    if real or "step_seconds" in data or names_a_map(data.get("roads")):
        reading.step_seconds = (real or assume).step_seconds
    zone = read_area("danger_zone", data["danger_zone"], reading) if "danger_zone" in data else None
    sources = reading.rows("sources", given := data.get("sources", []))
    spec = Row("sources", given if isinstance(given, Mapping) else {})
    if is_layer(given) or "most" in spec.cells:
        most = whole("sources: most", spec.count("most", MOST_SOURCES), 1, limits.PLACES)
        sources = population(sources, zone, most, reading)
    entries = read_places(data, sources, reading)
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

    if zone:
        located = network.geographic or (real and real.geographic)
        entries = outside(zone, entries, network.positions if located else {}, reading)
    buses = "bus_times" not in data and any(map(_needs_buses, entries))
    if is_map or network.geographic:
        entries = snap(entries, network, buses, assume, reading)
    links = final_links(network, assume, {e.place.at for e in entries}, buses, reading)
    rounded = any(link.time % 1 for link in links)
    if buses and (is_map or rounded):
        _check_shared_names(entries)
    starts = {e.place.at for e in entries if e.table == "sources"}
    roads = whole_roads(network, links, starts)

    positions = _positions(network, {end for road in roads for end in (road.tail, road.head)}, entries)
    geographic = network.geographic or (not network.positions and any(e.point for e in entries))
    if real is None and (is_map or rounded or geographic or "step_seconds" in data):
        pairs = list(zip(roads, links, strict=True))
        shapes = {road.id: link.shape for road, link in pairs if len(link.shape) > 2}
        unrounded = {road.id: link.time for road, link in pairs if is_map or rounded}
        real = Map(assume.travel, assume.step_seconds, geographic, shapes, unrounded, credit=network.credit)
        plain = plain_roads(network, roads, starts)
        real = replace(real, people_per_vehicle=assume.people_per_vehicle, plain_roads=plain)
    if real and zone:
        real = _with_zone(real, zone)
    if "closures" in data:
        roads = close_roads(data["closures"], roads, positions, real, reading)
    scenario = _scenario(
        top, entries, reading, roads=roads, zones=network.zones, positions=positions, map=real,
        name=top.text("name", name),
    )  # fmt: skip
    if network.geographic and any(e.point for e in entries):
        warn_of_dead_ends(scenario, entries, network, reading)
    notes = tuple(reading.notes)
    return scenario if scenario.notes == notes else replace(scenario, notes=notes)


def _scenario(top: Row, entries: Sequence[Entry], reading: Reading, **parts: Any) -> Scenario:
    """Add the places and the buses to the other parts. A fault in a row is traced to its file."""
    data = top.cells
    parts |= {table: [e.place for e in entries if e.table == table] for table in TABLES}
    if "bus_times" in data:
        parts["bus_times"] = _bus_times(data["bus_times"], entries, reading)
    stops = dict.fromkeys(place.name for place in parts["pickups"] + parts["shelters"])
    parts["fleet"] = read_fleet(data.get("fleet", []), stops, reading)
    parts["departures"] = read_departures(data.get("departures", []), reading)
    parts |= {key: top.time(key, reading.step_seconds, 0) for key in ("boarding_time", "unloading_time")}
    parts |= {"bus_capacity": top.count("bus_capacity", 1), "full_loads": top.flag("full_loads", False)}
    try:
        return Scenario(notes=tuple(reading.notes), **parts)
    except InputError as error:
        for label, row in reading.origins.items():
            if str(error).startswith(f"{label}: "):
                raise row.error(str(error).removeprefix(f"{label}: ")) from None
        raise


def _needs_buses(entry: Entry) -> bool:
    return entry.table == "depots" or (isinstance(entry.place, Shelter) and not entry.place.by_road)


def _with_zone(real: Map, zone: Area) -> Map:
    simple = sum(map(len, zone.parts)) == 1
    return replace(real, danger_zone=zone.parts[0][0], danger_parts=() if simple else zone.parts)


def _texts(top: Row, key: str) -> list[str]:
    value = top.cells.get(key) or []
    return [
        Row("", {key: item}).text(key) for item in (value if isinstance(value, list | tuple) else [value])
    ]


def _bus_times(value: Any, entries: Sequence[Entry], reading: Reading) -> dict[tuple[str, str], float]:
    used = dict.fromkeys(e.place.name for e in entries if e.table != "sources")
    stops = used | dict.fromkeys(sorted(reading.left_out - {""}))
    times: dict[tuple[str, str], float] = {}
    pickups = {e.place.name for e in entries if e.table == "pickups"}
    others = {e.place.name for e in entries if e.table in ("depots", "shelters")}
    useless = []

    def read(row: Row) -> None:
        pair = row.text("from"), row.text("to")
        for name in pair:
            if name not in stops:
                raise row.error(f"{name} is not a depot, pickup or shelter; {suggestion(name, stops)}")
        time = drive_time(row, "time", reading.step_seconds)
        if used.keys() >= set(pair) and times.setdefault(pair, time) != time:
            raise row.error(f"this drive already has the time {times[pair]}")
        driven = any(a in pickups and b in others for a, b in (pair, pair[::-1]))
        if pair in times and pair[0] != pair[1] and time < math.inf and not driven:
            useless.append(row.where)

    reading.complete("bus_times", reading.rows("bus_times", value, stops), read)
    if useless:
        warn(
            f"{listed(useless, 3, '; ')}: no trip can use this time. A bus goes from its depot to a pickup, "
            "then to a shelter and back to a pickup; no trip calls at two pickups or two shelters"
        )
    return times


def _check_shared_names(entries: Sequence[Entry]) -> None:
    """Bus times go by name, so one name cannot stand for two junctions."""
    first: dict[str, Entry] = {}
    for entry in entries:
        if entry.table != "sources" and first.setdefault(entry.place.name, entry).place.at != entry.place.at:
            raise entry.row.error(
                f"one of the {first[entry.place.name].table} has this name, and stands elsewhere"
            )


def _positions(network: RoadMap, junctions: Collection[str], entries: Sequence[Entry]) -> dict[str, Point]:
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
    row = keyed("map", value, [column.name for column in fields(Map) if column.compare])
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
            tuple(tuple(tuple(map(_xy, ring)) for ring in part) for part in value.get("danger_parts", ())),
            row.positive("people_per_vehicle", 2),
        )
