"""Sources from a layer of population: its points or polygons in the danger zone, in few enough groups."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import shapely

from evaclib import limits
from evaclib.errors import InputError
from evaclib.io.layers import union
from evaclib.io.maps.areas import Area
from evaclib.io.maps.assumptions import Assumptions
from evaclib.io.maps.geometry import in_space
from evaclib.io.maps.grouping import grouped
from evaclib.io.maps.links import metres
from evaclib.io.maps.nearby import StreetPoints
from evaclib.io.tables.cells import Row
from evaclib.io.tables.places import driving_share, locate
from evaclib.io.tables.reading import Reading
from evaclib.quantities import whole
from evaclib.scenario import Point

MOST_SOURCES = 500
_EARLIER_NAME = re.compile(r"source \d+|.+ and \d+ more")  # as format 2 called its groups
_LARGE = 500  # metres from corner to corner; the people of a larger polygon are spread over its streets
_PART = 200  # metres; in parts about this far apart


class Block(NamedTuple):
    """People who live about one point: those of a row, or a part of them."""

    people: float
    point: Point
    row: Row
    whole: bool = True


@dataclass
class Population:
    """How a layer's people become sources."""

    streets: StreetPoints
    driving: float  # the share who drive, where a row does not say
    assume: Assumptions  # an earlier `map_format` gives the sources that plans of its day name
    reading: Reading

    def sources(self, rows: Sequence[Row], zone: Area | None, departures: Sequence[Row]) -> list[Row]:
        """At most `most` rows of sources. Fractions are carried from row to row, to keep the total."""
        reading, named = self.reading, {row.text("place", "") for row in departures} - {""}
        generated = named.difference(row.text("name", "") for row in rows) if named else ()
        if self.assume.map_format > 2 and any(map(_EARLIER_NAME.fullmatch, generated)):
            reading.tell("The departures name sources as format 2 grouped them, so that grouping is kept.")
            self.assume = replace(self.assume, map_format=2)
        blocks = [block for row in rows for block in _blocks(row, self.assume.map_format)]
        everyone = sum(block.people for block in blocks)
        blocks = list(_placed(blocks, zone, self.streets if self.assume.map_format > 2 else None))
        if zone and not blocks:
            raise InputError("sources: nobody in this layer is inside the danger zone")
        if (people := sum(block.people for block in blocks)) < everyone - 0.5:
            reading.tell(
                f"{people:,.0f} of the {everyone:,.0f} people in the layer of sources are in the danger "
                "zone, and only they are moved. A polygon on its edge counts by its share of the area."
            )
        divided = (block.row.cells["geometry"] for block in blocks if not block.whole)
        if any(kind == "Polygon" for shapes in divided for kind, _ in shapes[:1]):
            reading.notes.append(
                f"The people of a polygon over {_LARGE} m across were spread along its streets."
            )
        groups = self._groups(blocks, named)
        if len(groups) < len(blocks):
            reading.tell(f"{len(blocks):,} places in the layer of sources were grouped into {len(groups):,}.")
        sources: list[Row] = []
        total, given = 0.0, 0
        for group, name in zip(groups, _names(groups, self.streets), strict=True):
            total += sum(block.people for block in group)
            if self.assume.map_format <= 2:
                name = group[0].row.text("name", f"source {len(sources) + 1}")
                name += f" and {len(group) - 1} more" * (len(group) > 1)
            if count := round(total) - given:
                sources.append(_source(name, count, group, self.driving, reading))
            given += count
        return sources

    def _groups(self, blocks: list[Block], named: Collection[str]) -> list[list[Block]]:
        """People who have a departure curve of their own, as they are `named`, are grouped with no others."""
        given = self.reading.top.cells["sources"]
        spec = Row("sources", given if isinstance(given, Mapping) else {})
        most = whole("sources: most", spec.count("most", MOST_SOURCES), 1, limits.PLACES)
        if len(blocks) <= most or self.assume.map_format <= 2:
            return _in_squares(blocks, most)
        if self.streets:
            self._check_distances([block for block in blocks if block.row.blank("junction")])
        by_curve, groups = defaultdict(list), list[list[Block]]()
        for block in blocks:
            name = block.row.text("name", "")
            by_curve[name if name in named else ""].append(block)
        for alike in by_curve.values():
            share = 1 + max(0, most - len(by_curve)) * len(alike) // len(blocks)
            if self.streets:
                members = grouped([x.point for x in alike], [x.people for x in alike], self.streets, share)
                groups += ([alike[k] for k in group] for group in members)
            else:
                groups += _in_squares(alike, share)
        return groups

    def _check_distances(self, blocks: Sequence[Block]) -> None:
        """A group is snapped by one member, so those who live far from every street are told of here."""
        away = self.streets.nearest([block.point for block in blocks])[0] if blocks else np.zeros(1)
        if away.max() > self.assume.snap_limit_metres and "sources" not in self.reading.skip_distant:
            raise blocks[int(away.argmax())].row.error(
                f"it is {away.max() / 1000:,.1f} km from the nearest street; is it on this map? "
                "To leave such places out, add skip_distant: true beside the file"
            )
        far = self.assume.snap_warning_metres
        if people := round(sum(blocks[k].people for k in np.flatnonzero(away > far).tolist())):
            self.reading.tell(
                f"Of the people in the layer of sources, {people:,} live over {far:,g} m from every street, "
                f"some of them {away.max():,.0f} m. No time is added for the way there."
            )


