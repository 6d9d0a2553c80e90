"""A large network as a map, drawn in a few collections of lines."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from evaclib.io.ways import Ways
from evaclib.io.wording import used
from evaclib.results import Plan
from evaclib.scenario import Map, Point, Road, RoadId, Scenario
from evaclib.show import layout, style
from evaclib.show.marks import Mark, name_marks
from evaclib.show.scene import Strand

_ORDER = ("road", "bottleneck", "fault", "reversed", "closing", "in use", "bus trips")


def draw_roads(ax: Axes, scenario: Scenario, roads: Iterable[Road], **look: Any) -> LineCollection:
    """Draw some roads, with their bends, over a `network` map. `look` is as for a `LineCollection`."""
    ways, where = Ways.of(scenario), layout.positions(scenario)
    shapes = [ways.shape(road) or (where[road.tail], where[road.head]) for road in roads]
    ax.add_collection(lines := LineCollection(shapes, **{"zorder": 2} | look), autolim=False)
    return lines


def draw_map(
    ax: Axes,
    scenario: Scenario,
    where: Mapping[str, Point],
    strands: Sequence[Strand],
    captions: Mapping[tuple[str, str], str],
    blamed_roads: Mapping[str, str],
    blamed_places: Mapping[str, str],
    plan: Plan | None,
) -> dict[str, str]:
    """Draw the strands, wider where more people pass, and name the places. Returns the key."""
    real, ways = scenario.map or Map(geographic=False), Ways.of(scenario)
    colours = {source.name: style.colour(k) for k, source in enumerate(scenario.sources)}
    senders: dict[RoadId, Counter[str]] = defaultdict(Counter)  # a road takes the colour of the largest
    for journey in ways.journeys(plan.flow) if plan and scenario.map else ():
        for leg in journey.legs:
            senders[leg.road.id][colours.get(journey.source, style.BLUE)] += journey.people
    drawn: dict[str, list[Strand]] = defaultdict(list)
    for s in strands:
        kinds = [s.kind.replace("saved", "road"), "in use" * (s.kind == "reversed" and s.label != "")]
        if s.road:
            kinds += [blamed_roads.get(str(s.road.id), ""), "closing" * (s.road.closes is not None)]
        for kind in filter(None, kinds):
            drawn[kind].append(s)

    def shape(s: Strand) -> Sequence[Point]:
        return (real.shapes.get(s.road.id) if s.road else None) or (where[s.tail], where[s.head])

    tags, wanted, marks = style.tags(scenario), used(scenario, plan) if plan else captions, []
    for table, places in scenario.places.items():
        for p in (p for p in places if p.at in where):
            own = {"edgecolor": colours[p.name]} if senders and table == "sources" else {}
            look = style.PLACES[table] | own
            if (table, p.name) in wanted or len(places) <= 20 and len(scenario.roads) < 1_000:
                marks.append(Mark(where[p.at], tags[table, p.name], p.name, captions[table, p.name], look))
            if blame := blamed_places.get(p.name):
                ax.scatter(*where[p.at], s=380, color=style.LINES[blame]["color"], zorder=2.9)
    edge = [corner for polygon in ways.zone for corner in polygon[0]]
    busy = [point for kind in _ORDER[3:] if kind != "closing" for s in drawn[kind] for point in shape(s)]
    close_up = [*busy, *(mark.point for mark in marks)] if plan and len(scenario.roads) >= 1_000 else []
    points = np.array([*(close_up or where.values()), *edge] or [(0, 0)], float)
    span = np.where(np.ptp(points, axis=0) > 0, np.ptp(points, axis=0), 0.01)
    low, span = points.min(axis=0) - 0.05 * span, 1.1 * span
    scale = np.array(style.inches(ax)) / span  # inches for each unit of x and of y
    if scenario.positions:
        aspect = 1 / math.cos(math.radians(min(85, abs(low[1] + span[1] / 2)))) if real.geographic else 1
        ax.set_aspect(aspect)
        scale = min(scale[0], scale[1] / aspect) * np.array([1, aspect])
        margin = np.array([min(1.4, (style.inches(ax)[0] - span[0] * scale[0]) / 2) / scale[0], 0])
        low, span = low - margin, span + 2 * margin  # labels may use the room beside a tall map
    ax.set(xlim=(low[0], low[0] + span[0]), ylim=(low[1], low[1] + span[1]))
    (west, south), (east, north) = (low - 0.2 * span).tolist(), (low + 1.2 * span).tolist()
    near = {v for v, (x, y) in where.items() if west < x < east and south < y < north}
    drawn["road"] = [s for s in drawn["road"] if s.tail in near or s.head in near]
    for z, kind in ((z, kind) for z, kind in enumerate(_ORDER) if drawn[kind]):
        look = style.MAP_LINES[kind] | {"zorder": 1 + z / 10, "rasterized": len(drawn[kind]) > 3000}
        if kind == "in use":
            amounts = np.array([s.amount for s in drawn[kind]], float)
            most = [senders[s.road.id].most_common(1) if s.road else [] for s in drawn[kind]]
            look["color"] = [first[0][0] if first else style.BLUE for first in most]
            look["linewidth"] = 0.6 + 3 * np.sqrt(amounts / amounts.max())
        ax.add_collection(LineCollection(list(map(shape, drawn[kind])), **look), autolim=False)
    for polygon in ways.zone:
        rings = Path.make_compound_path(*(Path(ring, closed=True) for ring in polygon))
        ax.add_artist(PathPatch(rings, facecolor=(style.RED, 0.08), edgecolor=style.RED, lw=0.8, zorder=0))
    if real.credit:
        box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        corner: dict[str, Any] = {"transform": ax.transAxes, "ha": "right", "va": "bottom"}
        ax.text(1, 0, style.literal(real.credit), fontsize=7, color="#444444", bbox=box, **corner)
    ink = [np.linspace(where[s.tail], where[s.head], 6) for s in drawn["in use"][:2000]]
    labels = style.Labels(tuple(span * scale), ((np.reshape(ink, (-1, 2)) - low) * scale).tolist())
    return name_marks(ax, marks, edge, labels, low, scale)
