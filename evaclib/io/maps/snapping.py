"""Putting places on a map's junctions, and saying when that looks wrong."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import chain
from typing import Any

from evaclib.driving import bus_times
from evaclib.io.maps.assumptions import Assumptions
from evaclib.io.maps.links import RoadMap, from_nearest, metres
from evaclib.io.tables.cells import listed
from evaclib.io.tables.places import Entry
from evaclib.io.tables.reading import Reading
from evaclib.scenario import Point, Road, Scenario, Shelter, Source


def snap(
    entries: Sequence[Entry], network: RoadMap, buses: bool, assume: Assumptions, reading: Reading
) -> list[Entry]:
    """Give each place with coordinates the nearest junction that its users can both reach and leave.

    Those are evacuees at a source, `buses` (if they take these roads) at a shelter or depot, and both
    at a pickup or a shelter `by_road`. Any other place must name a junction.
    """
    import numpy as np
    from scipy.spatial import KDTree

    links, junctions, names = network.links, network.junctions, list(network.junctions)
    passable = ~network.among(network.zones)[network.ends].any(axis=1)
    points = chain.from_iterable([network.positions.get(name, (math.nan, math.nan)) for name in names])
    xy = np.fromiter(points, float).reshape(-1, 2)

    @cache
    def core(table: str) -> Any:
        if table == "pickups":
            return core("sources") & core("shelters") if buses else core("sources")
        used = [x.capacity > 0 if table == "sources" else x.bus_time < math.inf for x in links]
        prefer = core("shelters") if buses and table == "sources" else np.zeros(len(names), bool)
        return _core(network, passable & np.array(used, bool), prefer)

    @cache
    def index(table: str) -> tuple[Any, Any]:
        if table == "depots":
            return index("shelters")
        chosen = np.flatnonzero(core(table) & ~np.isnan(xy[:, 0]))
        return chosen, KDTree(_in_space(xy[chosen]))

    def nearest(table: str, point: Point) -> tuple[str, float]:
        chosen, tree = index(table)
        name = names[chosen[tree.query(_in_space(point))[1]]]
        return name, metres(point, network.positions[name])

    snapped, far = [], []
    for entry in entries:
        table, row, place, point = entry
        table = "pickups" if isinstance(place, Shelter) and place.by_road else table
        if table in ("shelters", "depots") and not buses:
            pass
        elif (
            point is None
            or place.junction is not None
            or (place.name in junctions and not network.geographic)
        ):
            if place.at not in junctions:
                located = "give its longitude and latitude, or a junction"
                fix = located if network.geographic else "name one that is"
                raise row.error(f"{place.at} is not a junction of the map; {fix}")
        elif not network.geographic:
            raise row.error("these roads have no longitudes and latitudes to snap to; name a junction")
        elif not len(index(table)[0]):
            raise row.error(f"the map has no connected streets that can serve {entry.table}")
        else:
            junction, away = nearest(table, point)
            swapped = away > assume.snap_warning_metres > nearest(table, point[::-1])[1]
            if away > assume.snap_limit_metres:
                swapped = nearest(table, point[::-1])[1] < assume.snap_limit_metres
                hint = "are longitude and latitude swapped?" if swapped else "is it on this map?"
                raise row.error(f"it is {away / 1000:,.1f} km from the nearest connected junction; {hint}")
            if away > assume.snap_warning_metres:
                far.append(f"{row.where}, {away:,.0f} m" + " (are longitude and latitude swapped?)" * swapped)
            entry = entry._replace(place=replace(place, junction=junction))
        snapped.append(entry)
    if far:
        reading.tell(
            f"Snapped to a far junction, with no time added for the way there: {listed(far, 40, '; ')}."
        )
    return snapped


def _in_space(points: Any) -> Any:
    import numpy as np

    x, y = np.radians(points).T
    return np.array([np.cos(x) * np.cos(y), np.sin(x) * np.cos(y), np.sin(y)]).T


def _core(network: RoadMap, used: Any, prefer: Any) -> Any:
    """Which junctions are in the largest set that all reach each other, or that has the most of `prefer`.

    On a map so small or so one-way that this is a mere corner, it is the largest connected part.
    """
    import numpy as np

    arcs = network.ends[used]
    present = np.bincount(arcs.ravel(), minlength=len(prefer)) > 0
    if not len(arcs):
        return present
    parts = []
    for connection in ("strong", "weak"):
        label = network.parts(used, connection)
        sizes = np.bincount(label, present & prefer if (present & prefer).any() else present)
        met = label[arcs.ravel()]  # of equal parts, the first in the file
        parts.append(label == met[sizes[met].argmax()])
    strong, weak = parts
    return strong if strong.sum() > max(1, weak.sum() / 5) else weak


def _one_street(roads: Sequence[Road], scenario: Scenario) -> bool:
    """Whether these are one road, or the two directions of one street."""
    if len(roads) != 2 or (roads[0].tail, roads[0].head) != (roads[1].head, roads[1].tail):
        return len(roads) == 1
    short, long = sorted(map(scenario.true_time, roads))
    return long <= 1.2 * short


def warn_of_dead_ends(
    scenario: Scenario, entries: Sequence[Entry], network: RoadMap, reading: Reading
) -> None:
    """Warn of a source snapped into a dead end whose queue lasts about as long as all else, or longer."""
    out: dict[str, list[Road]] = defaultdict(list)  # the roads at each junction, in either direction
    for road in scenario.roads:
        if road.capacity:
            out[road.tail].append(road)
            out[road.head].append(road)
    pickups = {pickup.at for pickup in scenario.pickups} | {z.at for z in scenario.shelters if z.by_road}
    way_out: dict[str, tuple[str, int]] = {}
    ends = [end for end, roads in out.items() if len(roads) <= 2]
    while ends:  # peel off the dead ends, from their tips inwards
        end = ends.pop()
        roads = [road for road in out[end] if road.tail not in way_out and road.head not in way_out]
        if end not in pickups and _one_street(roads, scenario):
            inner = roads[0].head if roads[0].tail == end else roads[0].tail
            way_out[end] = inner, sum(road.capacity for road in roads if road.tail == end or road.reversible)
            ends.append(inner)
    trapped = [(row, place) for _, row, place, point in entries if point and place.at in way_out]
    if not any(isinstance(place, Source) for _, place in trapped):
        return
    times = bus_times(scenario)
    drive = min(
        (times.get((y.name, z.name), math.inf) for y in scenario.pickups for z in scenario.shelters),
        default=0,
    )
    seats = sum(kind.buses * (kind.seats or 1) for kind in scenario.vehicles)
    rounds = scenario.evacuees / (seats or scenario.bus_capacity)
    reached = from_nearest(network, network.links, network.ends, {source.at for source in scenario.sources})
    way = reached[network.among(pickups)].min(initial=math.inf)
    rest = max(2, (2 * rounds - 1) * drive, way if way < math.inf else 0)
    for row, place in trapped:
        if isinstance(place, Source):
            at, narrowest = place.at, math.inf
            while at in way_out:
                at, capacity = way_out[at]
                narrowest = min(narrowest, max(1, capacity))
            if (steps := math.ceil(place.evacuees / narrowest)) > rest:
                reading.tell(
                    f"{row.where} was snapped to a dead end that lets out "
                    f"{narrowest:,} people a step. Its queue lasts {steps:,} steps, which may decide "
                    "the whole plan; move the source to a through street, or split it."
                )
