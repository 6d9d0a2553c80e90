"""The data of the report's map, which `web/map.js` draws with Leaflet."""

import math
from collections.abc import Iterable
from itertools import chain
from typing import Any

import numpy as np

from evaclib.io.directions import Directions
from evaclib.io.ways import Leg
from evaclib.io.wording import people, used, when
from evaclib.results import Arrivals, Plan
from evaclib.scenario import Map, Road
from evaclib.show import scene, style
from evaclib.show.atlas import Atlas

_STREETS = 25_000  # in the background; past that, the narrowest are left out


def zoomable(directions: Directions, plan: Plan) -> dict[str, Any]:
    """The streets, the places with what comes and goes, and the ways of people and buses with their times."""
    scenario, ways, atlas = directions.scenario, directions.ways, Atlas(directions)
    tags, captions, real = style.tags(scenario), scene.captions(scenario, plan, None), scenario.map or Map()

    def points(flat: Any) -> Any:
        return np.round(flat)[..., ::-1].astype(int).tolist()

    def drawn(legs: Iterable[Leg], text: str, colour: str, **more: Any) -> dict[str, Any]:
        return {"line": points(atlas.flat(ways.line(legs))), "text": text, "colour": colour, **more}

    places: dict[tuple[str, str], Any] = {
        place: {"tag": tag, "table": place[0], "name": place[1], "start": 0, "spells": [], "trips": []}
        for place, tag in tags.items()
    }
    for k, source in enumerate(scenario.sources):
        places["sources", source.name] |= {"start": source.evacuees, "colour": style.colour(k)}
    for pickup in scenario.pickups:
        places["pickups", pickup.name]["spells"] += Arrivals.ready(scenario, pickup).runs
    routes, roads = [], set[Road]()
    for j in ways.journeys(plan.flow):
        if (start := places.get(("sources", j.source))) and (end := places.get((j.table, j.end))):
            start["spells"] += [(r.first, r.last, -r.rate) for r in j.routes]
            end["spells"] += [(r.first + r.time, r.last + r.time, r.rate) for r in j.routes]
            text = f"{j.source}, route {j.number}: {people(scenario, j.people)} to {j.end}"
            spells = [(r.first, r.last, r.time) for r in j.routes]
            routes.append(drawn(j.legs, text, start["colour"], people=j.people, spells=spells))
            roads.update(leg.road for leg in j.legs)
    driven: dict[Any, dict[str, Any]] = {}
    buses: list[list[Any]] = [[] for _ in plan.buses]
    for b, bus in enumerate(plan.buses):
        for d in (d for d in ways.drives(plan, bus) if d.way[0] in atlas.places and d.way[1] in atlas.places):
            if d.way not in driven:
                text = f"Buses: {d.start} to {d.end}"
                way = driven[d.way] = drawn(d.legs, text, style.GREEN, k=len(driven))
                way["line"] = way["line"] or [points(atlas.places[place]) for place in d.way[:2]]
                roads.update(leg.road for leg in d.legs)
            buses[b].append((round(d.leave, 3), round(d.reach, 3), driven[d.way]["k"], d.people * d.loaded))
            places[d.way[1]]["trips"].append((d.done, d.people if d.loaded else -d.people))
    stretches = chain.from_iterable(directions.corridors(plan.flow))
    turned = [drawn(x.legs, f"{x.street}: reverse {amount}", "#8A3C00") for x, amount in stretches]
    closed = [
        drawn(x.legs, f"{x.street}: closed from {when(scenario, x.legs[0].road.closes or 0)}", style.INK)
        for x in directions.closures()
    ]
    wanted = used(scenario, plan) & atlas.places.keys() or atlas.places.keys()
    shown = [
        places[p] | {"point": points(atlas.places[p]), "caption": captions[p]} for p in places if p in wanted
    ]
    spots = [place["point"] for place in shown] + [p for x in (*routes, *driven.values()) for p in x["line"]]
    low, high = np.min(spots or [(0, 0)], axis=0) - 50, np.max(spots or [(0, 0)], axis=0) + 50
    reach = max(2_000, *(high - low))
    streets = dict.fromkeys(sorted(roads, key=lambda road: str(road.id)), True)
    streets |= {r: r in roads for r in atlas.near(low[::-1] - reach, high[::-1] + reach, _STREETS)}
    return {
        "streets": [
            {"name": r.name, "used": int(use), "line": points(atlas.flat(ways.shape(r)))}
            for r, use in streets.items()
            if ways.shape(r)
        ],
        "zone": [list(map(points, polygon)) for polygon in atlas.zone],
        "places": shown,
        "routes": [route for route in routes if route["line"]],
        "ways": list(driven.values()),
        "buses": buses,
        "reversed": [way for way in turned if way["line"]],
        "closed": closed,
        "bounds": [low.tolist(), high.tolist()],
        "end": plan.clearance_time if math.isfinite(plan.clearance_time) else plan.collection_time,
        "step": real.step_seconds,
        "metres": bool(directions.at),
        "credit": real.credit,
    }
