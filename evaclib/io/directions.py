"""Ways in the words of someone who stands in the street: names, turns, lengths and corners."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise

from evaclib.io.maps.links import length_of, metres
from evaclib.io.ways import Leg, Ways
from evaclib.quantities import counted
from evaclib.results import Flow
from evaclib.scenario import Point, Road, Scenario

_COMPASS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")
_JOIN = " / "  # between the names of streets that were merged into one road
_SHORT = 25  # metres: a shorter road without a name is only a part of a crossing
_TURN = 45  # degrees: less than this is straight on


@dataclass
class Stretch:
    """Roads in a row that need one instruction. Without a map it has no `heading` and no `metres`."""

    legs: list[Leg]
    names: list[str]
    turn: str  # into it: "left", "right", "back", "on", "bear left", "bear right" or, at the start, ""
    heading: str = ""
    metres: float = 0

    @property
    def street(self) -> str:
        """Its name, or what can be said for lack of one."""
        return _JOIN.join(self.names) or (
            "unnamed street" if self.heading else f"road {self.legs[0].road.id}"
        )


class Directions:
    """Describes the ways over one scenario."""

    def __init__(self, scenario: Scenario) -> None:
        self.ways, self.scenario = Ways.of(scenario), scenario
        self.at = scenario.positions if scenario.map and scenario.map.geographic else {}
        self.stretches = cache(self._stretches)  # many buses drive the same way

    @cached_property
    def _roads_at(self) -> dict[str, list[Road]]:
        roads = defaultdict(list)
        for road in self.scenario.roads:
            roads[road.tail].append(road)
            roads[road.head].append(road)
        return roads

    def _out(self, here: str) -> list[Leg]:
        """The roads at a junction, as seen from there."""
        return [Leg(r, here, r.head if r.tail == here else r.tail, 0) for r in self._roads_at[here]]

    def _fork(self, leg: Leg, ahead: float) -> str:
        """Which way to bear, where another nameless road leaves at nearly the same angle."""
        others = (self.ways.line([x]) for x in self._out(leg.tail) if x.head != leg.head and not x.road.name)
        angles = (_angle(_bearing(line), ahead) for line in others if line)
        return next((f"bear {'right' if a > 0 else 'left'}" for a in angles if abs(a) < _TURN), "on")

    def _stretches(self, legs: tuple[Leg, ...], mark: Callable[[Leg], object] | None = None) -> list[Stretch]:
        """A new stretch begins at each turn and each new name, and wherever a leg's `mark` changes."""
        found: list[Stretch] = []
        facing = None
        for leg in legs:
            line, names = self.ways.line([leg]) if self.at else [], _names(leg)
            length = length_of(line)
            crossing = bool(line) and not names and length < _SHORT
            ahead = _bearing(line) if line else None
            turn, last = _turn(facing, ahead), found[-1] if found else None
            if turn == "on" and ahead is not None and not (names or mark):
                turn = self._fork(leg, ahead)
            same = last and last.names[-1:] == names[:1] and (line or names) and turn in ("on", "")
            if last and (same or crossing) and not (mark and mark(leg) != mark(last.legs[-1])):
                last.names += names[1:]
            elif last and not mark and not last.names and 0 < last.metres < _SHORT and len(found) == 1:
                last.names = names  # the way began inside a crossing
            else:
                found.append(Stretch([], names, turn))
            found[-1].legs.append(leg)
            found[-1].metres += length
            facing = facing if crossing or not line else _bearing(line[::-1]) + 180
        for stretch in found if self.at else ():
            line = self.ways.line(stretch.legs)
            stretch.heading = _compass(_bearing(line, 4 * _SHORT)) if line else ""
        return found

    def streets(self, legs: Iterable[Leg]) -> str:
        """The named streets of a way, in order."""
        names = [name for leg in legs for name in _names(leg)]
        return " > ".join(b for a, b in pairwise(["", *names]) if a != b)

    def heading(self, start: str, end: str) -> str:
        """The point of the compass from one junction to another, if it is known."""
        known = start in self.at and end in self.at
        return _compass(_bearing([self.at[start], self.at[end]])) if known else ""

    def crossing(self, junction: str, but: Iterable[str] = ()) -> list[str]:
        """The streets that meet at a junction, `but` for some."""
        return sorted({name for leg in self._out(junction) for name in _names(leg)[:1]}.difference(but))

    def corner(self, junction: str, but: Iterable[str] = ()) -> str:
        """A junction by its cross streets, or by the nearest, or else by its latitude and longitude."""
        if (names := self.crossing(junction, but)) or junction not in self.at:
            return " and ".join(names) if self.at and names else junction
        near = {junction}
        for _ in range(4):  # along the street itself, as far as its next corners
            legs = (leg for v in near if not self.crossing(v, but) for leg in self._out(v))
            near |= {leg.head for leg in legs if leg.head in self.at}
        named = [(metres(self.at[junction], self.at[v]), v) for v in near if self.crossing(v, but)]
        if not named:
            return f"latitude {self.at[junction][1]:.5f}, longitude {self.at[junction][0]:.5f}"
        away, v = min(named)
        return f"{distance(away)} {self.heading(v, junction)} of {self.crossing(v, but)[0]}"

    def ends(self, stretch: Stretch) -> tuple[str, str]:
        """The corners where a stretch begins and ends."""
        start, end = stretch.legs[0].tail, stretch.legs[-1].head
        a, b = self.corner(start, stretch.names), self.corner(end, stretch.names)
        if a == b and self.heading(start, end):  # as across a street with two carriageways
            return f"{a} ({self.heading(end, start)} side)", f"{b} ({self.heading(start, end)} side)"
        return a, b

    def corridors(self, flow: Flow) -> Iterator[list[tuple[Stretch, str]]]:
        """The reversed roads joined end to end in their new direction: each stretch, and how much turns."""
        turned = {road.id: x for x in flow.reversed if (road := self.ways.roads.get(str(x.road)))}

        def amount(leg: Leg) -> str:
            road, lanes = leg.road, turned[leg.road.id]
            if lanes.lanes and road.lanes:
                return f"{lanes.lanes} of {counted(road.lanes, 'lane')}"
            if self.scenario.map:
                return f"{lanes.capacity / max(1, road.capacity):.0%} of its width"
            return f"{lanes.capacity:,} of its capacity of {road.capacity:,}"

        roads = (self.ways.roads[str(key)] for key in turned)
        for chain in _chains(Leg(road, road.head, road.tail, 0) for road in roads):
            yield [(stretch, amount(stretch.legs[0])) for stretch in self.stretches(chain, amount)]

    def closures(self) -> list[Stretch]:
        """The streets that close, each once if both directions close together."""
        closing = (road for road in self.scenario.roads if road.closes is not None and road.along is None)
        roads = {(frozenset((road.tail, road.head)), road.closes): road for road in closing}
        chains = _chains(Leg(road, road.tail, road.head, 0) for road in roads.values())
        return [x for chain in chains for x in self.stretches(chain, lambda leg: leg.road.closes)]


