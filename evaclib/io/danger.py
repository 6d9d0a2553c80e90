"""The danger zone: a circle or a polygon, inside which no shelter is used."""

import math
from collections.abc import Callable, Collection, Mapping
from typing import Any

from evaclib.errors import InputError
from evaclib.io.cells import Row, keyed, listed, shown
from evaclib.io.files import damaged, parse_json, read_text
from evaclib.io.geojson import features
from evaclib.io.network import EARTH_METRES, metres
from evaclib.io.places import Entry, read_point
from evaclib.io.tables import Reading
from evaclib.scenario import Point

_KEYS = ("longitude", "latitude", "centre", "center", "radius", "radius_metres", "radius_m", "polygon")


def apply_danger_zone(
    value: Any, entries: list[Entry], junctions: Mapping[str, Point], reading: Reading
) -> tuple[tuple[Point, ...], list[Entry]]:
    """The zone's outline, and the places without the shelters inside it."""
    outline, inside = _read(value, reading)
    _check_near(outline, inside, [*junctions.values(), *(e.point for e in entries if e.point)])
    kept, left_out = [], []
    for entry in entries:
        point = entry.point or junctions.get(entry.place.at)
        if entry.table == "shelters" and point is None:
            raise entry.row.error("with a danger_zone, a shelter needs a longitude and a latitude")
        if entry.table == "shelters" and point and inside(point):
            left_out.append(entry.place.name)
        else:
            kept.append(entry)
    if left_out and not any(entry.table == "shelters" for entry in kept):
        raise InputError(f"danger_zone: every shelter is inside it ({listed(left_out)})")
    if left_out:
        reading.tell(f"Shelters left out, as they are inside the danger zone: {', '.join(left_out)}.")
    return outline, kept


def _read(value: Any, reading: Reading) -> tuple[tuple[Point, ...], Callable[[Point], bool]]:
    if isinstance(value, str) and value:
        value = parse_json(read_text(reading.path(value)), reading.path(value))
    value = getattr(value, "__geo_interface__", value)
    if isinstance(value, Mapping) and "type" in value:
        with damaged("danger_zone", "GeoJSON with exactly one polygon and no holes"):
            (geometry,) = (feature["geometry"] for feature in features(value))
            rings = geometry["coordinates"]
            ((ring,),) = rings if geometry["type"] == "MultiPolygon" else [rings]
            value = [corner[:2] for corner in ring]
    row = keyed("danger_zone", {"polygon": value} if isinstance(value, list | tuple) else value, _KEYS)
    if "polygon" in row.cells:
        from matplotlib.path import Path

        corners = row.cells["polygon"]
        if len(row.cells) > 1 or not isinstance(corners, list | tuple) or len(corners) < 3:
            raise row.error("give either a centre and a radius, or a polygon of three or more corners")
        outline = tuple(_point(f"danger_zone, corner {k}", corner) for k, corner in enumerate(corners, 1))
        return outline, Path(outline).contains_point
    given = row.cells.get("centre", row.cells.get("center"))
    x, y = centre = read_point(row) if given is None else _point("danger_zone, centre", given)
    radius = row.positive(next((key for key in _KEYS[4:7] if key in row.cells), "radius"))
    if radius < 20:
        reading.tell(
            f"The danger zone's radius is only {radius:g} metres; it is not in kilometres or degrees."
        )
    dy = math.degrees(radius / EARTH_METRES)
    dx = dy / max(0.01, math.cos(math.radians(y)))
    turns = (k * math.tau / 72 for k in range(72))
    outline = tuple((round(x + dx * math.cos(t), 7), round(y + dy * math.sin(t), 7)) for t in turns)
    return outline, lambda point: metres(centre, point) <= radius


def _point(where: str, value: Any) -> Point:
    if isinstance(value, list | tuple) and len(value) == 2:
        return read_point(Row(where, {"longitude": value[0], "latitude": value[1]}))
    if not isinstance(value, Mapping):
        raise InputError(f"{where}: expected [longitude, latitude], not {shown(value)}")
    return read_point(keyed(where, value, _KEYS[:2]))


def _check_near(outline: Collection[Point], inside: Callable[[Point], bool], points: list[Point]) -> None:
    """A zone that is far from everything is a slip, and would let a shelter in danger be used."""
    if points and not any(map(inside, points)):
        corner = next(iter(outline))
        away = min(metres(corner, point) for point in points)
        if away > 20_000 + max(metres(corner, other) for other in outline):
            swapped = min(metres(corner[::-1], point) for point in points) < away / 10
            hint = "; are longitude and latitude swapped?" if swapped else ""
            raise InputError(f"danger_zone: it is {away / 1000:,.0f} km from every road and place{hint}")
