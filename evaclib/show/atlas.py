"""A layer of features on a plane, and the small maps of the orders."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Sequence
from functools import cache, lru_cache
from itertools import chain, product
from typing import Any

import numpy as np
from matplotlib.path import Path
from matplotlib.transforms import Bbox
from numpy.typing import NDArray

from evaclib.io.features import Feature, Layer
from evaclib.io.maps.links import metres
from evaclib.io.posts import Post
from evaclib.itinerary import PlaceKey
from evaclib.scenario import Point, Road
from evaclib.show import layout
from evaclib.show.marks import SPIRAL

Points = NDArray[np.float64]
Spot = tuple[int, int, int]  # x, y and degrees
WIDTH, HEIGHT = 440, 330  # of a small map
_MARGIN = 30
_CELL = 6  # labels take room in squares of this size
_CELLS = frozenset(product(range(WIDTH // _CELL), range(HEIGHT // _CELL)))
_BESIDE = [(round(100 * x), round(100 * y)) for x, y in SPIRAL[:150]]  # ever further from a point
_LETTER = 7.4  # the width of a letter, on average
_NAMES = 10  # so many of the longest streets off the ways are named, if there is room


class Atlas:
    """Positions as (east, north), in metres if the map is geographic, and the streets near any of them."""

    @staticmethod
    @lru_cache(maxsize=1)
    def of(layer: Layer) -> Atlas:
        """The atlas of a layer, made once for the report and the orders."""
        return Atlas(layer)

    def __init__(self, layer: Layer) -> None:
        self.directions, shape, where = (
            layer.directions,
            layer.directions.shape,
            layout.positions(layer.scenario),
        )
        points = np.array(list(where.values()), float)
        x, y = self._origin = np.median(points, axis=0)
        degree = np.array([metres((x, y), (x + 1e-3, y)), metres((x, y), (x, y + 1e-3))]) * 1e3
        self._scale = degree if self.directions.at else 5_000 / (np.ptp(points, axis=0).max() or 1)
        junctions = {key: place.subject.at for key, place in layer.places.items()}
        self.places = {key: self.flat([where[at]])[0] for key, at in junctions.items() if at in where}
        self.zone = [list(map(self.flat, zone.coordinates)) for zone in layer.zone]
        streets = {
            frozenset((road.tail, road.head)): road for road in reversed(layer.scenario.roads) if shape(road)
        }
        self._streets = sorted(streets.values(), key=lambda road: (road.closes is None, -road.capacity))
        ends = [self.flat([shape(road)[end] for road in self._streets]) for end in (0, -1)]
        self._low, self._high = np.minimum(*ends).T.copy(), np.maximum(*ends).T.copy()
        self.line = cache(lambda road: self.flat(shape(road)))

    def flat(self, points: Sequence[Point]) -> Points:
        """Positions of the scenario, on the plane."""
        return np.asarray((np.array(points, float).reshape(-1, 2) - self._origin) * self._scale)

    def near(self, low: Points, high: Points, most: int) -> list[Road]:
        """The streets in a box; those that close and the widest, if there are more than `most`."""
        inside = ((self._high >= low[:, None]) & (self._low <= high[:, None])).all(axis=0)
        return [self._streets[k] for k in np.flatnonzero(inside)[:most]]

    def sketch(
        self,
        most: int,
        ways: Sequence[tuple[int, Feature]] = (),
        places: Iterable[PlaceKey] = (),
        posts: Sequence[Post] = (),
        closing: Collection[Road] = (),
    ) -> dict[str, Any] | None:
        """What `sketch.html` draws for some numbered ways, places and posts, over at `most` so many streets.

        It closes in on the posts or the `closing` roads, if there are any.
        """
        marks: dict[Any, Points] = {place: self.places[place] for place in places if place in self.places}
        at = self.directions.scenario.positions
        marks |= {("post", x.number): self.flat([at[x.junction]])[0] for x in posts if x.junction in at}
        closed = [self.line(road) for road in closing]
        lines = [self.flat(way.coordinates) for _, way in ways]
        if not len(points := np.vstack([self.flat([]), *closed, *marks.values(), *([] if posts else lines)])):
            return None
        size, centre = np.array([WIDTH, HEIGHT]), (points.min(axis=0) + points.max(axis=0)) / 2
        scale = ((size - 2 * _MARGIN) / np.maximum(np.ptp(points, axis=0), 200)).min()

        def page(flat: Points) -> Points:
            return np.asarray((flat - centre) * (scale, -scale) + size / 2)

        room, tagged, drawn = _Room(), [], list[dict[str, Any]]()
        room.take([(110, HEIGHT - 10)], 105, 6)  # the scale
        spots = {key: page(point).round().astype(int).tolist() for key, point in marks.items()}
        for spot in spots.values():
            room.take([spot], 2, 2)
        for key, (x, y) in spots.items():
            beside = ((x + a, y + b) for a, b in _BESIDE)
            tagged.append((key, (x, y), room.take(beside, 11 if posts else 16, 6) or (x, y)))
        alongs, badges = [_along(page(line), 14) for line in lines], []
        for along in alongs:
            beside = ((x + a, y + b) for x, y, _ in along[-1:] for a, b in _BESIDE)
            on_it = along[len(along) * 2 // 3 :] + along[::-1]
            badges.append(room.take(chain(on_it, beside), 6, 6) if len(ways) > 1 or posts else None)
        own = [x for _, way in ways for x in self.directions.stretches(way.legs) if x.names and x.line]
        own.sort(key=lambda stretch: -stretch.metres)
        names: dict[str, Spot | None] = {}
        for stretch in own[: 2 * _NAMES]:
            name = stretch.names[0]
            names[name] = names.get(name) or room.name(name, page(self.flat(stretch.line)))
        taken = set(names)
        for k, (label, way) in enumerate(ways):
            line, badge = page(lines[k]), badges[k]
            arrows = [spot for spot in alongs[k][1 + k % 3 :: 4] if room.take([spot], 0, 0)] or alongs[k][-1:]
            walk = way.about.get("travel") == "walk"
            drawn.append(
                {"label": label, "path": _path([line]), "arrows": arrows, "spot": badge, "walk": walk}
            )
        near = self.near(centre - size / 2 / scale, centre + size / 2 / scale, most)
        streets = [(road, page(self.line(road))) for road in near]
        named = [(road.name, line) for road, line in streets if road.name and " / " not in road.name]
        named.sort(key=lambda street: -math.dist(street[1][0], street[1][-1]))
        for street, line in named[: 4 * _NAMES if posts else min(_NAMES, most // 30)]:
            names[street] = names.get(street) or room.name(street, line)
        bar = max(n * 10**k for n in (1, 2, 5) for k in range(-3, 7) if n * 10**k * scale < 70)
        rings = [page(ring) for polygon in self.zone for ring in polygon]
        rings = [ring for ring in rings if Path(ring).intersects_bbox(Bbox.from_bounds(0, 0, WIDTH, HEIGHT))]
        return {
            "size": (WIDTH, HEIGHT),
            "zone": _path(rings, clip=False),
            "streets": _path([line for _, line in streets]),
            "closed": _path(
                [*map(page, closed)] or [line for road, line in streets if road.closes is not None]
            ),
            "ways": drawn,
            "names": [(name, spot, name in taken) for name, spot in names.items() if spot],
            "marks": tagged,
            "bar": (round(bar * scale), bar) if self.directions.at else None,
        }


class _Room:
    """The cells of a small map that no label covers yet."""

    def __init__(self) -> None:
        self.free: set[Point] = set(_CELLS)

    def _claim(self, cells: Iterable[Point]) -> bool:
        wanted = []
        for cell in cells:
            if cell not in self.free:
                return False
            wanted.append(cell)
        self.free.difference_update(wanted)
        return True

    def take(self, spots: Iterable[Sequence[int]], w: int, h: int) -> tuple[int, int] | None:
        """Take the first spot that is free so far to each side, and above and below."""
        for x, y, *_ in spots:
            columns, rows = (range((z - d) // _CELL, (z + d) // _CELL + 1) for z, d in ((x, w), (y, h)))
            if self._claim(product(columns, rows)):
                return x, y
        return None

    def name(self, name: str, line: Points) -> Spot | None:
        """Take the room for a name beside its street, trying the middle first."""
        spots, half = _along(line, 12), round(len(name) * _LETTER / 2)
        for k in sorted(range(len(spots)), key=lambda k: abs(2 * k - len(spots)))[:10]:
            angle = math.atan(math.tan(math.radians(spots[k][2])))  # upright
            cos, sin = math.cos(angle), math.sin(angle)
            for x, y in ((spots[k][0] + side * sin, spots[k][1] - side * cos) for side in (13, -13)):
                ink = product(range(-half, half, _CELL - 1), (-4, 4))
                cells = (((x + a * cos - b * sin) // _CELL, (y + a * sin + b * cos) // _CELL) for a, b in ink)
                if self._claim(cells):
                    return round(x), round(y), round(math.degrees(angle))
        return None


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
    if not lines:
        return ""
    path = Path.make_compound_path(*(Path(line) for line in lines if len(line)))
    path.simplify_threshold = 0.5
    path = path.cleaned(clip=(0, 0, WIDTH, HEIGHT) if clip else None, simplify=True)
    move = int(Path.MOVETO)
    steps = zip(np.asarray(path.codes).tolist(), np.rint(path.vertices).astype(int).tolist(), strict=True)
    return "".join(f"{'M' if code == move else 'L'}{x} {y}" for code, (x, y) in steps if code)
