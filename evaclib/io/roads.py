"""Whatever `roads` names, as a `RoadMap`, and that network as a scenario's whole-numbered roads."""

import math
import os
import re
import warnings
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any
from unicodedata import normalize

from evaclib import limits
from evaclib.errors import InputError, warn
from evaclib.io.files import blame, read_text
from evaclib.io.layers import LAYERS
from evaclib.io.maps import graphs
from evaclib.io.maps.assumptions import Assumptions
from evaclib.io.maps.gmns import gmns_rows, read_gmns
from evaclib.io.maps.lines import read_lines
from evaclib.io.maps.links import Link, RoadMap, road_id
from evaclib.io.maps.merging import simplify
from evaclib.io.maps.osm import pyrosm_extract, read_osm
from evaclib.io.maps.tntp import read_tntp
from evaclib.io.tables.cells import Row, listed
from evaclib.io.tables.junctions import hazard_points
from evaclib.io.tables.reading import FILE_KEYS, Reading
from evaclib.scenario.parts import MODES

MAPS = (".graphml", ".osm", ".osm.bz2", ".osm.gz", ".pbf", *LAYERS, ".tntp")


def names_a_map(value: Any) -> bool:
    """Whether `roads` is a real map, on which a step has a length even if the scenario gives none."""
    if hasattr(value, "is_multigraph"):
        return any("highway" in tags or "length" in tags for *_, tags in value.edges(data=True))
    name = str(
        value.get("file") if isinstance(value, Mapping) else value if isinstance(value, str | Path) else ""
    )
    return (
        hasattr(value, "crs") or bool(re.search(r"^pyrosm:|link\.csv$", name)) or name.lower().endswith(MAPS)
    )


def read_roads(value: Any, assume: Assumptions, reading: Reading) -> RoadMap:
    """A table, a NetworkX graph, a GeoDataFrame, a GMNS network, or a file in a format of `MAPS`."""
    if hasattr(value, "is_multigraph"):
        return _from_graph(value, assume, reading)
    if isinstance(value, str) and value.strip().startswith("pyrosm:"):
        value = pyrosm_extract(value.strip().removeprefix("pyrosm:"))
    source, spec = reading.source("roads", value, (*FILE_KEYS, "nodes"))
    if isinstance(source, Path) and os.path.isfile(source / "link.csv"):
        source /= "link.csv"
    name = source.name.lower() if isinstance(source, Path) else ""
    with blame(source) if name else nullcontext():
        if name.endswith(LAYERS) or hasattr(source, "crs"):
            network = read_lines(source, spec, assume)
        elif name.endswith(".graphml"):
            network = _from_graph(graphs.read_graphml(source), assume, reading)
        elif name.endswith(".tntp"):
            network = read_tntp(source, spec, assume, reading)
        elif name.endswith(MAPS):
            network = read_osm(source, assume)
        elif name.endswith(".csv") and (rows := _gmns_links(source, spec)):
            network = read_gmns(source, rows, spec, assume, reading)
        else:
            rows = reading.rows("roads", value, others=MAPS)
            return _from_rows(rows, isinstance(value, list | tuple), reading)
        if not any(link.capacity for link in network.links):
            raise InputError(f"it has no street on which evacuees can {assume.travel}")
    return network


def _gmns_links(path: Path, spec: Row) -> list[Row]:
    """The rows of a GMNS link table. A table with times of its own is none, whatever its headings."""
    with warnings.catch_warnings(action="ignore"):  # those come when it is read in earnest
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
    number = {id(row): k for k, row in enumerate(rows, 1)}

    def read(row: Row) -> Link:
        ends, capacity = (row.text("from"), row.text("to")), row.count("capacity")
        step, cell = reading.step_seconds, row.cells.get("time")
        in_steps = whole_times and not str(cell)[-1:].isalpha()
        time = row.count("time", 0) if in_steps else row.time("time", step, 0)
        key = road_id(row.text("id", str(number[id(row)])))
        link = Link(*ends, capacity, time, time, row.flag("reversible", True), row.text("name", ""), key)
        link.closes, link.along = row.deadline("closes", step), road_id(row.text("along", "")) or None
        link.bus_time = time if row.blank("bus_time") else drive_time(row, "bus_time", step)
        link.lanes = None if row.blank("lanes") else row.count("lanes")
        if link.lanes == 0 and capacity:
            raise row.error("lanes must be 1 or more on a road with a capacity")
        link.lanes = link.lanes or None
        link.travel = row.choice("travel", MODES, "") or None
        link.max_height, link.max_width, link.max_weight = (
            None if row.blank(key) or row.unlimited(key) else row.positive(key)
            for key in ("max_height", "max_width", "max_weight")
        )
        link.hazard = hazard_points(row, step)
        return link

    links = reading.complete("roads", rows, read)
    spellings: dict[str, str] = {}
    for name in dict.fromkeys(end for link in links for end in (link.tail, link.head)):
        other = spellings.setdefault(" ".join(normalize("NFKC", name).casefold().rstrip(".").split()), name)
        if other != name and len(name) > 2:  # s and S are often meant to differ
            warn(f"roads: {other} and {name} are two junctions; if they are one, spell them alike")
    return RoadMap(links)


def drive_time(row: Row, key: str, step_seconds: float | None) -> float:
    """A bus's time, which is infinite if the cell says `closed`."""
    return (
        math.inf
        if str(row.cells.get(key)).lower() in ("closed", "inf", ".inf")
        else row.time(key, step_seconds)
    )


def final_links(
    network: RoadMap, assume: Assumptions, stops: Collection[str], buses: bool, reading: Reading
) -> list[Link]:
    """The links that become the scenario's roads, with notes on what was assumed about the evacuees'."""
    everyones = links = network.links
    if network.kind == "streets":
        everyones, network.plain = simplify(network, stops, buses)
        links = [link for link in everyones if link.capacity]
        guessed = Counter(what for link in links for what in link.defaults)
        parts = ", ".join(
            f"{guessed[what]:,} for {what}" for what in ("lanes", "speed", "class") if guessed[what]
        )
        count = sum(bool(link.defaults) for link in links)
        reading.notes.append(assume.sentence())
        reading.notes.append(
            f"{count:,} of {len(links):,} roads relied on a default{f' ({parts})' * bool(count)}."
        )
    if network.unknown:
        lines = listed(f"{kind} {count:,}" for kind, count in network.unknown.most_common())
        reading.tell(f"Lines left out, as their highway is no class of street: {lines}.")
    if small := sum(0 < link.capacity < 0.75 for link in links):
        reading.tell(
            f"{small:,} of {len(links):,} roads carry well under one person a step, and were given one "
            "so that they stay open; a longer step_seconds is more accurate."
        )
    if any(link.time % 1 for link in links if link.time < math.inf):
        sentence = (
            "Road times were rounded to whole steps by the time from the nearest source; bus times were not."
        )
        (reading.tell if network.kind == "table" else reading.notes.append)(sentence)
    return everyones
