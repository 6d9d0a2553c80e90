"""Networks in the TNTP format of transport research, with their node file if it lies beside them."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from evaclib import limits
from evaclib.errors import InputError, warn
from evaclib.io.files import read_text
from evaclib.io.maps.assumptions import Assumptions
from evaclib.io.maps.links import Link, RoadMap, on_earth
from evaclib.io.tables.cells import Row
from evaclib.io.tables.reading import Reading

_SECONDS = {"min": 60, "sec": 1, "s": 1, "h": 3600}
_METRES = {"ft": 0.3048, "feet": 0.3048, "mi": 1609.344, "km": 1000, "kilom": 1000, "m": 1}
_LANE = 1800  # vehicles an hour in a lane, where the file gives no lanes


def read_tntp(path: Path, assume: Assumptions, reading: Reading) -> RoadMap:
    """The links of a `_net.tntp` file, numbered by row, at their free-flow times."""
    text = read_text(path)
    found = re.findall(r"(?m)^[ \t]*<([^>\n]+)>([^\n]*)", text[:100_000])
    meta = Row(str(path), {key.upper(): value for key, value in found})
    if "NUMBER OF LINKS" not in meta.cells:
        raise InputError(f"{path}: there is no <NUMBER OF LINKS>; roads needs a TNTP network (_net.tntp)")
    if (declared := meta.count("NUMBER OF LINKS")) > limits.ROADS:
        raise InputError(f"{path} declares {declared:,} links, and the limit is {limits.ROADS:,} roads")
    header = " ".join(re.findall(r"~[^\n]{0,500}", text[:100_000])).lower()
    seconds = assume.tntp_time_seconds or _unit(header, "time|fftt", _SECONDS)
    length = assume.tntp_length_metres or _unit(header, "length", _METRES)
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
    links, walks = [], []
    for number, row in enumerate(
        _rows(path, text, ("tail", "head", "capacity", "length", "free-flow time")), 1
    ):
        a, b = str(row.count("tail")), str(row.count("head"))
        capacity, time = row.number("capacity"), row.number("free-flow time") * seconds / assume.step_seconds
        lanes = max(1, round(capacity / _LANE)) if capacity else None
        bus_time = time if capacity else math.inf
        links.append(Link(a, b, assume.drivers(capacity), time, bus_time, id=number, lanes=lanes))
        if assume.walking:
            walks.append(row.number("length") * length * assume.pace(assume.walking_speed_kmh))
    if len(links) < declared:
        raise InputError(f"{path} declares {declared:,} links but lists {len(links):,}; is it cut off?")
    if len(links) > declared:
        warn(f"{path} declares {declared:,} links but lists {len(links):,}; the list is used")
    if assume.walking:
        _on_foot(links, walks, assume.walkers(assume.classes["other"]))
    first = meta.count("FIRST THRU NODE", 1)
    zones = frozenset(end for x in links for end in (x.tail, x.head) if int(end) < first)
    how = (
        f"all {len(links):,} roads have the default width for walkers"
        if assume.walking
        else (f"capacities are vehicles an hour, with {assume.people_per_vehicle:g} people in each")
    )
    reading.notes.append(
        f"Assumed: {how}; one unit of time is {seconds:g} seconds, and a step {assume.step_seconds:g}."
    )
    network = RoadMap(links, "tntp", zones=zones)
    nodes = path.with_name(re.sub(r"(?i)_net(?=\.)", "_node", path.name))
    if nodes != path and nodes.is_file():
        rows = _rows(nodes, re.sub(r"(?i)\A\s*node", "~", read_text(nodes)), ("node", "x", "y"))
        network.positions = {str(r.count("node")): (r.coordinate("x"), r.coordinate("y")) for r in rows}
        # The format does not say what X and Y are. Degrees span little, and are far from the origin.
        points = list(network.positions.values())
        network.geographic = all(
            on_earth(p) and math.dist(p, points[0]) < 3 < math.hypot(*p) - 7 for p in points
        )
    return network


def _unit(header: str, column: str, units: dict[str, float] | dict[str, int]) -> float:
    stated = re.search(rf"(?:{column}) *\( *([a-z]+)", header)
    return next((size for unit, size in units.items() if stated and stated[1].startswith(unit)), 0)


def _rows(path: Path, text: str, columns: tuple[str, ...]) -> Iterator[Row]:
    if text.count("\n") > limits.ROADS + 1000:
        raise InputError(f"{path}: the limit is {limits.ROADS:,} roads")
    width = 0
    for number, line in enumerate(text.split("\n"), 1):
        if (cells := line.partition("~")[0].replace(";", " ").split()) and not cells[0].startswith("<"):
            row = Row(f"{path}, line {number}", dict(zip(columns, cells, strict=False)))
            if len(cells) < (width := width or max(len(cells), len(columns))) and ";" not in line:
                raise row.error(f"expected {width} numbers, and found {len(cells)}; is the file cut off?")
            yield row


def _on_foot(links: list[Link], times: list[float], capacity: float) -> None:
    """Give every link a walker's time and capacity, and an opposite if it has none."""
    count = Counter((x.tail, x.head) for x in links)
    for x, time in zip(list(links), times, strict=True):
        x.capacity, x.time, x.reversible, x.lanes = capacity, time, False, 1
        if count[x.head, x.tail] < count[x.tail, x.head]:
            count[x.head, x.tail] += 1
            links.append(Link(x.head, x.tail, capacity, time, math.inf, False, id=len(links) + 1, lanes=1))
