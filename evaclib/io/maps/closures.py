"""`closures`: streets and areas that close, as `closes` on the roads that they touch."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from evaclib.io.layers import read_layer
from evaclib.io.maps.areas import read_area, touched
from evaclib.io.tables.cells import Row, keyed, listed, suggestion
from evaclib.io.tables.reading import Reading, is_layer
from evaclib.io.tables.sheets import is_table
from evaclib.scenario import Map, Point, Road


def close_roads(
    value: Any, roads: Sequence[Road], positions: Mapping[str, Point], real: Map | None, reading: Reading
) -> list[Road]:
    """The roads, each closing at the earliest closure that touches it."""
    roads = list(roads)
    lines: list[Sequence[Point]] = []
    idle = []
    for row in _rows(value, reading):
        at = 0 if row.blank("at") else row.time("at", reading.step_seconds)
        cells = {key: cell for key, cell in row.cells.items() if key != "at" and not row.blank(key)}
        if "street" in cells:
            hit = _named(keyed(row.where, cells, ["street"]), roads)
        elif not cells:
            raise row.error("it names no street and no area")
        elif real is None or not real.geographic:
            raise row.error("these roads have no longitudes and latitudes; name a street, or use closes")
        else:
            ends = ([positions[end] for end in (r.tail, r.head) if end in positions] for r in roads)
            lines = lines or [real.shapes.get(road.id, line) for road, line in zip(roads, ends, strict=True)]
            area = read_area(row.where, cells, reading)
            area.check_near(row.where, list(positions.values()))
            if not (hit := touched(area, lines)):
                idle.append(row.where)
        for k in hit:
            before = roads[k].closes
            roads[k] = replace(roads[k], closes=at if before is None else min(at, before))
    if idle:
        reading.tell(f"These touch no road, and so close nothing: {listed(idle, 5, '; ')}.")
    return roads


def _rows(value: Any, reading: Reading) -> list[Row]:
    if is_table(value):
        return reading.rows("closures", value)
    rows = []
    for k, item in enumerate(value if isinstance(value, list | tuple) else [value], 1):
        key = "polygon" if isinstance(item, list | tuple) else "file"  # or a GeoDataFrame
        row = Row(f"closures, row {k}", item if isinstance(item, Mapping) else {key: item})
        rows += _timed_features(row, reading) or [row]
    return rows


def _timed_features(row: Row, reading: Reading) -> list[Row]:
    """A closure for each feature of a layer that has a field `at`, as does a flood's forecast."""
    if "at" in row.cells or not (is_layer(row.cells) or "type" in row.cells):
        return []
    features, _ = read_layer(*reading.source(row.where, row.cells, ("layer", "crs", "encoding")), "closures")
    times = [{key.lower(): value for key, value in fields.items()}.get("at") for fields, _ in features]
    return [
        Row(f"{row.where}, feature {k}", {"type": kind, "coordinates": xy, "at": at})
        for k, (at, (_, shapes)) in enumerate(zip(times, features, strict=True), 1)
        for kind, xy in (shapes if any(times) else ())
    ]


def _named(row: Row, roads: Sequence[Road]) -> list[int]:
    """The roads that run along a street. A merged road has its streets' names, joined by slashes."""
    street = row.text("street")
    wanted = f" / {street.casefold()} / "
    hit = [k for k, road in enumerate(roads) if wanted in f" / {road.name.casefold()} / "]
    if not hit:
        names = sorted({name for road in roads if road.name for name in road.name.split(" / ")})
        hint = suggestion(street, names) if names else "these roads have no names"
        raise row.error(f"no street is called {street}; {hint}")
    return hit
