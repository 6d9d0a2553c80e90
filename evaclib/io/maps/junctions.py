"""What the junctions of a street map pass, where cars' streams merge or cross with no signals.

`GIVE_WAY` is near the low end of what single junctions pass in SUMO (`study/replay/junctions.py`). It lies
within the 400 to 1,400 vehicles an hour that Al-Kaisy and Doruk measured at an all-way stop (2023,
doi:10.1177/03611981231155899).
"""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

from evaclib.io.maps.links import length_of
from evaclib.scenario import Junction, Map, Point, Road

GIVE_WAY = 950  # vehicles an hour, of all streams together, where one gives way to another
TOWN_LANE = 1200  # vehicles an hour that a lane takes through a junction at a town's speeds
FAST = 55  # km/h, above a town's speeds
MOTORWAY = 1700  # vehicles an hour in each lane, from which a fast road is taken to merge by a ramp
SENTENCE = (
    f"Assumed: a junction passes {GIVE_WAY} vehicles an hour, or more along its major street, "
    "which leaves side streets fewer as it fills, and a motorway's ramps have no limit but their lanes."
)


@dataclass(slots=True)
class Arm:
    """The cars' roads between a junction and one `neighbour`."""

    neighbour: str
    road: Road  # one of them
    capacity: int = 0  # of both directions, as contraflow could have it
    lanes: int = 0
    enters: bool = False
    leaves: bool = False
    reversible: bool = False


def junction_limits(
    roads: Sequence[Road], real: Map, positions: Mapping[str, Point], vehicles_per_hour: float | None = None
) -> tuple[Junction, ...]:
    """A limit for each junction where streams can conflict, under any reversal of lanes.

    Its major street keeps its own capacity. With `vehicles_per_hour`, that one figure counts for all streams.
    """
    if vehicles_per_hour == math.inf:
        return ()
    figure = give_way(real, vehicles_per_hour or GIVE_WAY)
    lane = _people(real, TOWN_LANE)
    rings, found = set(real.roundabouts), []
    for name, arms in arms_of(roads, real).items():
        if not _streams_conflict(arms) or is_ramp(arms, real, positions):
            continue
        on_ring = rings and any(arm.road.id in rings for arm in arms)  # there, every stream turns
        widths = [_through(arm, lane, real, positions) for arm in arms]
        through = sorted(widths)[-2]
        if vehicles_per_hour or on_ring or through <= figure:
            found.append(Junction(name, figure))
        else:
            widest = [arm for arm, width in zip(arms, widths, strict=True) if width >= through]
            found.append(Junction(name, through, _straightest(name, widest, real, positions), figure))
    return tuple(found)


def give_way(real: Map, vehicles_per_hour: float = GIVE_WAY) -> int:
    """The people a step that pass a junction where one stream gives way to another."""
    return max(1, round(_people(real, vehicles_per_hour)))


def arms_of(roads: Sequence[Road], real: Map) -> dict[str, Collection[Arm]]:
    """The arms of each junction that cars can reach."""
    arms: dict[str, dict[str, Arm]] = defaultdict(dict)
    for road in roads:
        if not road.capacity or (road.travel or real.travel) == "walk" or road.tail == road.head:
            continue
        for here, there in ((road.tail, road.head), (road.head, road.tail)):
            if (arm := arms[here].get(there)) is None:
                arm = arms[here][there] = Arm(there, road)
            arm.capacity += road.capacity
            arm.lanes += road.lanes or 1
            arm.enters |= here == road.head
            arm.leaves |= here == road.tail
            arm.reversible |= road.reversible
    return {name: around.values() for name, around in arms.items()}


def is_ramp(arms: Collection[Arm], real: Map, positions: Mapping[str, Point]) -> bool:
    """Whether one-way roads only merge with one of a motorway's standard here, or only part from it."""
    if any(arm.enters and arm.leaves for arm in arms):
        return False
    merges_or_parts = sum(arm.enters for arm in arms) in (1, len(arms) - 1)
    lane = _people(real, MOTORWAY)
    wide = sum(arm.capacity >= lane * arm.lanes for arm in arms) >= 2  # a ramp may be of a lower class
    return wide and merges_or_parts and any(_is_fast(arm.road, real, positions) for arm in arms)


def _through(arm: Arm, lane: float, real: Map, positions: Mapping[str, Point]) -> int:
    """The people a step that an arm can take through its junction, if a town's `lane` takes so many."""
    most = math.ceil(lane * arm.lanes)
    return arm.capacity if arm.capacity <= most or _is_fast(arm.road, real, positions) else most


def _is_fast(road: Road, real: Map, positions: Mapping[str, Point]) -> bool:
    line = real.shapes.get(road.id) or [positions[end] for end in (road.tail, road.head) if end in positions]
    hours = real.unrounded_times.get(road.id, road.time) * real.step_seconds / 3600
    return not real.geographic or length_of(line) / 1000 >= FAST * hours


def _streams_conflict(arms: Collection[Arm]) -> bool:
    """They cannot along a street, nor where all come from one side."""
    return len(arms) > 2 and len([arm for arm in arms if arm.enters or arm.reversible]) > 1


def _straightest(
    name: str, arms: Sequence[Arm], real: Map, positions: Mapping[str, Point]
) -> tuple[str, ...]:
    """The neighbours at the ends of the two arms that are most nearly opposite."""
    if len(arms) == 2:
        return arms[0].neighbour, arms[1].neighbour
    pairs = combinations([(_bearing(name, arm, real, positions), arm.neighbour) for arm in arms], 2)
    return min([(math.cos(a - b), (one, other)) for (a, one), (b, other) in pairs])[1]


def _bearing(name: str, arm: Arm, real: Map, positions: Mapping[str, Point]) -> float:
    """The angle at which an arm leaves its junction."""
    shape = real.shapes.get(arm.road.id)
    if not (name in positions and arm.neighbour in positions):
        return 0
    x, y = positions[name]
    next_x, next_y = shape[1 if arm.road.tail == name else -2] if shape else positions[arm.neighbour]
    shrink = math.cos(math.radians(y)) if real.geographic else 1
    return math.atan2(next_y - y, (next_x - x) * shrink)


def _people(real: Map, vehicles_per_hour: float) -> float:
    """People a step."""
    return vehicles_per_hour * real.people_per_vehicle * real.step_seconds / 3600
