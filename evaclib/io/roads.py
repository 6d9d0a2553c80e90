"""Whatever `roads` names, as a `RoadMap`."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any
from unicodedata import normalize

from evaclib import limits
from evaclib.errors import InputError
from evaclib.io.files import blame, read_text
from evaclib.io.layers import LAYERS
from evaclib.io.maps import graphs
from evaclib.io.maps.assumptions import Assumptions
from evaclib.io.maps.gmns import gmns_rows, read_gmns
from evaclib.io.maps.links import Link, RoadMap, road_id
from evaclib.io.maps.osm import pyrosm_extract, read_osm
from evaclib.io.maps.tntp import read_tntp
from evaclib.io.tables.cells import Row
from evaclib.io.tables.columns import SIZES, values
from evaclib.io.tables.junctions import hazard_points
from evaclib.io.tables.reading import FILE_KEYS, Reading, is_layer

MAPS = (".graphml", ".osm", ".osm.bz2", ".osm.gz", ".pbf", *LAYERS, ".tntp")


def names_a_map(value: Any) -> bool:
    """Whether `roads` is a real map, on which a step has a length even if the scenario gives none."""
    if hasattr(value, "is_multigraph"):
        return any("highway" in tags or "length" in tags for *_, tags in value.edges(data=True))
    file = value.get("file") if isinstance(value, Mapping) else value
    name = str(file) if isinstance(file, str | Path) else ""
    is_map_file = re.search(r"^pyrosm:|link\.csv$", name) or name.lower().endswith(MAPS)
    return bool(is_map_file) or hasattr(file, "crs")


def read_roads(assume: Assumptions, reading: Reading) -> RoadMap:
    """A table, a NetworkX graph, a GeoDataFrame, a GMNS network, or a file in a format of `MAPS`."""
    value = reading.top.cells.get("roads", [])
    if hasattr(value, "is_multigraph"):
        return _from_graph(value, assume, reading)
    if isinstance(value, str) and value.strip().startswith("pyrosm:"):
        value = pyrosm_extract(value.strip().removeprefix("pyrosm:"))
    source, spec = reading.source("roads", value, (*FILE_KEYS, "nodes"))
    if isinstance(source, Path) and os.path.isfile(source / "link.csv"):
        source /= "link.csv"
    name = source.name.lower() if isinstance(source, Path) else ""
    with blame(source) if name else nullcontext():
        if is_layer(source):
            from evaclib.io.maps.lines import read_lines

            network = read_lines(source, spec, assume, reading)
        elif name.endswith(".graphml"):
            network = _from_graph(graphs.read_graphml(source), assume, reading)
        elif name.endswith(".tntp"):
            network = read_tntp(source, spec, assume, reading)
        elif name.endswith(MAPS):
            network = read_osm(source, assume, reading)
        elif name.endswith(".csv") and (rows := _gmns_links(source, spec)):
            network = read_gmns(source, rows, spec, assume, reading)
        else:
            rows = reading.rows("roads", value, others=MAPS)
            return _from_rows(rows, isinstance(value, list | tuple), reading)
        if not is_layer(source) and (ignored := spec.cells.keys() & {"where", "set"}):
            raise InputError(f"{min(ignored)} applies to tables and layers; to shut streets, use closures")
        if not any(link.capacity or "barred" in link.marks for link in network.links):
            raise InputError(f"it has no street on which evacuees can {assume.travel}")
    return network


def add_walkers(network: RoadMap, assume: Assumptions, reading: Reading) -> None:
    """To a map that was read for cars, add the walkers' links of the same `roads`."""
    on_foot = read_roads(replace(assume, travel="walk"), reading)
    reading.notes[:] = dict.fromkeys(reading.notes)
    links = [link for link in on_foot.links if link.capacity]
    for link in links:
        link.travel, link.bus_time, link.plain_capacity = "walk", math.inf, 0
    network.add(links)
    network.positions = on_foot.positions | network.positions


def _gmns_links(path: Path, spec: Row) -> list[Row]:
    """The rows of a GMNS link table. A table with times of its own is none, whatever its headings."""
    is_gmns = re.search("(?i)from.node.id", read_text(path, limits.MAP_BYTES, spec.text("encoding", "")))
    rows = gmns_rows(path, "from_node_id", spec) if is_gmns else []
    timed = "time" in str(spec.cells.get("columns")) or any("time" in row.cells for row in rows)
    return [] if timed else rows


def _from_graph(graph: Any, assume: Assumptions, reading: Reading) -> RoadMap:
    if graphs.is_street_map(graph):
        return graphs.street_network(graph, assume)
    network = _from_rows(list(graphs.graph_rows(graph)), False, reading)
    network.positions, network.geographic = graphs.graph_positions(graph)
    return network


def _from_rows(rows: Sequence[Row], whole_times: bool, reading: Reading) -> RoadMap:
    number = {id(row): k for k, row in enumerate(rows, 1)}  # which a skipped row does not change

    def read(row: Row) -> Link:
        ends, capacity = (row.text("from"), row.text("to")), row.count("capacity")
        step, cell = reading.step_seconds, row.cells.get("time")
        in_steps = whole_times and not str(cell)[-1:].isalpha()
        time = row.count("time", 0) if in_steps else row.time("time", step, 0)
        key = road_id(row.text("id", str(number[id(row)])))
        link = Link(*ends, capacity, time, time, row.flag("reversible", True), row.text("name", ""), key)
        link.along = road_id(row.text("along", "")) or None
        link.bus_time = time if row.blank("bus_time") else row.drive_time("bus_time", step)
        given = values(row, ("closes", "lanes", "travel", *SIZES[3:]), step)
        if given.get("lanes") == 0 and capacity:
            raise row.error("lanes must be 1 or more on a road with a capacity")
        link.closes, link.travel = given.get("closes"), given.get("travel")
        link.lanes = given.get("lanes") or None
        height, width, weight = (given.get(key) or math.inf for key in SIZES[3:])
        link.limits = (height, width, weight) if min(height, width, weight) < math.inf else None
        link.hazard = hazard_points(row, step)
        return link

    links = reading.complete("roads", rows, read)
    spellings: dict[str, str] = {}
    for name in dict.fromkeys(end for link in links for end in (link.tail, link.head)):
        other = spellings.setdefault(" ".join(normalize("NFKC", name).casefold().rstrip(".").split()), name)
        if other != name and len(name) > 2:  # s and S are often meant to differ
            reading.remark(
                "These are two junctions; if they are one, spell them alike", f"{other} and {name}"
            )
    return RoadMap(links)
