"""From the mapping in a scenario file to a `Scenario`."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from evaclib.errors import EvacWarning, InputError
from evaclib.io.files import damaged, uncollected
from evaclib.io.maps.areas import outside, read_area
from evaclib.io.maps.assumptions import Assumptions
from evaclib.io.maps.nearby import StreetPoints, on_the_map
from evaclib.io.network import Network
from evaclib.io.roads import names_a_map, read_roads
from evaclib.io.saving import point, saved_map
from evaclib.io.tables.cells import Row, keyed
from evaclib.io.tables.columns import COLUMNS
from evaclib.io.tables.departures import read_departures, staggered
from evaclib.io.tables.fleet import read_bus_times, read_fleet, smallest_bus
from evaclib.io.tables.junctions import read_junctions, read_turns
from evaclib.io.tables.places import Entry, by_mode, driving_share, read_places, without_mode
from evaclib.io.tables.reading import Reading, is_layer
from evaclib.quantities import listed, plain
from evaclib.scenario import Map, Scenario, Source, Vehicle

KEYS = (
    "format", "name", "notes", *COLUMNS, "bus_capacity", "full_loads", "boarding_time", "unloading_time",
    "travel", "step_seconds", "assumptions", "danger_zone", "skip_incomplete", "zones", "positions", "map",
    "drive_on", "hazard",
)  # fmt: skip
_PLACES = dict.fromkeys(("sources", "pickups", "shelters", "depots"), ["skip_distant"])  # with their own keys
_PLACES["sources"] = ["skip_distant", "most"]


@contextmanager
def _warned_once() -> Iterator[None]:
    """Give this block's warnings at its end: each once, in one line for all the files that it is about."""
    try:
        with warnings.catch_warnings(record=True, action="always", category=EvacWarning) as caught:
            yield
    finally:
        places: dict[str, dict[str, None]] = {}
        for item in caught:
            if item.category is EvacWarning:
                where, colon, cause = str(item.message).partition(": ")
                places.setdefault(colon + cause or where, {})[where if colon else ""] = None
            else:
                warnings.warn_explicit(item.message, item.category, item.filename, item.lineno)
        for cause, named in places.items():
            warnings.warn(listed(named, 3, "; ") + cause, EvacWarning, stacklevel=6)  # the caller of `load`


@uncollected()
@_warned_once()
def build(data: Any, folder: Path, name: str) -> Scenario:
    """The scenario that `data` describes. Files that it names are relative to `folder`."""
    if isinstance(data, Mapping) and (version := Row("", data).count("format", 1)) not in (1, 2, 3):
        raise InputError(f"format is {version}, and this version of evaclib reads formats 1 to 3")
    top = keyed("", data, KEYS)
    saved = saved_map(data["map"]) if "map" in data else None
    reading = Reading(top, folder, _texts(top, "notes"), saved)
    try:
        return _build(reading, top.text("name", name))
    except InputError as error:
        if reading.caveat:
            raise InputError(f"{error}. {reading.caveat}") from None
        raise
    finally:
        reading.sum_up()


