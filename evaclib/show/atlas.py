"""A layer of features on a plane, for the zooming map and the small maps of the orders."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from evaclib.io.features import Layer
from evaclib.io.maps.links import metres
from evaclib.scenario import Point, Road
from evaclib.show import layout

Points = NDArray[np.float64]


class Atlas:
    """Positions as (east, north), in metres if the map is geographic, and the streets near any of them."""

    def __init__(self, layer: Layer) -> None:
        self.directions, self.positions = layer.directions, layer.scenario.positions
        shape, where = layer.directions.shape, layout.positions(layer.scenario)
        points = np.array(list(where.values()), float)
        x, y = self._origin = np.median(points, axis=0)
        degree = np.array([metres((x, y), (x + 1e-3, y)), metres((x, y), (x, y + 1e-3))]) * 1e3
        self._scale = degree if self.directions.at else 5_000 / (np.ptp(points, axis=0).max() or 1)
        junctions = {key: place.subject.at for key, place in layer.places.items()}
        self.places = {key: self.flat([where[at]])[0] for key, at in junctions.items() if at in where}
        self.zone = [list(map(self.flat, zone.coordinates)) for zone in layer.zone]
        self.hazard = [list(map(self.flat, part)) for _, parts in layer.chart.hazard[-1:] for part in parts]
        roads = filter(shape, reversed(layer.scenario.roads))
        streets = {frozenset((road.tail, road.head)): road for road in roads}
        self._streets = sorted(streets.values(), key=lambda road: (road.closes is None, -road.capacity))
        self._meeting = defaultdict[str, list[int]](list)
        for k, road in enumerate(self._streets):
            self._meeting[road.tail].append(k)
            self._meeting[road.head].append(k)
        ends = [self.flat([shape(road)[end] for road in self._streets]) for end in (0, -1)]
        self._low, self._high = np.minimum(*ends).T.copy(), np.maximum(*ends).T.copy()
        self.line = cache(lambda road: self.flat(shape(road)))

    def flat(self, points: Sequence[Point]) -> Points:
        """Positions of the scenario, on the plane."""
        return np.asarray((np.array(points, float).reshape(-1, 2) - self._origin) * self._scale)

    def near(self, low: Points, high: Points, most: int, junctions: Iterable[str] = ()) -> list[Road]:
        """The streets in a box. If there are more than `most`, those at some `junctions` come first, and then
        those that close and the widest."""
        inside = np.asarray(((self._high >= low[:, None]) & (self._low <= high[:, None])).all(axis=0))
        first = (k for junction in junctions for k in self._meeting[junction] if inside[k])
        chosen = list(dict.fromkeys([*first, *np.flatnonzero(inside)[:most].tolist()]))
        return [self._streets[k] for k in sorted(chosen[:most])]


atlas_of = lru_cache(maxsize=1)(Atlas)  # the report and the orders share one
