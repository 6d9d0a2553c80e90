"""A large network as a map, drawn in a few collections of lines."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from evaclib.io.ways import Ways
from evaclib.io.wording import used
from evaclib.results import Plan
from evaclib.scenario import Point, Road, RoadId, Scenario
from evaclib.show import layout, style
from evaclib.show.marks import Mark, name_marks
from evaclib.show.scene import Scene, Strand

_ORDER = ("road", "bottleneck", "fault", "reversed", "closing", "in use", "bus trips")
_CITY = 1_000  # roads; from here on, a map shows only what its plan uses


def draw_roads(ax: Axes, scenario: Scenario, roads: Iterable[Road], **look: Any) -> LineCollection:
    """Draw some roads, with their bends, over a `network` map. `look` is as for a `LineCollection`."""
    ways, where = Ways.of(scenario), layout.positions(scenario)
    shapes = [ways.shape(road) or (where[road.tail], where[road.head]) for road in roads]
    ax.add_collection(lines := LineCollection(shapes, **{"zorder": 2} | look), autolim=False)
    return lines


def draw_map(ax: Axes, shown: Scene, plan: Plan | None) -> dict[str, str]:
    """Draw the strands, wider where more people pass, and name the places. Returns the key."""
    scenario, where, zone = shown.scenario, shown.where, Ways.of(shown.scenario).zone
    shapes = scenario.map.shapes if scenario.map else {}
    layers, colours = _layers(shown), _colours(scenario, plan)
    marks = _marks(shown, plan, coloured=bool(colours))

    def shape(s: Strand) -> Sequence[Point]:
        return (shapes.get(s.road.id) if s.road else None) or (where[s.tail], where[s.head])

    edge = [corner for polygon in zone for corner in polygon[0]]
    busy = [point for kind in ("reversed", "in use", "bus trips") for s in layers[kind] for point in shape(s)]
    close_up = [*busy, *(mark.point for mark in marks)] if plan and len(scenario.roads) >= _CITY else []
    low, span, scale = _frame(ax, scenario, [*(close_up or where.values()), *edge])
    (west, south), (east, north) = (low - 0.2 * span).tolist(), (low + 1.2 * span).tolist()
    near = {v for v, (x, y) in where.items() if west < x < east and south < y < north}
    layers["road"] = [s for s in layers["road"] if s.tail in near or s.head in near]

    for z, (kind, strands) in enumerate(layers.items()):
        if not strands:
            continue
        look = style.MAP_LINES[kind] | {"zorder": 1 + z / 10, "rasterized": len(strands) > 3000}
        if kind == "in use":
            amounts = np.array([s.amount for s in strands], float)
            look["color"] = [colours.get(s.road.id, style.BLUE) for s in strands if s.road]
            look["linewidth"] = 0.6 + 3 * np.sqrt(amounts / amounts.max())
        ax.add_collection(LineCollection(list(map(shape, strands)), **look), autolim=False)
    for polygon in zone:
        rings = Path.make_compound_path(*(Path(ring, closed=True) for ring in polygon))
        ax.add_artist(PathPatch(rings, facecolor=(style.RED, 0.08), edgecolor=style.RED, lw=0.8, zorder=0))
    for place in chain.from_iterable(scenario.places.values()):
        if place.at in where and (blame := shown.blamed_places.get(place.name)):
            ax.scatter(*where[place.at], s=380, color=style.LINES[blame]["color"], zorder=2.9)
    if scenario.map and scenario.map.credit:
        box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        corner: dict[str, Any] = {"transform": ax.transAxes, "ha": "right", "va": "bottom"}
        ax.text(1, 0, style.literal(scenario.map.credit), fontsize=7, color="#444444", bbox=box, **corner)
    ink = [np.linspace(where[s.tail], where[s.head], 6) for s in layers["in use"][:2000]]
    labels = style.Labels(tuple(span * scale), ((np.reshape(ink, (-1, 2)) - low) * scale).tolist())
    return name_marks(ax, marks, edge, labels, low, scale)


def _layers(shown: Scene) -> dict[str, list[Strand]]:
    """The strands of each kind of line, from the bottom up. One strand may be in several."""
    layers: dict[str, list[Strand]] = {kind: [] for kind in _ORDER}
    for s in shown.strands:
        layers["road" if s.kind == "saved" else s.kind].append(s)
        if s.kind == "reversed" and s.label:
            layers["in use"].append(s)
        if s.road and (blame := shown.blamed_roads.get(str(s.road.id))):
            layers[blame].append(s)
        if s.road and s.road.closes is not None:
            layers["closing"].append(s)
    return layers


def _colours(scenario: Scenario, plan: Plan | None) -> dict[RoadId, str]:
    """On a real map, a road takes the colour of the source that sends most people along it."""
    colours = {source.name: style.colour(k) for k, source in enumerate(scenario.sources)}
    senders: dict[RoadId, Counter[str]] = defaultdict(Counter)
    for journey in Ways.of(scenario).journeys(plan.flow) if plan and scenario.map else ():
        for leg in journey.legs:
            senders[leg.road.id][colours.get(journey.source, style.BLUE)] += journey.people
    return {road: people.most_common(1)[0][0] for road, people in senders.items()}


def _marks(shown: Scene, plan: Plan | None, coloured: bool) -> list[Mark]:
    """The places that a plan uses, and the others too if they are few."""
    scenario, marks = shown.scenario, []
    tags, wanted = style.tags(scenario), used(scenario, plan) if plan else shown.captions
    for table, places in scenario.places.items():
        few = len(places) <= 20 and len(scenario.roads) < _CITY
        for k, place in enumerate(places):
            if place.at in shown.where and ((key := (table, place.name)) in wanted or few):
                own = {"edgecolor": style.colour(k)} if coloured and table == "sources" else {}
                look = style.PLACES[table] | own
                marks.append(Mark(shown.where[place.at], tags[key], place.name, shown.captions[key], look))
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
