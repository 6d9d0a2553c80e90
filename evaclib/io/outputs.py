"""A plan as tables for a spreadsheet, and as a layer for a GIS."""

import os
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict
from importlib import import_module
from pathlib import Path
from typing import Any

from evaclib.io.directions import Directions
from evaclib.io.ways import Ways
from evaclib.io.wording import sheltered_at, when
from evaclib.results import Plan
from evaclib.scenario import Scenario

Table = tuple[list[str], list[list[Any]]]  # a header and rows


def write_outputs(scenario: Scenario, plan: Plan, folder: str | os.PathLike[str]) -> list[Path]:
    """Write a plan's files, as `evaclib.study.publishing.write_outputs` does; return their paths."""
    paths: list[Path] = import_module("evaclib.study.publishing").write_outputs(scenario, plan, folder)
    return paths


def timetable(scenario: Scenario, plan: Plan) -> Table:
    """Every trip, bus by bus. Times are in steps and, where a step has a length, also by the clock."""
    header = ["bus", "depot", "trip", "pickup", "depart", "shelter", "arrive", "people"]
    rows = [
        [b, bus.depot, k, trip.pickup, trip.depart, trip.shelter, trip.arrive, trip.people]
        + _clocks(scenario, trip.depart, trip.arrive)
        + [Ways.of(scenario).vehicle(bus).name] * bool(scenario.fleet)
        for b, bus in enumerate(plan.buses, 1)
        for k, trip in enumerate(bus.trips, 1)
    ]
    header += ["depart_clock", "arrive_clock"] * bool(scenario.map)
    return header + ["kind"] * bool(scenario.fleet), rows


def routes(scenario: Scenario, plan: Plan) -> Table:
    """Who leaves each source when, and by which streets. Step 1 runs from time 0 to time 1."""
    header = ["source", "route", "pickup", "shelter", "people", "first", "last", "rate", "time"]
    header += ["leave_from_clock", "leave_until_clock", "last_arrival_clock"] * bool(scenario.map)
    directions, rows = Directions(scenario), []
    for j in directions.ways.journeys(plan.flow):
        ends = [j.end, ""] if j.table == "pickups" else ["", j.end]
        rows += [
            [j.source, j.number, *ends, r.people, r.first, r.last, r.rate, r.time]
            + _clocks(scenario, max(0, r.first - 1), r.last, r.last + r.time)
            + [directions.streets(j.legs), " > ".join(r.path)]
            for r in j.routes
        ]
    return [*header, "streets", "junctions"], rows


def reversals(scenario: Scenario, plan: Plan) -> Table:
    """The roads that give lanes to the opposite direction, and how many people a step those carry."""
    directions, rows = Directions(scenario), []
    header = ["road", "street", "from", "to", "capacity_reversed", "capacity"]
    if directions.at:
        header += ["from_longitude", "from_latitude", "to_longitude", "to_latitude"]
    if whole := any(lanes.lanes for lanes in plan.reversed):
        header += ["lanes_reversed", "lanes", "from_corner", "to_corner", "new_direction"]
    for x in plan.reversed:
        road, ends = directions.ways.roads[str(x.road)], (x.tail, x.head)
        row: list[Any] = [x.road, road.name, *ends, x.capacity, road.capacity]
        row += [value for end in ends if directions.at for value in directions.at.get(end, ("", ""))]
        if whole:
            corners = [directions.corner(end, [road.name]) for end in ends]
            row += [x.lanes, road.lanes, *corners, directions.heading(x.head, x.tail)]
        rows.append(row)
    return header, rows


def _clocks(scenario: Scenario, *times: float) -> list[str]:
    return [when(scenario, time) for time in times if scenario.map]


def layer(scenario: Scenario, plan: Plan) -> dict[str, Any]:
    """The plan as GeoJSON (RFC 7946). Without longitudes and latitudes, its features have no geometry."""
    located, features = scenario.map and scenario.map.geographic, []
    for kind, shape, coordinates, properties in _features(scenario, plan):
        geometry = {"type": shape, "coordinates": coordinates} if located and coordinates else None
        features.append({"type": "Feature", "geometry": geometry, "properties": {"kind": kind, **properties}})
    credit = {"attribution": scenario.map.credit} if scenario.map and scenario.map.credit else {}
    return {"type": "FeatureCollection", **credit, "features": features}


def _features(scenario: Scenario, plan: Plan) -> Iterator[tuple[str, str, Any, dict[str, Any]]]:
    """The danger zone, the roads used, reversed or closing, the routes, the drives and the places."""
    ways, at = Ways.of(scenario), scenario.positions
    for polygon in ways.zone:
        yield "danger_zone", "Polygon", polygon, {}
    journeys, people = ways.journeys(plan.flow), Counter[Any]()
    for journey in journeys:  # by the road that a route names, with any lanes turned to join it
        people.update({leg.road.id: journey.people for leg in journey.legs})
    turned = {str(lanes.road): lanes for lanes in plan.reversed}
    for road in scenario.roads:
        if (x := turned.get(str(road.id))) or people[road.id] or road.closes is not None:
            about = {"road": str(road.id), "name": road.name, "capacity": road.capacity, "lanes": road.lanes}
            about |= {"capacity_reversed": x.capacity if x else 0, "lanes_reversed": x.lanes if x else 0}
            about |= {"people": people[road.id], "closes": road.closes}
            yield "road", "LineString", ways.shape(road), about
    for j in journeys:
        about = {"name": f"{j.source} to {j.end}", "source": j.source, "route": j.number, "people": j.people}
        yield "route", "LineString", ways.line(j.legs), about
    drives, carried = Counter[Any](), Counter[Any]()
    for drive in (drive for bus in plan.buses for drive in ways.drives(plan, bus)):
        drives[drive.way] += 1
        carried[drive.way] += drive.people * drive.loaded
    where = {(t, p.name): at.get(p.name) or at.get(p.at) for t, rows in scenario.places.items() for p in rows}
    for (a, b, legs), count in drives.items():
        ends = [where.get(a), where.get(b)]
        about = {"name": f"{a[1]} to {b[1]}", "people": carried[a, b, legs], "trips": count}
        kind = "bus_leg" if b[0] == "shelters" else "empty_bus_leg"
        yield kind, "LineString", ways.line(legs) or ends * all(ends), about
    served = {"pickups": Counter[str](), "shelters": sheltered_at(plan)}
    for trip in plan.trips:
        served["pickups"][trip.pickup] += trip.people
    for table, places in scenario.places.items():
        for place in places:
            about = asdict(place) | ({"people": served[table][place.name]} if table in served else {})
            if plan.left and table in ("sources", "pickups"):
                about["left"] = sum(left.people for left in plan.left if left.place == place.name)
            if table == "depots":
                about["buses"] = sum(row.buses for row in ways.vehicles if row.depot == place.name)
            yield table[:-1], "Point", where[table, place.name], about