def _build(reading: Reading, name: str) -> Scenario:
    top, data, saved = reading.top, reading.top.cells, reading.saved
    driving = driving_share(top, float(not saved or saved.travel == "drive"))
    assume = Assumptions.read(top)
    if saved or names_a_map(data.get("roads")) or "step_seconds" in data:
        reading.step_seconds = (saved or assume).step_seconds
    zone = read_area("danger_zone", data["danger_zone"], reading) if "danger_zone" in data else None
    tables = {table: reading.table(table, own=own) for table, own in _PLACES.items()}
    starts = {str(row.cells.get("name")) for row in tables["sources"] + tables["pickups"]}
    departures = reading.table("departures", starts)
    who_drive = [driving_share(row, driving) for row in tables["sources"]] or [driving]
    if not any(who_drive) and not saved:
        assume = replace(assume, travel="walk")

    streets = read_roads(assume, reading)
    if any(link.travel == "walk" for link in streets.links):  # a table that says whom each road serves
        assume = replace(assume, travel="drive")
    streets.zones |= frozenset(_texts(top, "zones"))
    with damaged("positions", "a mapping from names to [x, y]"):
        streets.positions |= {str(key): point(xy) for key, xy in data.get("positions", {}).items()}
    along = StreetPoints(streets)
    tables = {x: on_the_map(x, rows, along, assume.snap_limit_metres, reading) for x, rows in tables.items()}
    given = data.get("sources")
    if is_layer(given) or (isinstance(given, Mapping) and "most" in given):
        from evaclib.io.maps.population import Population

        people = Population(along, driving, assume, reading)
        tables["sources"] = people.sources(tables["sources"], zone, departures)
    entries = by_mode(read_places(tables, reading), driving, (saved or assume).travel, reading)
    if not entries and not streets.links:
        raise InputError("the scenario has no roads and no places")
    if zone:
        located = streets.geographic or (saved and saved.geographic)
        entries = outside(zone, entries, streets.positions if located else {}, reading)
    fleet = read_fleet(entries, reading)

    network = Network(streets, entries, smallest_bus(fleet, entries, top), assume, reading)
    if network.map:
        network.map = _with_origins(zone.on(network.map) if zone else network.map, network.entries)
    elif assume.walking:
        network.entries = list(map(without_mode, network.entries))
    if "closures" in data:
        from evaclib.io.maps.closures import add_closures

        add_closures(data["closures"], network, reading)
    if "hazard" in data:
        from evaclib.io.maps.hazard import add_hazard

        add_hazard(data["hazard"], network, reading)
    scenario = _scenario(network, fleet, departures, name)
    if streets.geographic and any(e.point for e in entries):
        from evaclib.io.maps.snapping import warn_of_dead_ends

        warn_of_dead_ends(scenario, network.entries, streets, reading)
    if scenario.mixed and all(scenario.mode(road) != "walk" for road in scenario.roads):
        reading.tell("Some drive and others walk, but no road has travel: walk, so the walkers have none.")
    reading.sum_up()
    object.__setattr__(scenario, "notes", tuple(reading.notes))  # `replace` would check every road again
    return scenario


def _scenario(network: Network, fleet: Sequence[Vehicle], departures: Sequence[Row], name: str) -> Scenario:
    """The network with the tables that refer to it. A fault in a row is traced to its file."""
    reading, top, entries, roads = network.reading, network.reading.top, network.entries, network.roads
    parts: dict[str, Any] = {table: [e.place for e in entries if e.table == table] for table in _PLACES}
    parts |= {"roads": roads, "positions": network.positions, "map": network.map}
    parts["junctions"] = read_junctions(network.junctions, roads, reading)
    parts["banned_turns"] = [*network.banned_turns, *read_turns(roads, reading)]
    parts["bus_times"] = read_bus_times(entries, reading) if "bus_times" in top.cells else None
    stops = {place.name for place in parts["pickups"] + parts["shelters"]}
    gone = reading.left_out - {depot.name for depot in parts["depots"]}
    fleet = [row for row in fleet if row.depot not in gone]
    parts["fleet"] = [replace(x, stops=x.stops and tuple(y for y in x.stops if y in stops)) for x in fleet]
    parts["departures"] = read_departures(departures, parts["sources"], parts["pickups"], reading)
    if "hazard" in top.cells and any("origins" in entry.row.cells for entry in entries):
        parts["departures"] += staggered(parts["departures"], parts["sources"], reading)
    parts |= {key: top.time(key, reading.step_seconds, 0) for key in ("boarding_time", "unloading_time")}
    parts |= {"bus_capacity": top.count("bus_capacity", 1), "full_loads": top.flag("full_loads", False)}
    try:
        return Scenario(name=name, zones=network.streets.zones, **parts)
    except InputError as error:
        for label, row in reading.origins.items():
            if str(error).startswith(f"{label}: "):
                raise row.error(str(error).removeprefix(f"{label}: ")) from None
        raise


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
    items = value if isinstance(value, list | tuple) else [value]
    return [Row("", {key: item}).text(key) for item in items]
