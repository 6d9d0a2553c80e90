"""Roads from a NetworkX graph or a GraphML file, be it a plain one or one of OSMnx's."""

import ast
import math
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from evaclib import limits
from evaclib.errors import InputError, warn
from evaclib.io.files import damaged, needs_maps, read_text
from evaclib.io.layers import on_earth, to_degrees
from evaclib.io.maps.assumptions import Assumptions
from evaclib.io.maps.links import RoadMap, length_of
from evaclib.io.maps.obstacles import NODE_TAGS, put_up
from evaclib.io.maps.streets import OSM_CREDIT, barriers_at, links_of, street_name
from evaclib.io.maps.tags import BUS, CAR, FOOT, OSM_TAGS, Tags, direction, words
from evaclib.io.tables.cells import Row
from evaclib.io.tables.columns import COLUMNS
from evaclib.quantities import counted
from evaclib.scenario import Point

Edge = tuple[str, str, dict[str, Any]]
Street = tuple[str, str, float, dict[str, Any], list[Point]]  # its ends, metres, tags and shape
_KEPT_BY_OSMNX = {
    "highway", "access", "area", "bridge", "junction", "lanes", "maxspeed", "oneway", "speed_kph", "tunnel",
    "service", "width",
}  # fmt: skip
_PLAIN_KEYS = ("capacity", *(key for key in COLUMNS["roads"][1] if key not in ("time", "id")))


def read_graphml(path: Path) -> Any:
    """The graph in a GraphML file, with its parallel edges."""
    import networkx as nx

    text = read_text(path, limits.MAP_BYTES)
    if "<!ENTITY" in text:
        raise InputError(f"{path}: XML entities are not allowed")
    with damaged(path, "GraphML"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "No key type")  # values are read as text anyway
        graph = nx.parse_graphml(text.lstrip(), force_multigraph=True)
    for *_, tags in graph.edges(data=True):
        tags.pop("id", None)  # GraphML's edge ids need not be unique
        tags |= graph.graph.get("edge_default", {}) | tags
        if str(tags.get("name")).startswith(("['", '["')):  # OSMnx writes a list of names as text
            with suppress(ValueError, SyntaxError):
                tags["name"] = ast.literal_eval(tags["name"][:2000])
    return graph


def _edges(graph: Any) -> list[Edge]:
    if graph.number_of_edges() > limits.ROADS:
        raise InputError(
            f"the graph has {graph.number_of_edges():,} edges, and the limit is {limits.ROADS:,}"
        )
    for name, count in Counter(map(str, graph)).items():
        if count > 1:
            raise InputError(f"roads: {count} nodes of the graph have the name {name}")
    return [(str(a), str(b), tags) for a, b, tags in graph.edges(data=True)]


def is_street_map(graph: Any) -> bool:
    """Whether capacities and times must be worked out from lengths and tags, not taken as given."""
    keys = {key for *_, tags in graph.edges(data=True) for key in tags}
    if "capacity" in keys and ("time" in keys or "highway" not in keys):
        if other := "time" not in keys and keys & {"weight", "length", "travel_time"}:
            warn(f"roads: the edges have no time, so it is 0; their {min(other)} is ignored")
        return False
    if "capacity" in keys:
        warn("roads: the edges have a capacity but no time, so both are worked out from the street's tags")
    return bool(keys & {"highway", "length"})


def graph_rows(graph: Any) -> Iterator[Row]:
    """The edges of a plain graph as rows of the roads table. An undirected edge gives two."""
    edges = _edges(graph)
    timed = any("time" in tags for *_, tags in edges)
    edges.sort(key=lambda edge: row if type(row := edge[2].get("row")) is int else math.inf)
    for a, b, tags in edges:
        cells: dict[str, Any] = {key: tags[key] for key in _PLAIN_KEYS if key in tags}
        cells |= {"time": tags.get("time")} if timed else {}
        where = f"roads, edge {a} to {b}"
        if graph.is_directed():
            yield Row(where, cells | {"from": a, "to": b, "id": tags.get("id")})
        else:
            yield Row(where, cells | {"from": a, "to": b})
            yield Row(where, cells | {"from": b, "to": a})


