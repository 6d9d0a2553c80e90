"""Rule 11 for evacuees: the junctions' limits, and the banned turns."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from evaclib.checker.lanes import Way
from evaclib.checker.verdict import Fault
from evaclib.quantities import brief
from evaclib.scenario import Scenario

# A count that a path adds to: its changes by step, the steps from leaving until then, and the units a person.
Passage = tuple[dict[int, int], int, int]


class Crossings:
    """Counts who passes each junction in each step. A junction's room is `capacity` × `minor_capacity`
    units, so that those on its major street and those who give way both take a whole number of them."""

    def __init__(self, scenario: Scenario) -> None:
        self.limits = {junction.name: junction for junction in scenario.junctions}
        self.limited_mode = scenario.map.travel if scenario.map else "drive"
        self.bans = {(str(x.from_road), str(x.to_road), x.travel) for x in scenario.banned_turns}
        self.changes: dict[str, dict[int, int]] = defaultdict(lambda: defaultdict(int))

    def banned(self, ways: Sequence[Way], mode: str) -> Iterator[Fault]:
        """The banned turns that a route makes."""
        for a, b in pairwise(ways if self.bans else ()):
            turn = str(a.road.id), str(b.road.id)
            if not (a.turned or b.turned) and self.bans & {(*turn, None), (*turn, mode)}:
                text = f"makes the banned turn from road {turn[0]} into road {turn[1]}"
                yield Fault(11, text, road=turn[1], since=3)

    def passages(self, path: Sequence[str], entries: Sequence[int], mode: str) -> Iterator[Passage]:
        """Where a path's people count. They pass a junction in the step in which they enter the next road."""
        corners = zip(path, path[1:], path[2:], entries[1:], strict=False)
        for before, name, after, entry in corners if mode == self.limited_mode else ():
            if limit := self.limits.get(name):
                units = limit.room_for(before, after) * (limit.minor_capacity or 1)
                yield self.changes[name], entry, int(units)

    def overloads(self) -> Iterator[Fault]:
        """The first step in which each junction is over its limit."""
        for name, changes in self.changes.items():
            limit, load = self.limits[name], 0
            unit = limit.minor_capacity or 1
            for step in sorted(changes):
                load += changes[step]
                if load > limit.capacity * unit:
                    text = f"junction {name} passes the equal of {brief(load / unit)} people in step {step}"
                    yield Fault(11, f"{text}, where its capacity is {limit.capacity}", place=name, since=3)
                    break
