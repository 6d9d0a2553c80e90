"""GIS layers as GeoJSON features in degrees. GeoPandas reads all but GeoJSON itself."""

import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache, partial
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from evaclib import limits
from evaclib.errors import InputError, warn
from evaclib.io.files import check_file, damaged, needs_maps, parse_json, read_text
from evaclib.io.tables.cells import Row, listed
from evaclib.io.tables.columns import selected
from evaclib.io.tables.sheets import heading
from evaclib.scenario import Point

LAYERS = (".geojson", ".json", ".gpkg", ".shp", ".zip")
WGS84 = "EPSG:4326"
Shape = tuple[str, Any]  # "Point", "LineString" or "Polygon", and its coordinates as GeoJSON nests them
Feature = tuple[dict[str, Any], list[Shape]]  # its properties and its parts
_GEOJSON_KEYS = {"features", "geometry", "coordinates", "geometries"}


def to_degrees(crs: object) -> Callable[[Any, Any], Any]:
    """A function from coordinates in a declared system, or arrays of them, to (longitude, latitude)."""
    text = str(crs).lower()
    may_differ = re.search(r"\[|towgs84|nadgrids|pm=", text)  # as WKT, by a datum shift, or by its meridian
    is_wgs84 = re.search(r"\b4326\b|crs84|longlat.*=wgs84", text) and not may_differ
    return (lambda x, y: (x, y)) if not crs or is_wgs84 else transformer(str(crs), WGS84)


@lru_cache(maxsize=16)
def transformer(source: str, target: str) -> Any:
    """A function from x and y in one system to those in another, with east first in both."""
    pyproj = needs_maps("pyproj")
    pyproj.network.set_network_enabled(False)
    try:
        return pyproj.Transformer.from_crs(source, target, always_xy=True).transform
    except pyproj.exceptions.ProjError:
        unknown = target if source == WGS84 else source
        raise InputError(
            f"the coordinate system {unknown:.60} is unknown; name one like EPSG:32632"
        ) from None


def north_first(crs: str) -> bool:
    """Whether a projected system's first axis points north, as in Japan, Poland and Sweden."""
    if re.fullmatch("(?i)(epsg:)?4326", crs):
        return False
    system = needs_maps("pyproj").CRS(crs)
    return bool(system.is_projected and system.axis_info[0].direction == "north")


def on_earth(point: Point) -> bool:
    """Whether a point can be a (longitude, latitude)."""
    return abs(point[0]) <= 180 and abs(point[1]) <= 90


def union(polygons: Sequence[Any]) -> Any:
    """Polygons, each an outline and then its holes, as one valid geometry of Shapely's."""
    import numpy as np
    import shapely

    with damaged("a polygon", "a ring of three or more corners"):
        parts = [shapely.Polygon(np.array(x[0]), list(map(np.array, x[1:]))) for x in polygons]
        parts = [x if x.is_valid else shapely.make_valid(x, method="structure") for x in parts]
        return parts[0] if len(parts) == 1 else shapely.union_all(parts)


def read_layer(source: Any, spec: Row, table: str) -> tuple[list[Feature], str]:
    """The features and credit of a file, a GeoDataFrame or GeoJSON. `spec` has the keys beside it.

    A feature that `where` leaves out is empty, so that the others keep their numbers.
    """
    where = source if isinstance(source, Path) else spec.where
    if isinstance(source, Path) and source.suffix.lower() in LAYERS[:2]:
        source = parse_json(read_text(source, limits.MAP_BYTES, spec.text("encoding", "")), source)
    elif isinstance(source, Path):
        source = _read_frame(source, spec, table)
    crs, data = getattr(source, "crs", None), getattr(source, "__geo_interface__", source)
    if not isinstance(data, Mapping) or not data.keys() & _GEOJSON_KEYS:
        raise InputError(f"{where}: this is JSON, but not GeoJSON; layers may end in {listed(LAYERS)}")
    if "geometryType" in data:
        raise InputError(f"{where}: this is Esri's JSON; export it as GeoJSON, a GeoPackage or a shapefile")
    with damaged(where, "GeoJSON"):
        declared = (data.get("crs") or {}).get("properties", {})
        project = to_degrees(spec.text("crs", "") or crs or declared.get("name") or declared.get("code"))
        alone = data if "geometry" in data else {"geometry": data}
        items = list(data.get("features", [alone]))
        tables = [dict(item.get("properties") or {}) for item in items]
    titles = list(dict.fromkeys(key for fields in tables for key in fields))
    kept = selected(spec, titles, lambda j: (fields.get(titles[j]) for fields in tables), where)
    fixed = spec.option("set")
    replaced = {title for title in titles if heading(title) in map(heading, fixed)}
    features: list[Feature] = [({}, [])] * len(items)
    for k in range(len(items)) if kept is None else sorted(kept):
        fields = {key: value for key, value in tables[k].items() if key not in replaced} | dict(fixed)
        with damaged(at := f"{where}, feature {k + 1}", "a GeoJSON feature"):
            features[k] = fields, _shapes(at, items[k]["geometry"], project, heights=table == "roads")
    credit = data.get("attribution") or data.get("copyright")
    return features, credit if isinstance(credit, str) else ""


