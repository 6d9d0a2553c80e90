"""From the places and whatever `roads` names to a scenario's roads, junctions and `Map`."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from statistics import median_low

from evaclib.errors import warn
from evaclib.io.earlier import EarlierReadings
from evaclib.io.maps import junctions
from evaclib.io.maps.assumptions import Assumptions
from evaclib.io.maps.links import Link, RoadMap, whole_roads
from evaclib.io.maps.sides import SIDES, side_at
from evaclib.io.maps.turns import banned_turns, on_roads
from evaclib.io.roads import add_walkers
from evaclib.io.tables.cells import listed
from evaclib.io.tables.places import Entry
from evaclib.io.tables.reading import Reading
from evaclib.quantities import counted
from evaclib.scenario import Junction, Map, Point, Road, Source, Turn
from evaclib.scenario.parts import MODES, Size

_ROUNDED = "Road times were rounded to whole steps by the time from the nearest source; bus times were not."


class Network:
    """The finished `roads` and their `map`, with the places, or `entries`, snapped to their junctions.

    Its `junctions` and `banned_turns` are those of the map; the scenario's tables add to them.
    """

    def __init__(
        self,
        streets: RoadMap,
        entries: Sequence[Entry],
        bus: Size | None,
        assume: Assumptions,
        reading: Reading,
    ) -> None:
        """`bus` is the size of the lightest bus, if buses take these roads."""
        self.streets, self.entries, self.assume, self.reading = streets, entries, assume, reading
        self.is_map, self.buses = streets.kind != "table", bus is not None
        if not self.is_map and (assume.walking or "assumptions" in reading.top.cells):
            warn("travel and assumptions apply to maps; these roads' capacities and times are used as given")
        mixed = self.is_map and any(source.travel == "walk" for source in self._sources)
        self.modes = frozenset(MODES if mixed else [assume.travel])
        if mixed:
            add_walkers(streets, assume, reading)
        if self.is_map or streets.geographic:
            from evaclib.io.maps.snapping import snap

            self.entries = snap(entries, streets, self.modes, bus, assume, reading)
        self.links, self.banned_turns = self._merged() if streets.kind == "streets" else (streets.links, [])
        self._remark()
        self.roads = self._rounded()
        self.positions = self._positions()
        self.map = self._map()
        self.junctions = self._junction_limits()

    @property
    def _sources(self) -> list[Source]:
        return [entry.place for entry in self.entries if isinstance(entry.place, Source)]

    def _merged(self) -> tuple[list[Link], list[Turn]]:
        """A street map's roads between the places, with the walkers' last, and its banned turns."""
        from evaclib.io.maps.merging import footways, simplify
        from evaclib.io.maps.snapping import users_of

        streets, mixed = self.streets, len(self.modes) > 1
        vehicles = ["drive"] * ("drive" in self.modes) + ["bus"] * self.buses
        banned = banned_turns(streets, vehicles, self.reading.notes)
        pairs = ((streets.links[a], streets.links[b]) for bans in banned.values() for a, b in bans)
        kept = {a.head for a, b in pairs if a.shape != b.shape[::-1]}  # nobody turns round within a road
        stops = [(entry.place.at, users_of(entry, self.modes, self.buses)) for entry in self.entries]
        on_foot = {at for at, users in stops if mixed and "walk" in users}
        others = {at for at, users in stops if not mixed or users != {"walk"}}
        links, chains = simplify(streets, others, self.buses, kept)
        walked = footways(streets, on_foot) if on_foot else []
        links += self._shut_in(links + walked) + walked
        turns = on_roads(banned, chains)
        return links, [replace(turn, travel=None) for turn in turns] if vehicles == ["drive"] else turns

    def _shut_in(self, roads: Sequence[Link]) -> list[Link]:
        """A closed road for each source that has no open one. Its people count, though they cannot leave."""
        sources = {e.place.at: e.place.name for e in self.entries if e.table == "sources"}
        ends = {
            e.place.at for e in self.entries if e.table == "pickups" or getattr(e.place, "by_road", False)
        }
        shut = sources.keys() - ends - {road.tail for road in roads} - {road.head for road in roads}
        if not shut:
            return []
        names = listed(name for junction, name in sources.items() if junction in shut)
        self.reading.tell(f"No open street leads from these sources, as behind a barrier or a ford: {names}.")
        links = {end: x for x in self.streets.links for end in (x.tail, x.head) if end in shut}
        last = max((x.id for x in roads if isinstance(x.id, int)), default=0)
        return [
            Link(x.tail, x.head, 0, x.time, math.inf, False, x.name, number, x.shape)
            for number, x in enumerate(links.values(), last + 1)
        ]

    def _remark(self) -> None:
        """Note what was assumed about the evacuees' roads, and what was left out."""
        links, streets, reading = self.links, self.streets, self.reading
        if streets.kind == "streets":
            links = [link for link in links if link.capacity]
            guessed = Counter(what for link in links for what in link.defaults)
            parts = [f"{guessed[what]:,} for {what}" for what in ("lanes", "speed", "class") if guessed[what]]
            count, which = sum(bool(link.defaults) for link in links), f" ({listed(parts)})" if parts else ""
            reading.notes += [replace(self.assume, travel=mode).sentence() for mode in sorted(self.modes)]
            reading.notes.append(f"{count:,} of {len(links):,} roads relied on a default{which}.")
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
            say = reading.notes.append if self.is_map else reading.tell
            say(_ROUNDED)

    def _rounded(self) -> list[Road]:
        """The links as whole roads. Beside drivers, the walkers have their own clock and numbers."""
        if len(self.modes) == 1:
            return whole_roads(self.streets, self.links, {source.at for source in self._sources})
        driven, walked = [x for x in self.links if not x.travel], [x for x in self.links if x.travel]
        last = max((x.id for x in driven if isinstance(x.id, int)), default=0)
        for number, link in enumerate(walked, last + 1):
            link.id = number
        roads = whole_roads(self.streets, driven, {x.at for x in self._sources if x.travel != "walk"})
        return roads + whole_roads(self.streets, walked, {x.at for x in self._sources if x.travel == "walk"})

    def _positions(self) -> dict[str, Point]:
        """Where to draw each junction and place. Where the two share a name, the junction wins.

        Places that share a name but not a point have no entry, and so are drawn at their junctions.
        """
        known, entries = self.streets.positions, self.entries
        if not self.is_map and not any(e.point for e in entries):
            return known
        points = [(e.place.name, point) for e in entries if (point := e.point or known.get(e.place.at))]
        count = Counter(name for name, _ in set(points))
        drawn = {name: point for name, point in points if count[name] == 1}
        drawn = {e.place.at: e.point for e in entries if e.point and not known} | drawn
        used = {x.tail for x in self.roads} | {x.head for x in self.roads} | {e.place.at for e in entries}
        return drawn | {name: point for name, point in known.items() if name in used}

    def _map(self) -> Map | None:
        """What the scenario keeps of its map, unless it has only whole times with no length or place."""
        streets, assume, top, real = self.streets, self.assume, self.reading.top, self.reading.saved
        rounded = self.is_map or any(link.time % 1 for link in self.links)
        geographic = streets.geographic or (not streets.positions and any(e.point for e in self.entries))
        links = dict(zip((road.id for road in self.roads), self.links, strict=True))
        if real is None:
            if not (rounded or geographic or "step_seconds" in top.cells):
                return None
            shapes = {key: link.shape for key, link in links.items() if len(link.shape) > 2}
            unrounded = {key: link.time for key, link in links.items() if rounded}
            real = Map(
                assume.travel, assume.step_seconds, geographic, shapes, unrounded, credit=streets.credit
            )
            real = replace(real, people_per_vehicle=assume.people_per_vehicle)
        if "drive_on" in top.cells:
            real = replace(real, drive_on=top.choice("drive_on", SIDES))
        elif self.is_map and streets.geographic and (self.buses or "drive" in self.modes):
            real = replace(real, drive_on=self._side())
        if not self.is_map or assume.map_format < 3:
            return real
        rings = tuple(key for key, link in links.items() if "roundabout" in link.marks)
        narrow = tuple(key for key, link in links.items() if "single lane" in link.marks)
        one_mode = len(self.modes) == 1  # no earlier format had both
        earlier = EarlierReadings(dict(top.cells), self.reading.folder) if one_mode else None
        return replace(real, roundabouts=rings, single_lane=narrow, earlier=earlier)

    def _side(self) -> str:
        """The side of the road on which traffic keeps, by the middle of the map."""
        points = list(self.positions.values())
        side, doubt = side_at(median_low(points[:: len(points) // 1000 + 1])) if points else ("right", False)
        if doubt:
            self.reading.tell(
                f"Assumed: traffic keeps {side}. This map is near a border, so set drive_on to be sure."
            )
        return side

    def _junction_limits(self) -> Sequence[Junction]:
        driven = self.streets.kind == "streets" and "drive" in self.modes
        if not (self.map and driven and self.assume.map_format == 3):
            return ()
        figure = self.assume.junction_vehicles_per_hour
        limits = junctions.junction_limits(self.roads, self.map, self.positions, figure)
        if limits and not figure:
            self.reading.notes.append(junctions.SENTENCE)
        return limits
