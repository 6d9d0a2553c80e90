"""Putting places on a map's junctions, and saying when that looks wrong."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

from evaclib.driving import bus_times
from evaclib.io.maps.access import Access, Spot
from evaclib.io.maps.assumptions import Assumptions
from evaclib.io.maps.geometry import cut, new_junction
from evaclib.io.maps.links import RoadMap, Users, from_nearest, metres
from evaclib.io.maps.tags import SEALED
from evaclib.io.tables.cells import listed
from evaclib.io.tables.places import Entry
from evaclib.io.tables.reading import Reading
from evaclib.scenario import Place, Point, Road, Scenario, Shelter, Source
from evaclib.scenario.parts import Size

# All in metres.
_CLOSE = {"walk": 10, "drive": 50, "bus": 50}  # a junction so near along the street serves, and none is added
_ON_IT = 15  # so near to a motorway, an exit is meant to be on it, as is any place where it leaves the map
_BELOW = 50  # a place joins a bridge only if each street on the ground is so much further off
_DETACHED = 50  # a place is told of if a connected street is so much further off than its own
_ISLAND = 200  # and stays on its own if it is so much further, and no way of any kind leads there

_FAR = "Snapped to a far junction, with no time added for the way there"
_LEFT_OUT = "Left out, as no connected street is near"
_NUDGED = "Snapped to a street nearby, as their own is closed to their users or has no way out"  # no warning
_MOVED = "Snapped to another street, as their own is closed to their users or has no way out"
_TOO_LARGE = "Limits of height, width or weight keep every bus from these"
_LIFTED = "Snapped to another street, as their own is not connected to the rest of the map"
_STRANDED = "These are on a street that is not connected to the rest of the map, as on an island"
_CUT_OFF = "No street near these is open to their users and connected, so they may be cut off"
_LOCATE = "give its longitude and latitude, or a junction. If they have other headings, name those in columns"


def users_of(entry: Entry, modes: Users, buses: bool) -> Users:
    """Who must be able to reach and leave a place, where the evacuees have these `modes`."""
    place, bus = entry.place, {"bus"} if buses else set()
    if isinstance(place, Source):
        return modes & {place.travel} or modes
    if entry.table == "pickups":
        return (modes & {"walk"} or modes) | bus
    if isinstance(place, Shelter) and place.by_road:
        return (modes & {place.by_road} or modes) | bus
    return frozenset(bus)


def snap(
    entries: Sequence[Entry],
    network: RoadMap,
    modes: Users,
    bus: Size | None,
    assume: Assumptions,
    reading: Reading,
) -> list[Entry]:
    """Give each place with coordinates a junction that its users can reach and leave, as they need to.

    On a street map that is the nearest point where they can get on, and a junction is added there if none is
    close. `bus` is the size of the smallest bus, if they take these roads. Other places name a junction.
    """
    access, snapped = Access(network, assume.travel, bus), []
    any_size = Access(network, assume.travel, (0, 0, 0)) if bus else access
    cuts, nudged = defaultdict[int, list[str]](list), []
    has_a_hall = any(e.table == "shelters" and not _for_drivers(e.place) for e in entries)  # for the buses
    on_streets, limit = network.kind == "streets" and assume.map_format > 2, assume.snap_limit_metres
    for entry in entries:
        table, row, place, point = entry
        needs_no_bus = has_a_hall and _for_drivers(place)
        users = users_of(entry, modes, bool(bus) and not needs_no_bus)
        if not users or _is_at_a_junction(entry, network) or point is None:
            snapped.append(entry)
            continue
        if on_streets:
            may_skip = table in reading.skip_distant
            spot, remark = _best_spot(access, any_size, entry, point, users, limit, may_skip)
        else:
            spot, remark = access.junction(point, users), ""
        if not spot.junction:
            raise row.error(f"the map has no connected streets that can serve {table}")
        distant = spot.away > limit
        near = limit if distant else assume.snap_warning_metres
        swapped = spot.away > near and access.junction(point[::-1], users).away < near
        if distant and table not in reading.skip_distant:
            hint = "are longitude and latitude swapped?" if swapped else "is it on this map?"
            raise row.error(
                f"it is {spot.away / 1000:,.1f} km from the nearest connected junction; {hint} "
                "To leave such places out, add skip_distant: true beside the file"
            )
        if spot.away > near and remark not in (_STRANDED, _TOO_LARGE, _CUT_OFF):
            remark = _LEFT_OUT if distant else _FAR
        case = f"{spot.away:,.0f} m" + " (are longitude and latitude swapped?)" * swapped
        if remark == _NUDGED:
            nudged.append(f"{place.name}, {case}")
        elif remark:
            reading.remark(remark, f"{row.where}, {case}")
        if distant:
            reading.left_out.add(place.name)
            continue
        junction = _junction_at(spot, min(_CLOSE[user] for user in users), network, cuts)
        snapped.append(entry._replace(place=replace(place, junction=junction)))
    cut(network, cuts)
    reading.sum_up()
    if nudged:
        reading.notes.append(f"{_NUDGED}: {listed(nudged, 12, '; ')}.")
    return snapped


def _is_at_a_junction(entry: Entry, network: RoadMap) -> bool:
    """Whether a place names its junction. If not, it must have coordinates that can be snapped."""
    _, row, place, point = entry
    by_name = place.name in network.junctions and not network.geographic
    named = point is None or place.junction is not None or by_name
    if named and place.at not in network.junctions:
        fix = _LOCATE if network.geographic else "name one that is"
        raise row.error(f"{place.at} is not a junction of the map; {fix}")
    if not (named or network.geographic):
        raise row.error("these roads have no longitudes and latitudes to snap to; name a junction")
    return named


def _for_drivers(place: Place) -> bool:
    return isinstance(place, Shelter) and place.by_road == "drive"


def _best_spot(
    access: Access, any_size: Access, entry: Entry, point: Point, users: Users, limit: float, may_skip: bool
) -> tuple[Spot, str]:
    """A place that limits or barriers cut off stays where it is, and is not moved far away."""
    spot, remark = _on_a_street(access, entry, point, users, limit)
    if "bus" in users and spot.away > _ISLAND:
        nearer, _ = _on_a_street(any_size, entry, point, users, limit)
        if nearer.away < spot.away - _ISLAND:
            spot, remark = nearer, _TOO_LARGE
    if spot.away > limit and not may_skip:
        nearer = any_size.junction(point, users, "any")
        if nearer.away <= limit:
            return nearer, _CUT_OFF
    return spot, remark


def _on_a_street(access: Access, entry: Entry, point: Point, users: Users, limit: float) -> tuple[Spot, str]:
    """The nearest point where a place's users can get on, and what is to be said of it, if anything."""
    is_exit = isinstance(entry.place, Shelter) and entry.place.by_road
    role = "start" if entry.table == "sources" else "end" if is_exit and "bus" not in users else ""
    junction, shunned = access.junction(point, users, role, SEALED), SEALED
    if junction.away > limit:  # the map has no other streets here
        junction, shunned = access.junction(point, users, role), frozenset()
    near = list(access.streets(point, min(junction.away, max(limit, _ON_IT))))
    spots = [x for x in near if x.away < limit and access.admits(x, users, shunned)]
    ground = min([junction, *spots]).away
    overhead = (x for x in near if x.away < min(ground, limit) - _BELOW)
    spots += (x for x in overhead if access.admits(x, users, shunned - {"bridge"}))
    for spot in (x for x in near if x.away < min(ground, _ON_IT) and x not in spots):
        is_loose = access.at_loose_end(spot, _ON_IT)
        if (is_exit or is_loose) and access.admits(spot, users, () if is_exit and is_loose else {"tunnel"}):
            spots.append(spot)
    own = min([junction, *spots])
    best = min([junction, *(spot for spot in spots if access.connected(spot, users, role))])
    if not best.junction or best.away - own.away <= _DETACHED:
        return best, ""
    if access.same_land(own.junction, best.junction):
        return best, _MOVED if best.away - own.away > _ISLAND else _NUDGED
    by_ferry = access.land(own.junction) in map(access.land, chain.from_iterable(access.network.ferries))
    return (own, _STRANDED) if by_ferry or best.away - own.away > _ISLAND else (best, _LIFTED)


