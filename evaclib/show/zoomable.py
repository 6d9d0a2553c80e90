"""The layer of features as the data of the report's map, which `web/map.js` draws with Leaflet."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from evaclib.io.features import Feature, Layer
from evaclib.io.wording import deadline, people, when
from evaclib.show import scene, streets, style
from evaclib.show.atlas import Atlas, atlas_of

_STREETS = 25_000  # in the background; past that, the narrowest are left out


def zoomable(layer: Layer) -> dict[str, Any]:
    """The streets, the places with what comes and goes, and the ways of people and buses with their times."""
    scenario, plan, itinerary, atlas = layer.scenario, layer.plan, layer.itinerary, atlas_of(layer)
    places, colours = list(_places(layer, atlas)), streets.colours(scenario)

    def drawn(feature: Feature, text: str, **more: Any) -> dict[str, Any]:
        return {"line": _points(atlas.flat(feature.coordinates)), "text": text, **more}

    routes = []
    for route in (route for route in layer.routes if route.coordinates):
        j, walk = route.subject, scenario.mixed and route.subject.mode == "walk"
        text = f"{j.source}, route {j.number}: {people(scenario, j.people)}{' on foot' * walk} to {j.end[1]}"
        look = {"colour": colours.get(j.source, style.BLUE), "people": j.people, "walk": walk}
        routes.append(drawn(route, text, **look, runs=[(r.first, r.last, r.time) for r in j.routes]))
    ways = [way for way in layer.bus_legs if way.coordinates]
    number = {way.subject[0].way: k for k, way in enumerate(ways)}
    buses = [
        [(round(x.leave, 3), round(x.reach, 3), number[x.way], x.loaded) for x in drives if x.way in number]
        for _, drives in itinerary.tours
    ]
    roads = [road for road in layer.roads if road.coordinates]
    in_use = [road.subject for road in roads if road.about["people"] or road.about["bus_drives"]]
    closing = [road for road in roads if road.about["closes"] is not None]
    corridors = [x for x in layer.corridors if x.coordinates]
    left = [x for x in layer.left if x.coordinates]

    lines = [atlas.flat(x.coordinates) for x in layer.routes + ways + left]
    spots = np.vstack([*lines, *(atlas.places[x["table"], x["name"]] for x in places)] or [(0, 0)])
    low, high = spots.min(axis=0) - 50, spots.max(axis=0) + 50
    reach = max(2_000, *(high - low))
    used = {frozenset((road.tail, road.head)) for road in in_use}
    others = [x for x in atlas.near(low - reach, high + reach, _STREETS) if {x.tail, x.head} not in used]
    ends = [plan.clearance_time, plan.collection_time, *(time for time, _ in layer.chart.hazard)]
    return {
        "streets": [(road.name, _points(atlas.line(road))) for road in in_use + others],
        "used": len(in_use),  # so many of the streets, which come first
        "zone": [list(map(_points, polygon)) for polygon in atlas.zone],
        "hazard": [
            (x.about["at"], [_points(atlas.flat(ring)) for ring in x.coordinates]) for x in layer.hazard
        ],
        "places": places,
        "routes": routes,
        "ways": [drawn(way, f"Buses: {way.about['name']}", colour=style.GREEN) for way in ways],
        "buses": buses,
        "corridors": [
            drawn(x, "Corridor {number}: {name}".format(**x.about), number=x.subject.number)
            for x in corridors
        ],
        "closed": [
            drawn(x, f"{x.subject.name}\nClosed from {when(scenario, x.subject.closes)}") for x in closing
        ],
        "left": [
            drawn(x, x.about["place"], people=round(x.about["people"], 2), share=round(x.about["share"], 2))
            for x in left
        ],
        "bounds": _points([low, high]),
        "end": max(filter(math.isfinite, ends)),
        "step": layer.chart.step_seconds,
        "metres": bool(layer.directions.at),
        "credit": layer.chart.credit,
    }


def _places(layer: Layer, atlas: Atlas) -> Iterator[dict[str, Any]]:
    scenario, itinerary, colours = layer.scenario, layer.itinerary, streets.colours(layer.scenario)
    tags, captions = style.tags(scenario), scene.captions(scenario, layer.plan, None)
    for key in (key for key in atlas.places if key in itinerary.used or not itinerary.used):
        table, name = key
        leaving = [(first, last, -rate) for first, last, rate in itinerary.leaving[key]]
        place: dict[str, Any] = {"tag": tags[key], "table": table, "name": name, "caption": captions[key]}
        place |= {"point": _points(atlas.places[key]), "start": 0, "moves": itinerary.arriving[key] + leaving}
        if table == "sources":
            place |= {"start": layer.places[key].subject.evacuees, "colour": colours.get(name)}
            if name in layer.latest:
                place["note"] = f"Latest safe departure: {deadline(scenario, layer.latest[name])}"
        yield place


def _points(flat: Any) -> Any:
    return np.round(flat)[..., ::-1].astype(int).tolist()
