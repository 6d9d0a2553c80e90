"""Rule 2: the roads under a plan's reversals, and whether the people who enter them fit."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from evaclib.checker.floats import countable
from evaclib.checker.verdict import Fault
from evaclib.quantities import counted
from evaclib.results import Flow, Lanes
from evaclib.scenario import Road, Scenario

Pair = tuple[str, str]
_SAME_POINT = 2e-4  # of a road's length: a hazard's points are rounded in each direction


@dataclass(slots=True)
class Way:
    """A road as routes name it: along its direction, or against it on the lanes that it gave."""

    road: Road
    turned: bool
    time: int
    true_time: float
    safe_until: float  # the last moment at which one may enter it, and keep ahead of the hazard
    changes: dict[int, int] = field(default_factory=lambda: defaultdict(int))  # in people a step, by step

    @property
    def last_entry(self) -> float:
        """The last step in which one may enter it, and be off it when it closes."""
        return math.inf if self.road.closes is None else math.floor(self.road.closes) - self.time


class LanePlan:
    """What each road gave, in capacity and in lanes, by its id as text."""

    def __init__(self, scenario: Scenario, flow: Flow) -> None:
        self.scenario, self.by_id = scenario, scenario.roads_by_id
        self.by_street = scenario.rounded and flow.format >= 3  # rule 12 holds
        self.gave: Counter[str] = Counter()
        self.gave_lanes: Counter[str] = Counter()
        self.faults = [fault for lanes in flow.reversed if (fault := self._turn(lanes))]

    def between(self, tail: str, head: str, mode: str) -> list[Road]:
        """The roads of one mode from one junction to another, without those that are for buses alone."""
        roads = self.scenario.roads_between.get((tail, head), ())
        return [r for r in roads if (r.capacity or not r.lanes) and self.scenario.mode(r) == mode]

    def _turn(self, lanes: Lanes) -> Fault | None:
        key = str(lanes.road)
        road, total = self.by_id.get(key), self.gave[key] + lanes.capacity
        if road is None or (road.tail, road.head) != (lanes.tail, lanes.head):
            return Fault(2, f"road {key} from {lanes.tail} to {lanes.head} is not in the scenario", road=key)
        if (lanes.capacity or lanes.lanes) and not road.reversible:
            return Fault(2, f"road {key} is not reversible", road=key)
        if not countable(lanes.capacity, 0) or total > road.capacity:
            return Fault(2, f"road {key} cannot give {total}: its capacity is {road.capacity}", road=key)
        self.gave[key] = total = int(total)
        if not road.lanes:
            return None
        fewest = -(-total * road.lanes // (road.capacity or 1))
        count = fewest if lanes.lanes is None else self.gave_lanes[key] + lanes.lanes
        possible = countable(count, fewest) and count <= road.lanes
        fits = possible and road.capacity * count // road.lanes == total
        self.gave_lanes[key] = int(count) if fits else fewest
        what = "whole lanes" if lanes.lanes is None else counted(count, "lane")
        text = f"road {key} has a capacity of {road.capacity} in {counted(road.lanes, 'lane')}"
        return None if fits else Fault(8, f"{text}, so the {total} it gives is not {what}", road=key, since=2)

    def way(self, road: Road, start: str) -> Way:
        """A road, entered at `start`. On a map, reversed lanes take the time of the road that gave them.
        Elsewhere, and before format 3, they take the least time of the roads beside them."""
        s, turned = self.scenario, road.tail != start
        opposite = s.opposite(road) if turned else None
        like = [opposite or road]
        if turned and not self.by_street:
            like = self.between(road.head, road.tail, s.mode(road)) or [road]
        time, true_time = min(r.time for r in like), min(map(s.true_time, like))
        safe_until = road.last_entry(true_time, backwards=turned)
        for beside in (r.last_entry(true_time) for r in like if r is not road):
            if safe_until < beside <= safe_until + _SAME_POINT * true_time:
                safe_until = beside
        return Way(road, turned, time, true_time, safe_until)

    def keeps_a_lane(self, road: Road) -> bool:
        """Whether a road still has a lane in its own direction, or a unit of capacity if it has no lanes."""
        key = str(road.id)
        return road.lanes > self.gave_lanes[key] if road.lanes else road.capacity > self.gave[key]

    def crowding(self, pair: Pair, ways: list[Way]) -> Iterator[Fault]:
        """The faults of the people of one mode who go from one junction to the next."""
        s = self.scenario
        if fault := self._overload(pair, ways, self.by_street):
            yield fault
        elif s.rounded and not self.by_street:
            borrowed = any(way.true_time < s.true_time(way.road) - 1e-9 for way in ways)
            if borrowed or self._overload(pair, ways, by_street=True):
                text = f"the reversed lanes from {pair[0]} to {pair[1]} take the time of another street"
                yield Fault(12, text, road=str(ways[0].road.id), since=3)

    def _overload(self, pair: Pair, ways: list[Way], by_street: bool) -> Fault | None:
        """Reversed lanes serve the routes that name them, and what overflows the roads that they widen."""
        facing = self.between(*pair[::-1], self.scenario.mode(ways[0].road))
        donors = [self.way(road, pair[0]) for road in facing if self.gave.get(str(road.id))]
        steps = {step for way in ways for step in way.changes}
        nearest = 0.5 * self.scenario.rounded + 1e-6  # on a map, an entry counts for the nearest step
        open_until = {d.road.id: min(d.last_entry, d.safe_until + nearest) for d in donors}
        steps |= {math.floor(step) + 1 for step in open_until.values() if step < math.inf}
        loads = [0] * len(ways)
        own = [0 if way.turned else way.road.capacity - self.gave[str(way.road.id)] for way in ways]
        widening = [[d for d in donors if self._widens(d, way, donors, by_street)] for way in ways]
        for step in sorted(steps):
            spare = {d.road.id: self.gave[str(d.road.id)] * (step <= open_until[d.road.id]) for d in donors}
            for k in sorted(range(len(ways)), key=lambda k: not ways[k].turned):
                loads[k] += ways[k].changes.get(step, 0)
                room = own[k] + sum(spare[donor.road.id] for donor in widening[k])
                if loads[k] > room:
                    text = f"{loads[k]} people enter road {ways[k].road.id} from {pair[0]} to {pair[1]}"
                    text += f" in step {step}, where its capacity is {room}"
                    return Fault(2, text, road=str(ways[k].road.id))
                overflow = max(0, loads[k] - own[k])
                for donor in widening[k]:
                    taken = min(overflow, spare[donor.road.id])
                    spare[donor.road.id] -= taken
                    overflow -= taken
        return None

    def _widens(self, donor: Way, way: Way, donors: list[Way], by_street: bool) -> bool:
        """Whether the people on a way may use the lanes that a donor gave."""
        if way.turned:
            return donor.road is way.road
        if by_street:
            return self.scenario.opposite(donor.road) is way.road
        return any(way.time == other.time or way.true_time == other.true_time for other in donors)