def _junction_at(spot: Spot, close: float, network: RoadMap, cuts: dict[int, list[str]]) -> str:
    """A junction that is `close` to a spot on the same street. Else one is added to the `cuts`."""
    known = [spot.junction, *(cuts.get(spot.links[0], []) if spot.links else [])]
    away, name = min((metres(spot.point, network.positions[name]), name) for name in known)
    if away > close:
        name = new_junction(network, network.links[spot.links[0]], spot.point)
        for k in spot.links:
            cuts[k].append(name)
    return name


def _one_street(roads: Sequence[Road], scenario: Scenario) -> bool:
    """Whether these are one road, or the two directions of one street."""
    if len(roads) != 2 or (roads[0].tail, roads[0].head) != (roads[1].head, roads[1].tail):
        return len(roads) == 1
    short, long = sorted(map(scenario.true_time, roads))
    return long <= 1.2 * short


def warn_of_dead_ends(
    scenario: Scenario, entries: Sequence[Entry], network: RoadMap, reading: Reading
) -> None:
    """Warn of the sources snapped into a dead end whose queue lasts about as long as all else, or longer."""
    ways_out = {mode: _ways_out(scenario, mode) for mode in set(map(scenario.mode, scenario.sources))}
    queues = []
    for _, row, place, point in entries:
        if point and isinstance(place, Source):
            way_out, at, narrowest = ways_out[scenario.mode(place)], place.at, math.inf
            while at in way_out:
                at, capacity = way_out[at]
                narrowest = min(narrowest, max(1, capacity))
            queues.append((math.ceil(place.evacuees / narrowest), narrowest, row.where))
    if not any(steps > 2 for steps, _, _ in queues):
        return
    rest = max(2, _all_else(scenario, network))
    if long := sorted((queue for queue in queues if queue[0] > rest), reverse=True):
        steps, narrowest, where = long[0]
        others = listed((where for _, _, where in long[1:]), 3, "; ")
        reading.tell(
            f"{where} was snapped to a dead end that lets out {narrowest:,} people a step. Its queue lasts "
            f"{steps:,} steps, which may decide the whole plan; move the source to a through street, or "
            "split it." + f" So were: {others}." * bool(others)
        )


