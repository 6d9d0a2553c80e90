"""Areas on a map, such as the danger zone: a circle, or polygons that may have holes."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from evaclib.errors import InputError, warn
from evaclib.io.layers import LAYERS, read_layer
from evaclib.io.maps.links import EARTH_METRES, metres
from evaclib.io.tables.cells import Row, keyed, listed, shown
from evaclib.io.tables.columns import position
from evaclib.io.tables.places import Entry, read_point
from evaclib.io.tables.reading import Reading
from evaclib.io.tables.sheets import heading
from evaclib.io.tables.unused import name_unused
from evaclib.scenario import Map, Point, Polygon, Shelter

AREA_KEYS = ("layer", "crs", "encoding", "where", "set")
UNTIMED = "the time is empty, so it is closed from the start"
_KEYS = ("longitude", "latitude", "centre", "center", "radius", "radius_metres", "radius_m", "polygon")
_FAR = 20_000  # metres; an area this far from every road and place is a slip


@dataclass(frozen=True)
class Area:
    """Polygons, each an outline and then its holes. A circle also has its centre and radius."""

    parts: tuple[Polygon, ...]
    circle: tuple[Point, float] | None = None

    def holds(self, points: Sequence[Point]) -> list[bool]:
        """Whether each point is inside."""
        if self.circle:
            return [metres(self.circle[0], point) <= self.circle[1] for point in points]
        return Map(danger_parts=self.parts).in_danger(points)

    def on(self, real: Map) -> Map:
        """The map with this as its danger zone."""
        simple = sum(map(len, self.parts)) == 1
        return replace(real, danger_zone=self.parts[0][0], danger_parts=() if simple else self.parts)

    def check_near(self, where: str, points: Sequence[Point]) -> None:
        """Refuse an area that is far from all the points: it would let a shelter in danger be used."""
        corners = [corner for outline, *_ in self.parts for corner in outline]
        if not points or any(metres(corners[0], point) <= _FAR for point in points):
            return
        away = min(metres(corners[0], point) for point in points)
        if away > _FAR + max(metres(corners[0], other) for other in corners):
            swapped = min(metres(corners[0][::-1], point) for point in points) < away / 10
            hint = "; are longitude and latitude swapped?" if swapped else ""
            raise InputError(f"{where}: it is {away / 1000:,.0f} km from every road and place{hint}")


def outside(
    zone: Area, entries: list[Entry], junctions: Mapping[str, Point], reading: Reading
) -> list[Entry]:
    """The places without the shelters in the danger zone, but for refuges."""
    zone.check_near("danger_zone", [*(e.point for e in entries if e.point), *junctions.values()])
    shelters = {}
    for _, row, place, point in entries:
        if isinstance(place, Shelter) and not place.refuge:
            if not (point := point or junctions.get(place.at)):
                raise row.error("with a danger_zone, a shelter needs a longitude and a latitude")
            shelters[place.name] = point
    inside = zone.holds(list(shelters.values()))
    left_out = [name for name, is_inside in zip(shelters, inside, strict=True) if is_inside]
    if left_out and len(left_out) == sum(e.table == "shelters" for e in entries):
        raise InputError(f"danger_zone: every shelter is inside it ({listed(left_out)})")
    if left_out:
        reading.tell(f"Shelters left out, as they are inside the danger zone: {', '.join(left_out)}.")
    reading.left_out.update(left_out)
    return [e for e in entries if e.table != "shelters" or e.place.name not in left_out]


def polygons_of(
    given: Row, keys: Collection[str], reading: Reading, needs_time: bool = False
) -> list[tuple[float, tuple[Polygon, ...]]]:
    """The time and the polygons of each feature of a layer. `keys` may stand beside its file.

    The time is `at` beside the file, or else the feature's own field `at`, or else 0.
    """
    where = given.where
    source, spec = reading.source(where, given.cells, keys) if "file" in given.cells else (given.cells, given)
    if isinstance(source, Path) and source.suffix.lower() not in LAYERS:
        raise InputError(f"{source}: evaclib reads an area only from files that end in {listed(LAYERS)}")
    features, _ = read_layer(source, spec, where.partition(",")[0])
    file = source if isinstance(source, Path) else where
    titles = list(dict.fromkeys(key for fields, _ in features for key in fields))
    name = keyed(f"{where}, columns", spec.cells.get("columns", {}), ["at"]).text("at", "at")
    by_feature = "at" in keys and spec.blank("at")
    has_field = name != "at" or "at" in map(heading, titles)
    title = titles[position(name, titles, file)] if by_feature and has_field else None
    no_time = by_feature and not has_field
    if needs_time and no_time:
        raise InputError(
            f"{file}: when does each polygon count? Write columns: {{at: FIELD}} or at: 30 min beside the "
            f"file; its fields are {listed(titles) or 'none'}"
        )
    columns = {key: [fields.get(key) for fields, _ in features] for key in titles if key != title}
    absent = ["at"] * no_time + ["where"] * spec.blank("where")
    name_unused(str(file), {k: x for k, x in columns.items() if k not in spec.option("where")}, absent)

    found = []
    for number, (fields, shapes) in enumerate(features, 1):
        if parts := tuple(tuple(map(tuple, rings)) for kind, rings in shapes if kind == "Polygon"):
            row = spec if title is None else Row(f"{file}, feature {number}", {"at": fields.get(title)})
            untimed = row.blank("at") and not needs_time
            if untimed and title is not None:
                warn(f"{row.where}: {UNTIMED}")
            found.append((0 if untimed else reading.timed(row, "at", spec, needs_time), parts))
    if not found or any(len(ring) < 3 for _, parts in found for part in parts for ring in part):
        raise spec.error("an area needs polygons of three or more corners, and not points or lines")
    if any(kind != "Polygon" for _, shapes in features for kind, _ in shapes):
        reading.tell(f"{where}: only its polygons count, and not its points or lines.")
    return found


def read_area(where: str, value: Any, reading: Reading) -> Area:
    """A centre and a radius, a list of corners, GeoJSON, or the name of a file of polygons."""
    is_file = isinstance(value, str | Path) or hasattr(value, "__geo_interface__")
    if is_file or (isinstance(value, Mapping) and value.keys() & {"file", "type"}):
        features = polygons_of(Row(where, {"file": value} if is_file else value), AREA_KEYS, reading)
        return Area(tuple(part for _, parts in features for part in parts))
    row = keyed(where, {"polygon": value} if isinstance(value, list | tuple) else value, _KEYS)
    if "polygon" in row.cells:
        corners = row.cells["polygon"]
        if len(row.cells) > 1 or not isinstance(corners, list | tuple) or len(corners) < 3:
            raise row.error("give either a centre and a radius, or a polygon of three or more corners")
        return Area(((tuple(_point(f"{where}, corner {k}", xy) for k, xy in enumerate(corners, 1)),),))
    given = row.cells.get("centre", row.cells.get("center"))
    x, y = centre = read_point(row) if given is None else _point(f"{where}, centre", given)
    radius = row.positive(next((key for key in _KEYS[4:7] if key in row.cells), "radius"))
    if radius < (20 if where == "danger_zone" else 2):
        reading.remark("A radius is in metres, not kilometres or degrees", f"{where} has only {radius:g}")
    dy = math.degrees(radius / EARTH_METRES)
    dx = dy / max(0.01, math.cos(math.radians(y)))
    turns = (k * math.tau / 72 for k in range(72))
    outline = tuple((round(x + dx * math.cos(t), 7), round(y + dy * math.sin(t), 7)) for t in turns)
    return Area(((outline,),), (centre, radius))


def _point(where: str, value: Any) -> Point:
    if isinstance(value, list | tuple) and len(value) == 2:
        return read_point(Row(where, {"longitude": value[0], "latitude": value[1]}))
    if not isinstance(value, Mapping):
        raise InputError(f"{where}: expected [longitude, latitude], not {shown(value)}")
    return read_point(keyed(where, value, _KEYS[:2]))
