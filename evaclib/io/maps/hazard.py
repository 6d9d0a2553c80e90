"""`hazard`: when a flood or a fire reaches each piece of road and each place."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from contourpy import contour_generator

from evaclib.errors import InputError
from evaclib.io.layers import LAYERS, union
from evaclib.io.maps.areas import AREA_KEYS, Area, polygons_of
from evaclib.io.maps.arrival import RASTERS, Polygons, Raster, lattice, raster_files, read_rasters
from evaclib.io.maps.closures import Segments
from evaclib.io.network import Network
from evaclib.io.tables.cells import Row, keyed, listed
from evaclib.io.tables.places import Entry
from evaclib.io.tables.reading import Reading, is_layer
from evaclib.quantities import plain
from evaclib.scenario import Pickup, Point, Polygon, Shelter, Source

Layers = Sequence[Polygons | Raster]
Points = tuple[tuple[float, float], ...]  # (share of the way, time), as in `Road.hazard`
_KEYS = (*AREA_KEYS, "columns", "unit", "at", "above", "bridges")
_FRAMES, _PIXELS = 24, 160  # of the hazard's picture: how many times, and how many points along each side


def add_hazard(value: Any, network: Network, reading: Reading) -> None:
    """Put the hazard on the network's roads, its places and its map."""
    if not (network.map and network.map.geographic and network.positions):
        raise InputError("hazard: these roads have no longitudes and latitudes; use closes on each instead")
    is_spec = isinstance(value, Mapping) and "type" not in value
    spec = keyed("hazard", value if is_spec else {"file": value}, ("file", *_KEYS))
    spec = spec.but(file=spec.cells.get("file"))
    segments = Segments(network)
    xy = np.vstack([list(network.positions.values()), segments.starts])
    margin = max(np.ptp(xy, axis=0).max() / 10, 0.002)
    box = np.array([xy.min(axis=0) - margin, xy.max(axis=0) + margin])
    layers = _read(spec, box, list(network.positions.values()), reading)

    segment, start, end, time = _pieces(layers, segments)
    exposed = segments.exposed(segment, spec)
    for k, points in _along_roads(segments, segment[exposed], start[exposed], end[exposed], time[exposed]):
        network.roads[k] = replace(network.roads[k], hazard=binding([*network.roads[k].hazard, *points]))
    entries = _close_places(layers, network, reading)
    if not len(segment) and entries == list(network.entries):
        reading.tell("The hazard reaches no road and no place.")
    network.entries, network.map = entries, replace(network.map, hazard=_frames(layers, box))


def _read(spec: Row, box: Any, points: Sequence[Point], reading: Reading) -> Layers:
    source = spec.cells["file"]
    if not (is_layer(source) or isinstance(source, Mapping)):
        name = str(source) if isinstance(source, Path) else spec.text("file")
        if not (files := raster_files(name, reading)):
            raise spec.error(f"{name} is no raster ({listed(RASTERS)}), nor one layer ({listed(LAYERS)})")
        if misplaced := spec.cells.keys() & {"where", "set", "columns", "layer"}:
            raise spec.error(f"{min(misplaced)} is for a layer of polygons, and not for rasters")
        return read_rasters(files, spec, box, reading)
    if not spec.blank("above"):
        raise spec.error("above is for rasters of depth; choose polygons with where")
    features = polygons_of(spec, _KEYS, reading, needs_time=True)
    Area(tuple(part for _, parts in features for part in parts)).check_near("hazard", points)
    return [Polygons([(time, union(parts)) for time, parts in features])]


def _times(layers: Layers, xy: Any) -> Any:
    return np.min([layer.at(np.reshape(xy, (-1, 2))) for layer in layers], axis=0).round(6)


def _pieces(layers: Layers, segments: Segments) -> tuple[Any, Any, Any, Any]:
    """The pieces that the hazard reaches: arrays of their segment, the shares at their ends, and when."""
    starts, ends, every = segments.starts, segments.ends, np.arange(len(segments.starts))
    cuts = [(every, every * 0.0), (every, every * 0.0 + 1), *(layer.cuts(starts, ends) for layer in layers)]
    segment, share = map(np.concatenate, zip(*cuts, strict=True))
    order = np.lexsort((share, segment))
    segment, share = segment[order], share[order]
    first = np.flatnonzero((segment[:-1] == segment[1:]) & (share[1:] - share[:-1] > 1e-9))
    segment, start, end = segment[first], share[first], share[first + 1]
    time = _times(layers, starts[segment] + ((start + end) / 2)[:, None] * (ends - starts)[segment])
    reached = time < math.inf
    return segment[reached], start[reached], end[reached], time[reached]