def graph_positions(graph: Any) -> tuple[dict[str, Point], bool]:
    """Where the nodes are, by `x` and `y` or `pos`, and whether that is in degrees."""
    positions = {}
    with damaged("roads", "a graph with numbers for coordinates and a known crs"):
        project = to_degrees(graph.graph.get("crs"))
        for node, data in graph.nodes(data=True):
            if "x" in data or "pos" in data:
                x, y = (data["x"], data["y"]) if "x" in data else data["pos"]
                positions[str(node)] = project(float(x), float(y))
    if not all(math.isfinite(x + y) for x, y in positions.values()):
        raise InputError("roads: a node of the graph has a coordinate that is not a number")
    claimed = "crs" in graph.graph or any("highway" in tags for *_, tags in graph.edges(data=True))
    return positions, claimed and bool(positions) and all(map(on_earth, positions.values()))


def street_network(graph: Any, assume: Assumptions) -> RoadMap:
    """The streets of a graph in OSMnx's layout, where a two-way street is two edges with the same tags."""
    positions, geographic = graph_positions(graph)
    network = RoadMap([], "streets", positions, geographic)
    streets = list(_streets(graph, positions, geographic))
    network.credit = OSM_CREDIT if any("osmid" in tags for *_, tags, _ in streets) else ""
    _warn_of_lost_tags([tags for *_, tags, _ in streets], assume)
    today = assume.map_format > 2
    drawn_once = today and _is_drawn_once(graph)
    if today:
        streets = _one_way_as_drawn(streets)
    directed = graph.is_directed() and not drawn_once
    network.ways = [(a, b) for a, b, *_ in streets]
    strict = any(assume.knows(tags) for *_, tags, _ in streets)
    unpaired = Counter((a, b, round(length)) for a, b, length, _, _ in streets if directed)
    for a, b, length, tags, shape in streets:
        paired = unpaired[b, a, round(length)] > 0
        unpaired[b, a, round(length)] -= 1
        two_way = not direction(tags) and ("oneway" in tags or paired or not directed)
        against = words(tags.get("reversed")) == ["true"] if two_way else drawn_once and direction(tags) < 0
        sides = ["backward", "forward"] if against else ["forward", "backward"]
        if not graph.is_directed() and str(tags.get("from")) == b:  # how OSMnx marks such an edge's way
            a, b, shape = b, a, shape[::-1]
        way, name = assume.passage(tags, sides[0], two_way, True, strict), street_name(tags)
        network.links += links_of(a, b, length, way, name, shape, assume.walking)
        if strict and way.plain_capacity and not assume.knows(tags):
            network.unknown[str(tags.get("highway", "none"))] += 1
        if not paired:
            back = assume.passage(tags, sides[1], two_way, two_way and not directed, strict)
            network.links += links_of(b, a, length, back, name, shape[::-1], assume.walking)
    nodes = {str(node): tags for node, tags in graph.nodes(data=True) if tags.keys() & NODE_TAGS}
    put_up(barriers_at(nodes, assume) if geographic else {}, network, assume.walking)
    return network


def _streets(graph: Any, positions: dict[str, Point], geographic: bool) -> Iterator[Street]:
    """Each edge with its length, and its shape from its first node to its second."""
    project = to_degrees(graph.graph.get("crs"))
    for a, b, tags in _edges(graph):
        row = Row(f"roads, edge {a} to {b}", tags)
        shape = [positions[a], positions[b]] if a in positions and b in positions else []
        if shape and (line := tags.get("geometry")) is not None:
            with damaged(row.where, "a line"):
                line = needs_maps("shapely").from_wkt(line) if isinstance(line, str) else line
                bends = [project(*point[:2]) for point in line.coords]
                if math.dist(bends[0], shape[0]) > math.dist(bends[-1], shape[0]):
                    bends.reverse()
            shape[1:1] = bends[1:-1]
        measured = geographic and shape and row.blank("length")
        yield a, b, length_of(shape) if measured else row.number("length"), tags, shape


