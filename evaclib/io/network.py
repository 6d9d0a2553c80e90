"""From the places and whatever `roads` names to a scenario's roads, junctions and `Map`."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from evaclib.errors import warn
from evaclib.io.maps.assumptions import Assumptions
from evaclib.io.maps.links import RoadMap, plain_roads, whole_roads
from evaclib.io.maps.snapping import snap
from evaclib.io.roads import final_links
from evaclib.io.tables.cells import Row
from evaclib.io.tables.places import Entry
from evaclib.io.tables.reading import Reading
from evaclib.scenario import Junction, Map, Point, Road, RoadId, Shelter, Turn

SIDES = ("left", "right")


@dataclass(frozen=True)
class Network:
    """The finished roads, with the places at their junctions."""

    entries: Sequence[Entry]
    roads: Sequence[Road]
    positions: dict[str, Point]
    map: Map | None
    junctions: Sequence[Junction] = ()  # the limits and bans of the map; the scenario's tables add to them
    banned_turns: Sequence[Turn] = ()
    bridges: frozenset[RoadId] = frozenset()  # the roads that the map calls bridges


def build_network(
    top: Row,
    streets: RoadMap,
    entries: Sequence[Entry],
    saved: Map | None,
    assume: Assumptions,
    reading: Reading,
) -> Network:
    """Snap the places, then merge and round the links. `top` is the scenario, and `saved` its `map`."""
    is_map = streets.kind != "table"
    if not is_map and (assume.walking or "assumptions" in top.cells):
        warn(
            "travel and assumptions apply to maps; the capacities and times of these roads are used as given"
        )
    buses = "bus_times" not in top.cells and any(map(_needs_buses, entries))
    if is_map or streets.geographic:
        entries = snap(entries, streets, buses, assume, reading)
    links = final_links(streets, assume, {e.place.at for e in entries}, buses, reading)
    rounded = any(link.time % 1 for link in links)
    if buses and (is_map or rounded):
        _check_shared_names(entries)
    starts = {e.place.at for e in entries if e.table == "sources"}
    roads = whole_roads(streets, links, starts)

    positions = _positions(streets, {end for road in roads for end in (road.tail, road.head)}, entries)
    geographic = streets.geographic or (not streets.positions and any(e.point for e in entries))
    real = saved
    if real is None and (is_map or rounded or geographic or "step_seconds" in top.cells):
        pairs = list(zip(roads, links, strict=True))
        shapes = {road.id: link.shape for road, link in pairs if len(link.shape) > 2}
        unrounded = {road.id: link.time for road, link in pairs if is_map or rounded}
        real = Map(assume.travel, assume.step_seconds, geographic, shapes, unrounded, credit=streets.credit)
        plain = plain_roads(streets, roads, starts)
        real = replace(real, people_per_vehicle=assume.people_per_vehicle, plain_roads=plain)
    if real and "drive_on" in top.cells:
        real = replace(real, drive_on=top.choice("drive_on", SIDES))
    return Network(entries, roads, positions, real)


def _needs_buses(entry: Entry) -> bool:
    return entry.table == "depots" or (isinstance(entry.place, Shelter) and not entry.place.by_road)


def _check_shared_names(entries: Sequence[Entry]) -> None:
    """Bus times go by name, so one name cannot stand for two junctions."""
    first: dict[str, Entry] = {}
    for entry in entries:
        if entry.table != "sources" and first.setdefault(entry.place.name, entry).place.at != entry.place.at:
            raise entry.row.error(
                f"one of the {first[entry.place.name].table} has this name, and stands elsewhere"
            )


def _positions(streets: RoadMap, junctions: Collection[str], entries: Sequence[Entry]) -> dict[str, Point]:
    """Where to draw each junction and place. Where the two share a name, the junction wins."""
    known = streets.positions
    if streets.kind == "table" and not any(e.point for e in entries):
        return known
    drawn = {e.place.name: point for e in entries if (point := e.point or known.get(e.place.at))}
    drawn = {e.place.at: e.point for e in entries if e.point and not known} | drawn
    stops = {e.place.at for e in entries}
    return drawn | {name: point for name, point in known.items() if name in junctions or name in stops}
