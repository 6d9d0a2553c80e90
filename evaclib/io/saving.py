"""A scenario as a self-contained file, or as a NetworkX graph."""

import json
import math
import os
from dataclasses import MISSING, fields, replace
from numbers import Integral
from pathlib import Path
from typing import Any

import yaml

from evaclib import limits
from evaclib.errors import InputError
from evaclib.io.files import damaged, write_files
from evaclib.io.maps.links import road_id
from evaclib.io.maps.sides import SIDES
from evaclib.io.tables.cells import Row, keyed, shown
from evaclib.quantities import plain
from evaclib.scenario import Map, Point, Polygon, Road, Scenario


def to_json(data: Any, indent: int | None = None) -> str:
    """JSON text, with NumPy's numbers and fractions as ordinary numbers."""
    return json.dumps(
        data,
        ensure_ascii=False,
        indent=indent,
        default=lambda x: int(x) if isinstance(x, Integral) else float(x),
    )


def _changed(item: Any) -> dict[str, Any]:
    """The fields of a dataclass that differ from their defaults."""
    values = {f.name: (getattr(item, f.name), f.default) for f in fields(item)}
    return {key: value for key, (value, default) in values.items() if default is MISSING or value != default}


def _road(road: Road) -> dict[str, Any]:
    """What a file says of a road, but for its id and ends."""
    cells = {k: v for k, v in _changed(road).items() if k not in ("id", "tail", "head")}
    return cells | ({"bus_time": "closed"} if road.bus_time == math.inf else {})


def scenario_to_dict(scenario: Scenario) -> dict[str, Any]:
    """The scenario in the layout of its file, with every table inline and defaults left out."""
    data = {"format": 1, "name": scenario.name} | _changed(scenario)
    on_the_map = _changed(scenario.map).keys() if scenario.map else set()
    if scenario.features or on_the_map & {"danger_parts", "people_per_vehicle"}:
        data["format"] = 2
    if scenario.needs_format_3:
        data["format"] = 3
    for table in (*scenario.places, "fleet", "departures", "junctions"):
        if rows := getattr(scenario, table):
            counted = table == ("fleet" if scenario.fleet else "depots")
            data[table] = [_changed(row) | ({"buses": row.buses} if counted else {}) for row in rows]
    if scenario.banned_turns:
        data["banned_turns"] = [
            {"from": turn.from_road, "to": turn.to_road} | ({"travel": turn.travel} if turn.travel else {})
            for turn in scenario.banned_turns
        ]
    if scenario.roads:
        data["roads"] = [
            {"from": road.tail, "to": road.head} | ({} if road.id == row else {"id": road.id}) | _road(road)
            for row, road in enumerate(scenario.roads, 1)
        ]
    if scenario.bus_times is not None:
        times = scenario.bus_times.items()
        data["bus_times"] = [
            {"from": a, "to": b, "time": "closed" if t == math.inf else t} for (a, b), t in times
        ]
    if scenario.zones:
        data["zones"] = sorted(scenario.zones)
    if scenario.map is not None:
        true = {x.id: scenario.true_time(x) for x in scenario.roads if x.id in scenario.map.unrounded_times}
        kept = _changed(replace(scenario.map, earlier=None, unrounded_times=true, whole_times={}))
        data["map"] = {key: value for key, value in kept.items() if value != {}}
    if not scenario.positions:
        del data["positions"]
    return dict(json.loads(to_json(data)))


def save(scenario: Scenario, path: str | os.PathLike[str]) -> None:
    """Write a scenario as one YAML or JSON file, by the ending of `path`; `load` makes an equal one.

    A map is saved as its finished roads, so the file needs neither the map nor the map libraries.
    An id such as "7" comes back as the number, and names lose any spaces at their ends.

    >>> import tempfile, evaclib as ev
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(ev.load("example3"), path := f"{folder}/copy.yaml")
    ...     ev.load(path) == ev.load("example3")
    True
    """
    path, data = Path(path), scenario_to_dict(scenario)
    if path.suffix.lower() == ".json":
        text = to_json(data) + "\n"
    elif path.suffix.lower() in (".yaml", ".yml"):
        dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
        text = yaml.dump(
            data, Dumper=dumper, sort_keys=False, allow_unicode=True, default_flow_style=None, width=110
        )
    else:
        raise InputError(f"{path}: a scenario is saved as .yaml or .json")
    if len(text.encode(errors="replace")) > limits.MAP_BYTES or text.count("\n") > limits.YAML_LINES:
        raise InputError(f"{path}: this scenario would be too large to open again; .json is the smaller form")
    write_files(path.parent, {path.name: text})


def to_networkx(scenario: Scenario) -> Any:
    """The roads as a `networkx.MultiDiGraph`, from which `from_networkx` makes an equal scenario.

    Edges have `capacity`, `time`, `reversible`, `name`, `id` (also their key) and `row`, and any other
    column that the road uses. Nodes have `pos` if it is known. The rest is in `graph.graph["scenario"]`.

    >>> import evaclib as ev
    >>> to_networkx(ev.load("example3")).number_of_edges()
    10
    """
    import networkx as nx

    rest = {key: value for key, value in scenario_to_dict(scenario).items() if key != "roads"}
    graph = nx.MultiDiGraph(name=scenario.name, scenario=rest)
    for row, r in enumerate(scenario.roads, 1):
        data = {"capacity": r.capacity, "time": r.time, "reversible": r.reversible, "name": r.name}
        graph.add_edge(r.tail, r.head, r.id, id=r.id, row=row, **data | _road(r))
    nx.set_node_attributes(graph, dict(scenario.positions), "pos")
    return graph


def point(value: Any) -> Point:
    """An [x, y] pair. Anything else raises a `ValueError`."""
    if not isinstance(value, list | tuple) or len(value) != 2 or not math.isfinite(sum(map(float, value))):
        raise ValueError(f"{shown(value)} is not [x, y]")
    return float(value[0]), float(value[1])


def _polygons(value: Any) -> tuple[Polygon, ...]:
    return tuple(tuple(tuple(map(point, ring)) for ring in part) for part in value)


def saved_map(value: Any) -> Map:
    """The `map` key, as `save` writes it."""
    row = keyed("map", value, [column.name for column in fields(Map) if column.compare])
    with damaged("map", "what evaclib.save writes"):
        unrounded = Row("map, unrounded_times", value.get("unrounded_times", {}))
        return Map(
            row.text("travel", "drive"),
            row.positive("step_seconds", 60),
            row.flag("geographic", True),
            {road_id(str(key)): tuple(map(point, shape)) for key, shape in value.get("shapes", {}).items()},
            {road_id(str(key)): unrounded.number(key) for key in unrounded.cells},
            tuple(map(point, value.get("danger_zone", ()))),
            row.text("credit", ""),
            _polygons(value.get("danger_parts", ())),
            row.positive("people_per_vehicle", 2),
            drive_on=row.choice("drive_on", SIDES, "right"),
            roundabouts=tuple(road_id(str(key)) for key in value.get("roundabouts", ())),
            single_lane=tuple(road_id(str(key)) for key in value.get("single_lane", ())),
            hazard=tuple((plain(float(time)), _polygons(parts)) for time, parts in value.get("hazard", ())),
            origins={
                str(name): tuple((float(x), float(y), plain(float(people))) for x, y, people in points)
                for name, points in value.get("origins", {}).items()
            },
        )