def _blocks(row: Row, map_format: int) -> list[Block]:
    """A row's people, shared among its points. They may be a fraction in a model, but 1,234 is never one."""
    has_thousands = re.search(r"^\d{1,3},\d{3}$", str(row.cells.get("evacuees")))
    if not (people := row.count("evacuees") if has_thousands else row.number("evacuees")):
        return []
    first, shapes = locate(row), row.cells.get("geometry")
    is_several = isinstance(shapes, list) and len(shapes) > 1 and all(kind == "Point" for kind, _ in shapes)
    if shapes and is_several and map_format > 2 and row.blank("junction"):
        return [Block(people / len(shapes), xy, row, whole=False) for _, xy in shapes]
    return [Block(people, first, row)]


def _placed(blocks: Sequence[Block], zone: Area | None, streets: StreetPoints | None) -> Iterator[Block]:
    """The people who are in the zone, if there is one, with those of large polygons in several parts."""
    inside = zone.holds([block.point for block in blocks]) if zone else [True] * len(blocks)
    danger = None
    for block, is_inside in zip(blocks, inside, strict=True):
        polygons = [xy for kind, xy in block.row.cells.get("geometry") or () if kind == "Polygon"]
        if not polygons:
            yield from [block] * is_inside
            continue
        area = entire = union(polygons)
        if zone:
            danger = danger or union(zone.parts)
            area = entire.intersection(danger)
            if not (share := area.area and round(area.area / entire.area, 4)):
                continue
            block = Block(block.people * share, area.representative_point().coords[0], block.row)
        is_large = metres(area.bounds[:2], area.bounds[2:]) > _LARGE
        if is_large and streets and block.row.blank("junction"):
            yield from _spread(block, area, streets)
        else:
            yield block


