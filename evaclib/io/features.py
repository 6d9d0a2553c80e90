"""One layer of map features. The GeoJSON, the picture, the zooming map and the orders' maps all draw it."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import asdict
from functools import cached_property, lru_cache
from itertools import chain, pairwise
from typing import Any, NamedTuple

from evaclib.io.control import Control
from evaclib.itinerary import Drive, Itinerary, Leg, PlaceKey, total
from evaclib.results import Flow, Plan
from evaclib.scenario import Map, Point, RoadId, Scenario


class Feature(NamedTuple):
    """A point, a line or a polygon, what a GIS is told `about` it, and the `subject` that it shows."""

    kind: str
    coordinates: Any  # empty or None if it has no position
    about: dict[str, Any]
    subject: Any = None
    legs: tuple[Leg, ...] = ()


class Layer:
    """The features of a scenario and its result, kind by kind."""

    @staticmethod
    def of(scenario: Scenario, result: Plan | Flow | None = None) -> Layer:
        """The layer of a result, made once for all the outputs about it."""
        return _last(Itinerary.of(scenario, result))

    def __init__(self, itinerary: Itinerary) -> None:
        self.itinerary, self.scenario, self.plan = itinerary, itinerary.scenario, itinerary.plan
        self.control = Control(itinerary)
        self.directions, self.chart = self.control.directions, self.scenario.map or Map()

    def geojson(self) -> dict[str, Any]:
        """All features, by RFC 7946. Without longitudes and latitudes they have no geometry."""
        shapes = {
            "Polygon": self.zone + self.hazard,
            "LineString": self.roads + self.routes + self.bus_legs + self.corridors,
            "Point": [*self.places.values(), *self.posts, *self.left],
        }
        features = []
        for shape, found in shapes.items():
            for kind, coordinates, about, *_ in found:
                on_earth, properties = self.directions.at and coordinates, {"kind": kind, **about}
                geometry = {"type": shape, "coordinates": coordinates} if on_earth else None
                features.append({"type": "Feature", "geometry": geometry, "properties": properties})
        credit = {"attribution": self.chart.credit} if self.chart.credit else {}
        return {"type": "FeatureCollection", **credit, "features": features}

    @cached_property
    def zone(self) -> list[Feature]:
        """Each part of the danger zone."""
        return [Feature("danger_zone", _rings(polygon), {}) for polygon in self.chart.danger_polygons]

    @cached_property
    def hazard(self) -> list[Feature]:
        """Each part of all that the hazard has reached, `at` each of some times."""
        frames = self.chart.hazard
        return [Feature("hazard", _rings(part), {"at": time}) for time, parts in frames for part in parts]

    @cached_property
    def roads(self) -> list[Feature]:
        """The roads that are used, reversed or closing. `people` are on the road that their route names."""
        senders = defaultdict[RoadId, Counter[str]](Counter)
        for route in self.routes:
            for leg in route.subject.legs:
                senders[leg.road.id][route.about["source"]] += route.about["people"]
        reversals = {str(lanes.road): lanes for lanes in self.plan.reversed}
        drives = Counter(leg.road.id for drive in self.itinerary.drives for leg in drive.legs)
        found = []
        for road in self.scenario.roads:
            lanes, people = reversals.get(str(road.id)), senders.get(road.id)
            if lanes or people or road.id in drives or road.closes is not None:
                about = {
                    "road": str(road.id),
                    "name": road.name,
                    "capacity": road.capacity,
                    "lanes": road.lanes,
                    "capacity_reversed": lanes.capacity if lanes else 0,
                    "lanes_reversed": lanes.lanes if lanes else 0,
                    "people": people.total() if people else 0,
                    "mostly_from": people.most_common(1)[0][0] if people else None,
                    "bus_drives": drives[road.id],
                    "closes": road.closes,
                    "travel": self.scenario.mode(road),
                }
                found.append(Feature("road", self.directions.shape(road), about, road))
        return found

    @cached_property
    def routes(self) -> list[Feature]:
        """Each journey of evacuees."""
        found = []
        for j in self.itinerary.journeys:
            about = {"name": f"{j.source} to {j.end[1]}", "source": j.source, "route": j.number}
            about |= {"people": j.people, "travel": j.mode}
            found.append(Feature("route", self.directions.line(j.legs), about, j, j.legs))
        return found

    @cached_property
    def bus_legs(self) -> list[Feature]:
        """Each way of the buses, with the drives along it. It is straight if the plan names no streets."""
        ways, found = defaultdict[object, list[Drive]](list), []
        for drive in self.itinerary.drives:
            ways[drive.way].append(drive)
        for drives in ways.values():
            first, people = drives[0], sum(drive.people for drive in drives if drive.loaded)
            ends = [self.places[end].coordinates for end in (first.start, first.end) if end in self.places]
            line = self.directions.line(first.legs) or (ends if len(ends) == 2 and all(ends) else [])
            about = {"name": f"{first.start[1]} to {first.end[1]}", "people": people, "trips": len(drives)}
            kind = "bus_leg" if first.loaded else "empty_bus_leg"
            found.append(Feature(kind, line, about, drives, first.legs))
        return found

    @cached_property
    def corridors(self) -> list[Feature]:
        """Each corridor of reversed lanes, in its new direction."""
        found = []
        for x in self.control.corridors:
            about = {"number": x.number, "name": x.name, "until": x.until}
            found.append(Feature("corridor", self.directions.line(x.legs), about, x, x.legs))
        return found

    @cached_property
    def posts(self) -> list[Feature]:
        """Each post of the police."""
        found = []
        for x in chain.from_iterable(self.control.districts):
            corner = self.directions.corner(x.junction)
            about = {"number": x.number, "name": corner, "from": x.start, "until": x.end}
            found.append(Feature("post", self.scenario.positions.get(x.junction), about, x))
        return found

    @cached_property
    def places(self) -> dict[PlaceKey, Feature]:
        """Each source, pickup, shelter and depot, by (table, name)."""
        scenario, itinerary, found = self.scenario, self.itinerary, {}
        served = {"pickups": itinerary.leaving, "shelters": itinerary.arriving}
        left = {x.place: x.people for x in self.plan.left}
        buses = Counter[str]()
        for row in scenario.vehicles:
            buses[row.depot] += row.buses
        for table, places in scenario.places.items():
            for place in places:
                key, about = (table, place.name), asdict(place)
                if table in served:
                    about["people"] = total(served[table][key])
                if self.plan.left and table in ("sources", "pickups"):
                    about["left"] = left.pop(place.name, 0)
                if table == "sources" and self.latest.get(place.name, math.inf) != math.inf:
                    about["latest_departure"] = self.latest[place.name]
                if table == "depots":
                    about["buses"] = buses[place.name]
                point = scenario.positions.get(place.name) or scenario.positions.get(place.at)
                found[key] = Feature(table[:-1], point, about, place)
        return found

    @cached_property
    def latest(self) -> dict[str, float | None]:
        """Under a plan, each source's latest safe departure, if anything closes; see `latest_departures`."""
        from evaclib.planning import latest_departures

        scenario = self.scenario
        things: tuple[Any, ...] = (*scenario.roads, *scenario.sources, *scenario.pickups, *scenario.shelters)
        closing = any(x.closes is not None for x in things) or any(road.hazard for road in scenario.roads)
        if closing and scenario.sources and self.itinerary.result is self.plan:
            return latest_departures(scenario, self.plan.settings.reversal is not False)
        return {}

    @cached_property
    def left(self) -> list[Feature]:
        """Who is left, at the points that they came from. A plan does not say which of a source's people
        stay, so each point has its `share` of them."""
        found = []
        for place in (place for place in self.places.values() if place.about.get("left")):
            name, left = place.about["name"], place.about["left"]
            origins = self.chart.origins.get(name) if place.kind == "source" else None
            everyone = max(left, place.about["evacuees"])
            points = [((x, y), people) for x, y, people in origins or ()] or [(place.coordinates, everyone)]
            weight = sum(people for _, people in points)
            for point, people in points:
                about = {"place": name, "people": left * people / weight, "share": left / everyone}
                found.append(Feature("left", point, about))
        return found


_last = lru_cache(maxsize=1)(Layer)


def _rings(polygon: Sequence[Sequence[Point]]) -> list[list[Point]]:
    """Closed rings: anticlockwise for the outline, and clockwise for holes."""
    rings = []
    for k, corners in enumerate(polygon):
        ring = [*corners, corners[0]] if corners[0] != corners[-1] else list(corners)
        clockwise = sum((b[0] - a[0]) * (b[1] + a[1]) for a, b in pairwise(ring)) > 0
        rings.append(ring if clockwise == (k > 0) else ring[::-1])
    return rings
