"""The places on a map, each with its name beside it, or else with a tag that a key explains."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from evaclib.scenario import Point
from evaclib.show import style

_NAMED = 20  # with more places than this, all get tags
_TAGGED = 150  # with more than this, the sources are left as plain marks
SPIRAL = [(0.07 * k**0.5 * math.cos(2.4 * k), 0.07 * k**0.5 * math.sin(2.4 * k)) for k in range(500)]


class Mark(NamedTuple):
    """A place to draw."""

    point: Point
    tag: str
    name: str
    caption: str
    look: dict[str, Any]


def name_marks(ax: Axes, marks: Sequence[Mark], labels: style.Labels, low: Any, scale: Any) -> dict[str, str]:
    """Draw and name the marks, and return the key. Inches are (point − low) × scale."""
    centres, key = [tuple((mark.point - low) * scale) for mark in marks], {}
    for marker in {mark.look["marker"]: None for mark in marks}:
        same = [mark for mark in marks if mark.look["marker"] == marker]
        area = (90 if marker in "hp" else 45) / (1 if len(marks) <= _NAMED else 4)
        colours: dict[str, Any] = {k: [mark.look[k] for mark in same] for k in ("facecolor", "edgecolor")}
        xs, ys = np.transpose([mark.point for mark in same])
        ax.scatter(xs, ys, s=area, marker=marker, zorder=3, **colours)
    for centre in centres if len(marks) <= _NAMED else ():
        labels.keep_clear(centre, (0.06, 0.06))

    def write(text: str, spot: Point, centre: Point, side: int = 0, **box: Any) -> None:
        # Text is narrower than the room kept for it, so it is set against the side nearest its place.
        x, y = (spot[0] - side * labels.half(text)[0], spot[1]) / scale + low
        ax.plot(*np.transpose([(x, y), centre / scale + low]), color=style.INK, linewidth=0.5, zorder=2.8)
        box = {"facecolor": ("white", 0.7), "edgecolor": "none", "pad": 0.8} | box
        align = ("right", "center", "left")[side + 1]
        ax.text(x, y, text, ha=align, va="center", fontsize=style.FONT_SIZE - 1.5, bbox=box, zorder=4)

    unnamed = []
    for mark, centre in zip(marks, centres, strict=True):
        text = f"{style.literal(mark.name, 22)}\n{mark.caption}".strip()
        fits = len(marks) <= _NAMED and len(mark.name) <= 60 and style.legible(mark.name)
        if fits and (spot := _beside(labels, text, centre, centres)):
            write(text, spot, centre, int(np.sign(round(spot[0] - centre[0], 6))))
        else:
            unnamed.append((mark, centre))
    stops = [pair for pair in unnamed if not pair[0].tag.startswith("N")]
    for mark, (x, y) in unnamed if len(unnamed) <= _TAGGED else stops[:_TAGGED]:
        spots = (labels.place(mark.tag, [(x + a, y + b)]) for a, b in SPIRAL)
        if spot := next(filter(None, spots), None):
            look = {k: mark.look[k] for k in ("facecolor", "edgecolor")}
            write(mark.tag, spot, (x, y), linewidth=0.6, **look)
            key[mark.tag] = mark.name
    if len(key) < len(unnamed):
        text = f"no room to number {len(unnamed) - len(key):,} places; the orders have a map for each"
        ax.set_title(text, loc="right", fontsize=style.FONT_SIZE - 1)
    return key


def _beside(labels: style.Labels, text: str, centre: Point, marks: Sequence[Point]) -> Point | None:
    """Take a spot for a label: near before far, and first those clearly nearest to their own mark."""
    half = labels.half(text)
    others = np.reshape([mark for mark in marks if mark != centre], (-1, 2))

    def clear(spot: Point) -> bool:
        gaps = np.hypot(*np.maximum(abs(np.vstack([centre, others]) - spot) - half, 0).T)
        return bool((gaps[1:] > gaps[0] + 0.1).all())

    rings = [labels.around(centre, radius, text) for radius in (0.08, 0.25, 0.45)]
    groups = [*(list(filter(clear, ring)) for ring in rings), *rings]
    return next(filter(None, (labels.place(text, group) for group in groups)), None)
