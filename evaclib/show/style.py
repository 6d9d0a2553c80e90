"""The one look of every picture. No meaning rests on colour alone: each has its own line or shape."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import offset_copy

from evaclib.checker import Fault
from evaclib.scenario import Point

# Okabe and Ito's colours, which the colour-blind can tell apart.
BLUE, ORANGE, GREEN, RED, PINK, SKY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9"
INK, GREY, PALE, YELLOW = "#222222", "#777777", "#D4D4D4", "#F0E442"
FONT_SIZE = 9

_SERIES = [(BLUE, "o", "-"), (RED, "s", "--"), (GREEN, "^", "-."), (INK, "x", ":"), (ORANGE, "D", "-"),
           (PINK, "v", "--"), (SKY, "P", "-.")]  # fmt: skip
PLACES: dict[str, dict[str, Any]] = {
    "sources": {"marker": "h", "facecolor": "#F6CDB0", "edgecolor": RED},
    "pickups": {"marker": "s", "facecolor": "#CFE6F5", "edgecolor": BLUE},
    "shelters": {"marker": "p", "facecolor": "#C5EBDD", "edgecolor": GREEN},
    "depots": {"marker": "D", "facecolor": "#E8E8E8", "edgecolor": INK},
}
LINES: dict[str, dict[str, Any]] = {
    "road": {"color": GREY, "linewidth": 1.1},
    "in use": {"color": BLUE, "linewidth": 2.2},
    "reversed": {"color": RED, "linewidth": 2.2, "linestyle": (0, (2.6, 1.2))},
    "saved": {"color": GREY, "linewidth": 1.2, "linestyle": (0, (1, 2))},
    "bus link": {"color": GREY, "linewidth": 0.8, "linestyle": (0, (7, 2, 1, 2))},
    "bus trips": {"color": GREEN, "linewidth": 1.7, "linestyle": (0, (5, 1.2, 1, 1.2))},
    "bottleneck": {"color": YELLOW, "linewidth": 8},
    "fault": {"color": PINK, "linewidth": 8},
}
MAP_LINES = LINES | {  # on a map, a street's lines lie on top of one another
    "road": {"color": "#B5B5B5", "linewidth": 0.5},
    "reversed": {"color": "#F2A15F", "linewidth": 6.5},
    "bus trips": LINES["bus trips"] | {"linewidth": 0.9},
    "bottleneck": {"color": YELLOW, "linewidth": 12},
    "fault": {"color": PINK, "linewidth": 12},
}


def series(k: int) -> dict[str, Any]:
    """The colour, marker and line of the k-th curve of a chart."""
    colour, marker, line = _SERIES[k % len(_SERIES)]
    return {"color": colour, "marker": marker, "linestyle": line, "markerfacecolor": "none", "linewidth": 1.5}


def panels(count: int, width: float = 7.5, height: float = 3.6, stacked: bool = False) -> list[Axes]:
    """The axes of a new figure, side by side, or stacked with one time axis."""
    from matplotlib import pyplot

    shape = (count, 1) if stacked else (1, count)
    figure = pyplot.figure(figsize=(width, height), layout="constrained")
    return list(figure.subplots(*shape, sharex=stacked, squeeze=False).flat)


def inches(ax: Axes) -> Point:
    """The width and height of the axes."""
    box = ax.get_position(original=True).transformed(ax.figure.transSubfigure)
    return box.width / ax.figure.dpi, box.height / ax.figure.dpi


def literal(name: object, longest: int = 200) -> str:
    """A user's name as a label: never mathematics, and cut short if it is long."""
    text = " ".join(str(name).split())
    return (text if len(text) <= longest else text[: longest - 1] + "…").replace("$", r"\$")


