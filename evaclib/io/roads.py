"""Whatever `roads` names, as a `Network`, and that network as a scenario's whole-numbered roads."""

import math
import re
from collections import Counter
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any
from unicodedata import normalize

from evaclib.errors import InputError, warn
from evaclib.io import graphs
from evaclib.io.assumptions import Assumptions
from evaclib.io.cells import Row
from evaclib.io.files import blame
from evaclib.io.geojson import read_geojson
from evaclib.io.network import Link, Network
from evaclib.io.osm import pyrosm_extract, read_osm
from evaclib.io.streets import joined_to, merge_chains
from evaclib.io.tables import Reading
from evaclib.io.tntp import read_tntp
from evaclib.scenario import RoadId

MAPS = (".graphml", ".osm", ".osm.bz2", ".osm.gz", ".pbf", ".geojson", ".json", ".tntp")


def read_roads(value: Any, assume: Assumptions, reading: Reading) -> Network:
    """A table, a NetworkX graph, or a map in any of the formats of `MAPS`."""
    if hasattr(value, "is_multigraph"):
        return _from_graph(value, assume, reading)
    name = str(value).strip() if isinstance(value, str | Path) else ""
    if name.lower().endswith((".shp", ".gpkg", ".kml", ".zip")):
        raise InputError(f"roads: export {name} as GeoJSON; maps may end in {', '.join(MAPS)}")
    if not name.lower().endswith(MAPS) and not name.startswith("pyrosm:"):
        return _from_rows(reading.rows("roads", value), isinstance(value, list | tuple), reading)
    path = pyrosm_extract(name.removeprefix("pyrosm:")) if name.startswith("pyrosm:") else reading.path(name)
    with blame(path):
        if path.suffix.lower() == ".graphml":
            network = _from_graph(graphs.read_graphml(path), assume, reading)
        elif path.suffix.lower() == ".tntp":
            network = read_tntp(path, assume, reading)
        else:
            network = (read_geojson if path.suffix.lower().endswith("json") else read_osm)(path, assume)
        if not any(link.capacity for link in network.links):
            raise InputError(f"it has no street on which evacuees can {assume.travel}")
    return network


def _from_graph(graph: Any, assume: Assumptions, reading: Reading) -> Network:
    if graphs.is_street_map(graph):
        return graphs.street_network(graph, assume)
    network = _from_rows(list(graphs.graph_rows(graph)), False, reading)
    network.positions, network.geographic = graphs.graph_positions(graph)
    return network


def _from_rows(rows: Sequence[Row], whole_times: bool, reading: Reading) -> Network:
    number = {id(row): k for k, row in enumerate(rows, 1)}

    def read(row: Row) -> Link:
        ends, capacity = (row.text("from"), row.text("to")), row.count("capacity")
        time = row.count("time", 0) if whole_times else row.number("time", 0)
        key = road_id(row.text("id", str(number[id(row)])))
        return Link(*ends, capacity, time, time, row.flag("reversible", True), row.text("name", ""), key)

    links = reading.complete("roads", rows, read)
    spellings: dict[str, str] = {}
    for name in dict.fromkeys(end for link in links for end in (link.tail, link.head)):
        other = spellings.setdefault(" ".join(normalize("NFKC", name).casefold().rstrip(".").split()), name)
        if other != name and len(name) > 2:  # s and S are often meant to differ
            warn(f"roads: {other} and {name} are two junctions; if they are one, spell them alike")
    return Network(links)


def road_id(text: str) -> RoadId:
    """An id that is written as a plain whole number is one."""
    return int(text) if re.fullmatch("0|-?[1-9][0-9]{0,17}", text) else text


def evacuees_links(
    network: Network, assume: Assumptions, stops: Collection[str], reading: Reading
) -> list[Link]:
    """The links that become the scenario's roads, with notes on what was assumed about them."""
    links = network.links
    if network.kind == "streets":
        links = [link for link in links if link.capacity]
        links = merge_chains(joined_to(links, stops), stops) if stops else links
        guessed = Counter(what for link in links for what in link.defaults)
        parts = ", ".join(
            f"{guessed[what]:,} for {what}" for what in ("lanes", "speed", "class") if guessed[what]
        )
        count = sum(bool(link.defaults) for link in links)
        reading.notes.append(assume.sentence())
        reading.notes.append(
            f"{count:,} of {len(links):,} roads relied on a default{f' ({parts})' * bool(count)}."
        )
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
    return links
