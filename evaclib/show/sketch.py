"""The small maps of the orders, which `web/sketch.html` draws."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain, groupby, product
from typing import Any, NamedTuple

import numpy as np
from matplotlib.path import Path
from matplotlib.transforms import Bbox

from evaclib.io.features import Feature
from evaclib.io.posts import Post
from evaclib.itinerary import PlaceKey
from evaclib.scenario import Road
from evaclib.show.atlas import Atlas, Points
from evaclib.show.marks import SPIRAL

Spot = tuple[int, int, int]  # x, y and degrees
WIDTH, HEIGHT = 440, 330
_MARGIN = 30
_FRAME = Bbox.from_bounds(0, 0, WIDTH, HEIGHT).padded(3)
_CELL = 6  # labels take room in squares of this size
_CELLS = frozenset(product(range(WIDTH // _CELL), range(HEIGHT // _CELL)))
_BESIDE = [(round(100 * x), round(100 * y)) for x, y in SPIRAL[:150]]  # ever further from a point
_LETTER = 7.4  # the width of a letter, on average
_NAMES = 10  # so many of the longest streets off the ways are named, if there is room


class Way(NamedTuple):
    """A line on the page, with its arrows, and the spot for a badge with its number."""

    number: int
    path: str
    arrows: list[Spot]
    badge: tuple[int, int] | None
    walk: bool


class Sketch:
    """Some numbered ways, places and posts, over at `most` so many streets.

    It closes in on the posts or the `closing` roads, if there are any. Room for labels goes first to the
    marks, then to the ways' numbers, the streets in use, the arrows and the other streets.
    """

    size = WIDTH, HEIGHT

    def __init__(
        self,
        atlas: Atlas,
        most: int,
        ways: Sequence[tuple[int, Feature]] = (),
        places: Iterable[PlaceKey] = (),
        posts: Sequence[Post] = (),
        closing: Collection[Road] = (),
    ) -> None:
        self.atlas, self._free, at = atlas, set[tuple[float, float]](_CELLS), atlas.positions
        marks: dict[Any, Points] = {place: atlas.places[place] for place in places if place in atlas.places}
        marks |= {("post", x.number): atlas.flat([at[x.junction]])[0] for x in posts if x.junction in at}
        lines, closed = [atlas.flat(way.coordinates) for _, way in ways], list(map(atlas.line, closing))
        shown = [*closed, *marks.values(), *([] if posts else lines)]
        points = np.vstack([points for points in shown if len(points)] or [np.zeros(2)])
        self._centre = (points.min(axis=0) + points.max(axis=0)) / 2
        self._scale = (np.subtract(self.size, 2 * _MARGIN) / np.maximum(np.ptp(points, axis=0), 200)).min()

        self._take([(110, HEIGHT - 10)], 105, 6)  # for the bar
        round_lengths = (n * 10**k for n in (1, 2, 5) for k in range(-3, 7))
        bar = max(length for length in round_lengths if length * self._scale < 70)
        self.bar = (round(bar * self._scale), bar) if atlas.directions.at else None
        self.zone, self.hazard = self._area(atlas.zone), self._area(atlas.hazard)
        self.marks = self._tagged(marks, 11 if posts else 16)

        alongs = [_along(self._page(line), 14) for line in lines]
        badges = [self._badge(along) if len(ways) > 1 or posts else None for along in alongs]
        self.names: dict[str, tuple[Spot, bool]] = {}  # each with whether it is in use
        in_use = [street for _, way in ways for street in self._streets_of(way)]
        for name, line in sorted(in_use, key=_longest_first)[: 2 * _NAMES]:
            self._name(name, line, in_use=True)
        self.ways = []
        for k, (number, way) in enumerate(ways):
            arrows = [spot for spot in alongs[k][1 + k % 3 :: 4] if self._take([spot], 0, 0)]
            path, walk = _path([self._page(lines[k])]), way.about.get("travel") == "walk"
            self.ways.append(Way(number, path, arrows or alongs[k][-1:], badges[k], walk))

        reach = np.divide(self.size, 2 * self._scale)
        passed = (leg.head for _, way in ways for leg in way.legs)
        near = atlas.near(self._centre - reach, self._centre + reach, most, passed)
        streets = [(road, self._page(atlas.line(road))) for road in near]
        self.streets = _path([line for _, line in streets])
        shut = map(self._page, closed) if closed else (x for road, x in streets if road.closes is not None)
        self.closed = _path(list(shut))
        named = [(road.name, line) for road, line in streets if road.name and " / " not in road.name]
        tries = 4 * _NAMES if posts else min(_NAMES, most // 30)
        for name, line in sorted(named, key=_longest_first)[:tries]:
            self._name(name, line, in_use=False)

    def _page(self, flat: Points) -> Points:
        return np.asarray((flat - self._centre) * (self._scale, -self._scale) + np.divide(self.size, 2))

    def _area(self, polygons: Iterable[Sequence[Points]]) -> str:
        rings = (Path(self._page(ring)).clip_to_bbox(_FRAME) for ring in chain.from_iterable(polygons))
        return _path([np.asarray(ring.vertices) for ring in rings], clip=False)

    def _streets_of(self, way: Feature) -> Iterator[tuple[str, Points]]:
        """The parts of a way that are known to lie on one street, each with its name."""
        pieces = (piece for leg in way.legs for piece in self.atlas.directions.pieces(leg) if piece.line)
        for names, run in groupby(pieces, lambda piece: piece.names):
            if len(names) == 1:
                yield names[0], self._page(self.atlas.flat([point for x in run for point in x.line]))

    def _tagged(self, marks: dict[Any, Points], half: int) -> list[tuple[Any, ...]]:
        """Each mark's key, its point, and the spot for its tag, which is so wide to each side."""
        points = {key: self._page(point).round().astype(int).tolist() for key, point in marks.items()}
        for point in points.values():
            self._take([point], 2, 2)
        return [(key, point, self._take(_beside(point), half, 6) or point) for key, point in points.items()]

    def _badge(self, along: list[Spot]) -> tuple[int, int] | None:
        on_it = along[len(along) * 2 // 3 :] + along[::-1]
        return self._take(chain(on_it, *map(_beside, along[-1:])), 6, 6)

    def _claim(self, cells: Iterable[tuple[float, float]]) -> bool:
        wanted = []
        for cell in cells:
            if cell not in self._free:
                return False
            wanted.append(cell)
        self._free.difference_update(wanted)
        return True

    def _take(self, spots: Iterable[Sequence[int]], w: int, h: int) -> tuple[int, int] | None:
        """Take the first spot that is free so far to each side, and above and below."""
        for x, y, *_ in spots:
            columns, rows = (range((z - d) // _CELL, (z + d) // _CELL + 1) for z, d in ((x, w), (y, h)))
            if self._claim(product(columns, rows)):
                return x, y
        return None

    def _name(self, name: str, line: Points, in_use: bool) -> None:
        """Write a name once, beside its street, trying the middle first."""
        spots, half = [] if name in self.names else _along(line, 12), round(len(name) * _LETTER / 2)
        for k in sorted(range(len(spots)), key=lambda k: abs(2 * k - len(spots)))[:10]:
            angle = math.atan(math.tan(math.radians(spots[k][2])))  # upright
            cos, sin = math.cos(angle), math.sin(angle)
            for x, y in ((spots[k][0] + side * sin, spots[k][1] - side * cos) for side in (13, -13)):
                ink = product(range(-half, half, _CELL - 1), (-4, 4))
                cells = (((x + a * cos - b * sin) // _CELL, (y + a * sin + b * cos) // _CELL) for a, b in ink)
                if self._claim(cells):
                    self.names[name] = (round(x), round(y), round(math.degrees(angle))), in_use
                    return


def _longest_first(street: tuple[str, Points]) -> float:
    return -math.dist(street[1][0], street[1][-1])


def _beside(point: Sequence[int]) -> Iterable[tuple[int, int]]:
    return ((point[0] + a, point[1] + b) for a, b in _BESIDE)


def _along(line: Points, gap: float) -> list[Spot]:
    """Points (x, y, degrees) at even gaps along a line."""
    gone = np.cumsum([0, *np.hypot(*np.diff(line, axis=0).T)])
    at = np.arange(min(gap, gone[-1]) / 2, gone[-1], gap)
    if not len(at):
        return []
    here, on = (np.array([np.interp(at + shift, gone, axis) for axis in line.T]) for shift in (0, 2))
    angles = np.degrees(np.arctan2(*(on - here)[::-1]))
    return list(zip(*np.rint([*here, angles]).astype(int).tolist(), strict=True))


def _path(lines: Sequence[Points], clip: bool = True) -> str:
    """Lines as the `d` of an SVG path, without the points that would not show."""
    if not (parts := [Path(line) for line in lines if len(line)]):
        return ""
    path = Path.make_compound_path(*parts)
    path.simplify_threshold = 0.5
    path = path.cleaned(clip=(0, 0, WIDTH, HEIGHT) if clip else None, simplify=True)
    move = int(Path.MOVETO)
    steps = zip(np.asarray(path.codes).tolist(), np.rint(path.vertices).astype(int).tolist(), strict=True)
    return "".join(f"{'M' if code == move else 'L'}{x} {y}" for code, (x, y) in steps if code)
