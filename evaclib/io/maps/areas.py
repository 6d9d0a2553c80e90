"""Areas on a map, such as the danger zone: a circle, or polygons that may have holes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from evaclib.errors import InputError
from evaclib.io.layers import LAYERS, read_layer
from evaclib.io.maps.links import EARTH_METRES, metres
from evaclib.io.tables.cells import Row, keyed, listed, shown
from evaclib.io.tables.places import Entry, read_point
from evaclib.io.tables.reading import Reading
from evaclib.scenario import Map, Point, Polygon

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

    def check_near(self, where: str, points: Sequence[Point]) -> None:
        """Refuse an area that is far from all the points: it would let a shelter in danger be used."""
        if points and not any(self.holds(points[:100])) and not any(self.holds(points)):
            corners = [corner for outline, *_ in self.parts for corner in outline]
            away = min(metres(corners[0], point) for point in points)
            if away > _FAR + max(metres(corners[0], other) for other in corners):
                swapped = min(metres(corners[0][::-1], point) for point in points) < away / 10
                hint = "; are longitude and latitude swapped?" if swapped else ""
                raise InputError(f"{where}: it is {away / 1000:,.0f} km from every road and place{hint}")


def outside(
    zone: Area, entries: list[Entry], junctions: Mapping[str, Point], reading: Reading
) -> list[Entry]:
    """The places without the shelters in the danger zone."""
    zone.check_near("danger_zone", [*(e.point for e in entries if e.point), *junctions.values()])
    shelters = {}
    for table, row, place, point in entries:
        if table == "shelters":
            if not (point := point or junctions.get(place.at)):
                raise row.error("with a danger_zone, a shelter needs a longitude and a latitude")
            shelters[place.name] = point
    inside = zone.holds(list(shelters.values()))
    left_out = [name for name, is_inside in zip(shelters, inside, strict=True) if is_inside]
    if left_out and all(inside):
        raise InputError(f"danger_zone: every shelter is inside it ({listed(left_out)})")
    if left_out:
        reading.tell(f"Shelters left out, as they are inside the danger zone: {', '.join(left_out)}.")
    reading.left_out.update(left_out)
    return [e for e in entries if e.table != "shelters" or e.place.name not in left_out]


def touched(area: Area, lines: Sequence[Sequence[Point]]) -> list[int]:
    """Which lines start inside the area, or cross its edge."""
    from matplotlib.path import Path as Line

    rings = [Line([*ring, ring[0]]) for part in area.parts for ring in part]
    boxes = [(*ring.vertices.min(0), *ring.vertices.max(0)) for ring in rings]  # type: ignore[union-attr]

    def crosses(line: Sequence[Point]) -> bool:
        xs, ys = zip(*line, strict=True)
        west, south, east, north = min(xs), min(ys), max(xs), max(ys)
        return any(
            west <= x2 and x1 <= east and south <= y2 and y1 <= north
            and ring.intersects_path(Line(line), filled=False)
            for ring, (x1, y1, x2, y2) in zip(rings, boxes, strict=True)
        )  # fmt: skip

    drawn = [k for k, line in enumerate(lines) if line]
    inside = area.holds([lines[k][0] for k in drawn])
    return [k for k, starts in zip(drawn, inside, strict=True) if starts or crosses(lines[k])]


def read_area(where: str, value: Any, reading: Reading) -> Area:
    """A centre and a radius, a list of corners, GeoJSON, or the name of a file of polygons."""
    source, spec = reading.source(where, value, ("layer", "crs", "encoding"))
    if isinstance(source, Path) and source.suffix.lower() not in LAYERS:
        raise InputError(f"{source}: evaclib reads an area only from files that end in {listed(LAYERS)}")
    drawn = hasattr(source, "__geo_interface__") or (isinstance(source, Mapping) and "type" in source)
    if drawn or isinstance(source, Path):
        shapes = [shape for _, shapes in read_layer(source, spec, where)[0] for shape in shapes]
        parts = [tuple(map(tuple, rings)) for kind, rings in shapes if kind == "Polygon"]
        if not parts or any(len(ring) < 3 for part in parts for ring in part):
            raise spec.error("an area needs polygons of three or more corners, and not points or lines")
        if len(parts) < len(shapes):
            reading.tell(f"{where}: only its polygons count, and not its points or lines.")
        return Area(tuple(parts))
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
        reading.tell(f"{where}: the radius is only {radius:g} metres; it is not in kilometres or degrees.")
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
