"""Which places are on the map: `skip_distant`, and coordinates whose axes may be meant either way."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from evaclib.errors import InputError, warn
from evaclib.io.layers import on_earth
from evaclib.io.maps.geometry import in_space
from evaclib.io.maps.links import RoadMap
from evaclib.io.maps.tags import SEALED
from evaclib.io.tables.cells import Row, listed
from evaclib.io.tables.places import locate
from evaclib.io.tables.reading import Reading
from evaclib.scenario import Point

_SPACING = 50  # metres
_FRAGMENT = 20  # junctions; a separate piece of street with fewer is taken for a flaw of the map


@dataclass
class StreetPoints:
    """Points all along the streets that evacuees can use. Nothing is computed until it is asked for."""

    streets: RoadMap

    def __bool__(self) -> bool:
        return self.streets.geographic and bool(self.links)

    @cached_property
    def links(self) -> list[int]:
        """The position in `streets.links` of one link of each street."""
        import numpy as np

        streets, known = self.streets, self.streets.positions
        usable = np.array([x.capacity > 0 and x.tail in known and x.head in known for x in streets.links])
        if not usable.any():
            return []
        part = streets.parts(usable, "weak")
        size = np.bincount(part)[part[streets.ends[:, 0]]]
        chosen = np.flatnonzero(usable & (size >= min(_FRAGMENT, size.max())))
        low, high = np.sort(streets.ends[chosen].astype(np.int64)).T
        return sorted(chosen[np.unique(low * len(part) + high, return_index=True)[1]].tolist())

    @cached_property
    def points(self) -> tuple[Any, Any, Any]:
        """Arrays of their coordinates, the metres of street that each stands for, and their links."""
        import numpy as np

        links, known = [self.streets.links[k] for k in self.links], self.streets.positions
        starts, ends, line = segments([x.shape or (known[x.tail], known[x.head]) for x in links])
        length = np.linalg.norm(in_space(starts) - in_space(ends), axis=1)
        count = np.clip(np.ceil(length / _SPACING), 1, 1000).astype(int)
        segment, rank = repeated(count)
        share = (rank + 0.5) / count[segment]
        xy = starts[segment] + share[:, None] * (ends - starts)[segment]
        return xy, (length / count)[segment], np.array(self.links)[line[segment]]

    @cached_property
    def frontage(self) -> Any:
        """The metres along which people may live at each point: none on a motorway, bridge or tunnel."""
        import numpy as np

        _, metres, link = self.points
        return metres * np.array([SEALED.isdisjoint(x.marks) for x in self.streets.links])[link]

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(in_space(self.points[0]), balanced_tree=False, compact_nodes=False)

    def nearest(self, points: Any, within: float = math.inf) -> Any:
        """Arrays of the metres to the nearest of them, infinite if none is `within`, and of which it is."""
        return self._tree.query(in_space(points), distance_upper_bound=within)


def segments(lines: Sequence[Sequence[Point]]) -> tuple[Any, Any, Any]:
    """Arrays of the start, the end and the line of each straight segment of these lines, in order."""
    import numpy as np

    xy = np.array([point for line in lines for point in line], float).reshape(-1, 2)
    line = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
    joined = line[:-1] == line[1:]
    return xy[:-1][joined], xy[1:][joined], line[1:][joined]


def repeated(counts: Any) -> tuple[Any, Any]:
    """Each position as often as its count says, and beside it 0, 1, 2 and so on.

    >>> [array.tolist() for array in repeated([2, 0, 1])]
    [[0, 0, 2], [0, 1, 0]]
    """
    import numpy as np

    which = np.repeat(np.arange(len(counts)), counts)
    return which, np.arange(len(which)) - (np.cumsum(counts) - counts)[which]


def on_the_map(
    table: str, rows: list[Row], streets: StreetPoints, limit: float, reading: Reading
) -> list[Row]:
    """The rows with their axes settled and, under `skip_distant`, none beyond `limit` metres of a street."""
    rows = _right_way_round(table, rows, streets)
    if table not in reading.skip_distant:
        return rows
    if not streets:
        raise InputError(f"{table}: skip_distant needs roads with longitudes and latitudes")
    located = [k for k, row in enumerate(rows) if _has_coordinates(row) and row.blank("junction")]
    points = {k: locate(rows[k]) for k in located if not _is_off_the_earth(rows[k])}
    if located and not points:
        locate(rows[located[0]])  # which says what is wrong with them all
    away = streets.nearest(list(points.values()), within=limit)[0] if points else []
    distant = set(located) - {k for k, metres in zip(points, away, strict=True) if metres <= limit}
    if distant:
        if len(distant) == len(rows):
            raise InputError(
                f"{table}: none is within {limit:,g} m of a street; are the coordinates swapped?"
            )
        names = [rows[k].text("name", rows[k].where.rpartition(", ")[2]) for k in sorted(distant)]
        reading.left_out.update(names)
        reading.tell(
            f"Left out, as no street is within {limit:,g} m, {len(names):,} of the {table}: {listed(names)}."
        )
    return [row for k, row in enumerate(rows) if k not in distant]


def _has_coordinates(row: Row) -> bool:
    shapes = row.cells.get("geometry")
    return bool(shapes and isinstance(shapes, list)) or not (row.blank("longitude") or row.blank("latitude"))


def _is_off_the_earth(row: Row) -> bool:
    """Whether its coordinates are such as -999, which a long list may have where they are unknown."""
    drawn = row.cells.get("geometry")
    return not (drawn or on_earth((row.coordinate("longitude"), row.coordinate("latitude"))))


def _right_way_round(table: str, rows: list[Row], streets: StreetPoints) -> list[Row]:
    """Surveyors' X may be north where a GIS program's is east. The reading nearer to the streets counts."""
    doubtful = [row for row in rows if "x_north" in row.cells]
    if not doubtful:
        return rows
    x_east = [(row.cells["longitude"], row.cells["latitude"]) for row in doubtful]
    x_north = [tuple(row.cells["x_north"].values()) for row in doubtful]
    if streets:
        east, north = (streets.nearest(points)[0].mean() for points in (x_east, x_north))
        if 2 * east < north:
            return rows
        if 2 * north < east:
            return [row.but(**row.cells.get("x_north", {})) for row in rows]
    warn(
        f"{doubtful[0].where}: the order of the axes is in doubt. X was read as east, which puts it at "
        f"{x_east[0][0]:.4f}, {x_east[0][1]:.4f}, but this system's first axis points north. For "
        f"{x_north[0][0]:.4f}, {x_north[0][1]:.4f}, write columns: {{longitude: Y, latitude: X}} beside the "
        f"file of the {table}"
    )
    return rows
