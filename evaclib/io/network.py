"""From the places and whatever `roads` names to a scenario's roads, junctions and `Map`."""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from statistics import median_low

from evaclib.errors import warn
from evaclib.io.earlier import EarlierReadings
from evaclib.io.maps import junctions
from evaclib.io.maps.assumptions import Assumptions
from evaclib.io.maps.links import Link, RoadMap, Users, whole_roads
from evaclib.io.maps.sides import side_at
from evaclib.io.maps.turns import Ban, Turns, on_roads
from evaclib.io.roads import add_walkers
from evaclib.io.tables.cells import Row, listed
from evaclib.io.tables.fleet import read_fleet
from evaclib.io.tables.places import Entry
from evaclib.io.tables.reading import Reading
from evaclib.quantities import counted
from evaclib.scenario import Junction, Map, Point, Road, RoadId, Shelter, Source, Turn, Vehicle
from evaclib.scenario.parts import MODES, Size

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
    bridges: Sequence[tuple[Point, ...]] = ()  # the shapes of the links that the map calls bridges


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
    mixed = is_map and any(isinstance(e.place, Source) and e.place.travel == "walk" for e in entries)
    modes = frozenset(MODES if mixed else [assume.travel])
    buses = "bus_times" not in top.cells and any(map(_needs_buses, entries))
    if mixed:
        add_walkers(streets, top.cells["roads"], assume, reading)
    if is_map or streets.geographic:
        from evaclib.io.maps.snapping import snap

        bus = _smallest_bus(top, entries, reading) if buses else None
        entries = snap(entries, streets, modes, bus, assume, reading)
    links, turns = streets.links, list[Turn]()
    if streets.kind == "streets":
        links, turns = _merged(streets, entries, modes, buses, reading)
    _remark_on(links, streets, modes, assume, reading)
    rounded = any(link.time % 1 for link in links)
    if buses and (is_map or rounded):
        _check_shared_names(entries)
    roads = _rounded(streets, links, entries, mixed)

    def marked(mark: str) -> tuple[RoadId, ...]:
        return tuple(road.id for road, link in zip(roads, links, strict=True) if mark in link.marks)

    positions = _positions(streets, {end for road in roads for end in (road.tail, road.head)}, entries)
    geographic = streets.geographic or (not streets.positions and any(e.point for e in entries))
    real, limits = saved, tuple[Junction, ...]()
    if real is None and (is_map or rounded or geographic or "step_seconds" in top.cells):
        pairs = list(zip(roads, links, strict=True))
        shapes = {road.id: link.shape for road, link in pairs if len(link.shape) > 2}
        unrounded = {road.id: link.time for road, link in pairs if is_map or rounded}
        real = Map(assume.travel, assume.step_seconds, geographic, shapes, unrounded, credit=streets.credit)
        real = replace(real, people_per_vehicle=assume.people_per_vehicle)
    vehicles = buses or "drive" in modes
    if real and "drive_on" in top.cells:
        real = replace(real, drive_on=top.choice("drive_on", SIDES))
    elif real and is_map and streets.geographic and vehicles:
        real = replace(real, drive_on=_side(positions, reading))
    if real and is_map and assume.map_format == 3:
        real = replace(real, roundabouts=marked("roundabout"), single_lane=marked("single lane"))
        if not mixed:  # no earlier format had both modes
            real = replace(real, earlier=EarlierReadings(dict(top.cells), reading.folder))
        if streets.kind == "streets" and "drive" in modes:
            limits = junctions.junction_limits(roads, real, positions, assume.junction_vehicles_per_hour)
            reading.notes += [junctions.SENTENCE] if limits and not assume.junction_vehicles_per_hour else []
    bridges = [link.shape for link in streets.links if "bridge" in link.marks]
    return Network(entries, roads, positions, real, limits, turns, bridges)


def _smallest_bus(top: Row, entries: Sequence[Entry], reading: Reading) -> Size:
    """The size of the lightest bus. A stop is put where that one, at least, can get to."""
    with reading.aside() as aside:
        fleet = read_fleet(top.cells.get("fleet", []), [e.place.name for e in entries], aside)
    seats = top.count("bus_capacity", 1)
    sizes = [replace(kind, seats=kind.seats or seats).size for kind in fleet or [Vehicle("", "")]]
    return min(sizes, key=lambda size: size[::-1])


def _merged(
    streets: RoadMap,
    entries: Sequence[Entry],
    modes: Users,
    buses: bool,
    reading: Reading,
) -> tuple[list[Link], list[Turn]]:
    """A street map's roads between the places, with the walkers' last, and its banned turns."""
    from evaclib.io.maps.merging import footways, simplify
    from evaclib.io.maps.snapping import users_of

    vehicles = ["drive"] * ("drive" in modes) + ["bus"] * buses
    banned = _banned(streets, vehicles, reading)
    pairs = ((streets.links[a], streets.links[b]) for bans in banned.values() for a, b in bans)
    kept = {a.head for a, b in pairs if a.shape != b.shape[::-1]}  # nobody turns round within a road
    on_foot = {e.place.at for e in entries if len(modes) > 1 and "walk" in users_of(e, modes, buses)}
    others = {e.place.at for e in entries if len(modes) == 1 or users_of(e, modes, buses) != {"walk"}}
    links, chains = simplify(streets, others, buses, kept)
    walked = footways(streets, on_foot) if on_foot else []
    links += _shut_in(streets, entries, links + walked, reading) + walked
    turns = on_roads(banned, chains)
    return links, [replace(turn, travel=None) for turn in turns] if vehicles == ["drive"] else turns


