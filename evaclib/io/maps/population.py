"""Sources from a layer of population: its points or polygons in the danger zone, in few enough groups."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from evaclib.io.layers import union
from evaclib.io.maps.areas import Area
from evaclib.io.tables.cells import Row
from evaclib.io.tables.places import locate
from evaclib.io.tables.reading import Reading
from evaclib.scenario import Point

MOST_SOURCES = 500


class Block(NamedTuple):
    """People who live about one point."""

    people: float
    point: Point
    row: Row


def population(rows: Sequence[Row], zone: Area | None, most: int, reading: Reading) -> list[Row]:
    """At most `most` rows of sources. Fractions are carried from row to row, so that the total is kept."""
    blocks = [Block(people, locate(row), row) for row in rows if (people := _people(row))]
    if zone:
        everyone, blocks = sum(block.people for block in blocks), _inside(blocks, zone)
        if not blocks:
            raise Row("sources").error("nobody in this layer is inside the danger zone")
        if (people := sum(block.people for block in blocks)) < everyone - 0.5:
            reading.tell(
                f"{people:,.0f} of the {everyone:,.0f} people in the layer of sources are in the danger "
                "zone, and only they are moved. A polygon on its edge counts by its share of the area."
            )
    groups = _groups(blocks, most)
    if len(groups) < len(blocks):
        reading.tell(f"{len(blocks):,} places in the layer of sources were grouped into {len(groups):,}.")
    sources: list[Row] = []
    total, given = 0.0, 0
    for group in groups:
        total += (size := sum(block.people for block in group))
        middle = [sum(block.people * block.point[k] for block in group) / size for k in (0, 1)]
        _, (x, y), row = min(group, key=lambda block: math.dist(block.point, middle))
        name = row.text("name", f"source {len(sources) + 1}") + f" and {len(group) - 1} more" * (
            len(group) > 1
        )
        if count := round(total) - given:
            cells = {"name": name, "evacuees": count, "longitude": x, "latitude": y}
            sources.append(Row(row.where, cells | {"junction": row.cells.get("junction")}))
        given += count
    return sources


def _people(row: Row) -> float:
    """A head count may be a fraction in a model of population, but 1,234 is never one."""
    return (row.count if re.search(r"^\d{1,3},\d{3}$", str(row.cells.get("evacuees"))) else row.number)(
        "evacuees"
    )


def _inside(blocks: Sequence[Block], zone: Area) -> list[Block]:
    kept, danger = [], None
    for block, inside in zip(blocks, zone.holds([block.point for block in blocks]), strict=True):
        if polygons := [xy for kind, xy in block.row.cells.get("geometry") or () if kind == "Polygon"]:
            danger = danger or union(zone.parts)
            whole = union(polygons)
            if (part := whole.intersection(danger)).area:
                share = round(part.area / whole.area, 4)
                kept.append(Block(block.people * share, part.representative_point().coords[0], block.row))
        elif inside:
            kept.append(block)
    return [block for block in kept if block.people]


def _groups(blocks: Sequence[Block], most: int) -> list[list[Block]]:
    """The blocks in each square of the finest grid that has at most `most` squares with people."""
    groups, side = [[block] for block in blocks], 0.0002  # degrees of latitude; about 20 metres
    while len(groups) > most:
        west, south = (min(block.point[k] for block in blocks) for k in (0, 1))
        squares, narrowing = defaultdict(list), math.cos(math.radians(south))
        for block in blocks:
            squares[(block.point[0] - west) * narrowing // side, (block.point[1] - south) // side].append(
                block
            )
        groups, side = list(squares.values()), side * max(1.1, math.sqrt(len(squares) / most))
    return groups
