"""What stops a vehicle on a way or at a node, by the tags that OpenStreetMap's wiki defines."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from operator import le
from typing import NamedTuple

from evaclib.io.maps.geometry import between, cut, new_junction
from evaclib.io.maps.links import RoadMap, metres, tightest
from evaclib.io.maps.tags import BUS, CAR, FOOT, SIZE_TAGS, Tags, access, first, has, invited, words
from evaclib.scenario.parts import Size

_SIZES = tuple(key for keys in SIZE_TAGS for key in keys)
NODE_TAGS = ("barrier", "ford", *(key for key in _SIZES if key != "width"))
_CAR: Size = (1.7, 1.8, 2)  # an ordinary one, as assumed
_UNITS = {  # in metres or tonnes
    **{"": 1, "m": 1, "cm": 0.01, "ft": 0.3048, "feet": 0.3048, "'": 0.3048},
    **{"t": 1, "kg": 0.001, "st": 0.907185, "lt": 1.016047, "lb": 0.000453592, "lbs": 0.000453592},
}
_OFF_ROAD = {"horrible", "very_horrible", "impassable"}  # values of `smoothness`
# Vehicles pass these unless a tag says otherwise, and no other barrier unless one says that they may.
_GATES = {"gate", "lift_gate", "swing_gate", "sliding_gate", "bump_gate", "hampshire_gate", "sally_port"}
_OPENINGS = {"no", "entrance", "arch", "cattle_grid", "toll_booth", "border_control", "height_restrictor"}
_FOR_BUSES = {"bus_trap", "sump_buster"}
_WALLS = {"wall", "fence", "hedge", "retaining_wall", "city_wall", "ditch"}  # these stop walkers too
_DOORS = {*_GATES, *_OPENINGS, *_WALLS, "wicket_gate", "kissing_gate", "turnstile", "full-height_turnstile"}


class Barrier(NamedTuple):
    """Who can pass a node, and the limits there for buses."""

    cars: bool
    buses: bool
    walkers: bool
    limits: Size | None


def limits(tags: Tags, mode: Sequence[str], side: str = "") -> Size | None:
    """The greatest height, width and weight that may pass, or None if nothing limits them.

    >>> limits({"maxheight": "10'6\\"", "maxweight": "3500 kg", "maxweight:bus": "none"}, BUS)
    (3.2, inf, inf)
    """

    def most(key: str) -> float:
        names = (*(f"{key}:{kind}" for kind in mode[:2]), f"{key}:{side}", key)  # the most specific first
        own = [name for name in names if name in tags]
        exemption = rf"none *@[^;]*\b({'|'.join(mode[:2])})\b"  # as `none @ psv`
        if not own or re.search(exemption, str(tags.get(f"{key}:conditional"))):
            return math.inf
        return _amount(tags[own[0]])

    if not any(key.startswith(_SIZES) for key in tags):  # as on most streets
        return None
    height, width, weight = (min(map(most, keys)) for keys in SIZE_TAGS)
    return (height, width, weight) if min(height, width, weight) < math.inf else None


def _amount(value: object) -> float:
    """The least of a tag's amounts, in metres or tonnes. `none` and `default` are no limit."""
    text = re.sub(r"(?<=\d),(?=\d\d?(?!\d))", ".", str(value).lower().replace("\\", ""))
    text = re.sub(r"(?<=\d),(?=\d{3})", "", text)
    text = re.sub(r"(?<=[\[ ])'([^']*)'(?=[,\]])", r"\1", text)  # a list, written as text
    found = re.findall(r"(\d+(?:\.\d+)?) *([a-z]*'?)(?:[ -]*(\d+(?:\.\d+)?) *(?:\"|in))?", text)
    amounts = (float(x) * _UNITS.get(unit, 0) + float(inches or 0) * 0.0254 for x, unit, inches in found)
    return min((round(amount, 2) for amount in amounts if amount >= 0.01), default=math.inf)


def passable(tags: Tags, mode: Sequence[str], side: str = "") -> bool:
    """Whether a car or a bus is stopped by no ford, surface or limit that stops even an ordinary car."""
    flooded = has(tags, "ford") or words(tags.get("highway")) == ["ford"]
    rough = _OFF_ROAD.intersection(first(tags, ["smoothness"]) + first(tags, ["status"]))
    for_emergencies = "emergency_access" in words(tags.get("service")) and not invited(tags, mode)
    fits = all(map(le, _CAR, limits(tags, mode, side) or _CAR))
    impassable = flooded or rough or has(tags, "impassable") or has(tags, "4wd_only")
    return fits and not (impassable or for_emergencies)


def barrier(tags: Tags) -> Barrier | None:
    """Who can pass a node, unless everyone can."""
    kinds = set(words(tags.get("barrier")))
    if words(tags.get("kerb")) != ["raised"] or words(tags.get("highway")) == ["crossing"]:
        kinds.discard("kerb")  # on a street, that is mostly the kerb beside it
    locked = words(tags.get("locked")) == ["yes"]

    def passes(mode: Sequence[str], usually: bool) -> bool:
        said = access(tags, mode, "") if kinds else None
        return not locked and (usually if said is None else said)

    cars = passes(CAR, kinds <= _GATES | _OPENINGS) and passable(tags, CAR)
    buses = passes(BUS, kinds <= _GATES | _OPENINGS | _FOR_BUSES) and passable(tags, BUS)
    walkers = passes(FOOT, not kinds & _WALLS) if kinds & _DOORS else access(tags, FOOT[:1], "") is not False
    found = Barrier(cars, buses, walkers, limits(tags, BUS))
    return None if found == (True, True, True, None) else found


def put_up(barriers: Mapping[str, Barrier], network: RoadMap, walking: bool) -> None:
    """Close the way through these junctions to whomever they stop. Each street stays open up to them.

    The first street at a barrier keeps its junction, and the last metre of each other one bears the barrier.
    """
    links, streets = network.links, defaultdict[str, dict[object, list[int]]](dict)
    for k in network.among(barriers)[network.ends].any(axis=1).nonzero()[0].tolist():
        for end, shape in ((links[k].tail, links[k].shape), (links[k].head, links[k].shape[::-1])):
            if end in barriers and shape:
                streets[end].setdefault(shape, []).append(k)
    cuts, barred = defaultdict(list), {}
    for name, around in streets.items():
        for twins in list(around.values())[1:]:
            link = links[twins[0]]
            here, *onward = dict.fromkeys(link.shape if link.tail == name else link.shape[::-1])
            share = 1 / max(3, metres(here, onward[0])) if onward else 0
            junction = new_junction(network, link, between(here, (*onward, here)[0], share))
            barred[name, junction] = barred[junction, name] = barriers[name]
            for k in twins:
                cuts[k].append(junction)
    known = len(links)
    cut(network, cuts)
    for link in (*(links[k] for k in cuts), *links[known:]):
        if found := barred.get((link.tail, link.head)):
            link.capacity *= found.walkers if walking else found.cars
            link.bus_time = link.bus_time if found.buses else math.inf
            link.marks |= {"barred"}
            link.limits = tightest([link.limits, found.limits])
