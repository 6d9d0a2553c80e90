"""Rule 11 for evacuees: the junctions' limits, and the banned turns."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise

from evaclib.checker.lanes import Way
from evaclib.checker.verdict import Fault
from evaclib.quantities import brief
from evaclib.scenario import Scenario

_DUST = 1e-8  # of a power, in floats
# A count that a path adds to: its changes by step, the steps from leaving until then, and the units a person.
Passage = tuple[dict[int, int], int, int]


class Crossings:
    """Counts who passes each junction in each step: those who give way, and the room that the others take.
    That is in units of 1 ÷ `minor_capacity`, so as to be whole."""

    def __init__(self, scenario: Scenario) -> None:
        self.limits = {junction.name: junction for junction in scenario.junctions}
        self.limited_mode = scenario.map.travel if scenario.map else "drive"
        self.bans = {(str(x.from_road), str(x.to_road), x.travel) for x in scenario.banned_turns}
        self.changes: dict[str, dict[int, int]] = defaultdict(lambda: defaultdict(int))
        self.from_side: dict[str, dict[int, int]] = defaultdict(lambda: defaultdict(int))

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
            if (limit := self.limits.get(name)) and limit.gives_way(before):
                yield self.from_side[name], entry, 1
            elif limit:
                units = limit.room_for(before, after) * (limit.minor_capacity or 1)
                yield self.changes[name], entry, int(units)

    def overloads(self) -> Iterator[Fault]:
        """The first step in which each junction is over its limit."""
        for name in [*(self.changes | self.from_side)]:
            limit, changes, from_side = self.limits[name], self.changes[name], self.from_side[name]
            units, giving_way = 0, 0
            for step in sorted(changes | from_side):
                units, giving_way = units + changes[step], giving_way + from_side[step]
                load = Fraction(units, limit.minor_capacity or 1)
                if giving_way:
                    load += Fraction(limit.room_from_side(giving_way) * (1 - _DUST))
                if load > limit.capacity:
                    text = f"junction {name} passes the equal of {brief(float(load))} people in step {step}"
                    yield Fault(11, f"{text}, where its capacity is {limit.capacity}", place=name, since=3)
                    break