def _spread(block: Block, area: Any, streets: StreetPoints) -> list[Block]:
    """A polygon's people in proportion to the length of street in each part of it."""
    xy, length, (west, south, east, north) = streets.points[0], streets.frontage, area.bounds
    x, y = xy.T
    near = np.flatnonzero((west <= x) & (x <= east) & (south <= y) & (y <= north) & (length > 0))
    inside = near[shapely.intersects_xy(area, x[near], y[near])]
    if not len(inside):
        return [block]
    xyz, parts = in_space(xy[inside]), []
    cubes, cube = np.unique(xyz // _PART, axis=0, return_inverse=True)
    for members in (np.flatnonzero(cube == k) for k in range(len(cubes))):
        central = members[np.linalg.norm(xyz[members] - xyz[members].mean(axis=0), axis=1).argmin()]
        share = float(length[inside[members]].sum() / length[inside].sum())
        point = xy[inside[central]].round(7).tolist()
        parts.append(Block(block.people * share, (point[0], point[1]), block.row, len(cubes) == 1))
    return parts


def _in_squares(blocks: Sequence[Block], most: int) -> list[list[Block]]:
    """Groups in the squares of the finest grid that gives at most `most`: with no streets, or in format 2."""
    groups, side = [[block] for block in blocks], 0.0002  # degrees of latitude; about 20 metres
    while len(groups) > most:
        west, south = (min(block.point[k] for block in blocks) for k in (0, 1))
        squares, narrowing = defaultdict(list), math.cos(math.radians(south))
        for block in blocks:
            x, y = block.point
            squares[(x - west) * narrowing // side, (y - south) // side].append(block)
        groups, side = list(squares.values()), side * max(1.1, math.sqrt(len(squares) / most))
    for group in groups:
        middle = [sum(x.people * x.point[k] for x in group) / sum(x.people for x in group) for k in (0, 1)]
        group.sort(key=lambda block: math.dist(block.point, middle))
    return groups


def _names(groups: Sequence[Sequence[Block]], streets: StreetPoints) -> list[str]:
    """A row keeps its own name. Any other source is named after the nearest streets, or its coordinates."""
    own = [group[0].row.text("name", "") for group in groups]
    kept = [bool(name) and len(x) == 1 and x[0].whole for name, x in zip(own, groups, strict=True)]
    if all(kept):
        return own
    names, seen = [], Counter(name for name, is_kept in zip(own, kept, strict=True) if is_kept)
    corners = _corners([group[0].point for group in groups], streets)
    for group, name, is_kept, corner in zip(groups, own, kept, corners, strict=True):
        if not is_kept:
            x, y = group[0].point
            place = corner or f"{abs(y):.4f} {'NS'[y < 0]}, {abs(x):.4f} {'EW'[x < 0]}"
            is_shared = name and all(block.row.text("name", "") == name for block in group)
            name = f"{name}, near {place}" if is_shared else f"near {place}"
            seen[name] += 1
            name += f" ({seen[name]})" * (seen[name] > 1)
        names.append(name)
    return names


def _corners(points: Sequence[Point], streets: StreetPoints) -> list[str]:
    """The name of the street nearest to each point, and of one that meets it there."""
    if not streets:
        return [""] * len(points)
    links, positions = streets.streets.links, streets.streets.positions
    names_at = defaultdict(list)
    for link in links:
        if link.name:
            names_at[link.tail].append(link.name)
            names_at[link.head].append(link.name)
    corners = []
    for point, k in zip(points, streets.points[2][streets.nearest(points)[1]], strict=True):
        ends = sorted((metres(point, positions[end]), end) for end in (links[k].tail, links[k].head))
        meeting = [name for away, end in ends if away < _PART or not links[k].name for name in names_at[end]]
        names = dict.fromkeys(filter(None, [links[k].name, *meeting]))
        corners.append(" and ".join(list(names)[:2]))
    return corners


def _source(name: str, count: int, group: Sequence[Block], driving: float, reading: Reading) -> Row:
    """The row of a group, at its first block. It closes with the earliest, and keeps their modes."""
    _, (x, y), row, _ = group[0]
    cells: dict[str, Any] = {"name": name, "evacuees": count, "longitude": x, "latitude": y}
    cells["junction"] = row.cells.get("junction")
    deadlines = (block.row.deadline("closes", reading.step_seconds) for block in group)
    cells["closes"] = min((time for time in deadlines if time is not None), default=None)
    if not all(block.row.blank("travel") for block in group):
        drivers = sum(block.people * driving_share(block.row, driving) for block in group)
        share = drivers / sum(block.people for block in group)
        cells["travel"] = {"drive": share, "walk": 1 - share}
    if len(group) > 1:
        cells["origins"] = [(*block.point, block.people) for block in group]
    if name != row.text("name", name) and all(x.row.text("name", "") == row.text("name") for x in group):
        reading.parts.setdefault(row.text("name"), []).append(name)
    return Row(row.where if name == row.text("name", "") else f"sources ({name})", cells)
