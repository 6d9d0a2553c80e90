"""A large network as a map: its layer of features, drawn in a few collections of lines."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain, groupby
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from evaclib.io.features import Feature, Layer
from evaclib.scenario import Point, Road, Scenario
from evaclib.show import layout, style
from evaclib.show.marks import Mark, name_marks
from evaclib.show.scene import Scene

LINES = style.MAP_LINES | {
    "on foot": {"color": style.BLUE, "linewidth": 2.2, "linestyle": (0, (1, 0.8))},
    "hazard": {"color": style.ORANGE, "linewidth": 8},
}
LEFT: dict[str, Any] = {"color": "#B00020", "marker": "o"}
FEW = 12  # sources; more have one colour, and no names
_ORDER = ("road", "bottleneck", "fault", "reversed", "closing", "in use", "on foot", "bus trips")
_CITY = 1_000  # roads; from here on, a map shows only what its plan uses

Line = tuple[Sequence[Point], int, str]  # its points, and the number and colour of the people on it


def draw_roads(ax: Axes, scenario: Scenario, roads: Iterable[Road], **look: Any) -> LineCollection:
    """Draw some roads, with their bends, over a `network` map. `look` is as for a `LineCollection`."""
    shape, where = Layer.of(scenario).directions.shape, layout.positions(scenario)
    shapes = [shape(road) or (where[road.tail], where[road.head]) for road in roads]
    ax.add_collection(lines := LineCollection(shapes, **{"zorder": 2} | look), autolim=False)
    return lines


def colours(scenario: Scenario) -> dict[str, str]:
    """The colour of each source's people, if they are few enough to tell apart on a real map."""
    few = scenario.map and 1 < len(scenario.sources) <= FEW
    return {source.name: style.colour(k) for k, source in enumerate(scenario.sources) if few}


def draw_map(ax: Axes, shown: Scene, layer: Layer, time: float | None) -> tuple[dict[str, str], set[str]]:
    """Draw the roads, wider where more people pass, and name the places. Returns the key and kinds drawn."""
    scenario, where = shown.scenario, shown.where
    lines, marks = _lines(shown, layer, time), _marks(shown, layer)
    edge = [corner for zone in layer.zone for corner in zone.coordinates[0]]
    left = [x for x in layer.left if x.coordinates and time is None]
    busy = [point for x in layer.routes + layer.bus_legs for point in x.coordinates]
    close_up = [*busy, *(mark.point for mark in marks)] if busy and len(scenario.roads) >= _CITY else []
    low, span, scale = _frame(
        ax, scenario, [*(close_up or where.values()), *edge, *(x.coordinates for x in left)]
    )
    (west, south), (east, north) = (low - 0.2 * span).tolist(), (low + 1.2 * span).tolist()
    near = {v for v, (x, y) in where.items() if west < x < east and south < y < north}
    streets = {frozenset((x.tail, x.head)): x for x in scenario.roads if x.tail in near or x.head in near}
    lines["road"] = [(line, 0, "") for line in map(layer.directions.shape, streets.values()) if line]

    most = max((people for found in lines.values() for _, people, _ in found), default=0)
    for z, kind in enumerate(kind for kind in _ORDER if lines[kind]):
        shapes, people, colour = zip(*lines[kind], strict=True)
        look = LINES[kind] | {"zorder": 1 + z / 10, "rasterized": len(shapes) > 3000}
        if any(people):
            look |= {"color": colour, "linewidth": 0.8 + 2.8 * np.sqrt(np.divide(people, most))}
        ax.add_collection(LineCollection(shapes, **look), autolim=False)
    if layer.zone:
        ax.add_artist(_area(layer.zone, facecolor=(style.RED, 0.08), edgecolor=style.RED, lw=0.8))
    frames = [list(parts) for _, parts in groupby(layer.hazard, key=lambda part: part.about["at"])]
    frames = frames if time is None else [parts for parts in frames if parts[0].about["at"] <= time][-1:]
    for parts in frames:  # each covers all the earlier ones, so what is reached first is darkest
        ax.add_artist(_area(parts, color=LINES["hazard"]["color"], alpha=0.6 / len(frames), lw=0))
    for place in chain.from_iterable(scenario.places.values()):
        if place.at in where and (blame := shown.blamed_places.get(place.name)):
            ax.scatter(*where[place.at], s=380, color=style.LINES[blame]["color"], zorder=2.9)
    if len(scenario.sources) > FEW:
        dots = [mark.point for mark in marks if mark.tag.startswith("N")]
        xs, ys = np.reshape(dots, (-1, 2)).T
        ax.scatter(xs, ys, s=9, linewidth=0.4, zorder=2.5, **style.PLACES["sources"])
        marks = [mark for mark in marks if not mark.tag.startswith("N")]
    if left:
        counts = np.array([x.about["people"] for x in left])
        areas = 5 + counts / counts.sum() * min(3000, 250 * len(left))
        xs, ys = np.transpose([x.coordinates for x in left])
        alphas: Any = [0.15 + 0.7 * x.about["share"] for x in left]
        ax.scatter(xs, ys, s=areas, lw=0, alpha=alphas, zorder=2.7, **LEFT)
    if layer.chart.credit:
        box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        corner: dict[str, Any] = {"transform": ax.transAxes, "ha": "right", "va": "bottom"}
        ax.text(1, 0, style.literal(layer.chart.credit), fontsize=7.5, color="#444444", bbox=box, **corner)
    ink = [np.linspace(line[0], line[-1], 6) for line, _, _ in lines["in use"][:2000]]
    labels = style.Labels(tuple(span * scale), ((np.reshape(ink, (-1, 2)) - low) * scale).tolist())
    drawn = {kind for kind, found in (*lines.items(), ("left", left), ("hazard", frames)) if found}
    return name_marks(ax, marks, edge, labels, low, scale), drawn


