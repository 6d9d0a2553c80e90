"""What OpenStreetMap's tags say of access, direction, lanes and speed, by the definitions in its wiki."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

Tags = Mapping[str, Any]

# The access keys of each mode, from the most specific to the most general.
CAR = ("motorcar", "motor_vehicle", "vehicle", "access")
BUS = ("bus", "psv", "motor_vehicle", "vehicle", "access")
FOOT = ("foot", "access")
_BUSWAYS = ("busway", "busway:both", "busway:left", "busway:right")
_ZONES = ("zone:maxspeed", "maxspeed:type", "source:maxspeed")
_MODES = sorted({*CAR, *BUS, *FOOT})
_BY_LANE = [f"{mode}:lanes" for mode in (*_MODES, "bicycle")]
_SIDED = [*_MODES, *_BY_LANE, "maxspeed", "lanes", "lanes:bus", "lanes:psv"]  # each may name a direction
SIZE_TAGS = (  # those that limit a vehicle's height, its width and its weight
    ("maxheight", "maxheight:physical"),
    ("maxwidth", "maxwidth:physical", "width"),
    ("maxweight", "maxweightrating"),
)
_LIMITED = ("maxheight", "maxwidth", "maxweight", "maxweightrating")
OSM_TAGS = [  # all that is read of ways and nodes, but for the name
    *("barrier", "kerb", "locked"),
    *("highway", "area", "junction", "motorroad", "oneway", "lanes:both_ways", "speed_kph"),
    *("bridge", "tunnel", "layer", "ford", "smoothness", "status", "impassable", "4wd_only", "service"),
    *(key for keys in SIZE_TAGS for key in keys),
    *(f"{key}:{of}" for key in _LIMITED for of in ("forward", "backward", "conditional", *CAR[:2], *BUS[:2])),
    *(key + side for key in _SIDED for side in ("", ":forward", ":backward")),
    *(f"oneway:{mode}" for mode in _MODES),
    *_BUSWAYS,
    *_ZONES,
]
_FOR_OTHERS = {
    *("no", "private", "permit", "customers", "delivery", "agricultural", "forestry", "emergency"),
    *("military", "psv", "bus", "taxi", "use_sidepath"),
}
SEALED = frozenset({"tunnel", "motorway", "bridge"})  # the `marks` of streets not entered from beside
_ONE_WAY = {"yes": 1, "true": 1, "1": 1, "1.0": 1, "-1": -1, "-1.0": -1, "reverse": -1}
_NO = {"no", "n", "false", "f", "0", "0.0", "none", "nan"}
_MPH = 1.609344
_WORDED_KMH = {  # the usual legal limit, and some countries' own
    **{"urban": 50, "rural": 90, "trunk": 100, "motorway": 120, "living_street": 20, "bicycle_road": 30},
    **{"nsl_single": 60 * _MPH, "nsl_dual": 70 * _MPH, "nsl_restricted": 30 * _MPH, "gb:motorway": 70 * _MPH},
    **{"at:rural": 100, "de:rural": 100, "ch:rural": 80, "dk:rural": 80, "fr:rural": 80, "nl:rural": 80},
    **{"no:rural": 80, "be-vlg:rural": 70, "be-bru:urban": 30, "by:urban": 60, "ru:urban": 60},
    **{"za:urban": 60, "de:living_street": 7, "at:living_street": 7},
}


def words(value: Any) -> list[str]:
    """The values of a tag, be it `2`, `1;2`, a list, or a list written as text."""
    if value is None or value != value:
        return []
    return list(_split(str(value)))


@lru_cache(maxsize=4096)
def _split(text: str) -> tuple[str, ...]:
    return tuple(word.strip() for word in re.findall(r"[^\s;|,\[\]'\"][^;|,\[\]'\"]*", text.lower()))


def first(tags: Tags, keys: Sequence[str]) -> list[str]:
    """The values of the first of these tags that has any."""
    return next(filter(None, (words(tags[key]) for key in keys if key in tags)), [])


def has(tags: Tags, key: str) -> bool:
    """Whether a tag such as `bridge` is there, and does not say no."""
    return key in tags and not _NO.issuperset(words(tags[key]))


def marks(tags: Tags) -> frozenset[str]:
    """Which of "roundabout", "motorway", "bridge" and "tunnel" a street is."""
    found = {
        "roundabout": "roundabout" in words(tags.get("junction")),
        "motorway": {"motorway", "motorway_link"} & {*words(tags.get("highway"))} or has(tags, "motorroad"),
        "bridge": has(tags, "bridge"),
        "tunnel": has(tags, "tunnel") and words(tags["tunnel"]) != ["building_passage"],
    }
    return frozenset(mark for mark, present in found.items() if present)


def level(tags: Tags) -> int:
    """A line's `layer`. Without one, a bridge is above the ground and a tunnel below it."""
    if given := re.fullmatch(r"([-+]?\d)(\.0)?", "".join(words(tags.get("layer"))[:1])):
        return int(given[1]) or level({**tags, "layer": None})
    return ("bridge" in (found := marks(tags))) - ("tunnel" in found)


def direction(tags: Tags) -> int:
    """1 if vehicles may go only along a line, -1 if only against it, and 0 if both ways."""
    if oneway := words(tags.get("oneway")):
        return _ONE_WAY.get(oneway[0], 0)
    circle = {"roundabout", "circular"}.intersection(words(tags.get("junction")))
    return int(bool(circle) or words(tags.get("highway")) == ["motorway"])


