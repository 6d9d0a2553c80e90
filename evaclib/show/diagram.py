"""A small network as a diagram, with a number on every line. It is laid out in inches."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Polygon
from numpy.typing import NDArray

from evaclib.scenario import Point
from evaclib.show import style
from evaclib.show.scene import Scene, Strand

Line = NDArray[np.float64]
_RADIUS = 0.2
_SPOTS = (0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74, 0.18, 0.82, 0.1)  # along a line, best first


def draw_diagram(ax: Axes, shown: Scene) -> dict[str, str]:
    """Draw the strands as arrows between marks, then find room for the labels. Returns the key."""
    width, height = style.inches(ax)
    size = width, max(1.2, height - 0.3)  # the legend takes some of the height
    ax.set(xlim=(0, size[0]), ylim=(0, size[1]))
    where = _fitted(shown.where, size)
    lines = list(_lines(where, shown.strands))
    labels = style.Labels(size, [(x, y) for _, line in lines for x, y in line])
    for strand, line in lines:
        if strand.road and (blame := shown.blamed_roads.get(str(strand.road.id))):
            ax.plot(*line.T, **style.LINES[blame], zorder=0)
        _arrow(ax, line, strand)
    key = _marks(ax, shown, where, labels)
    for strand, line in lines:
        spots = [(x, y) for x, y in (line[int(share * len(line))] for share in _SPOTS)]
        colour = style.LINES[strand.kind]["color"]
        if strand.label and (spot := labels.place(strand.label, spots, own=line)):
            _write(ax, strand.label, spot, "#444444" if colour == style.GREY else colour)
    return key


def _marks(ax: Axes, shown: Scene, where: Mapping[str, Point], labels: style.Labels) -> dict[str, str]:
    """Draw and name the junctions and the places at them. Returns the key."""
    texts: dict[str, list[str]] = defaultdict(list)
    marked: dict[str, dict[str, str]] = defaultdict(dict)
    tags, key = style.tags(shown.scenario), {}
    looks = {v: {"marker": "o", "facecolor": "white", "edgecolor": style.GREY} for v in where}
    for table, places in reversed(shown.scenario.places.items()):
        for place in (p for p in places if p.at in where):
            looks[place.at] = style.PLACES[table]
            named, tag = place.name != place.at or len(place.name) > 3, tags[table, place.name]
            marked[place.at][tag] = place.name
            if len(place.name) > 40 or not style.legible(place.name):
                key[tag] = place.name
            name = tag if tag in key else style.literal(place.name, 18) if named else ""
            texts[place.at] += filter(None, [name, shown.captions[table, place.name]])
            if blame := shown.blamed_places.get(place.name):
                ax.scatter(*where[place.at], s=1500, color=style.LINES[blame]["color"], zorder=0)
    for v, xy in where.items():
        area = {"s": 430, "D": 330, "o": 430}.get(looks[v]["marker"], 640)
        ax.scatter(*xy, s=area, linewidth=1.2, zorder=3, clip_on=False, **looks[v])  # type: ignore[arg-type]
        labels.keep_clear(xy, (_RADIUS - 0.04, _RADIUS - 0.04))
        if not style.legible(v):
            continue
        if len(v) <= 3:
            ax.text(*xy, style.literal(v), ha="center", va="center_baseline", fontsize=style.FONT_SIZE)
        elif not texts[v]:
            texts[v].append(style.literal(v, 18))
    for v, text in ((v, "\n".join(parts)) for v, parts in texts.items()):
        if text and (spot := labels.place(text, labels.around(where[v], _RADIUS, text))):
            _write(ax, text, spot, style.INK)
        elif marked[v] and len(v) > 3:  # no room beside the mark, so its tag goes inside
            ax.text(*where[v], "\n".join(marked[v]), ha="center", va="center", fontsize=style.FONT_SIZE - 2)
            key |= marked[v]
    return key


def _write(ax: Axes, text: str, spot: Point, colour: str) -> None:
    box = {"facecolor": "white", "edgecolor": "none", "boxstyle": "round,pad=0.12"}
    ax.text(*spot, text, ha="center", va="center", color=colour, fontsize=style.FONT_SIZE - 0.5, bbox=box)


def _fitted(where: Mapping[str, Point], size: Point) -> dict[str, Point]:
    """The positions, stretched to fill the picture but for a margin."""
    points = np.array(list(where.values()), float).reshape(-1, 2)
    if len(points):
        span, margin = np.ptp(points, axis=0), np.array([0.5, 0.42])
        share = np.where(span > 0, (points - points.min(axis=0)) / np.where(span > 0, span, 1), 0.5)
        points = margin + share * (np.array(size) - 2 * margin)
    return {v: (x, y) for v, (x, y) in zip(where, points, strict=True)}


def _lines(where: Mapping[str, Point], strands: Sequence[Strand]) -> Iterator[tuple[Strand, Line]]:
    """Strands between the same two marks fan out, and bend together round any mark in their way."""
    bundles = defaultdict(list)
    for strand in strands:
        bundles[min(strand.tail, strand.head), max(strand.tail, strand.head)].append(strand)
    for ends, bundle in bundles.items():
        a, b = (np.array(where[end]) for end in ends)
        if (length := float(np.hypot(*(b - a)))) < 1e-9:
            continue
        t = np.linspace(0, 1, max(12, int(length / 0.03)))[:, None]
        straight, bulge = a + t * (b - a), 4 * t * (1 - t) * np.array([a[1] - b[1], b[0] - a[0]]) / length
        others = np.array([xy for v, xy in where.items() if v not in ends] or [(-9, -9)])
        bends = (0, 0.25, -0.25, 0.45, -0.45, 0.65, -0.65)
        room = [np.linalg.norm((straight + k * bulge)[:, None] - others, axis=2).min() for k in bends]
        bend = bends[int(np.argmax(np.minimum(room, _RADIUS + 0.02 + 0.1 * len(bundle))))]
        for k, strand in enumerate(bundle):
            fan = k - (len(bundle) - 1) / 2
            line = straight + (bend + 0.12 * fan) * bulge + 0.07 * fan * bulge[len(t) // 2]
            clear = np.minimum(*(np.linalg.norm(line - end, axis=1) for end in (a, b))) > _RADIUS
            line = line[clear] if clear.sum() > 4 else line
            yield strand, line if strand.tail == ends[0] else line[::-1]


def _arrow(ax: Axes, line: Line, strand: Strand) -> None:
    look = style.LINES[strand.kind]
    ax.plot(*(line[:-3] if strand.arrow else line).T, **look, zorder=1, clip_on=False)
    if strand.arrow:
        back = line[-4] - line[-1]
        back *= 0.115 / np.hypot(*back)
        side = np.array([-back[1], back[0]]) * (0.26 + 0.07 * look["linewidth"])
        corners = [line[-1], line[-1] + back + side, line[-1] + back - side]
        ax.add_patch(Polygon(corners, color=look["color"], linewidth=0, zorder=2))
