"""Ways in the words of someone who stands in the street: names, turns, lengths and corners."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from itertools import groupby, pairwise
from typing import NamedTuple

from evaclib.io.maps.links import length_of, metres
from evaclib.itinerary import Leg, shape
from evaclib.scenario import Point, Road, Scenario

_COMPASS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")
_JOIN = " / "  # between the names of streets that were merged into one road
SHORT = 25  # metres: a shorter road without a name is only a part of a crossing
_FIRST = 10  # metres: the same, at the start of a way
CROSSING = 45  # metres: junctions that are closer are one crossing
_TURN = 45  # degrees: less than this is straight on
_BEND = 60  # degrees: a sharper bend between two junctions is a turn
_TURNS = {160: "back", 125: "sharp {}", _TURN: "{}"}  # from so many degrees, to the left or the right


class Piece(NamedTuple):
    """A leg, or a part of it between sharp bends. Without a map it has no `line`, length or bearings."""

    leg: Leg
    names: list[str]
    line: Sequence[Point] = ()
    metres: float = 0
    ahead: float | None = None  # the bearing at its start
    facing: float | None = None  # and at its end


@dataclass
class Stretch:
    """Pieces in a row that need one instruction, along the streets in `names`.

    Its `turn` is "on", "back", "roundabout", or a side such as "left", "sharp left" or "bear left"; at the
    start it is "".
    """

    pieces: list[Piece]
    names: list[str]
    turn: str = ""
    exit: int = 0  # of the roundabout

    @property
    def metres(self) -> float:
        """Its length."""
        return sum(piece.metres for piece in self.pieces)

    def is_under(self, length: float) -> bool:
        """Whether it is known to be shorter than so many metres."""
        return bool(self.pieces[0].line) and self.metres < length

    @property
    def line(self) -> list[Point]:
        """The points along it."""
        return [point for piece in self.pieces for point in piece.line]

    @property
    def heading(self) -> str:
        """The point of the compass towards which it sets out, if that is known."""
        return _compass(_bearing(line, CROSSING)) if (line := self.line) else ""


class Directions:
    """Describes the ways over one scenario. `at` has the junctions' longitudes and latitudes, if known."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.shape = scenario, partial(shape, scenario)
        self.at = scenario.positions if scenario.map and scenario.map.geographic else {}
        self._ring = set(scenario.map.roundabouts if scenario.map and self.at else ())
        self.pieces, self.near = cache(self._pieces), cache(self._near)  # many ways share a road
        self.stretches, self.out = cache(self._stretches), cache(self._out)

    def line(self, legs: Iterable[Leg]) -> list[Point]:
        """The points along some roads in a row."""
        points: list[Point] = []
        for leg in legs:
            points += self.shape(leg.road)[:: -1 if leg.backwards else 1][bool(points) :]
        return points

    @cached_property
    def _roads_at(self) -> dict[str, list[Road]]:
        roads = defaultdict(list)
        for road in self.scenario.roads:
            roads[road.tail].append(road)
            roads[road.head].append(road)
        return roads

    def _out(self, here: str) -> list[Leg]:
        """The roads at a junction, as seen from there."""
        return [
            Leg(road, here, road.head if road.tail == here else road.tail) for road in self._roads_at[here]
        ]

    def around(self, junction: str, within: float) -> list[str]:
        """A junction, and those that roads join to it `within` so many metres."""
        found = [junction]
        for here in found if junction in self.at else ():
            for there in (leg.head for leg in self.out(here) if leg.head in self.at):
                if there not in found and metres(self.at[junction], self.at[there]) < within:
                    found.append(there)
        return found

    def _pieces(self, leg: Leg) -> list[Piece]:
        """A road that was merged from several streets begins on the first, and ends on the last."""
        names, line = street_names(leg), self.line([leg]) if self.at else []
        if not line:
            return [Piece(leg, names)]
        bends = _bends(line, renamed=len(names) > 1)
        parts = [line[a : b + 1] for a, b in pairwise([0, *bends, len(line) - 1])]
        shares = [k * len(names) // len(parts) for k in range(len(parts) + 1)]
        return [
            Piece(leg, names[a : max(a + 1, b)], part, length_of(part), _bearing(part), _facing(part))
            for part, (a, b) in zip(parts, pairwise(shares), strict=True)
        ]

    def _stretches(self, legs: tuple[Leg, ...]) -> list[Stretch]:
        """A way as instructions: a new one at each turn, fork, roundabout and change of name."""
        streets = _joined(self._turns(legs), lambda stretch: not stretch.names and stretch.is_under(SHORT))
        for mouth, street in pairwise(streets):  # one turns into the street, and not into its mouth
            if street.turn == "on" and mouth.is_under(SHORT):
                mouth.names = street.names = street.names or mouth.names
        return _joined(streets, lambda stretch: stretch.is_under(CROSSING))

    def _turns(self, legs: Iterable[Leg]) -> Iterator[Stretch]:
        """A stretch for each piece, but one for a whole roundabout with its way out."""
        facing, ring, crossed = None, list[Piece](), 0.0  # metres of nameless roads in one crossing
        pieces = [piece for leg in legs for piece in self.pieces(leg)]
        for k, piece in enumerate(pieces):
            crossing = _FIRST if facing is None else SHORT
            if k and piece.leg.road.id in self._ring:
                ring.append(piece)
            elif ring:
                yield Stretch([*ring, piece], piece.names, "roundabout", self._exits(ring))
                facing, ring = piece.facing, []
            elif not piece.line:
                yield Stretch([piece], piece.names, "on" if k and piece.names else "")
            elif not piece.names and crossed + piece.metres < crossing and piece is not pieces[-1]:
                yield Stretch([piece], [], "on" if k else "")
                crossed += piece.metres
            else:
                yield Stretch([piece], piece.names, self._turn(facing, piece) if k else "")
                facing, crossed = piece.facing, 0
        if ring:
            yield Stretch(ring, ring[0].names, "on")

    def _turn(self, facing: float | None, piece: Piece) -> str:
        if facing is None or piece.ahead is None:
            return "on"
        angle, leg = _angle(facing, piece.ahead), piece.leg
        side = "right" if angle > 0 else "left"
        for least, turn in _TURNS.items():
            if abs(angle) >= least:
                return turn.format(side)
        if piece is not self.pieces(leg)[0]:
            return f"bear {side}"
        for other in self.out(leg.tail):
            passable = other.head != leg.head and other.road.travel == leg.road.travel and not other.backwards
            rival = self.pieces(other)[0] if passable else None
            if rival and rival.ahead is not None:
                doubt = _TURN / 2 if rival.names[:1] == piece.names[:1] else 0  # no sign tells them apart
                if abs(_angle(facing, rival.ahead)) < min(_TURN, abs(angle) + doubt):
                    return "bear right" if _angle(rival.ahead, piece.ahead) > 0 else "bear left"
        return "on"

    def _exits(self, ring: Sequence[Piece]) -> int:
        """How many ways lead off a roundabout, as far as one follows it."""
        legs = (leg for junction in {piece.leg.head for piece in ring} for leg in self.out(junction))
        off = (leg for leg in legs if not leg.backwards and leg.road.id not in self._ring)
        return len({leg.head for leg in off if leg.road.travel == ring[0].leg.road.travel})

    def beside(self, stretch: Stretch) -> str:
        """The street along which a nameless footway runs: the one that is near both of its ends, if any."""
        first, last, names = stretch.pieces[0], stretch.pieces[-1], []
        if not first.line or not last.line or metres(first.line[0], last.line[-1]) < 3 * SHORT:
            return ""
        for junction, point in (first.leg.tail, first.line[0]), (last.leg.head, last.line[-1]):
            near = (v for v in self.around(junction, CROSSING) if metres(self.at[v], point) < SHORT)
            names.append({name for v in near for name in self.crossing(v)})
        both = names[0] & names[1]
        return both.pop() if len(both) == 1 else ""

    def streets(self, legs: Iterable[Leg]) -> str:
        """The named streets of a way, in order."""
        return " > ".join(name for name, _ in groupby(name for leg in legs for name in street_names(leg)))

    def heading(self, start: str, end: str) -> str:
        """The point of the compass from one junction to another, if it is known."""
        known = start in self.at and end in self.at
        return _compass(_bearing([self.at[start], self.at[end]])) if known else ""

    def approach(self, leg: Leg) -> str:
        """Where someone comes from who reaches the end of a leg."""
        last = self.pieces(leg)[-1]
        origin = leg.tail if last.facing is None else f"the {_compass(last.facing + 180)}"
        return f"{origin} on {last.names[-1]}" if last.names else origin

    def crossing(self, junction: str, but: Iterable[str] = ()) -> list[str]:
        """The streets that meet at a junction, `but` for some. Names come before road numbers."""
        names = {name for leg in self.out(junction) for name in street_names(leg)[:1]}.difference(but)
        return sorted(names, key=lambda name: (name[-1:].isdigit(), name))

    def _near(self, junction: str, but: tuple[str, ...] = ()) -> str:
        """A junction by a cross street, or by the nearest, or else by its latitude and longitude."""
        if (names := self.crossing(junction, but)) or junction not in self.at:
            return names[0] if self.at and names else junction
        near = edge = {junction}
        named: list[tuple[float, str]] = []
        for _ in range(6):  # along the street itself, as far as its next corners
            edge = {leg.head for v in edge for leg in self.out(v) if leg.head in self.at} - near
            near = near | edge
            named += [(metres(self.at[junction], self.at[v]), v) for v in edge if self.crossing(v, but)]
            edge = edge - {v for _, v in named}
        if not named:
            return f"latitude {self.at[junction][1]:.5f}, longitude {self.at[junction][0]:.5f}"
        away, v = min(named)
        return f"{distance(away)} {self.heading(v, junction)} of {self.crossing(v, but)[0]}"

    def corner(self, junction: str) -> str:
        """Where a junction is: at two streets, or on one and so far from another."""
        names = self.crossing(junction) if junction in self.at else []
        if len(names) == 1:
            return f"{names[0]}, {self.near(junction, (names[0],))}"
        return f"corner of {', '.join(names[:-1])} and {names[-1]}" if names else self.near(junction)

    def ends(self, start: str, end: str, own: Iterable[str]) -> tuple[str, str]:
        """The ends of a way by their cross streets, given its `own`."""
        but = tuple(sorted(set(own)))
        a, b = self.near(start, but), self.near(end, but)
        if a == b and self.heading(start, end):  # as across a street with two carriageways
            return f"{a} ({self.heading(end, start)} side)", f"{b} ({self.heading(start, end)} side)"
        return a, b


def distance(length: float) -> str:
    """A length in metres, as precisely as someone in the street can use it."""
    return f"{max(10, round(length / 10) * 10)} m" if length < 995 else f"{length / 1000:,.1f} km"


def street_names(leg: Leg) -> list[str]:
    """The streets of a leg, in the order in which one meets them."""
    names = leg.road.name.split(_JOIN) if leg.road.name else []
    return names[::-1] if leg.backwards else names


def _joined(stretches: Iterable[Stretch], trifling: Callable[[Stretch], bool]) -> list[Stretch]:
    """Join each stretch that goes straight on to the one before, if it keeps its street or is `trifling`."""
    found: list[Stretch] = []
    for stretch in stretches:
        same_street = found and found[-1].names[-1:] == stretch.names[:1]
        if found and stretch.turn == "on" and (same_street or trifling(stretch)):
            found[-1].names = found[-1].names + (stretch.names[1:] if same_street else [])
            found[-1].pieces += stretch.pieces
        else:
            found.append(stretch)
    return found


def _bends(line: Sequence[Point], renamed: bool) -> list[int]:
    """The sharpest point of each sharp bend of a line. If it is `renamed`, a wide curve counts as one."""
    inner = (k for k, p in enumerate(line) if min(metres(p, line[0]), metres(p, line[-1])) > SHORT / 2)
    angles = {k: abs(_angle(_facing(line[: k + 1]), _bearing(line[k:]))) for k in inner}
    bends = [list(run) for sharp, run in groupby(angles, lambda k: angles[k] >= _BEND) if sharp]
    if renamed and angles and not bends and abs(_angle(_bearing(line), _facing(line))) >= _TURN:
        bends = [list(angles)]
    return [max(bend, key=angles.__getitem__) for bend in bends]


def _bearing(line: Sequence[Point], over: float = SHORT) -> float:
    """Degrees clockwise from north, over the first few metres of a line."""
    (x, y), (a, b) = line[0], next((p for p in line[1:-1] if metres(line[0], p) > over), line[-1])
    return math.degrees(math.atan2((a - x) * math.cos(math.radians(y)), b - y))


def _facing(line: Sequence[Point]) -> float:
    return _bearing(line[::-1]) + 180


def _angle(facing: float, ahead: float) -> float:
    return (ahead - facing + 180) % 360 - 180


def _compass(bearing: float) -> str:
    return _COMPASS[round(bearing / 45) % 8]
