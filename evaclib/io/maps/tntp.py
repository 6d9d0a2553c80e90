"""Networks in the TNTP format of transport research, with their node file if it lies beside them."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from evaclib import limits
from evaclib.errors import InputError, warn
from evaclib.io.files import read_text
from evaclib.io.layers import to_degrees
from evaclib.io.maps.assumptions import Assumptions
from evaclib.io.maps.links import METRES, Link, RoadMap, in_degrees, on_foot
from evaclib.io.tables.cells import Row, listed
from evaclib.io.tables.reading import Reading

_SECONDS = {"min": 60, "sec": 1, "s": 1, "h": 3600}
_LAST_COLUMNS = {"b", "power", "alpha", "beta", "speed", "critical_speed", "toll", "type", "link_type"}
_LANE = 1800  # vehicles an hour in a lane, where the file gives no lanes


def read_tntp(path: Path, spec: Row, assume: Assumptions, reading: Reading) -> RoadMap:
    """The links of a `_net.tntp` file, numbered by row, at their free-flow times."""
    text = read_text(path, encoding=spec.text("encoding", "")).replace("\xa0", " ")
    found = re.findall(r"(?m)^[ \t]*<([^>\n]+)>([^\n]*)", text[:100_000])
    meta = Row(str(path), {key.upper(): value for key, value in found})
    if "NUMBER OF LINKS" not in meta.cells:
        raise InputError(f"{path}: there is no <NUMBER OF LINKS>; roads needs a TNTP network (_net.tntp)")
    if (declared := meta.count("NUMBER OF LINKS")) > limits.ROADS:
        raise InputError(f"{path} declares {declared:,} links, and the limit is {limits.ROADS:,} roads")
    header = " ".join(re.findall(r"~[^\n]{0,500}", text[:100_000])).lower()
    seconds = assume.tntp_time_seconds or _unit(header, "time|fftt", _SECONDS)
    length = assume.tntp_length_metres or _unit(header, "length", METRES)
    if not seconds:
        reading.tell(
            f"{path.name} states no unit of time, so minutes are assumed; "
            "tntp_time_seconds under assumptions changes that."
        )
        seconds = 60
    if assume.walking and not length:
        raise InputError(
            f"{path} states no unit of length, which walkers need; set tntp_length_metres under assumptions"
        )
    hours = assume.tntp_capacity_hours or 1
    if not assume.tntp_capacity_hours and re.search(r"capacity *\([^)]*(day|daily|24)|daily cap", header):
        reading.tell(f"{path.name} gives daily capacities, read as hourly; set tntp_capacity_hours.")
    per_lane = re.search(r"capacity[ _]*(\([^)]*)?(per|/)[ _]?(lane|ln)|\bvphpl|lane[ _]capacity", header)
    links, closed = [], []
    columns, lanes_at = ("tail", "head", "capacity", "length", "free-flow time"), _lanes_column(text)
    if per_lane and not lanes_at:
        reading.tell(f"{path.name} gives capacities for each lane but no lanes, so each link has one.")
    for number, row in enumerate(_rows(path, text, columns, lanes_at), 1):
        a, b = str(row.count("tail")), str(row.count("head"))
        if row.text("free-flow time").lower().lstrip("+") in ("inf", "infinity"):
            closed.append(f"{a} to {b}")
            links.append(Link(a, b, 0, 0, 0, False, id=number))
            continue
        capacity = row.number("capacity") / hours * (row.number("lanes", 1) if per_lane else 1)
        time = row.number("free-flow time") * seconds / assume.step_seconds
        lanes = max(1, int(row.number("lanes", round(capacity / _LANE)))) if capacity else None
        link = Link(
            a, b, assume.drivers(capacity), time, time if capacity else math.inf, id=number, lanes=lanes
        )
        if assume.walking:
            link.time = row.number("length") * length * assume.pace(assume.walking_speed_kmh)
            link.capacity, link.reversible, link.lanes = assume.walkers(assume.classes["other"]), False, 1
        links.append(link)
    if closed:
        reading.tell(f"Links of {path.name} that are closed, as their time is infinite: {listed(closed)}.")
    if len(links) < declared:
        raise InputError(f"{path} declares {declared:,} links but lists {len(links):,}; is it cut off?")
    if len(links) > declared:
        warn(f"{path} declares {declared:,} links but lists {len(links):,}; the list is used")
    if assume.walking:
        links += [replace(back, id=k) for k, back in enumerate(on_foot(links), len(links) + 1)]
    first = meta.count("FIRST THRU NODE", 1)
    zones = frozenset(end for x in links for end in (x.tail, x.head) if int(end) < first)
    period = "an hour" if hours == 1 else f"in {hours:g} hours"
    how = f"capacities are vehicles {period}, with {assume.people_per_vehicle:g} people in each"
    if assume.walking:
        how = f"all {len(links):,} roads have the default width for walkers"
    reading.notes.append(
        f"Assumed: {how}; one unit of time is {seconds:g} seconds, and a step {assume.step_seconds:g}."
    )
    network = RoadMap(links, "model", zones=zones)
    _add_positions(network, path, spec, reading)
    return network


def _add_positions(network: RoadMap, path: Path, spec: Row, reading: Reading) -> None:
    """Read the file that `nodes` names, or else the one beside the network's, if there is one."""
    files = (x for x in sorted(path.parent.iterdir()) if "node" in x.name.lower() and x != path)
    beside = next((x for x in files if _stem(x, "nodes?") == _stem(path, "net(work)?")), None)
    if nodes := beside if spec.blank("nodes") else reading.path(spec.text("nodes")):
        text = re.sub(r"(?im)^[ \t]*\"?(node|id)", "~", read_text(nodes))  # its header becomes a comment
        project = to_degrees(spec.text("crs", ""))
        for row in _rows(nodes, text, ("node", "x", "y")):
            network.positions[str(row.count("node"))] = project(row.coordinate("x"), row.coordinate("y"))
        network.geographic = not spec.blank("crs") or in_degrees(list(network.positions.values()))


