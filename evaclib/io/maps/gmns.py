"""Networks in the General Modeling Network Specification: `link.csv`, `node.csv` and `config.csv`."""

import math
import re
from dataclasses import replace
from pathlib import Path

from evaclib.errors import InputError
from evaclib.io.files import read_text
from evaclib.io.layers import on_earth, to_degrees
from evaclib.io.maps.assumptions import Assumptions
from evaclib.io.maps.links import METRES, RoadMap, in_degrees, length_of, on_foot, road_id
from evaclib.io.maps.streets import links_of
from evaclib.io.maps.tags import words
from evaclib.io.tables.cells import Row, decimal_mark
from evaclib.io.tables.reading import Reading
from evaclib.io.tables.sheets import TITLE_ROWS, csv_grid, heading

_KMH = {"mph": 1.609344, "mi": 1.609344, "k": 1, "mps": 3.6, "m/s": 3.6, "meters per s": 3.6, "f": 1.09728}
_CLASSES = {"freeway": "motorway", "highway": "trunk", "arterial": "primary", "collector": "tertiary"}
_CARS = {"all", "auto", "car", "sov", "hov2", "hov3", "hov3+", "drive"}
_USES = {"motorcar": _CARS, "bus": {*_CARS, "bus", "transit"}, "foot": {"all", "walk", "ped", "pedestrian"}}


def gmns_rows(path: Path, key: str, spec: Row) -> list[Row]:
    """The rows under the header that has the column `key`, without their empty cells; none if none has."""
    text = read_text(path, encoding=spec.text("encoding", ""))
    grid = csv_grid(text, path, lambda cells: key in map(heading, cells))
    for k, (_, header) in enumerate(grid.rows[:TITLE_ROWS], 1):
        if key in (names := [heading(cell) for cell in header]):
            mark = decimal_mark(c for _, cells in grid.rows for c in cells) if grid.delimiter != "," else "."
            body = ((n, [re.sub(r"^(\d+)\.0$", r"\1", x) for x in cells]) for n, cells in grid.rows[k:])
            filled = ((n, zip(names, cells, strict=False)) for n, cells in body if cells != header)
            return [
                Row(f"{path}, row {n}", {a: b for a, b in x if b not in ("", "NaN")}, mark) for n, x in filled
            ]
    return []


def read_gmns(path: Path, rows: list[Row], spec: Row, assume: Assumptions, reading: Reading) -> RoadMap:
    """The links in these rows. `capacity` is vehicles an hour in each lane; gaps take the class's default."""
    config = (_beside(path, "config", "long_length", spec) or [Row("")])[0]
    if config.blank("long_length") or config.blank("speed"):
        raise InputError(
            f"{path}: this is a GMNS network, whose units must be given. Put a config.csv beside it, "
            "with the header long_length,speed and a row such as mile,mph or meter,kph"
        )
    length_unit, speed_unit = _unit(config, "long_length", METRES), _unit(config, "speed", _KMH)
    crs = spec.text("crs", config.text("crs", ""))
    project, nodes = to_degrees(crs), _beside(path, "node", "node_id", spec)
    at = {r.text("node_id"): project(r.coordinate("x_coord"), r.coordinate("y_coord")) for r in nodes}
    geographic = bool(at) and all(map(on_earth, at.values())) if crs else in_degrees(list(at.values()))
    zones = frozenset(r.text("node_id") for r in nodes if "centroid" in r.text("node_type", "").lower())
    network, guessed = RoadMap([], "model", at, geographic, zones), 0
    for number, row in enumerate(rows, 1):
        a, b = row.text("from_node_id"), row.text("to_node_id")
        shape = [at[a], at[b]] if a in at and b in at else []
        bends = re.findall(r"[(,] *(-?\d+\.?\d*) +(-?\d+\.?\d*)", row.text("geometry", "")) if shape else []
        line = [project(float(x), float(y)) for x, y in bends[1:-1]]
        shape[1:1] = line[::-1] if row.text("dir_flag", "") == "-1" else line
        measured = geographic and shape and row.blank("length")
        length = length_of(shape) if measured else row.number("length") * length_unit
        kind = row.text("facility_type", "").lower()
        tags = {"highway": _CLASSES.get(kind, kind if kind in assume.classes else "other")}
        tags |= {
            "maxspeed": f"{row.number('free_speed', 0) * speed_unit:f}",
            "lanes": f"{row.count('lanes', 0)}",
        }
        if uses := words(row.cells.get("allowed_uses")):
            uses += ["walk"] * (row.text("ped_facility", "") in ("sidewalk", "shoulder", "offstreet_path"))
            tags |= {mode: "yes" if names.intersection(uses) else "no" for mode, names in _USES.items()}
        if 0 in (row.number("capacity", 1), row.count("lanes", 1)):
            tags |= {"motorcar": "no", "bus": "no"}
        way = assume.passage(tags, "forward", two_way=False)
        if way.capacity and not assume.walking and not row.blank("capacity"):
            lanes = row.count("lanes", 1)
            way = way._replace(capacity=assume.drivers(row.number("capacity") * lanes), lanes=lanes)
        guessed += bool(way.capacity) and any(map(row.blank, ("capacity", "lanes", "free_speed")))
        key, way = row.text("link_id", str(number)), way._replace(plain_capacity=0)
        for link in links_of(a, b, length, way, row.text("name", ""), shape, assume.walking):
            link.id, link.reversible = road_id(key), link.reversible and link.capacity > 0
            network.links.append(link)
            if not row.flag("directed", True):
                network.links.append(replace(link, tail=b, head=a, id=f"{key} back", shape=link.shape[::-1]))
    if assume.walking:
        network.links += (replace(back, id=f"{back.id} back") for back in on_foot(network.links))
    network.links.sort(key=lambda link: not link.capacity and link.bus_time < math.inf)
    reading.notes.append(assume.sentence())
    if guessed:
        reading.tell(
            f"{guessed:,} links of {path.name} lack a capacity, lanes or a speed, and have a default."
        )
    return network


def _beside(path: Path, table: str, key: str, spec: Row) -> list[Row]:
    names = re.sub("(?i)link", table, path.name).lower(), f"{table}.csv"
    files = [file for name in names for file in path.parent.iterdir() if file.name.lower() == name]
    return next((gmns_rows(file, key, spec) for file in files if file != path), [])


def _unit(config: Row, key: str, units: dict[str, float]) -> float:
    for start, size in units.items():
        if config.text(key).lower().startswith(start):
            return size
    raise config.error(
        f"{key} is {config.text(key)}, which is no unit that evaclib knows, as are mile and mph"
    )
