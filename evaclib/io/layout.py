"""From the mapping in a scenario file to a `Scenario`."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import Any

from evaclib import limits
from evaclib.errors import InputError, warn
from evaclib.io.files import damaged, uncollected
from evaclib.io.maps.areas import Area, outside, read_area
from evaclib.io.maps.assumptions import Assumptions
from evaclib.io.maps.links import road_id
from evaclib.io.maps.nearby import StreetPoints, on_the_map
from evaclib.io.network import SIDES, Network, build_network
from evaclib.io.roads import drive_time, names_a_map, read_roads
from evaclib.io.tables.cells import Row, keyed, listed, shown, suggestion
from evaclib.io.tables.columns import COLUMNS
from evaclib.io.tables.fleet import read_departures, read_fleet, staggered, warn_of_speeds
from evaclib.io.tables.junctions import read_junctions, read_turns
from evaclib.io.tables.places import TABLES, Entry, read_places
from evaclib.io.tables.reading import Reading, is_layer
from evaclib.io.tables.travel import by_mode, driving_share, without_mode
from evaclib.quantities import plain, whole
from evaclib.scenario import Map, Point, Polygon, Scenario, Source

KEYS = (
    "format", "name", "notes", *COLUMNS, "bus_capacity", "full_loads", "boarding_time", "unloading_time",
    "travel", "step_seconds", "assumptions", "danger_zone", "skip_incomplete", "zones", "positions", "map",
    "drive_on", "hazard",
)  # fmt: skip


@uncollected()
def build(data: Any, folder: Path, name: str) -> Scenario:
    """The scenario that `data` describes. Files that it names are relative to `folder`."""
    if isinstance(data, Mapping) and (version := Row("", data).count("format", 1)) not in (1, 2, 3):
        raise InputError(f"format is {version}, and this version of evaclib reads formats 1 to 3")
    top = keyed("", data, KEYS)
    saved = _saved_map(data["map"]) if "map" in data else None
    reading = Reading(folder, top.flag("skip_incomplete", False), _texts(top, "notes"))
    reading.format = top.count("format") if "format" in data else None
    driving = driving_share(top, float(not saved or saved.travel == "drive"))
    assume = Assumptions.read(replace(top, cells={**data, "travel": "drive"}))
    is_map = names_a_map(data.get("roads"))
    if saved or is_map or "step_seconds" in data:
        reading.step_seconds = (saved or assume).step_seconds
    zone = read_area("danger_zone", data["danger_zone"], reading) if "danger_zone" in data else None
    tables = {table: reading.rows(table, data.get(table, []), own=_own_keys(table)) for table in TABLES}
    all_walk = not any([driving_share(row, driving) for row in tables["sources"]] or [driving])
    if all_walk and not saved:
        assume = replace(assume, travel="walk")

    streets = read_roads(data.get("roads", []), assume, reading)
    if any(link.travel == "walk" for link in streets.links):  # a table that says whom each road serves
        assume = replace(assume, travel="drive")
    streets.zones |= frozenset(_texts(top, "zones"))
    with damaged("positions", "a mapping from names to [x, y]"):
        streets.positions |= {str(key): _xy(xy) for key, xy in data.get("positions", {}).items()}
    entries = _places(top, tables, StreetPoints(streets), zone, driving, assume, reading)
    entries = by_mode(entries, driving, (saved or assume).travel, reading)
    if not entries and not streets.links:
        raise InputError("the scenario has no roads and no places")
    if zone:
        located = streets.geographic or (saved and saved.geographic)
        entries = outside(zone, entries, streets.positions if located else {}, reading)

    network = build_network(top, streets, entries, saved, assume, reading)
    if not network.map and assume.walking:
        network = replace(network, entries=list(map(without_mode, network.entries)))
    if network.map:
        network = replace(network, map=_with_origins(_with_zone(network.map, zone), network.entries))
    if "closures" in data:
        from evaclib.io.maps.closures import with_closures

        network = with_closures(data["closures"], network, reading)
    if "hazard" in data:
        from evaclib.io.maps.hazard import with_hazard

        network = with_hazard(data["hazard"], network, reading)
    scenario = _scenario(top, network, reading, zones=streets.zones, name=top.text("name", name))
    if streets.geographic and any(e.point for e in entries):
        from evaclib.io.maps.snapping import warn_of_dead_ends

        warn_of_dead_ends(scenario, network.entries, streets, reading)
    if scenario.mixed and all(scenario.mode(road) != "walk" for road in scenario.roads):
        reading.tell("Some drive and others walk, but no road has travel: walk, so the walkers have none.")
    notes = tuple(reading.notes)
    return scenario if scenario.notes == notes else replace(scenario, notes=notes)


def _own_keys(table: str) -> tuple[str, ...]:
    return ("skip_distant", "most") if table == "sources" else ("skip_distant",)


def _places(
    top: Row, tables: Mapping[str, list[Row]], streets: StreetPoints, zone: Area | None, driving: float,
    assume: Assumptions, reading: Reading,
) -> list[Entry]:  # fmt: skip
    """The places of these rows that are on the map, with a population gathered into sources."""
    tables = {
        x: on_the_map(x, rows, streets, assume.snap_limit_metres, reading) for x, rows in tables.items()
    }
    given = top.cells.get("sources")
    spec = Row("sources", given if isinstance(given, Mapping) else {})
    if is_layer(given) or "most" in spec.cells:
        from evaclib.io.maps.population import MOST_SOURCES, population

        most = whole("sources: most", spec.count("most", MOST_SOURCES), 1, limits.PLACES)
        gather = partial(population, tables["sources"], zone, most, streets, driving)
        map_format = assume.map_format
        if map_format > 2 and _names_earlier_groups(top.cells.get("departures", []), gather, reading):
            reading.tell("The departures name sources as format 2 grouped them, so that grouping is kept.")
            map_format = 2
        tables["sources"] = gather(map_format, reading)
    return read_places(tables, top.cells.get("fleet") is not None, reading)


def _names_earlier_groups(
    departures: Any, gather: Callable[[int, Reading], list[Row]], reading: Reading
) -> bool:
    """Whether `departures` names a source that a population gave in format 2, and no longer gives."""
    with reading.aside() as aside:
        named = {row.text("place", "") for row in aside.rows("departures", departures)} - {""}
        if not named:
            return False
        now = {row.text("name") for row in gather(3, aside)} | aside.parts.keys()
        return any(row.text("name") in named - now for row in gather(2, aside))


def _scenario(top: Row, network: Network, reading: Reading, **parts: Any) -> Scenario:
    """Add the places and the buses to the other parts. A fault in a row is traced to its file."""
    data, entries = top.cells, network.entries
    parts |= {"roads": network.roads, "positions": network.positions, "map": network.map}
    parts["junctions"] = read_junctions(data.get("junctions", []), network.junctions, network.roads, reading)
    parts["banned_turns"] = [
        *network.banned_turns,
        *read_turns(data.get("banned_turns", []), network.roads, reading),
    ]
    parts |= {table: [e.place for e in entries if e.table == table] for table in TABLES}
    if "bus_times" in data:
        parts["bus_times"] = _bus_times(data["bus_times"], entries, reading)
    stops = dict.fromkeys(place.name for place in parts["pickups"] + parts["shelters"])
    parts["fleet"] = read_fleet(data.get("fleet", []), stops, reading)
    warn_of_speeds(parts["fleet"], "bus_times" in data, reading)
    starts = {place.name for place in parts["sources"] + parts["pickups"]}
    parts["departures"] = read_departures(data.get("departures", []), starts, reading)
    parts |= {key: top.time(key, reading.step_seconds, 0) for key in ("boarding_time", "unloading_time")}
    parts |= {"bus_capacity": top.count("bus_capacity", 1), "full_loads": top.flag("full_loads", False)}
    try:
        scenario = Scenario(notes=tuple(reading.notes), **parts)
    except InputError as error:
        for label, row in reading.origins.items():
            if str(error).startswith(f"{label}: "):
                raise row.error(str(error).removeprefix(f"{label}: ")) from None
        raise
    is_grouped = any("origins" in entry.row.cells for entry in entries)
    if "hazard" in data and is_grouped and (curves := staggered(scenario.departures, scenario.sources)):
        reading.notes.append(
            "Each group of people has its own copy of the departure curve, ahead by under one person, so "
            "that together they follow it."
        )
        return replace(scenario, departures=(*scenario.departures, *curves))
    return scenario


def _with_zone(real: Map, zone: Area | None) -> Map:
    if zone is None:
        return real
    simple = sum(map(len, zone.parts)) == 1
    return replace(real, danger_zone=zone.parts[0][0], danger_parts=() if simple else zone.parts)


def _with_origins(real: Map, entries: Sequence[Entry]) -> Map:
    """Trace each group to its points, whose people are scaled to those of the source."""
    origins = dict(real.origins)
    for _, row, place, _ in entries:
        if isinstance(place, Source) and (points := row.cells.get("origins")):
            scale = place.evacuees / sum(people for *_, people in points)
            origins[place.name] = tuple((x, y, plain(round(people * scale, 4))) for x, y, people in points)
    return replace(real, origins=origins)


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


def _xy(value: Any) -> Point:
    if not isinstance(value, list | tuple) or len(value) != 2 or not math.isfinite(sum(map(float, value))):
        raise ValueError(f"{shown(value)} is not [x, y]")
    return float(value[0]), float(value[1])


def _polygons(value: Any) -> tuple[Polygon, ...]:
    return tuple(tuple(tuple(map(_xy, ring)) for ring in part) for part in value)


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
            _polygons(value.get("danger_parts", ())),
            row.positive("people_per_vehicle", 2),
            drive_on=row.choice("drive_on", SIDES, "right"),
            roundabouts=tuple(road_id(str(key)) for key in value.get("roundabouts", ())),
            single_lane=tuple(road_id(str(key)) for key in value.get("single_lane", ())),
            hazard=tuple((plain(float(time)), _polygons(parts)) for time, parts in value.get("hazard", ())),
            origins={
                str(name): tuple((float(x), float(y), plain(float(people))) for x, y, people in points)
                for name, points in value.get("origins", {}).items()
            },
        )
