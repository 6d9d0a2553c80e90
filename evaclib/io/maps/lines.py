"""Streets from the lines of a GIS layer, whose fields are OpenStreetMap's tags or stand for them."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from evaclib.errors import warn
from evaclib.io.layers import Feature, read_layer
from evaclib.io.maps.assumptions import Assumptions
from evaclib.io.maps.joining import join_side_streets, part_levels
from evaclib.io.maps.links import RoadMap
from evaclib.io.maps.streets import OSM_CREDIT, Line, from_lines
from evaclib.io.maps.tags import OSM_TAGS, direction, speed, words
from evaclib.io.tables.cells import Row, keyed, listed, suggestion
from evaclib.io.tables.columns import COLUMNS
from evaclib.io.tables.reading import Reading
from evaclib.io.tables.unused import name_unused
from evaclib.scenario import Point

_OTHER_THINGS = ("railway", "waterway", "building", "barrier", "boundary", "natural", "power", "route")
_FIELDS = {"class": "highway", "speed": "maxspeed", "speed_kmh": "maxspeed", "speed_mph": "maxspeed"}
_SPELLINGS = {  # GIS programs put _ for :, and a shapefile keeps ten letters
    **{tag.replace(":", "_"): tag for tag in OSM_TAGS},
    **{"motor_vehi": "motor_vehicle", "lanes_forw": "lanes:forward", "lanes_back": "lanes:backward"},
}
_DESCRIPTIVE = {"name", "ref", "length", "fclass", "other_tags", "z_order", "route"}
_WANTED = ("class", "speed", "lanes", "oneway", "layer")  # a field that would fit one of these is named
_ONE_WAY = {
    **dict.fromkeys(("yes", "y", "true", "1", "f", "ft", "forward"), "yes"),
    **dict.fromkeys(("-1", "t", "tf", "reverse", "backward"), "-1"),
    **dict.fromkeys(("no", "n", "false", "0", "b", "both"), "no"),
    **{word: word for word in ("reversible", "alternating")},
}


def read_lines(source: Any, spec: Row, assume: Assumptions, reading: Reading) -> RoadMap:
    """The lines of a layer, the barriers among its points, and the squares that walkers cross."""
    features, credit = read_layer(source, spec, "roads")
    columns = _columns(spec, features, assume)
    field = columns.get("oneway", "oneway").lower()
    codes = {str(x[key]).lower() for x, _ in features for key in x if key.lower() == field and x[key]}
    if codes == {"t", "f"}:
        warn("roads: a one-way field of F and T is read as forward and backward, not as false and true")
    esri = bool(codes & {"ft", "tf"})  # among these codes, N is neither way
    tagged = [
        (_tags(Row(f"feature {number}", properties), columns, esri), shapes)
        for number, (properties, shapes) in enumerate(features, 1)
    ]
    drawn = [(tags, xy) for tags, shapes in tagged for kind, xy in shapes if kind == "LineString"]
    for tags, shapes in tagged:
        if assume.walking and "highway" in tags:
            rings = (ring for kind, xy in shapes if kind == "Polygon" for ring in xy)
            drawn += ((tags | {"area": "yes"}, ring) for ring in rings)
    names: dict[Point, str] = {}
    lines, ferries = [], []
    for number, (tags, vertices) in enumerate(drawn):
        points = [vertex[:2] for vertex in vertices]
        if "ferry" in str(tags.get("highway")).lower() and assume.map_format > 2:
            tags = {"route": "ferry"}
        if "highway" in tags or not tags.keys() & _OTHER_THINGS:
            named = [names.setdefault(point, f"j{len(names) + 1}") for point in points]
            lines.append(Line(named, points, tags, number))
        if "ferry" in words(tags.get("route")):
            ferries.append(points)
    nodes = {
        names[xy]: tags for tags, shapes in tagged for kind, xy in shapes if kind == "Point" and xy in names
    }
    from_osm = "highway" not in map(_FIELDS.get, columns, columns) and any("highway" in t for t, _ in drawn)
    credit, lines = credit or OSM_CREDIT * from_osm, _once_each(lines, assume)
    if assume.map_format < 3:
        return from_lines(lines, nodes, assume, credit)
    if assume.walking:
        lines = _walkable(lines, assume, reading)
    heights = {line.number: [sum(vertex[2:3]) for vertex in drawn[line.number][1]] for line in lines}
    lines = part_levels(lines, heights)
    network = from_lines(lines, nodes, assume, credit)
    join_side_streets(lines, heights, network)
    network.ferries = [[names[point] for point in ferry if point in names] for ferry in ferries]
    return network


def _walkable(lines: Sequence[Line], assume: Assumptions, reading: Reading) -> list[Line]:
    """The lines, with a footway for each whose `highway` is a class of the layer's own."""
    strict = any(assume.knows(line.tags) for line in lines)
    own = {line.number: line.tags["highway"] for line in lines if strict and assume.is_foreign(line.tags)}
    if own:
        kinds = listed(f"{kind} {count:,}" for kind, count in Counter(map(str, own.values())).most_common())
        reading.tell(f"Lines that walkers take as footways, as their highway is no known class: {kinds}.")
    footway = {"highway": "footway", "vehicle": "no"}
    return [line._replace(tags={**line.tags, **footway}) if line.number in own else line for line in lines]