def may_head(tags: Tags, mode: Sequence[str], side: str, usually: bool) -> bool:
    """Whether a mode may go this way: as is usual on the street, unless it has a rule of its own."""
    if own := first(tags, [f"oneway:{key}" for key in mode]):
        return _ONE_WAY.get(own[0], 0) != (-1 if side == "forward" else 1)
    if mode is BUS and direction(tags) and (_bus_lanes(tags, f":{side}") or _contraflow(tags)):
        return True
    return usually and (side == "forward" or "reversible" not in words(tags.get("oneway")))


def access(tags: Tags, mode: Sequence[str], side: str) -> bool | None:
    """Whether the most specific of a mode's tags lets it through; None if there is no such tag.

    `destination;delivery` admits both. In a list, as on a street that OSMnx merged, the tightest counts.
    """
    for key in (key + suffix for key in mode for suffix in (f":{side}", "")):
        if key in tags and (values := words(tags[key])):
            admitted = [value not in _FOR_OTHERS or value in mode for value in values]
            return all(admitted) if "[" in str(tags[key]) or "no" in values else any(admitted)
    return None


def banned(tags: Tags, mode: Sequence[str]) -> bool:
    """Whether a mode is shut out in so many words, in both directions."""
    return {"no", "private"}.issuperset(first(tags, mode) or ["yes"])


def invited(tags: Tags, mode: Sequence[str]) -> bool:
    """Whether a mode is let onto a class of way that is not for it, as by `bus=yes` or `foot=yes`."""
    values = first(tags, [key for key in mode if key not in ("vehicle", "access")])
    return bool(values) and {"yes", "designated", "permissive"}.issuperset(values)


def speed(tags: Tags, side: str, walking_kmh: float) -> float:
    """The least speed limit in km/h, or 0 if none is given."""

    def kmh(word: str) -> float:
        if number := re.match(r"(?:[a-z-]+:)?(?:zone:?)?(\d+(?:\.\d+)?)", word):  # 30, 20 mph, DE:zone30
            miles = "mph" in word or word.startswith(("gb:", "uk:", "us:"))
            return float(number[1]) * (_MPH if miles else 1.852 if "knots" in word else 1)
        kind = word.rpartition(":")[2]
        return walking_kmh if kind == "walk" else _WORDED_KMH.get(word, _WORDED_KMH.get(kind, 0))

    for key in ("speed_kph", f"maxspeed:{side}", "maxspeed", *_ZONES):
        if limits := [limit for limit in map(kmh, words(tags.get(key))) if 0 < limit <= 300]:
            return min(limits)
    return 0


def marked_lanes(tags: Tags, side: str, two_way: bool, shared: float = 0) -> float:
    """The lanes in one direction, or 0 if unknown. `lanes` counts both, and any that are `shared`."""
    total = max(0, _count(tags, "lanes") - shared)
    if not two_way:
        return total
    other = _count(tags, f"lanes:{_other(side)}")
    return _count(tags, f"lanes:{side}") or (total - other if 0 < other < total else total / 2)


def car_lanes(tags: Tags, side: str, two_way: bool, usual: float) -> float:
    """The lanes that cars have in one direction: no bus lane, and no centre lane for turning."""
    oneway, total = words(tags.get("oneway")), _count(tags, "lanes")
    if "alternating" in oneway:
        return (total or 1) / 2
    two_way = two_way and "reversible" not in oneway
    lanes, opposite = (
        marked_lanes(tags, s, two_way, _count(tags, "lanes:both_ways")) for s in (side, _other(side))
    )
    if not lanes:
        return usual
    reserved, either = _bus_lanes(tags, f":{side}"), _bus_lanes(tags, "")
    if not two_way:
        against = _count(tags, f"lanes:{_other(side)}") or _bus_lanes(tags, f":{_other(side)}")
        lanes -= max(reserved + (against if against < lanes else 0), either)
    elif both := reserved + _bus_lanes(tags, f":{_other(side)}"):
        by_side = _count(tags, "lanes:forward") or _count(tags, "lanes:backward")
        too_few_to_share = 2 * lanes - both < 2
        lanes -= reserved if by_side or too_few_to_share else both / 2
    else:  # an odd one is on the wider side
        share_of_odd = 0.5 if lanes == opposite else float(lanes > opposite)
        lanes -= either // 2 + either % 2 * share_of_odd
    if not (reserved or either) and lanes == marked_lanes(tags, side, two_way):  # the older scheme, by side
        sides = [key for key in _BUSWAYS if {"lane", "opposite_lane"}.intersection(words(tags.get(key)))]
        painted = len(sides) + ("busway:both" in sides or (two_way and "busway" in sides))
        lanes = max(min(1, lanes), lanes - painted / (1 + two_way))
    return max(0, lanes)


def _bus_lanes(tags: Tags, suffix: str) -> float:
    """The lanes kept for buses, as a count or lane by lane. A cycle lane is listed but never counted."""
    barred, cycling, listed = (
        first(tags, [f"{key}:lanes{suffix}" for key in keys]).count(value)
        for keys, value in ((CAR, "no"), (["bicycle"], "designated"), (BUS[:2], "designated"))
    )
    return max(listed, barred - cycling, *(_count(tags, f"lanes:{mode}{suffix}") for mode in ("bus", "psv")))


def _contraflow(tags: Tags) -> bool:
    return any(word.startswith("opposite") for key in _BUSWAYS for word in words(tags.get(key)))


def _other(side: str) -> str:
    return "backward" if side == "forward" else "forward"


def _count(tags: Tags, key: str) -> float:
    found = (re.match(r"\d+(\.\d+)?", word) for word in words(tags.get(key)))
    return min((float(number[0]) for number in found if number and 0 < float(number[0]) <= 30), default=0)
