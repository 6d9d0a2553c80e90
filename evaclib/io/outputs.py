"""A plan as tables for a spreadsheet, and as a layer for a GIS."""

import os
from importlib import import_module
from pathlib import Path
from typing import Any

from evaclib.io.features import Layer
from evaclib.io.wording import when
from evaclib.itinerary import Itinerary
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
    header += ["depart_clock", "arrive_clock"] if scenario.map else []
    header += ["kind"] if scenario.fleet else []
    tours, rows = Itinerary.of(scenario, plan).tours, []
    for b, bus in enumerate(plan.buses, 1):
        for k, trip in enumerate(bus.trips, 1):
            row = [b, bus.depot, k, trip.pickup, trip.depart, trip.shelter, trip.arrive, trip.people]
            row += _clocks(scenario, trip.depart, trip.arrive)
            rows.append([*row, tours[b - 1].vehicle.name] if scenario.fleet else row)
    return header, rows


def routes(scenario: Scenario, plan: Plan) -> Table:
    """Who leaves each source when, and by which streets. Step 1 runs from time 0 to time 1."""
    header = ["source", "route", "pickup", "shelter", "people", "first", "last", "rate", "time"]
    header += ["leave_from_clock", "leave_until_clock", "last_arrival_clock"] if scenario.map else []
    directions, rows = Layer.of(scenario, plan).directions, []
    for journey in Itinerary.of(scenario, plan).journeys:
        (table, end), streets = journey.end, directions.streets(journey.legs)
        way = [journey.source, journey.number, *([end, ""] if table == "pickups" else ["", end])]
        for r in journey.routes:
            clocks = _clocks(scenario, max(0, r.first - 1), r.last, r.last + r.time)
            rows.append(
                [*way, r.people, r.first, r.last, r.rate, r.time, *clocks, streets, " > ".join(r.path)]
            )
    return [*header, "streets", "junctions"], rows


def reversals(scenario: Scenario, plan: Plan) -> Table:
    """The roads that give lanes to the opposite direction, and how many people a step those carry."""
    directions, rows = Layer.of(scenario, plan).directions, []
    whole_lanes = any(lanes.lanes for lanes in plan.reversed)
    header = ["road", "street", "from", "to", "capacity_reversed", "capacity"]
    header += ["from_longitude", "from_latitude", "to_longitude", "to_latitude"] if directions.at else []
    header += ["lanes_reversed", "lanes", "from_corner", "to_corner", "new_direction"] if whole_lanes else []
    for x in plan.reversed:
        road, ends = scenario.roads_by_id[str(x.road)], (x.tail, x.head)
        row: list[Any] = [x.road, road.name, *ends, x.capacity, road.capacity]
        if directions.at:
            row += [value for end in ends for value in directions.at.get(end, ("", ""))]
        if whole_lanes:
            corners = [directions.near(end, (road.name,)) for end in ends]
            row += [x.lanes, road.lanes, *corners, directions.heading(x.head, x.tail)]
        rows.append(row)
    return header, rows


def _clocks(scenario: Scenario, *times: float) -> list[str]:
    return [when(scenario, time) for time in times if scenario.map]


def layer(scenario: Scenario, plan: Plan) -> dict[str, Any]:
    """The plan as GeoJSON (RFC 7946)."""
    return Layer.of(scenario, plan).geojson()