def _one_way_as_drawn(streets: Sequence[Street]) -> list[Street]:
    """The edges, without those that run against a street that is one-way by its kind, or in one piece."""
    kept, dropped, undecided = [], 0, 0
    edges = Counter((a, b, round(length)) for a, b, length, _, _ in streets)
    for a, b, length, tags, shape in streets:
        said, against = words(tags.get("oneway")), words(tags.get("reversed"))
        is_implied = said in ([], ["false"]) and _one_way_by_kind(tags)
        has_opposite = (b, a, round(length)) in edges
        if is_implied and against == ["true"] and has_opposite:
            dropped += 1
            continue
        if is_implied and (against == ["false"] or not has_opposite):
            tags = tags | {"oneway": "yes"}
        elif (is_implied or said == ["reversible"]) and has_opposite and len(against) != 1:
            undecided += 1
        elif len(said) > 1:  # merged ways, of which the tightest counts
            tags = tags | {"oneway": min(said, key=_restraint)}
        kept.append((a, b, length, tags, shape))
    if dropped:
        warn(
            f"roads: {counted(dropped, 'stretch', 'stretches')} of motorway or circle had both directions "
            "in the graph, and only the drawn one is kept; if any is two-way, use the .osm file"
        )
    if undecided:
        warn(
            f"roads: the graph does not say which way {counted(undecided, 'edge')} of motorway, circle or "
            "reversible street run, so both directions are open; use the .osm file, or simplify=False"
        )
    return kept


def _one_way_by_kind(tags: Tags) -> bool:
    """Whether some piece of an edge is a motorway or a circle, which are one-way without a tag."""
    return any(direction({key: word}) for key in ("highway", "junction") for word in words(tags.get(key)))


def _restraint(oneway: str) -> tuple[bool, bool]:
    """A key that puts the values of `oneway` in order, from one-way to two-way."""
    return not direction({"oneway": oneway}), oneway not in ("reversible", "alternating")


def _is_drawn_once(graph: Any) -> bool:
    """Whether OSMnx made a graph under `all_oneway`: each way is one edge, and `oneway` is the map's tag."""
    seen = {(str(x.get("reversed")), str(x.get("oneway")), "osmid" in x) for *_, x in graph.edges(data=True)}
    return all(turned == "False" and oneway not in ("True", "False") and osm for turned, oneway, osm in seen)


def _warn_of_lost_tags(edges: Sequence[Tags], assume: Assumptions) -> None:
    """Say what a graph from OSMnx may have lost of the map."""
    keys = {key for tags in edges for key in tags}
    lost = {}  # what is lost, by the setting that keeps it
    if not keys.intersection(OSM_TAGS) - _KEPT_BY_OSMNX:
        lost["useful_tags_way += evaclib.io.OSM_TAGS"] = "the tags that close streets and count lanes"
    two_way = (x for x in edges if str(x.get("oneway")) == "False" and not _one_way_by_kind(x))
    if any(assume.passage(tags, "forward", True).bus_pace < math.inf for tags in two_way):
        lost["all_oneway = True"] = "oneway=reversible (such a street is read as two-way)"
    if lost and "osmid" in keys:
        settings = " and ".join(f"ox.settings.{setting}" for setting in lost)
        warn(
            f"roads: this graph lacks {', and also '.join(lost.values())}, which OSMnx drops unless told. "
            f"Use the .osm file, or before the download run {settings}"
        )
    narrowing = {*FOOT} if assume.walking else {*CAR, *BUS, "lanes"}
    merged = (tags for tags in edges if len(words(tags.get("osmid"))) > 1)
    if doubtful := sum(not narrowing.isdisjoint(tags) for tags in merged):
        warn(
            f"roads: OSMnx merged several ways into each of {counted(doubtful, 'edge')} with tags for access "
            "or lanes, so a closed or narrow piece may be lost; fetch the graph with simplify=False"
        )
