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


@dataclass(slots=True)
class Way:
    """A road as routes name it: along its direction, or against it on the lanes that it gave."""

    road: Road
    turned: bool
    time: int
    true_time: float
    changes: dict[int, int] = field(default_factory=lambda: defaultdict(int))  # in people a step, by step

    @property
    def last_entry(self) -> float:
        """The last step in which one may enter it, and be off it when it closes."""
        return math.inf if self.road.closes is None else math.floor(self.road.closes) - self.time


class LanePlan:
    """What each road gave, in capacity and in lanes, by its id as text."""

    def __init__(self, scenario: Scenario, flow: Flow) -> None:
        self.scenario, self.by_id = scenario, scenario.roads_by_id
        self.gave: Counter[str] = Counter()
        self.gave_lanes: Counter[str] = Counter()
        self.faults = [fault for lanes in flow.reversed if (fault := self._turn(lanes))]

    def between(self, tail: str, head: str) -> list[Road]:
        """The roads from one junction to another, without those that are for buses alone."""
        return [r for r in self.scenario.roads_between.get((tail, head), ()) if r.capacity or not r.lanes]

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
        """A road, entered at `start`. Reversed lanes take the least time of the roads beside them."""
        like = [road] if road.tail == start else self.between(road.head, road.tail) or [road]
        time, true_time = min(r.time for r in like), min(map(self.scenario.true_time, like))
        return Way(road, road.tail != start, time, true_time)

    def keeps_a_lane(self, road: Road) -> bool:
        """Whether a road still has a lane in its own direction, or a unit of capacity if it has no lanes."""
        key = str(road.id)
        return road.lanes > self.gave_lanes[key] if road.lanes else road.capacity > self.gave[key]

    def crowding(self, pair: Pair, ways: list[Way]) -> Iterator[Fault]:
        """Lanes turned towards `pair` serve routes that name them, and what overflows its quickest roads."""
        donors = [self.way(r, pair[0]) for r in self.between(*pair[::-1]) if self.gave.get(str(r.id))]
        steps = {step for way in ways for step in way.changes}
        steps |= {int(way.last_entry) + 1 for way in donors if way.road.closes is not None}
        loads = [0] * len(ways)
        gave = [self.gave.get(str(way.road.id), 0) for way in ways]
        quickest = [any(w.time == d.time or w.true_time == d.true_time for d in donors) for w in ways]
        for step in sorted(steps):
            spare = sum(self.gave[str(way.road.id)] for way in donors if step <= way.last_entry)
            for k, way in enumerate(ways):
                loads[k] += way.changes.get(step, 0)
                own = 0 if way.turned else way.road.capacity - gave[k]
                room = min(spare, gave[k]) if way.turned else own + spare * quickest[k]
                if loads[k] > room:
                    text = f"{loads[k]} people enter road {way.road.id} from {pair[0]} to {pair[1]}"
                    text += f" in step {step}, where its capacity is {room}"
                    yield Fault(2, text, road=str(way.road.id))
                    return
                spare -= max(0, loads[k] - own)