def _destinations(scenario: Scenario) -> set[str]:
    return {y.at for y in scenario.pickups} | {z.at for z in scenario.shelters if z.by_road}


def _ways_out(scenario: Scenario, mode: str) -> dict[str, tuple[str, int]]:
    """For each junction in a dead end, the next one on the way out, and the capacity towards it."""
    out: dict[str, list[Road]] = defaultdict(list)  # the roads at each junction, in either direction
    for road in scenario.roads:
        if road.capacity and scenario.mode(road) == mode:
            out[road.tail].append(road)
            out[road.head].append(road)
    way_out: dict[str, tuple[str, int]] = {}
    ends, destinations = [end for end, roads in out.items() if len(roads) <= 2], _destinations(scenario)
    while ends:  # peel off the dead ends, from their tips inwards
        end = ends.pop()
        roads = [road for road in out[end] if road.tail not in way_out and road.head not in way_out]
        if end not in destinations and _one_street(roads, scenario):
            inner = roads[0].head if roads[0].tail == end else roads[0].tail
            way_out[end] = inner, sum(road.capacity for road in roads if road.tail == end or road.reversible)
            ends.append(inner)
    return way_out


def _all_else(scenario: Scenario, network: RoadMap) -> float:
    """The steps that a plan takes at the least: for the buses' rounds, to get ready, or on the way."""
    times = bus_times(scenario) if scenario.pickups else {}
    drive = min(
        (times.get((y.name, z.name), math.inf) for y in scenario.pickups for z in scenario.shelters),
        default=0,
    )
    seats = sum(kind.buses * (kind.seats or 1) for kind in scenario.vehicles)
    drivers = sum(x.evacuees for x in scenario.sources if scenario.mixed and scenario.mode(x) == "drive")
    rounds = (scenario.evacuees - drivers) / (seats or scenario.bus_capacity)
    reached = from_nearest(network, network.links, network.ends, {source.at for source in scenario.sources})
    way = reached[network.among(_destinations(scenario))].min(initial=math.inf)
    ready = max((row.time for row in scenario.departures), default=0)
    return float(max((2 * rounds - 1) * drive, ready, way if way < math.inf else 0))