def chart(ax: Axes, x: str, y: str) -> None:
    """Label the axes of a chart, and give it a light frame."""
    ax.set_xlabel(x, fontsize=FONT_SIZE + 1)
    ax.set_ylabel(y, fontsize=FONT_SIZE + 1)
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=FONT_SIZE)
    ax.grid(color="#ECECEC")
    ax.set_axisbelow(True)
    for axis in ax.xaxis, ax.yaxis:
        axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def legend(ax: Axes, entries: Mapping[str, Artist], drop: float = 0) -> None:
    """A legend under the axes, `drop` points down, in as many columns as fit."""
    if entries:
        widest = (max(map(len, entries)) + sum(map(len, entries)) / len(entries)) * 0.029 + 0.45
        rows = -(-len(entries) // max(1, int(inches(ax)[0] / widest)))
        ax.legend(
            list(entries.values()), list(entries), loc="upper center", bbox_to_anchor=(0.5, 0), frameon=False,
            bbox_transform=offset_copy(ax.transAxes, ax.get_figure(root=True), y=-drop, units="points"),
            ncols=-(-len(entries) // rows), fontsize=FONT_SIZE - 0.5, columnspacing=1.3, handlelength=2.4,
        )  # fmt: skip


def finish(ax: Axes, faults: Sequence[Fault] = ()) -> Axes:
    """List the first faults above the picture, and let its text use any script that has a font."""
    if faults:
        longest = int(inches(ax)[0] / 0.062)
        lines = [literal(f"✕ {fault}", longest) for fault in faults[:3]]
        lines += [f"and {len(faults) - 3:,} more"] * (len(faults) > 3)
        ax.set_title("\n".join(lines), loc="left", color=RED, fontsize=FONT_SIZE - 1)
    for text in ax.findobj(Text):
        text.set_fontfamily(_fonts())
    return ax


@cache
def _fonts() -> list[str]:
    wanted = ["Noto Sans Devanagari", "Nirmala UI", "Kohinoor Devanagari", "Lohit Devanagari",
              "Noto Sans CJK JP", "Microsoft YaHei", "Arial Unicode MS"]  # fmt: skip
    installed = set(font_manager.fontManager.get_font_names())
    return ["DejaVu Sans", *(name for name in wanted if name in installed)]


class Labels:
    """Finds room for labels, away from each other and from the lines drawn. Lengths are in inches."""

    def __init__(self, size: Point, ink: Iterable[Point] = ()) -> None:
        self.size = size
        self.ink = np.array(list(ink)).reshape(-1, 2)
        self.boxes = np.empty((0, 4))

    @staticmethod
    def half(text: str) -> Point:
        """About half the width and height of a label."""
        lines = text.split("\n")
        return 0.036 * max(map(len, lines)) + 0.03, 0.072 * len(lines) + 0.01

    def keep_clear(self, centre: Point, half: Point) -> None:
        """Let no later label cover this box."""
        self.boxes = np.vstack([self.boxes, [*centre, *half]])

    def around(self, centre: Point, radius: float, text: str) -> list[Point]:
        """The spots for a label beside a round mark, best first."""
        w, h = self.half(text)
        ways = [(0, 1), (0, -1), (1, 0), (-1, 0), (0.8, 0.8), (-0.8, 0.8), (0.8, -0.8), (-0.8, -0.8)]
        return [
            (centre[0] + a * radius + np.sign(a) * w, centre[1] + b * radius + np.sign(b) * h)
            for a, b in ways
        ]

    def place(self, text: str, spots: Sequence[Point]) -> Point | None:
        """The spot that covers the least ink, or None if each would cover a label or leave the picture."""
        half, best, least = np.array(self.half(text)), None, np.inf
        for rank, spot in enumerate(spots):
            inside = (half - 0.1 <= spot).all() and (spot + half <= np.add(self.size, 0.1)).all()
            if inside and not (abs(self.boxes[:, :2] - spot) < self.boxes[:, 2:] + half).all(axis=1).any():
                cost = (abs(self.ink - spot) < half + 0.08).all(axis=1).sum() + 0.3 * rank
                if cost < least:
                    best, least = spot, cost
        if best is not None:
            self.keep_clear(best, (half[0], half[1]))
        return best
