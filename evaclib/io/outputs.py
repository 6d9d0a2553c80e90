"""A plan as files that people can act on: timetables, lanes to reverse, a GIS layer and a report."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from importlib import import_module
from pathlib import Path
from typing import Any

from evaclib.results import Plan
from evaclib.scenario import Point, Scenario

Table = tuple[list[str], list[list[Any]]]  # a header and rows


def write_outputs(scenario: Scenario, plan: Plan, folder: str | os.PathLike[str]) -> list[Path]:
    """Write a plan's files, as `evaclib.study.publishing.write_outputs` does; return their paths."""
    paths: list[Path] = import_module("evaclib.study.publishing").write_outputs(scenario, plan, folder)
    return paths


def clock(steps: float, step_seconds: float) -> str:
    """A time since the start, as hours:minutes:seconds."""
    minutes, seconds = divmod(round(steps * step_seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def timetable(scenario: Scenario, plan: Plan) -> Table:
    """Every trip, bus by bus. Times are in steps and, where a step has a length, also by the clock."""
    header = ["bus", "depot", "trip", "pickup", "depart", "shelter", "arrive", "people"]
    rows = [
        [b, bus.depot, k, trip.pickup, trip.depart, trip.shelter, trip.arrive, trip.people]
        + ([clock(t, scenario.map.step_seconds) for t in (trip.depart, trip.arrive)] if scenario.map else [])
        for b, bus in enumerate(plan.buses, 1)
        for k, trip in enumerate(bus.trips, 1)
    ]
    return header + ["depart_clock", "arrive_clock"] * bool(scenario.map), rows


def reversals(scenario: Scenario, plan: Plan) -> Table:
    """The roads that give lanes to the opposite direction, and how many people a step those carry."""
    roads = {str(road.id): road for road in scenario.roads}
    header = ["road", "street", "from", "to", "capacity_reversed", "capacity"]
    rows: list[list[Any]] = [
        [x.road, roads[str(x.road)].name, x.tail, x.head, x.capacity, roads[str(x.road)].capacity]
        for x in plan.reversed
    ]
    if scenario.map and scenario.map.geographic:
        header += ["from_longitude", "from_latitude", "to_longitude", "to_latitude"]
        for row in rows:
            row += [value for end in row[2:4] for value in scenario.positions.get(end, ("", ""))]
    return header, rows


def layer(scenario: Scenario, plan: Plan) -> dict[str, Any]:
    """The plan as GeoJSON. Without longitudes and latitudes, it has no geometry."""
    return {"type": "FeatureCollection", **_credit(scenario), "features": list(_features(scenario, plan))}


def _credit(scenario: Scenario) -> dict[str, str]:
    return {"attribution": scenario.map.credit} if scenario.map and scenario.map.credit else {}


def _features(scenario: Scenario, plan: Plan) -> Iterator[dict[str, Any]]:
    """The danger zone, the roads used or reversed, the buses' legs as straight lines, and the places."""
    drawing = scenario.map
    at = scenario.positions if drawing and drawing.geographic else {}

    def feature(kind: str, shape: str, points: Sequence[Point | None], **properties: Any) -> dict[str, Any]:
        coordinates = {"Point": points[0], "LineString": points, "Polygon": [points]}[shape]
        geometry = {"type": shape, "coordinates": coordinates} if at and all(points) else None
        return {"type": "Feature", "geometry": geometry, "properties": {"kind": kind, **properties}}

    if drawing and (ring := list(drawing.danger_zone)):
        yield feature("danger_zone", "Polygon", ring + ring[:1] * (ring[0] != ring[-1]))
    people: Counter[str] = Counter()  # by the road that a route names, with any lanes turned to join it
    for route in plan.routes:
        people.update(dict.fromkeys(map(str, route.roads), route.people))
    turned = {str(x.road): x.capacity for x in plan.reversed}
    for road in scenario.roads:
        key = str(road.id)
        if people[key] or key in turned:
            line = (drawing and drawing.shapes.get(road.id)) or (at.get(road.tail), at.get(road.head))
            yield feature(
                "road", "LineString", line, road=key, name=road.name, capacity=road.capacity,
                capacity_reversed=turned.get(key, 0), people=people[key],
            )  # fmt: skip
    carried: Counter[tuple[str, str]] = Counter()
    served: Counter[tuple[str, str]] = Counter()
    for trip in plan.trips:
        carried[trip.pickup, trip.shelter] += trip.people
        served.update({("pickups", trip.pickup): trip.people, ("shelters", trip.shelter): trip.people})
    where = {
        (t, p.name): at.get(p.name) or at.get(p.at) for t, places in scenario.places.items() for p in places
    }
    for (a, b), count in carried.items():
        yield feature(
            "bus_leg",
            "LineString",
            (where["pickups", a], where["shelters", b]),
            name=f"{a} to {b}",
            people=count,
        )
    for table, places in scenario.places.items():
        for place in places:
            counts = {"people": served[table, place.name]} if table in ("pickups", "shelters") else {}
            yield feature(table[:-1], "Point", [where[table, place.name]], **asdict(place), **counts)
