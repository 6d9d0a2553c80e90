"""A large network as a map, drawn in a few collections of lines."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Polygon

from evaclib.scenario import Map, Point, Scenario
from evaclib.show import style
from evaclib.show.scene import Strand

_ZONE = "danger zone"
_ORDER = ("road", "bottleneck", "fault", "reversed", "bus trips", "in use")


def draw_map(
    ax: Axes,
    scenario: Scenario,
    where: Mapping[str, Point],
    strands: Sequence[Strand],
    captions: Mapping[tuple[str, str], str],
    blamed_roads: Mapping[str, str],
    blamed_places: Mapping[str, str],
) -> None:
    """Draw the strands, wider where more people pass, and name the places for which there is room."""
    real = scenario.map or Map(geographic=False)
    shapes: dict[str, list[Sequence[Point]]] = defaultdict(list)
    amounts: dict[str, list[float]] = defaultdict(list)
    for s in strands:
        shape = (real.shapes.get(s.road.id) if s.road else None) or (where[s.tail], where[s.head])
        carries = "in use" if s.kind == "reversed" and s.label else None
        for kind in filter(None, (s.kind, carries, blamed_roads.get(str(s.road.id)) if s.road else None)):
            shapes[kind].append(shape)
            amounts[kind].append(s.amount)
    for z, kind in enumerate(_ORDER):
        if shapes[kind]:
            look = dict(style.MAP_LINES[kind])
            if kind == "in use":
                look["linewidth"] = 0.6 + 3 * np.sqrt(np.array(amounts[kind], float) / max(amounts[kind]))
            many = len(shapes[kind]) > 5000
            ax.add_collection(LineCollection(shapes[kind], zorder=1 + z / 10, rasterized=many, **look))
    if real.danger_zone:
        zone = Polygon(real.danger_zone, facecolor=(style.RED, 0.08), edgecolor=style.RED, lw=0.8, zorder=0)
        ax.add_patch(zone)
    if real.credit:
        ax.text(1, 0, style.literal(real.credit), transform=ax.transAxes, ha="right", va="bottom", fontsize=7,
                color="#444444", bbox={"facecolor": "white", "edgecolor": "none", "pad": 1})  # fmt: skip

    points = np.array([*where.values(), *real.danger_zone] or [(0, 0)], float)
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
    busy = [np.linspace(shape[0], shape[-1], 6) for shape in shapes["in use"][:2000]]
    labels = style.Labels(tuple(span * scale), ((np.reshape(busy, (-1, 2)) - low) * scale).tolist())
    named, marks = [], []
    for table, places in scenario.places.items():
        here = [place for place in places if place.at in where]
        spots = np.array([where[place.at] for place in here]).reshape(-1, 2)
        area = {"sources": 90, "shelters": 90}.get(table, 45) / (1 if len(here) <= 40 else 3)
        ax.scatter(spots[:, 0], spots[:, 1], s=area, zorder=3, **style.PLACES[table])
        for place, spot in zip(here, spots, strict=True):
            if blame := blamed_places.get(place.name):
                ax.scatter(spot[0], spot[1], s=380, color=style.LINES[blame]["color"], zorder=2.9)
            labels.keep_clear(centre := tuple((spot - low) * scale), (0.06, 0.06))
            marks.append(centre)
            if len(here) <= 20:
                named.append(
                    (f"{style.literal(place.name, 18)}\n{captions[table, place.name]}".strip(), centre)
                )
    if real.danger_zone:
        edge = [tuple((corner - low) * scale) for corner in real.danger_zone]
        named.append((_ZONE, max(edge, key=lambda xy: min((math.dist(xy, m) for m in marks), default=0))))
    box = {"facecolor": "white", "edgecolor": "none", "pad": 0.8}
    for text, centre in named:
        groups = _label_spots(labels, text, centre, marks)
        if found := next(filter(None, (labels.place(text, group) for group in groups)), None):
            # Text is narrower than the room kept for it, so it is set against the side nearest its place.
            side = int(np.sign(round(found[0] - centre[0], 6)))
            x, y = (found[0] - side * labels.half(text)[0], found[1]) / scale + low
            mark = centre / scale + low
            ax.plot([x, mark[0]], [y, mark[1]], color=style.INK, linewidth=0.5 * (text != _ZONE), zorder=2.8)
            align = ("right", "center", "left")[side + 1]
            ax.text(x, y, text, ha=align, va="center", fontsize=style.FONT_SIZE - 1.5, bbox=box, zorder=4)


def _label_spots(labels: style.Labels, text: str, centre: Point, marks: Sequence[Point]) -> list[list[Point]]:
    """Groups of spots to try in turn: near before far, and first those clearly nearest to their own mark."""
    half = labels.half(text)
    others = np.reshape([mark for mark in marks if mark != centre], (-1, 2))

    def clear(spot: Point) -> bool:
        gaps = np.hypot(*np.maximum(abs(np.vstack([centre, others]) - spot) - half, 0).T)
        return bool((gaps[1:] > gaps[0] + 0.1).all())

    rings = [labels.around(centre, radius, text) for radius in (0.08, 0.25, 0.45)]
    return [*(list(filter(clear, ring)) for ring in rings), *rings]
