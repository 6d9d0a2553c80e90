"""Single junctions in SUMO, from which a street map's junction limits are set."""

from __future__ import annotations

from evaclib.io.maps.junctions import GIVE_WAY, TOWN_LANE
from evaclib.results import Flow, Plan, Route
from evaclib.scenario import Junction, Map, Road, Scenario, Shelter, Source
from evaclib.study.replay.orders import Orders
from evaclib.study.replay.traffic import in_sumo
from evaclib.study.replay.world import Draws

MINUTES, WARM_UP = 30, 4
METRES = 500  # of each arm
QUEUEING = 20  # cars a minute: more than any stream that gives way can pass
MAJOR_LANE = 25  # cars a minute; as it is more, that street has priority
FLOWS = 0, 300, 600, 900, 1500  # vehicles an hour that have priority
_DEGREES = METRES / 111_195
ARMS = {"c": (0, 0), "w": (-_DEGREES, 0), "e": (_DEGREES, 0), "s": (0, -_DEGREES), "n": (0, _DEGREES)}

# The ways of the stream that has priority and of the one that gives way, and the lanes of the first.
KINDS = {
    "a merge": ("wce", "sce", 1),
    "a merge, the turn first": ("sce", "wce", 1),
    "a crossing": ("wce", "scn", 1),
    "a merge into two lanes": ("wce", "sce", 2),
    "a crossing of three lanes": ("wce", "scn", 3),
}


def passed(kind: str, kmh: float, major: int, seed: int = 0) -> int:
    """The vehicles an hour that pass a junction in all, if `major` have priority and the others queue."""
    first, second, lanes = KINDS[kind]
    time, wide = METRES / 1000 / kmh * 60, {first[:2], first[1:]}
    roads = [
        Road(
            key,
            key[0],
            key[1],
            MAJOR_LANE * lanes if key in wide else QUEUEING,
            1,
            lanes=lanes if key in wide else 1,
        )
        for key in sorted({*wide, second[:2], second[1:]})
    ]
    rates = {way: rate for way, rate in ((first, major // 60), (second, QUEUEING)) if rate}
    town = Scenario(
        tuple(Source(way[0], rate * MINUTES) for way, rate in rates.items()),
        tuple(roads),
        shelters=tuple(Shelter(end, by_road=True) for end in sorted({way[2] for way in rates})),
        positions=ARMS,
        map=Map(unrounded_times={road.id: time for road in roads}, people_per_vehicle=1),
    )
    routes = tuple(
        Route(tuple(way), (way[:2], way[1:]), 1, MINUTES, rate, round(2 * time), shelter=way[2])
        for way, rate in rates.items()
    )
    end = MINUTES + round(2 * time)
    replay = in_sumo(Orders(town, Plan(end, 0, Flow(end, routes, format=2))), Draws(seed=seed))
    cars = sum(x.junction == "c" and WARM_UP < x.exit <= MINUTES for x in replay.passages)
    return round(cars * 60 / (MINUTES - WARM_UP))


def allowed(major: int) -> int:
    """The vehicles an hour in all that a street map allows, where the major street has two lanes in town."""
    limit = Junction("c", 2 * TOWN_LANE, ("w", "e"), GIVE_WAY)
    return major + max(y for y in range(GIVE_WAY + 1) if major + limit.room_from_side(y) <= limit.capacity)


def measured() -> list[dict[str, object]]:
    """What each kind of junction passes, at two speeds and five flows of the stream that has priority."""
    return [
        {"junction": kind, "km/h": kmh} | {str(major): passed(kind, kmh, major) for major in FLOWS}
        for kind in KINDS
        for kmh in (30, 50)
    ]