def _shut_in(
    streets: RoadMap, entries: Sequence[Entry], roads: Sequence[Link], reading: Reading
) -> list[Link]:
    """A closed road for each source that has no open one. Its people count, though they cannot leave."""
    sources = {e.place.at: e.place.name for e in entries if e.table == "sources"}
    ends = {e.place.at for e in entries if e.table == "pickups" or getattr(e.place, "by_road", False)}
    shut = sources.keys() - ends - {road.tail for road in roads} - {road.head for road in roads}
    if not shut:
        return []
    names = listed(name for junction, name in sources.items() if junction in shut)
    reading.tell(f"No open street leads from these sources, as behind a barrier or a ford: {names}.")
    links = {end: x for x in streets.links for end in (x.tail, x.head) if end in shut}
    last = max((x.id for x in roads if isinstance(x.id, int)), default=0)
    return [
        Link(x.tail, x.head, 0, x.time, math.inf, False, x.name, number, x.shape)
        for number, x in enumerate(links.values(), last + 1)
    ]


def _banned(streets: RoadMap, vehicles: Sequence[str], reading: Reading) -> dict[str, set[Ban]]:
    """The turns that are banned to each of these vehicles, with a note of those that the map cannot ban."""
    if streets.restrictions is None and vehicles:
        reading.notes.append(
            "This kind of map holds no turn restrictions, and may lack barriers; an .osm file has both."
        )
    found = {user: Turns(streets, user) for user in vehicles if streets.restrictions}
    if unheld := len({number for turns in found.values() for number in turns.unheld}):
        reading.notes.append(
            f"Not kept: {counted(unheld, 'turn restriction')} of {len(streets.restrictions or ()):,}, "
            "which span several junctions or do not say which turn is meant."
        )
    return {user: turns.banned for user, turns in found.items()}


def _remark_on(
    links: Sequence[Link], streets: RoadMap, modes: Users, assume: Assumptions, reading: Reading
) -> None:
    """Note what was assumed about the evacuees' roads, and what was left out."""
    if streets.kind == "streets":
        links = [link for link in links if link.capacity]
        guessed = Counter(what for link in links for what in link.defaults)
        parts = ", ".join(
            f"{guessed[what]:,} for {what}" for what in ("lanes", "speed", "class") if guessed[what]
        )
        count = sum(bool(link.defaults) for link in links)
        reading.notes += [replace(assume, travel=mode).sentence() for mode in sorted(modes)]
        reading.notes.append(
            f"{count:,} of {len(links):,} roads relied on a default{f' ({parts})' * bool(count)}."
        )
    if streets.unknown:
        lines = listed(f"{kind} {count:,}" for kind, count in streets.unknown.most_common())
        reading.tell(f"Lines left out, as their highway is no class of street: {lines}.")
    if streets.ferries:
        reading.notes.append(f"The map has {counted(len(streets.ferries), 'ferry line')}; none is used.")
    if small := sum(0 < link.capacity < 0.75 for link in links):
        reading.tell(
            f"{small:,} of {len(links):,} roads carry well under one person a step, and were given one "
            "so that they stay open; a longer step_seconds is more accurate."
        )
    if any(link.time % 1 for link in links if link.time < math.inf):
        sentence = (
            "Road times were rounded to whole steps by the time from the nearest source; bus times were not."
        )
        (reading.tell if streets.kind == "table" else reading.notes.append)(sentence)


def _rounded(streets: RoadMap, links: Sequence[Link], entries: Sequence[Entry], mixed: bool) -> list[Road]:
    """The links as whole roads. Where there are both modes, the walkers' have their own clock and numbers."""
    sources = [e.place for e in entries if isinstance(e.place, Source)]
    if not mixed:
        return whole_roads(streets, links, {source.at for source in sources})
    driven, walked = [x for x in links if not x.travel], [x for x in links if x.travel]
    last = max((x.id for x in driven if isinstance(x.id, int)), default=0)
    for number, link in enumerate(walked, last + 1):
        link.id = number
    roads = whole_roads(streets, driven, {x.at for x in sources if x.travel != "walk"})
    return roads + whole_roads(streets, walked, {x.at for x in sources if x.travel == "walk"})


def _side(positions: dict[str, Point], reading: Reading) -> str:
    """The side of the road on which traffic keeps, by the middle of the map."""
    points = list(positions.values())
    side, doubt = side_at(median_low(points[:: len(points) // 1000 + 1])) if points else ("right", False)
    if doubt:
        reading.tell(f"Assumed: traffic keeps {side}. This map is near a border, so set drive_on to be sure.")
    return side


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