def _stem(path: Path, word: str) -> str:
    """A file's name without its last `word`, its case and its punctuation."""
    return re.sub(r"[\W_]", "", re.sub(rf"(.*){word}(?![a-z])", r"\1", path.name.lower()))


def _lanes_column(text: str) -> int | None:
    """Where the header has the lanes, counted back from the end, as names before it may hold spaces."""
    for line in re.findall(r"~([^\n]{0,500})", text[:100_000])[::-1]:
        line = re.sub(r"\(.*?\)|;", "", line.lower()).strip()
        names = [name.strip() for name in line.split("\t")] if "\t" in line else line.split()
        for k, name in enumerate(names):
            is_lanes = k > 4 and re.fullmatch(r"((n|no|num|number)[._ ]*(of[_ ])?)?lanes", name)
            if is_lanes and ("\t" in line or _LAST_COLUMNS.issuperset(names[k + 1 :])):
                return k - len(names)
    return None


def _unit(header: str, column: str, units: Mapping[str, float]) -> float:
    stated = re.search(rf"(?:{column}) *\( *([a-z]+)", header)
    return next((size for unit, size in units.items() if stated and stated[1].startswith(unit)), 0)


def _rows(path: Path, text: str, columns: tuple[str, ...], lanes_at: int | None = None) -> Iterator[Row]:
    if text.count("\n") > limits.ROADS + 1000:
        raise InputError(f"{path}: the limit is {limits.ROADS:,} roads")
    width = 0
    for number, line in enumerate(text.split("\n"), 1):
        if (cells := line.partition("~")[0].replace(";", " ").split()) and not cells[0].startswith("<"):
            lanes = {"lanes": cells[lanes_at]} if lanes_at and len(cells) + lanes_at > 4 else {}
            row = Row(f"{path}, line {number}", dict(zip(columns, cells, strict=False)) | lanes)
            width = width or max(len(cells), len(columns))  # that of the first row
            if len(cells) < width and ";" not in line:
                raise row.error(f"expected {width} numbers, and found {len(cells)}; is the file cut off?")
            yield row
