"""When a hazard arrives at a point, by timed polygons or by rasters.

Times are in steps, and infinite for never. Both kinds say where they cut a straight segment, so that each
piece between two cuts has one time.
"""

import glob
import math
import os
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from evaclib import limits
from evaclib.errors import InputError
from evaclib.io.files import check_file, damaged, needs_maps
from evaclib.io.layers import WGS84, on_earth, transformer
from evaclib.io.maps.nearby import repeated
from evaclib.io.tables.cells import Row, listed
from evaclib.io.tables.reading import Reading

RASTERS = {
    ".asc": "AAIGrid",
    ".tif": "GTiff",
    ".tiff": "GTiff",
    ".img": "HFA",
    ".bil": "EHdr",
    ".flt": "EHdr",
}
Timed = Sequence[tuple[float, Any]]  # Shapely's polygons, each with the time from which it counts


class Tiles:
    """Points or segments in compact sets of a hundred or so, which a polygon can miss all at once."""

    def __init__(self, starts: Any, ends: Any = None) -> None:
        """Without `ends` they are points, which Shapely tests far quicker as bare coordinates."""
        if ends is None:
            self.shapes, self.touches, bounds = starts, shapely.intersects_xy, np.hstack([starts, starts])
        else:
            self.shapes, self.touches = (
                shapely.linestrings(np.stack([starts, ends], axis=1)),
                shapely.intersects,
            )
            bounds = shapely.bounds(self.shapes)
        side = math.isqrt(len(bounds) // 100) + 1
        strips = np.array_split(np.argsort(bounds[:, 0]), side)
        columns = (np.array_split(strip[np.argsort(bounds[strip, 1])], side) for strip in strips)
        self.members = [tile for column in columns for tile in column if len(tile)]
        corners = np.reshape([[*bounds[x, :2].min(0), *bounds[x, 2:].max(0)] for x in self.members], (-1, 4))
        self.tree = shapely.STRtree(shapely.box(*(corners + [-1e-9, -1e-9, 1e-9, 1e-9]).T))  # never flat

    def first(self, timed: Timed) -> Any:
        """The earliest time of a polygon that touches each shape. Each is tried on the untouched ones."""
        times, left = np.full(len(self.shapes), math.inf), list(self.members)
        is_open = np.ones(len(left), bool)
        for time, polygon in sorted(timed, key=lambda pair: pair[0]):
            shapely.prepare(polygon)  # and it stays so, for the next shapes
            near = self.tree.query(polygon)
            near = near[is_open[near]]
            for tile in near[shapely.intersects(polygon, self.tree.geometries[near])]:
                touched = self.touches(polygon, self.shapes[left[tile]])
                times[left[tile][touched]] = time
                left[tile] = left[tile][~touched]
                is_open[tile] = len(left[tile])
        return times


@dataclass
class Polygons:
    """A hazard as `timed` polygons."""

    timed: Timed

    def at(self, xy: Any) -> Any:
        """The time at each (longitude, latitude)."""
        return Tiles(xy).first(self.timed)

    def cuts(self, starts: Any, ends: Any) -> tuple[Any, Any]:
        """The segment, and the share of its length, at each crossing of an outline."""
        rings = shapely.get_rings(shapely.get_parts([polygon for _, polygon in self.timed]))
        corners, ring = shapely.get_coordinates(rings, return_index=True)
        edges = np.stack([corners[:-1], corners[1:]], axis=1)[ring[:-1] == ring[1:]]
        tree, found = shapely.STRtree(shapely.linestrings(np.stack([starts, ends], axis=1))), []
        for batch in np.array_split(edges, len(edges) // 100_000 + 1):  # to bound the memory
            edge, segment = tree.query(shapely.linestrings(batch))
            way, side = (ends - starts)[segment], batch[edge, 1] - batch[edge, 0]
            offset = batch[edge, 0] - starts[segment]
            with np.errstate(all="ignore"):  # parallel lines never cross
                share, along_edge = (_cross(offset, x) / _cross(way, side) for x in (side, way))
            crosses = (share > 0) & (share < 1) & (abs(along_edge - 0.5) <= 0.5 + 1e-9)
            found.append((segment[crosses], share[crosses]))
        segments, shares = zip(*found, strict=True)
        return np.concatenate(segments), np.concatenate(shares)


def _cross(a: Any, b: Any) -> Any:
    return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]


@dataclass
class Raster:
    """The time in each cell, with the way from degrees to its system and on to columns and rows."""

    times: Any
    project: Any
    to_cell: Any

    def at(self, xy: Any) -> Any:
        """The time at each (longitude, latitude)."""
        cells, times = np.floor(_cells(xy, self.project, self.to_cell)), np.full(len(xy), math.inf)
        inside = ((cells >= 0) & (cells < self.times.shape[::-1])).all(axis=1)
        column, row = cells[inside].astype(int).T
        times[inside] = self.times[row, column]
        return times

    def cuts(self, starts: Any, ends: Any) -> tuple[Any, Any]:
        """The segment, and the share of its length, at each crossing from one cell into the next."""
        segments, shares = [], []
        first, last = (_cells(xy, self.project, self.to_cell).T for xy in (starts, ends))
        for a, b, size in zip(first, last, self.times.shape[::-1], strict=True):
            low, high = np.clip(np.floor(np.sort([a, b], axis=0)), -1, size).astype(int)
            segment, rank = repeated(high - low)
            segments.append(segment)
            shares.append((low[segment] + 1 + rank - a[segment]) / (b - a)[segment])
        return np.concatenate(segments), np.concatenate(shares)


def _cells(xy: Any, project: Any, to_cell: Any) -> Any:
    """The column and row of each point, with fractions. One too far off for its system has -1."""
    projected = np.array([*project(*xy.T), np.ones(len(xy))])
    with np.errstate(invalid="ignore"):
        return np.nan_to_num(to_cell @ projected, nan=-1, posinf=-1, neginf=-1).T


def lattice(box: Any, size: int) -> Any:
    """Rows of evenly spaced points, from the south-west corner of a box to its north-east corner."""
    return np.stack(np.meshgrid(*np.linspace(box[0], box[1], size).T), axis=2)


def raster_files(name: str, reading: Reading) -> list[Path]:
    """The rasters that a name, a folder or a pattern such as `flood/*.asc` stands for."""
    path = reading.path(name)
    if os.path.isdir(path):
        found = sorted(path.iterdir())
    elif os.path.exists(path) or not re.search(r"[*?\[]", name):
        found = [path]
    else:
        matches = glob.glob(name.replace("\\", "/"), root_dir=reading.folder)
        if not (found := [reading.folder / match for match in sorted(matches)]):
            raise InputError(f"{path}: no file matches this pattern")
    return [file for file in found if file.suffix.lower() in RASTERS and not file.name.startswith("._")]


def read_rasters(files: Sequence[Path], spec: Row, box: Any, reading: Reading) -> list[Raster]:
    """One raster of times for each grid that the files have, within a `box` of degrees."""
    if spec.blank("above") and len(files) > 1:
        raise spec.error("a series of rasters needs above, the depth at which a cell is lost")
    timed = {files[0]: 0.0} if spec.blank("above") else _times_of(files, spec, reading)
    grids: dict[object, Raster] = {}
    for file, time in timed.items():
        values, crs, to_cell = _read_window(file, spec, box, reading)
        if spec.blank("above"):
            times = _arrival_times(values, file, spec, reading)
        else:
            depth = values.dtype.type(spec.positive("above"))  # 0.7 is not the same in 32 bits and in 64
            times = np.where(values >= depth, time, math.inf)
        if (key := (crs, to_cell.tobytes(), values.shape)) in grids:
            np.minimum(grids[key].times, times, out=grids[key].times)
        else:
            grids[key] = Raster(times, transformer(WGS84, crs), to_cell)
    return list(grids.values())


def _times_of(files: Sequence[Path], spec: Row, reading: Reading) -> dict[Path, float]:
    """The time in each file's name. Of several numbers, it is the one that differs from file to file."""
    if len(files) == 1 and not spec.blank("at"):
        return {files[0]: reading.timed(spec, "at", spec, needs_unit=True)}
    numbers = {file: found for file in files if (found := re.findall(r"\d+(?:\.\d+)?", file.stem))}
    if not numbers:
        raise spec.error("no file has its time in its name; for one raster of depths, add at: 30 min")
    if timeless := [file.name for file in files if file not in numbers]:
        reading.tell(f"Left out of the hazard, with no time in the name: {listed(timeless)}.")
    columns = list(zip(*numbers.values(), strict=False))
    varying = [column for column in columns if len(set(column)) > 1] or columns
    if len(varying) > 1 or len(set(map(len, numbers.values()))) > 1:
        example = max(numbers, key=lambda file: len(numbers[file])).name
        raise spec.error(f"which number in {example} is its time? Rename the files, or narrow the pattern")
    rows = {file: Row(str(file), {"time": x}) for file, x in zip(numbers, varying[0], strict=True)}
    return {file: reading.timed(row, "time", spec, needs_unit=True) for file, row in rows.items()}


def _arrival_times(values: Any, file: Path, spec: Row, reading: Reading) -> Any:
    unit = reading.steps_in_unit(spec)
    if unit is None:
        raise spec.error("a raster of arrival times needs unit: s, min or h; one of depths needs above")
    if (values < 0).any():
        reading.tell(f"{file}: its negative cells were read as never reached.")
    if (values == 0).mean() > 0.25:
        reading.tell(
            f"{file}: many cells are 0, and so are lost from the start. For never, mark them as no data."
        )
    return np.where((values >= 0) & (values * unit < limits.BUS_TIME), values.astype(float) * unit, math.inf)


def _read_window(file: Path, spec: Row, box: Any, reading: Reading) -> tuple[Any, str, Any]:
    """A raster's cells within the box, with NaN for no data; its system; and the way to columns and rows."""
    rasterio = needs_maps("rasterio")
    check_file(file, limits.RASTER_BYTES)
    with (
        damaged(file, "a raster"),
        warnings.catch_warnings(action="ignore"),
        rasterio.open(file.resolve(), driver=RASTERS[file.suffix.lower()]) as raster,
    ):
        if raster.count != 1:
            raise InputError(f"{file}: it has {raster.count} bands; save each as a raster of its own")
        if raster.transform.is_identity:
            raise InputError(f"{file}: this raster does not say where on the earth it lies")
        crs = spec.text("crs", "") or (raster.crs.to_wkt() if raster.crs else "")
        if not crs and not (on_earth(raster.bounds[:2]) and on_earth(raster.bounds[2:])):
            raise InputError(
                f"{file} declares no coordinate system; give it beside the file, as in crs: EPSG:32632"
            )
        to_cell = np.reshape(~raster.transform, (3, 3))[:2]
        cells = _cells(lattice(box, 9).reshape(-1, 2), transformer(WGS84, crs or WGS84), to_cell)
        size = raster.width, raster.height
        left, top = np.clip(cells.min(axis=0) - 1, 0, size).astype(int).tolist()
        right, bottom = np.clip(cells.max(axis=0) + 2, 0, size).astype(int).tolist()
        if (count := (right - left) * (bottom - top)) > limits.RASTER_CELLS:
            raise InputError(
                f"{file}: {count:,} cells lie on the map, and the limit is {limits.RASTER_CELLS:,}"
            )
        if not count:
            raise InputError(f"{file}: it lies off the map; is its coordinate system right?")
        band = raster.read(1, window=((top, bottom), (left, right)), masked=True)
        values = band.astype(np.result_type(band.dtype, np.float32)).filled(np.nan)
        values = values * raster.scales[0] + raster.offsets[0]
        to_cell[:, 2] -= left, top
    if not crs:
        reading.tell(
            f"{spec.where}: with no coordinate system, its rasters were read as longitude and latitude"
        )
    return values, crs or WGS84, to_cell
