"""Streets from GeoJSON lines, with OpenStreetMap's tags as their properties."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from evaclib import limits
from evaclib.errors import InputError
from evaclib.io.files import damaged, needs_maps, parse_json, read_text
from evaclib.io.maps.assumptions import Assumptions, direction
from evaclib.io.maps.links import RoadMap, on_earth
from evaclib.io.maps.streets import OSM_CREDIT, Line, from_lines
from evaclib.scenario import Point

_OTHER_THINGS = ("railway", "waterway", "building", "barrier", "boundary", "natural", "power", "route")


def to_degrees(crs: object) -> Callable[[float, float], Point]:
    """A function from coordinates in a declared system to (longitude, latitude)."""
    if not crs or re.search(r"\b4326\b|crs84|longlat", str(crs).lower()) and "PROJC" not in str(crs):
        return lambda x, y: (x, y)
    pyproj = needs_maps("pyproj")
    pyproj.network.set_network_enabled(False)
    transform: Callable[[float, float], Point] = pyproj.Transformer.from_crs(
        crs, 4326, always_xy=True
    ).transform
    return transform


def features(data: Any) -> list[Any]:
    """The features of a collection, of a single feature, or of a bare geometry."""
    return (
        list(data["features"]) if "features" in data else [data if "geometry" in data else {"geometry": data}]
    )


def read_geojson(path: Path, assume: Assumptions) -> RoadMap:
    """The lines of a GeoJSON file, which meet wherever they share a vertex. Other shapes are ignored."""
    data = parse_json(read_text(path, limits.MAP_BYTES), path)
    with damaged(path, "GeoJSON"):
        project = to_degrees((data.get("crs") or {}).get("properties", {}).get("name"))
        items = features(data)
    names: dict[Point, str] = {}
    lines: dict[tuple[object, ...], Line] = {}
    for number, feature in enumerate(items, 1):
        with damaged(f"{path}, feature {number}", "a GeoJSON feature"):
            geometry, tags = feature["geometry"] or {"type": ""}, _tags(feature.get("properties") or {})
            if not geometry["type"].endswith("LineString") or (
                "highway" not in tags and tags.keys() & _OTHER_THINGS
            ):
                continue
            for part in (
                [geometry["coordinates"]] if geometry["type"] == "LineString" else geometry["coordinates"]
            ):
                points = [
                    (round(x, 7), round(y, 7)) for x, y in (project(float(p[0]), float(p[1])) for p in part)
                ]
                if not all(map(on_earth, points)):
                    raise InputError(
                        f"{path}, feature {number}: its coordinates are not longitude, then latitude; "
                        "export the map in EPSG:4326"
                    )
                vertices = [names.setdefault(point, f"j{len(names) + 1}") for point in points]
                # An export from OSMnx draws a two-way street twice, once in each direction.
                way = direction(tags)
                lines.setdefault(
                    (way, *(vertices if way else min(vertices, vertices[::-1]))), Line(vertices, points, tags)
                )
    from_osm = any("highway" in line.tags for line in lines.values())
    credit = data.get("attribution") or data.get("copyright")
    return from_lines(
        list(lines.values()), assume, credit if isinstance(credit, str) else OSM_CREDIT * from_osm
    )


def _tags(properties: dict[str, Any]) -> dict[str, Any]:
    tags = {key.strip().lower(): value for key, value in properties.items() if value not in (None, "")}
    tags |= re.findall(r'"([^"]+)"=>"([^"]*)"', str(tags.get("other_tags", "")))  # as GDAL and QGIS pack them
    if "fclass" in tags:  # as in Geofabrik's extracts
        tags["highway"] = tags["fclass"]
        tags["oneway"] = {"F": "yes", "T": "-1"}.get(tags.get("oneway", ""), tags.get("oneway"))
    return tags
