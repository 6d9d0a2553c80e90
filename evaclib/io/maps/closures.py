"""`closures`: streets and areas that close, as `closes` on the roads that they touch."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from evaclib.errors import warn
from evaclib.io.layers import union
from evaclib.io.maps.areas import AREA_KEYS, UNTIMED, Area, polygons_of, read_area
from evaclib.io.maps.arrival import Tiles
from evaclib.io.maps.geometry import in_space
from evaclib.io.maps.nearby import segments
from evaclib.io.network import Network
from evaclib.io.tables.cells import Row, keyed, suggestion
from evaclib.io.tables.reading import Reading
from evaclib.io.tables.sheets import is_table
from evaclib.quantities import plain
from evaclib.scenario import Road

_BRIDGES = (
    "Bridges close too (add bridges: open if they stand clear, or else bridges: closed), on these streets"
)
_OPTIONS = ("at", "unit", "bridges", "skip_distant")


class Segments:
    """The straight segments of all roads, as arrays: their ends, their road, and whether they are bridges."""

    def __init__(self, network: Network) -> None:
        shapes, known = network.map.shapes if network.map else {}, network.positions
        lines = [
            shapes.get(r.id) or [known[x] for x in (r.tail, r.head) if x in known] for r in network.roads
        ]
        lines = [line if len(line) != 1 else [*line, *line] for line in lines]  # only one end is known
        bridges = (link.shape for link in network.streets.links if "bridge" in link.marks)
        spans = {pair for shape in bridges for way in (shape, shape[::-1]) for pair in pairwise(way)}
        self.network, (self.starts, self.ends, self.road) = network, segments(lines)
        self.bridge = np.array([pair in spans for line in lines for pair in pairwise(line)], bool)

    def share_of_road(self, segment: Any, share: Any) -> Any:
        """How far along their roads these shares of these segments are."""
        length = np.linalg.norm(in_space(self.starts) - in_space(self.ends), axis=1) + 1e-6
        before = np.cumsum(length) - length
        before -= before[self.road.searchsorted(self.road)]
        whole = np.bincount(self.road, length)[self.road]
        return (before[segment] + share * length[segment]) / whole[segment]

    def exposed(self, reached: Any, spec: Row) -> Any:
        """Which of these segments close. Unless `bridges` says, those do too, with a warning."""
        rule, bridge = spec.choice("bridges", ("open", "closed"), ""), self.bridge[reached]
        if not rule:
            for k in self.road[reached[bridge]].tolist():
                road = self.network.roads[k]
                self.network.reading.remark(_BRIDGES, road.name or f"road {road.id}")
        return ~(bridge & (rule == "open"))


def add_closures(value: Any, network: Network, reading: Reading) -> None:
    """Close each road at the earliest closure that touches it."""
    roads, closes = network.roads, np.full(len(network.roads), math.inf)
    parts = None
    for row in _rows(value, reading):
        place = {key: cell for key, cell in row.cells.items() if key not in _OPTIONS}
        if "street" in place:
            np.minimum.at(closes, _named(keyed(row.where, place, ["street"]), roads), _time(row, reading))
            continue
        if not place:
            raise row.error("it names no street and no area")
        if network.map is None or not network.map.geographic:
            raise row.error("these roads have no longitudes and latitudes; name a street, or use closes")
        if parts is None:
            parts = Segments(network)
            tiles = Tiles(parts.starts, parts.ends)
        if "file" in place or "type" in place:
            features = polygons_of(row, (*AREA_KEYS, "columns", *_OPTIONS), reading)
        else:
            features = [(_time(row, reading), read_area(row.where, place, reading).parts)]
        times = tiles.first([(time, union(polygons)) for time, polygons in features])
        if not len(reached := np.flatnonzero(times < math.inf)):
            area = Area(tuple(part for _, polygons in features for part in polygons))
            if not row.ticked("skip_distant"):
                area.check_near(row.where, list(network.positions.values()))
            reading.remark("These touch no road, and so close nothing", row.where)
        reached = reached[parts.exposed(reached, row)]
        np.minimum.at(closes, parts.road[reached], times[reached])
    network.roads = list(map(_closing, roads, closes.tolist()))


def _closing(road: Road, time: float) -> Road:
    is_sooner = time < (math.inf if road.closes is None else road.closes)
    return replace(road, closes=plain(time)) if is_sooner else road


def _time(row: Row, reading: Reading) -> float:
    return 0 if row.blank("at") else reading.timed(row, "at", row)


def _rows(value: Any, reading: Reading) -> list[Row]:
    """A row for each closure, without its empty cells. What stands beside a table's file serves every row."""
    rows = []
    items = value if isinstance(value, list | tuple) else [value]
    for k, item in enumerate(items, 1):
        if is_table(item):
            shared = {key: item[key] for key in _OPTIONS if isinstance(item, Mapping) and key in item}
            for row in reading.rows("closures", item, own=_OPTIONS):
                if row.cells.get("at") == "" and row.blank("file") and "at" not in shared:
                    warn(f"{row.where}: {UNTIMED}")
                # Here the row still knows its table's decimal mark.
                radius = {} if row.blank("radius") else {"radius": row.positive("radius")}
                rows.append(replace(row, cells=shared | _filled(row) | radius))
        else:
            key = "polygon" if isinstance(item, list | tuple) else "file"  # or a GeoDataFrame
            row = Row(f"closures, row {k}", item if isinstance(item, Mapping) else {key: item})
            rows.append(replace(row, cells=_filled(row)))
    return rows


def _filled(row: Row) -> dict[str, Any]:
    return {key: cell for key, cell in row.cells.items() if not row.blank(key)}


def _named(row: Row, roads: Sequence[Road]) -> list[int]:
    """The roads that run along a street. A merged road has its streets' names, joined by slashes."""
    street = row.text("street")
    wanted = f" / {street.casefold()} / "
    hit = [k for k, road in enumerate(roads) if wanted in f" / {road.name.casefold()} / "]
    if not hit:
        names = sorted({name for road in roads if road.name for name in road.name.split(" / ")})
        hint = suggestion(street, names) if names else "these roads have no names"
        raise row.error(f"no street is called {street}; {hint}")
    return hit