def _chains(legs: Iterable[Leg]) -> Iterator[tuple[Leg, ...]]:
    """Legs joined end to end, keeping to one street where there is a choice."""
    onward = defaultdict(list)
    for leg in legs:
        onward[leg.tail].append(leg)
    reached = {leg.head for choice in onward.values() for leg in choice}
    for start in sorted(onward, key=lambda junction: junction in reached):
        while onward[start]:
            chain = [onward[start].pop()]
            while choice := onward.get(chain[-1].head):
                choice.sort(key=lambda leg: leg.road.name == chain[-1].road.name)
                chain.append(choice.pop())
            yield tuple(chain)


def distance(length: float) -> str:
    """A length in metres, as precisely as someone in the street can use it."""
    return f"{max(10, round(length / 10) * 10)} m" if length < 995 else f"{length / 1000:,.1f} km"


def _names(leg: Leg) -> list[str]:
    names = leg.road.name.split(_JOIN) if leg.road.name else []
    return names if leg.tail == leg.road.tail else names[::-1]


def _bearing(line: list[Point], over: float = _SHORT) -> float:
    """Degrees clockwise from north, over the first few metres of a line."""
    (x, y), (a, b) = line[0], next((p for p in line if metres(line[0], p) > over), line[-1])
    return math.degrees(math.atan2((a - x) * math.cos(math.radians(y)), b - y))


def _angle(facing: float, ahead: float) -> float:
    return (ahead - facing + 180) % 360 - 180


def _compass(bearing: float) -> str:
    return _COMPASS[round(bearing / 45) % 8]


def _turn(facing: float | None, ahead: float | None) -> str:
    if ahead is None or facing is None:
        return ""
    angle = _angle(facing, ahead)
    return "on" if abs(angle) < _TURN else "back" if abs(angle) > 160 else "right" if angle > 0 else "left"