def _along_roads(
    segments: Segments, segment: Any, start: Any, end: Any, time: Any
) -> list[tuple[int, Points]]:
    """The position of each road that has some of these pieces, with both ends of each."""
    first, last = (segments.share_of_road(segment, share).round(4).tolist() for share in (start, end))
    pieces = zip(segments.road[segment].tolist(), first, last, time.tolist(), strict=True)
    return [
        (road, tuple((share, time) for _, *shares, time in group for share in shares))
        for road, group in groupby(pieces, key=lambda piece: piece[0])
    ]


def binding(points: Sequence[tuple[float, float]]) -> Points:
    """The points that decide the last entry at some speed, in either direction: their lower convex hull.

    >>> binding([(0, 9), (0.25, 8), (0.5, 4), (1, 6), (1, 7)])
    ((0, 9), (0.5, 4), (1, 6))
    """
    hull: list[tuple[float, float]] = []
    for share, time in sorted(points):
        if hull and hull[-1][0] == share:
            continue
        while len(hull) > 1:
            (share_1, time_1), (share_2, time_2) = hull[-2:]
            if (time_2 - time_1) * (share - share_1) < (time - time_1) * (share_2 - share_1):
                break
            hull.pop()
        hull.append((plain(share), plain(time)))
    return tuple(hull)


def _close_places(layers: Layers, network: Network, reading: Reading) -> list[Entry]:
    """A source or pickup closes when it is reached, and a shelter that is no refuge never opens."""
    entries, lost = [], []
    for entry, time in zip(network.entries, _times_at_places(layers, network), strict=True):
        place = entry.place
        if time < math.inf and isinstance(place, Source | Pickup):
            place = replace(place, closes=plain(time if place.closes is None else min(time, place.closes)))
        elif time < math.inf and isinstance(place, Shelter) and not place.refuge:
            place = replace(place, closes=0)
            lost.append(place.name)
        entries.append(entry._replace(place=place))
    if lost:
        reading.tell(
            f"The hazard reaches these shelters, so they stay shut unless refuge is true: {listed(lost, 40)}."
        )
    return entries


def _times_at_places(layers: Layers, network: Network) -> list[float]:
    """When each place is reached. A group is reached once its own point is, or half of its people are."""
    groups, positions = [], network.positions
    for entry in network.entries:
        point = entry.point or positions.get(entry.place.name) or positions.get(entry.place.at)
        if point is None and entry.table != "depots":
            raise entry.row.error("with a hazard, it needs a longitude and a latitude")
        groups.append(np.array([(*(point or (0, 0)), 0), *entry.row.cells.get("origins", ())]))
    if not groups:
        return []
    times = np.split(_times(layers, np.vstack(groups)[:, :2]), np.cumsum([len(x) for x in groups])[:-1])
    found = []
    for time, group in zip(times, groups, strict=True):
        order = np.argsort(time)
        reached = np.cumsum(group[order, 2])
        found.append(float(min(time[0], time[order][reached.searchsorted(reached[-1] / 2)])))
    return found


def _frames(layers: Layers, box: Any) -> tuple[tuple[float, tuple[Polygon, ...]], ...]:
    """For drawing: all that the hazard has reached by each of a few times, as simple polygons."""
    for _ in range(2):  # the second look is at the part that it reaches
        grid = lattice(box, _PIXELS)
        times, pixel = _times(layers, grid).reshape(_PIXELS, _PIXELS), (box[1] - box[0]) / (_PIXELS - 1)
        if not len(reached := grid[times < math.inf]):
            return ()
        box = np.clip([reached.min(axis=0) - pixel, reached.max(axis=0) + pixel], *box)
    x, y = grid[..., 0], grid[..., 1]
    arrivals = np.unique(times[times < math.inf])
    frames = []
    for time in np.unique(np.quantile(arrivals, np.linspace(0, 1, _FRAMES), method="nearest")).tolist():
        contours: Any = contour_generator(x, y, times <= time, fill_type="OuterOffset").filled(0.5, 2)
        parts = []
        for corners, offsets in zip(*contours, strict=True):
            outline, *holes = np.split(corners, offsets[1:-1])
            rings = shapely.get_rings(shapely.Polygon(outline, holes).simplify(pixel.min()))
            rounded = (shapely.get_coordinates(ring).round(5).tolist() for ring in rings)
            parts.append(tuple(tuple(map(tuple, ring)) for ring in rounded))
        frames.append((plain(time), tuple(parts)))
    return tuple(frames)
