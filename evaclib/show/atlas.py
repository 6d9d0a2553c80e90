"""A scenario's map on a plane, and the small maps of the orders."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.path import Path
from matplotlib.transforms import Bbox
from numpy.typing import NDArray

from evaclib.io.directions import Directions
from evaclib.io.maps.links import metres
from evaclib.io.ways import Leg, PlaceKey
from evaclib.scenario import Point, Road
from evaclib.show import layout, style
from evaclib.show.marks import SPIRAL

Points = NDArray[np.float64]
_SIZE = np.array([440, 330])  # of a small map, in hundredths of an inch
_MARGIN = 30
_NAMES = 10  # so many of the longest streets on the ways, and off them, are named if there is room


class Atlas:
    """Positions as (east, north), in metres if the map is geographic, and the streets near any of them."""

    def __init__(self, directions: Directions) -> None:
        self.directions, self.ways, scenario = directions, directions.ways, directions.scenario
        where = layout.positions(scenario)
        points = np.array(list(where.values()), float)
        x, y = self._origin = np.median(points, axis=0)
        degree = np.array([metres((x, y), (x + 1e-3, y)), metres((x, y), (x, y + 1e-3))]) * 1e3
        self._scale = degree if directions.at else 5_000 / (np.ptp(points, axis=0).max() or 1)
        places = ((table, p) for table, rows in scenario.places.items() for p in rows if p.at in where)
        self.places = {(table, p.name): self.flat([where[p.at]])[0] for table, p in places}
        self.zone = [list(map(self.flat, polygon)) for polygon in self.ways.zone]
        streets = {frozenset((r.tail, r.head)): r for r in scenario.roads if self.ways.shape(r)}
        self._streets = sorted(streets.values(), key=lambda road: -road.capacity)
        ends = [self.flat([self.ways.shape(road)[end] for road in self._streets]) for end in (0, -1)]
        self._low, self._high = np.minimum(*ends), np.maximum(*ends)

    def flat(self, points: Sequence[Point]) -> Points:
        """Positions of the scenario, on the plane."""
        return np.asarray((np.reshape(points, (-1, 2)) - self._origin) * self._scale)

    def near(self, low: Points, high: Points, most: int) -> list[Road]:
        """The streets in a box; the widest, if there are more than `most`."""
        inside = ((self._high >= low) & (self._low <= high)).all(axis=1)
        return [self._streets[k] for k in np.flatnonzero(inside)[:most]]

    def sketch(
        self, ways: Sequence[tuple[int, Sequence[Leg]]], places: Iterable[PlaceKey], most: int
    ) -> dict[str, Any] | None:
        """What `orders.html` draws for some numbered ways and places, over at `most` so many streets."""
        marks = {place: self.places[place] for place in places if place in self.places}
        lines = [self.flat(self.ways.line(legs)) for _, legs in ways]
        if len(points := np.vstack([np.empty((0, 2)), *marks.values(), *lines])) < 2:
            return None
        centre = (points.min(axis=0) + points.max(axis=0)) / 2
        scale = ((_SIZE - 2 * _MARGIN) / np.maximum(np.ptp(points, axis=0), 200)).min()

        def page(flat: Points) -> Points:
            return np.asarray((flat - centre) * scale * (1, -1) + _SIZE / 2)

        labels = style.Labels(tuple(_SIZE / 100))
        labels.keep_clear((1.1, _SIZE[1] / 100 - 0.1), (1.1, 0.1))  # the scale

        def room(text: str, spots: Iterable[Any]) -> list[int] | None:
            spot = next(filter(None, (labels.place(text, [tuple(np.divide(p, 100))]) for p in spots)), None)
            return [round(100 * x) for x in spot] if spot else None

        def name_the_longest(pieces: Iterable[tuple[str, Points]]) -> None:
            for name, line in sorted(pieces, key=lambda piece: -math.dist(*piece[1][[0, -1]]))[:_NAMES]:
                names[name] = names.get(name) or _name_spot(labels, name, line)

        tagged, drawn, names = [], list[dict[str, Any]](), dict[str, Any]()
        for place, point in ((place, page(point)) for place, point in marks.items()):
            spot = room("P100", point + 100 * np.array(SPIRAL[6:])) or point.round().tolist()
            tagged.append((place, point.round().tolist(), spot))
        for (label, _), line in zip(ways, map(page, lines), strict=True):
            spots = _along(line, 14)
            badge = room("00", (spot[:2] for spot in spots[len(spots) * 2 // 3 :] + spots[::-1]))
            drawn.append({"label": label, "path": _path([line]), "arrows": spots, "spot": badge})
        reach = _SIZE / 2 / scale
        near = self.near(centre - reach, centre + reach, most)
        streets = [(road.name, page(self.flat(self.ways.shape(road)))) for road in near]
        stretches = [x for _, legs in ways for x in self.directions.stretches(legs) if len(x.names) == 1]
        own = [(x.street, page(self.flat(self.ways.line(x.legs)))) for x in stretches]
        name_the_longest(own)
        for k, way in enumerate(drawn):  # before the other streets' names
            free = [spot for spot in way["arrows"][1 + k % 3 :: 4] if room(" ", [spot[:2]])]
            way["arrows"] = free or way["arrows"][-1:]
        name_the_longest([(name, line) for name, line in streets if name and " / " not in name])
        bar = max(n * 10**k for n in (1, 2, 5) for k in range(-3, 7) if n * 10**k * scale < 70)
        rings = [page(ring) for polygon in self.zone for ring in polygon]
        rings = [ring for ring in rings if Path(ring).intersects_bbox(Bbox.from_bounds(0, 0, *_SIZE))]
        return {
            "size": _SIZE,
            "zone": _path(rings, clip=False),
            "streets": _path([line for _, line in streets]),
            "ways": drawn,
            "names": [(name, spot) for name, spot in names.items() if spot],
            "places": tagged,
            "bar": (round(bar * scale), bar) if self.directions.at else None,
        }


def _name_spot(labels: style.Labels, name: str, line: Points) -> tuple[int, int, int] | None:
    """Where a name can stand beside its street, as (x, y, degrees), trying the middle first."""
    spots = _along(line, 12)
    spots = sorted(spots, key=lambda spot: math.dist(spot[:2], spots[len(spots) // 2][:2]))
    for x, y, degrees in spots[:6] if len(spots) > 1 else ():
        angle = math.atan(math.tan(math.radians(degrees)))
        along = np.array([math.cos(angle), math.sin(angle)])
        for centre in ((x, y) + side * along[::-1] * (1, -1) for side in (11, -11)):
            if labels.place_along(*((centre + end * len(name) * along) / 100 for end in (-3.3, 3.3))):
                return round(centre[0]), round(centre[1]), round(math.degrees(angle))
    return None


def _along(line: Points, gap: float) -> list[tuple[int, int, int]]:
    """Points (x, y, degrees) at even gaps along a line."""
    gone = np.cumsum([0, *np.hypot(*np.diff(line, axis=0).T)])
    at = np.arange(min(gap, gone[-1]) / 2, gone[-1], gap)
    if not len(at):
        return []
    here, on = (np.array([np.interp(at + shift, gone, axis) for axis in line.T]) for shift in (0, 2))
    angles = np.degrees(np.arctan2(*(on - here)[::-1]))
    return [(round(x), round(y), round(angle)) for x, y, angle in zip(*here, angles, strict=True)]


def _path(lines: Sequence[Points], clip: bool = True) -> str:
    """Lines as the `d` of an SVG path, without the points that would not show."""
    path = Path.make_compound_path(*(Path(line) for line in lines if len(line)))
    path.simplify_threshold = 0.5
    parts = path.iter_segments(clip=(0, 0, _SIZE[0], _SIZE[1]) if clip else None, simplify=True)
    return "".join(f"{'M' if code == Path.MOVETO else 'L'}{x:.0f} {y:.0f}" for (x, y), code in parts)
