"""Putting places on a map's junctions, and saying when that looks wrong."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

from evaclib.driving import bus_times
from evaclib.io.maps.assumptions import Assumptions
from evaclib.io.maps.links import Link, RoadMap, metres
from evaclib.io.tables.cells import listed
from evaclib.io.tables.places import Entry
from evaclib.io.tables.reading import Reading
from evaclib.scenario import Point, Scenario, Shelter, Source


def snap(
    entries: Sequence[Entry], network: RoadMap, buses: bool, assume: Assumptions, reading: Reading
) -> list[Entry]:
    """Give each place with coordinates the nearest junction that its users can both reach and leave.

    Those are evacuees at a source, `buses` (if they take these roads) at a shelter or depot, and both
    at a pickup or a shelter `by_road`. Any other place must name a junction.
    """
    junctions = {end for link in network.links for end in (link.tail, link.head)}

    @cache
    def core(table: str) -> frozenset[str]:
        if table == "pickups":
            return core("sources") & core("shelters") if buses else core("sources")
        if table == "sources":
            return _core(
                (x for x in network.links if x.capacity), network.zones, core("shelters") if buses else ()
            )
        return _core((x for x in network.links if x.bus_time < math.inf), network.zones, ())

    @cache
    def index(table: str) -> tuple[list[str], Any]:
        from scipy.spatial import KDTree

        names = sorted(core(table) & network.positions.keys())
        return names, names and KDTree([_in_space(network.positions[name]) for name in names])

    def nearest(table: str, point: Point) -> tuple[str, float]:
        names, tree = index(table)
        name = names[tree.query(_in_space(point))[1]]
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
                fix = (
                    "give its longitude and latitude, or a junction"
                    if network.geographic
                    else "name one that is"
                )
                raise row.error(f"{place.at} is not a junction of the map; {fix}")
        elif not network.geographic:
            raise row.error("these roads have no longitudes and latitudes to snap to; name a junction")
        elif not index(table)[0]:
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


def _in_space(point: Point) -> tuple[float, float, float]:
    x, y = map(math.radians, point)
    return math.cos(x) * math.cos(y), math.sin(x) * math.cos(y), math.sin(y)


def _core(links: Iterable[Link], zones: Collection[str], prefer: Collection[str]) -> frozenset[str]:
    """The largest set of junctions that all reach each other, or that has the most of `prefer`.

    On a map so small or so one-way that this is a mere corner, it is the largest connected part.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    number: dict[str, int] = {}
    ends = ((x.tail, x.head) for x in links if x.tail not in zones and x.head not in zones)
    arcs = {(number.setdefault(a, len(number)), number.setdefault(b, len(number))) for a, b in ends}
    if not arcs:
        return frozenset()
    graph = coo_array(([1] * len(arcs), tuple(zip(*arcs, strict=True))), (len(number),) * 2)
    parts = []
    for connection in ("strong", "weak"):
        label = dict(zip(number, connected_components(graph, connection=connection)[1].tolist(), strict=True))
        sizes = Counter(label[name] for name in label if name in prefer) or Counter(label.values())
        best = sizes.most_common(1)[0][0]
        parts.append(frozenset(name for name in label if label[name] == best))
    strong, weak = parts
    return strong if len(strong) > max(1, len(weak) / 5) else weak


def warn_of_dead_ends(
    scenario: Scenario, entries: Sequence[Entry], reached: Mapping[str, float], reading: Reading
) -> None:
    """Warn of a source snapped into a dead end whose queue lasts about as long as all else, or longer."""
    near: dict[str, Counter[str]] = defaultdict(Counter)  # the capacity towards each neighbour, with reversal
    open_roads = [road for road in scenario.roads if road.capacity]
    for road in open_roads:
        near[road.tail][road.head] += road.capacity
        near[road.head][road.tail] += road.capacity * road.reversible
    pickups = {pickup.at for pickup in scenario.pickups} | {z.at for z in scenario.shelters if z.by_road}
    streets = defaultdict(list)  # a street's two directions are one way out, but two streets are two
    for road in open_roads:
        streets[frozenset((road.tail, road.head))].append(road)
    unrounded = scenario.map.unrounded_times if scenario.map else {}
    through = set(pickups)
    for pair, roads in streets.items():
        lengths = [unrounded.get(road.id, road.time) for road in roads]
        if len({road.tail for road in roads}) < len(roads) or max(lengths) > 1.2 * min(lengths):
            through |= pair
    way_out: dict[str, tuple[str, int]] = {}
    ends = list(near)
    while ends:  # peel off the dead ends, from their tips inwards
        if (end := ends.pop()) not in through and len(near[end]) == 1:
            inner, _ = way_out[end] = near[end].popitem()
            del near[inner][end]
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
    rest = max(2, (2 * rounds - 1) * drive, min((reached.get(at, 0) for at in pickups), default=0))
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