def _area(parts: Iterable[Feature], **look: Any) -> PathPatch:
    rings = (Path(ring, closed=True) for part in parts for ring in part.coordinates)
    return PathPatch(Path.make_compound_path(*rings), zorder=0, **look)


def _lines(shown: Scene, layer: Layer, time: float | None) -> dict[str, list[Line]]:
    """The lines of each kind, for the whole plan or at a time. One road may be of several."""
    lines, colour = defaultdict[str, list[Line]](list), colours(shown.scenario)
    drives = (x for x in layer.itinerary.drives if time is None or x.carries_at(time))
    driven = {leg.road.id for drive in drives for leg in drive.legs}
    for road in (road for road in layer.roads if road.coordinates):
        about = road.about
        if people := about["people"] if time is None else layer.itinerary.on_road(road.subject, time):
            kind = "on foot" if shown.scenario.mixed and about["travel"] == "walk" else "in use"
            lines[kind].append((road.coordinates, people, colour.get(about["mostly_from"], style.BLUE)))
        has = {"reversed": about["capacity_reversed"], "closing": about["closes"] is not None}
        for kind in (kind for kind, so in (has | {"bus trips": road.subject.id in driven}).items() if so):
            lines[kind].append((road.coordinates, 0, ""))
    for way in (way for way in layer.bus_legs if way.coordinates and not way.legs):
        if any(time is None or drive.carries_at(time) for drive in way.subject):
            lines["bus trips"].append((way.coordinates, 0, ""))
    for key, blame in shown.blamed_roads.items():
        if (blamed := shown.scenario.roads_by_id.get(key)) and (line := layer.directions.shape(blamed)):
            lines[blame].append((line, 0, ""))
    return lines


def _marks(shown: Scene, layer: Layer) -> list[Mark]:
    """The places that a plan uses, and the others too if they are few."""
    scenario, tags, colour, marks = shown.scenario, style.tags(shown.scenario), colours(shown.scenario), []
    for (table, name), feature in layer.places.items():
        key, point = (table, name), shown.where.get(feature.subject.at)
        few = len(scenario.places[table]) <= 20 and len(scenario.roads) < _CITY
        if point and (few or layer.itinerary.result is not layer.plan or key in layer.itinerary.used):
            own = {"edgecolor": colour[name]} if table == "sources" and colour else {}
            marks.append(Mark(point, tags[key], name, shown.captions[key], style.PLACES[table] | own))
    return marks


def _frame(ax: Axes, scenario: Scenario, points: Sequence[Point]) -> tuple[Any, Any, Any]:
    """Fit the axes round some points. Returns their low corner, their span, and the inches to a unit."""
    xy = np.array(points or [(0, 0)], float)
    span = np.where(np.ptp(xy, axis=0) > 0, np.ptp(xy, axis=0), 0.01)
    low, span = xy.min(axis=0) - 0.05 * span, 1.1 * span
    scale = np.array(style.inches(ax)) / span
    if scenario.positions:
        latitude = min(85, abs(low[1] + span[1] / 2)) if scenario.map and scenario.map.geographic else 0
        ax.set_aspect(aspect := 1 / math.cos(math.radians(latitude)))
        scale = min(scale[0], scale[1] / aspect) * np.array([1, aspect])
        margin = np.array([min(1.4, (style.inches(ax)[0] - span[0] * scale[0]) / 2) / scale[0], 0])
        low, span = low - margin, span + 2 * margin  # labels may use the room beside a tall map
    ax.set(xlim=(low[0], low[0] + span[0]), ylim=(low[1], low[1] + span[1]))
    return low, span, scale