def _shapes(where: str, geometry: Any, project: Callable[[Any, Any], Any], heights: bool) -> list[Shape]:
    """The parts of a geometry in degrees. With `heights`, a line keeps its third coordinates."""
    import numpy as np

    def line(value: Any) -> list[Any]:
        xy = np.array(project(*np.array([point[:2] for point in value], float).T))
        if not on_earth(abs(xy).max(axis=1)):
            raise InputError(
                f"{where}: its coordinates are not longitude, then latitude; "
                "give their system beside the file's name, as in crs: EPSG:32632"
            )
        has_heights = heights and kind == "LineString" and all(len(point) > 2 for point in value)
        z = [np.nan_to_num([float(point[2]) for point in value]).tolist()] if has_heights else []
        return list(zip(*xy.round(7).tolist(), *z, strict=True))

    def shape(value: Any) -> Any:
        if kind == "Polygon":
            return [line(ring) for ring in value]
        return line(value) if kind == "LineString" else line([value])[0]

    if not geometry:
        return []
    if "geometries" in geometry:
        return [x for part in geometry["geometries"] for x in _shapes(where, part, project, heights)]
    if (kind := geometry["type"].removeprefix("Multi")) not in ("Point", "LineString", "Polygon"):
        raise ValueError(f"{kind} is no kind of geometry")
    parts = [geometry["coordinates"]] if kind == geometry["type"] else geometry["coordinates"]
    return [(kind, shape(part)) for part in parts if len(part)]


def _read_frame(path: Path, spec: Row, table: str) -> Any:
    geopandas = needs_maps("geopandas")
    check_file(path, limits.MAP_BYTES)
    kind = {".gpkg": "a GeoPackage", ".zip": "a zipped shapefile"}.get(path.suffix.lower(), "a shapefile")
    with damaged(path, kind), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # GDAL remarks on measures, ring order and the like
        if path.suffix.lower() == ".shp":
            _check_shapefile(path)
        source = _inside_zip(path) if path.suffix.lower() == ".zip" else path.resolve()
        if isinstance(source, Path) and "!" in str(source):  # pyogrio would take that for an archive's end
            source = f"/vsisubfile/0,{source}"
        shapes = dict(geopandas.list_layers(source).dropna().to_numpy())
        names = list(shapes)
        fitting = [name for name in names if table == "roads" and "Line" in shapes[name]] or names
        is_only = len(fitting) == 1 and table not in map(str.casefold, names)
        layer = spec.text("layer", fitting[0] if is_only else table)
        if not (found := [name for name in names if name.casefold() == layer.casefold()]):
            raise InputError(f"{path}: no layer is called {layer}; set layer to one of {listed(names)}")
        frame = _decoded(source, found[0], spec.text("encoding", ""))
    if frame.crs is None and spec.blank("crs"):
        warn(f"{path}: it declares no coordinate system, so it was read as longitude and latitude")
    return frame


def _check_shapefile(path: Path) -> None:
    """GDAL reads one that is cut off as if its last features had no shape."""
    for ending in (".shx", ".dbf"):
        if not any(path.with_suffix(x).exists() for x in (ending, ending.upper())):
            raise InputError(f"{path}: a shapefile needs its {ending} file beside it")
    with path.open("rb") as file:
        length = 2 * int.from_bytes(file.read(28)[24:])  # its header counts pairs of bytes
    if path.stat().st_size < length:
        raise ValueError(f"it should have {length:,} bytes")


def _inside_zip(path: Path) -> Path | str:
    """GDAL's name for the folder of an archive that holds its shapefiles, if one does. Else the archive."""
    with ZipFile(path) as archive:
        names = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
    if not any(re.search(r"(?i)\.(shp|gpkg|geojson|json|gdb/.*|kml|gml|tab|fgb)$", name) for name in names):
        held = listed(sorted({Path(name).suffix for name in names} - {""})) or "nothing"
        raise InputError(
            f"{path}: this archive holds no shapefile, but {held}; unpack it, and name the file that is meant"
        )
    path = path.resolve()
    folders = {name.rpartition("/")[0] for name in names if name.lower().endswith(".shp")}
    return f"/vsizip/{{{path}}}/{folders.pop()}".removesuffix("/") if len(folders) == 1 else path


def _decoded(source: Path | str, layer: str, encoding: str) -> Any:
    """GDAL takes a shapefile without its .cpg file for Latin-1. If it can be read as UTF-8, it is that."""
    read = partial(needs_maps("geopandas").read_file, source, layer=layer)
    if not encoding and needs_maps("pyogrio").read_info(source, layer=layer)["encoding"] == "ISO-8859-1":
        with suppress(UnicodeError):
            return read(encoding="utf-8")
    return read(encoding=encoding or None)
