"""A large network as a map: its layer of features, drawn in a few collections of lines."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from evaclib.io.features import Feature, Layer
from evaclib.scenario import Point, Scenario, Source
from evaclib.show import style
from evaclib.show.marks import Mark, name_marks
from evaclib.show.scene import Scene

FEW = 12  # sources; more have one colour, and no names
_IN_USE = ("in use", "on foot", "bus trips")
_ORDER = ("road", "bottleneck", "fault", "reversed", "closing", *_IN_USE)
_CITY = 1_000  # roads; from here on, a map shows only what its plan uses

Line = tuple[Sequence[Point], int, str]  # its points, and the number and colour of the people on it


def neighbourhood(scenario: Scenario, source: Source) -> str:
    """A source's name, without the mode that shares of `travel` added to it."""
    return source.name.removesuffix(f" ({scenario.mode(source)})") if scenario.mixed else source.name


def colours(scenario: Scenario) -> dict[str, str]:
    """The colour of each source's people, if they are few enough to tell apart on a real map."""
    if not (scenario.map and 1 < len(scenario.sources) <= FEW):
        return {}
    names = [neighbourhood(scenario, source) for source in scenario.sources]
    numbers = map(list(dict.fromkeys(names)).index, names)
    return {source.name: style.colour(k) for source, k in zip(scenario.sources, numbers, strict=True)}


def draw_map(ax: Axes, shown: Scene, layer: Layer, time: float | None) -> tuple[dict[str, str], set[str]]:
    """Draw the roads, wider where more people pass, and name the places. Returns the key and kinds drawn."""
    scenario, where = shown.scenario, shown.where
    lines, marks = _lines(shown, layer, time), _marks(shown, layer)
    left = [x for x in layer.left if x.coordinates and time is None]
    busy = [point for x in layer.routes + layer.bus_legs for point in x.coordinates]
    close_up = busy and len(scenario.roads) >= _CITY
    points = [*busy, *(mark.point for mark in marks)] if close_up else [*where.values()]
    points += [corner for zone in layer.zone for corner in zone.coordinates[0]]
    low, span, scale = _frame(ax, scenario, points + [x.coordinates for x in left])
    ink = [np.linspace(line[0], line[-1], 6) for kind in _IN_USE for line, _, _ in lines[kind][:2000]]
    labels = style.Labels(tuple(span * scale), ((np.reshape(ink, (-1, 2)) - low) * scale).tolist())

    (west, south), (east, north) = (low - 0.2 * span).tolist(), (low + 1.2 * span).tolist()
    near = {v for v, (x, y) in where.items() if west < x < east and south < y < north}
    streets = {frozenset((x.tail, x.head)): x for x in scenario.roads if x.tail in near or x.head in near}
    lines["road"] = [(line, 0, "") for line in map(layer.directions.shape, streets.values()) if line]
    drawn = _draw_lines(ax, lines) | _draw_areas(ax, layer, time) | _draw_left(ax, left)

    for (_, name), place in layer.places.items():
        if place.subject.at in where and (blame := shown.blamed_places.get(name)):
            ax.scatter(*where[place.subject.at], s=380, color=style.LINES[blame]["color"], zorder=2.9)
    if len(scenario.sources) > FEW:
        xs, ys = np.reshape([mark.point for mark in marks if mark.tag.startswith("N")], (-1, 2)).T
        ax.scatter(xs, ys, s=9, linewidth=0.4, zorder=2.5, **style.PLACES["sources"])
        marks = [mark for mark in marks if not mark.tag.startswith("N")]
    if layer.chart.credit:
        box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        corner: dict[str, Any] = {"transform": ax.transAxes, "ha": "right", "va": "bottom"}
        ax.text(1, 0, style.literal(layer.chart.credit), fontsize=7.5, color="#444444", bbox=box, **corner)
    return name_marks(ax, marks, labels, low, scale), drawn


def _draw_lines(ax: Axes, lines: dict[str, list[Line]]) -> set[str]:
    most = max((people for found in lines.values() for _, people, _ in found), default=0)
    kinds = [kind for kind in _ORDER if lines[kind]]
    for z, kind in enumerate(kinds):
        shapes, people, colour = zip(*lines[kind], strict=True)
        look = style.MAP_LINES[kind] | {"zorder": 1 + z / 10, "rasterized": len(shapes) > 3000}
        if any(people):
            look |= {"color": colour, "linewidth": 0.8 + 2.8 * np.sqrt(np.divide(people, most))}
        ax.add_collection(LineCollection(shapes, **look), autolim=False)
    return set(kinds)


def _draw_areas(ax: Axes, layer: Layer, time: float | None) -> set[str]:
    """Each frame of the hazard covers all the earlier ones, so what is reached first is darkest."""
    frames = [list(parts) for _, parts in groupby(layer.hazard, key=lambda part: part.about["at"])]
    if time is not None:
        frames = [parts for parts in frames if parts[0].about["at"] <= time][-1:]
    areas = [("danger zone", layer.zone)] * bool(layer.zone) + [("hazard", parts) for parts in frames]
    for kind, parts in areas:
        rings = (Path(ring, closed=True) for part in parts for ring in part.coordinates)
        patch = PathPatch(Path.make_compound_path(*rings), zorder=0, **style.AREAS[kind])
        if kind == "hazard":
            patch.set_alpha(style.AREAS[kind]["alpha"] / len(frames))
        ax.add_artist(patch)
    return {kind for kind, _ in areas}


def _draw_left(ax: Axes, left: Sequence[Feature]) -> set[str]:
    if not left:
        return set()
    counts = np.array([x.about["people"] for x in left])
    areas = 5 + counts / counts.sum() * min(3000, 250 * len(left))
    xs, ys = np.transpose([x.coordinates for x in left])
    alphas: Any = [0.15 + 0.7 * x.about["share"] for x in left]
    ax.scatter(xs, ys, s=areas, lw=0, alpha=alphas, zorder=2.7, **style.LEFT)
    return {"left"}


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
    """The places that a plan uses, and the others too if they are few. A neighbourhood's modes share one."""
    scenario, tags, colour = shown.scenario, style.tags(shown.scenario), colours(shown.scenario)
    marks: dict[tuple[str, str], Mark] = {}
    for key, feature in layer.places.items():
        (table, name), point = key, shown.where.get(feature.subject.at)
        few = len(scenario.places[table]) <= 20 and len(scenario.roads) < _CITY
        if not (point and (few or layer.itinerary.result is not layer.plan or key in layer.itinerary.used)):
            continue
        look, caption = style.PLACES[table], shown.captions[key]
        if table == "sources" and colour:
            look, name = look | {"edgecolor": colour[name]}, neighbourhood(scenario, feature.subject)
        if name != key[1]:
            mode = "on foot" if scenario.mode(feature.subject) == "walk" else "by car"
            caption = re.sub("people|person", mode, caption, count=1)
        if other := marks.get((table, name)):
            marks[table, name] = other._replace(caption=f"{other.caption}\n{caption}")
        else:
            marks[table, name] = Mark(point, tags[key], name, caption, look)
    return list(marks.values())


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