def _once_each(lines: Sequence[Line], assume: Assumptions) -> list[Line]:
    """Of lines with the same vertices, the first that admits the evacuees, and the first that admits buses.

    An export from OSMnx draws a two-way street once in each direction, and a pavement may lie on its street.
    """
    alike = defaultdict(list)
    for line in lines:
        way, vertices = direction(line.tags), list(line.vertices)
        alike[way, *(vertices if way else min(vertices, vertices[::-1]))].append(line)
    strict, chosen = any(assume.knows(line.tags) for line in lines), []
    for same in alike.values():
        if len(same) == 1 or assume.map_format < 3:
            chosen.append(same[0])
            continue
        ways = [assume.passage(line.tags, "forward", True, True, strict) for line in same]
        admits = [(way.capacity > 0, way.bus_pace < math.inf) for way in ways]
        best = max(admits)
        chosen.append(same[admits.index(best)])
        if best == (True, False) and (False, True) in admits:
            chosen.append(same[admits.index((False, True))])
    return chosen


def _columns(spec: Row, features: Sequence[Feature], assume: Assumptions) -> dict[str, str]:
    """The layer's own field for each tag. A field that may be one, and is not used, gets a warning."""
    keys = ["name", *_FIELDS, *OSM_TAGS]
    given = keyed("roads, columns", spec.cells.get("columns", {}), keys)
    given = given.but(**{key: key for key in keyed("roads, set", spec.option("set"), keys).cells})
    fields = {key.strip().lower(): key for properties, _ in features for key in properties}
    for name in map(given.text, given.cells):
        if name.lower() not in fields:
            raise given.error(f"the layer has no field {name}; {suggestion(name, fields.values())}")
    columns = {key: fields.pop(given.text(key).lower(), given.text(key)) for key in given.cells}
    known = {_FIELDS.get(key, key) for key in columns} | {"highway" if x == "fclass" else x for x in fields}
    taken = {*_SPELLINGS, *_DESCRIPTIVE, *(str(name).lower() for name in spec.option("where"))}
    unused = [name for key, name in fields.items() if key not in taken and key not in OSM_TAGS]
    absent = [key for key in _WANTED if _FIELDS.get(key, key) not in known]
    is_export = fields.keys() & {"osmid", "osm_id", "@id"}  # whose other tags can fit only by chance
    tried = [name for name in unused if not is_export and name.lower() not in sum(COLUMNS["roads"], ())]
    cells = {name: [x.get(name) for x, _ in features] if name in tried else [] for name in unused}
    readable = () if is_export else (*_WANTED, "OpenStreetMap's tags")
    name_unused("roads", cells, absent, [*assume.classes, "ferry"], readable)
    return columns


def _tags(row: Row, columns: Mapping[str, str], esri: bool) -> dict[str, Any]:
    given = ((key.strip().lower(), value) for key, value in row.cells.items() if not row.blank(key))
    tags = {_SPELLINGS.get(key, key): value for key, value in given}
    tags |= re.findall(r'"([^"]+)"=>"([^"]*)"', str(tags.get("other_tags", "")))  # as GDAL and QGIS pack them
    if "fclass" in tags:  # as in Geofabrik's extracts
        tags["highway"] = re.sub(r"_grade\d", "", str(tags["fclass"]))
    if "highway" not in tags:  # outside OpenStreetMap, it may be in any unit, or a code
        tags.pop("width", None)
    for key, field in columns.items():
        if not row.blank(field):
            tags[_FIELDS.get(key, key)] = _field(row, key, field)
    if "oneway" in tags:
        code = str(tags["oneway"]).lower()
        tags["oneway"] = _ONE_WAY.get(code, tags["oneway"])
        tags |= {"vehicle": "no"} if code == "n" and esri else {}
    return tags


def _field(row: Row, key: str, field: str) -> str:
    """The layer's own field, as a tag would have it."""
    cell = str(row.cells[field]) if isinstance(row.cells[field], bool) else row.text(field)
    if key == "oneway" and cell.lower() not in _ONE_WAY:
        raise row.error(f"{field} is {cell}; a one-way field may hold {listed(_ONE_WAY, 30)}")
    is_speed = _FIELDS.get(key, key) == "maxspeed"
    is_worded = is_speed and re.search("[A-Za-z]", cell) and speed({"maxspeed": cell}, "", 1)  # as `30 mph`
    if key.startswith("lanes") or (is_speed and not is_worded):
        cell = f"{row.number(field):f}"
    return f"{cell} mph" if key == "speed_mph" else cell
