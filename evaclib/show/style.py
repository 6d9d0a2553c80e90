"""The one look of every picture. No meaning rests on colour alone: each has its own line or shape."""

import colorsys
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
from matplotlib import font_manager, rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, MaxNLocator, MultipleLocator
from matplotlib.transforms import offset_copy

from evaclib.checker import Fault
from evaclib.io.wording import when
from evaclib.scenario import Point, Scenario

# Okabe and Ito's colours, which the colour-blind can tell apart.
BLUE, ORANGE, GREEN, RED, PINK, SKY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9"
INK, GREY, PALE, YELLOW = "#222222", "#777777", "#D4D4D4", "#F0E442"
FONT_SIZE = 9

_SERIES = [(BLUE, "o", "-"), (RED, "s", "--"), (GREEN, "^", "-."), (INK, "x", ":"), (ORANGE, "D", "-"),
           (PINK, "v", "--"), (SKY, "P", "-.")]  # fmt: skip
_NEIGHBOURHOODS = (BLUE, "#AA3377", "#332288", "#997700", SKY, "#CC3311", PINK)  # green is for buses
_LETTERS = {"sources": "N", "pickups": "P", "shelters": "S", "depots": "D"}  # N for neighbourhood
_TICKS = (1, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21_600)  # seconds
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
    "bus trips": LINES["bus trips"] | {"linewidth": 1.2},
    "on foot": {"color": BLUE, "linewidth": 2.2, "linestyle": (0, (1, 0.8))},
    "closing": {"color": INK, "linewidth": 3, "linestyle": (0, (0.5, 0.7))},
    "bottleneck": {"color": YELLOW, "linewidth": 12},
    "fault": {"color": PINK, "linewidth": 12},
}
AREAS: dict[str, dict[str, Any]] = {
    "danger zone": {"facecolor": (RED, 0.08), "edgecolor": RED, "linewidth": 0.8},
    "hazard": {"color": "#8E7CC3", "alpha": 0.6, "linewidth": 0},
}
LEFT: dict[str, Any] = {"color": "#B00020", "marker": "o"}


def series(k: int) -> dict[str, Any]:
    """The look of the k-th curve of a chart. Markers are hollow and grow, so that equal curves all show."""
    colour, marker, line = _SERIES[k % len(_SERIES)]
    marks = {"marker": marker, "markerfacecolor": "none", "markersize": 4.5 + 2 * (k % 3)}
    return {"color": colour, "linestyle": line, "linewidth": 1.5, **marks}


def colour(k: int) -> str:
    """The colour of the k-th neighbourhood. Past the first few, hues are a golden angle apart."""
    parts = colorsys.hsv_to_rgb(k * 0.381966 % 1, 0.85, 0.55 + 0.12 * (k % 3))
    return _NEIGHBOURHOODS[k] if k < len(_NEIGHBOURHOODS) else "#" + bytes(int(255 * x) for x in parts).hex()


def tags(scenario: Scenario) -> dict[tuple[str, str], str]:
    """Each place's letter and number, by (table, name): P2 is the second pickup, in every output."""
    tables = scenario.places.items()
    return {(t, p.name): f"{_LETTERS[t]}{k}" for t, places in tables for k, p in enumerate(places, 1)}


def panels(count: int, width: float = 7.5, height: float = 3.6, stacked: bool = False) -> list[Axes]:
    """`count` axes in a new figure of `width` by `height` inches: side by side, or on one time axis."""
    from matplotlib import pyplot

    shape = (count, 1) if stacked else (1, count)
    figure = pyplot.figure(figsize=(width, height), layout="constrained")
    return list(figure.subplots(*shape, sharex=stacked, squeeze=False).flat)


def inches(ax: Axes) -> Point:
    """The width and height of the axes."""
    box = ax.get_position(original=True).transformed(ax.figure.transSubfigure)
    return box.width / ax.figure.dpi, box.height / ax.figure.dpi


def literal(name: object, width: int = 200) -> str:
    """A user's name as a label: never mathematics, and never cut, but wrapped between words."""
    lines = textwrap.wrap(" ".join(str(name).split()), width, break_long_words=False, break_on_hyphens=False)
    return "\n".join(lines).replace("$", r"\$")


def legible(name: str) -> bool:
    """Whether there is a font for each letter of a name. Text in an SVG is left to the browser."""
    return name.isascii() or rcParams["svg.fonttype"] == "none" or _letters().issuperset(map(ord, name))


def key(ax: Axes, names: Mapping[str, str], drop: float) -> None:
    """List the names of tagged places in columns, `drop` points under the axes. A lone picture grows."""
    shown = [
        f"{tag}  "
        + (literal(name, 42).replace("\n", "\n      ") if legible(name) else "(no font for its name)")
        for tag, name in sorted(names.items(), key=lambda item: (item[0][0], int(item[0][1:])))
    ]
    widest = 0.4 + 0.058 * max(map(len, "\n".join(shown).split("\n")))
    figure, columns = ax.get_figure(root=True), max(1, int(inches(ax)[0] / widest))
    rows = -(-len(shown) // columns)
    texts = ["\n".join(shown[k * rows : (k + 1) * rows]) for k in range(columns) if shown[k * rows :]]
    for k, text in enumerate(texts):
        spot = {"xy": (k / columns, 0), "xycoords": "axes fraction", "textcoords": "offset points"}
        ax.annotate(text, xytext=(0, -drop), va="top", fontsize=FONT_SIZE - 1.5, **spot)  # type: ignore[arg-type]
    if texts and figure and len(figure.axes) == 1:
        figure.set_figheight(figure.get_figheight() + 0.13 * max(text.count("\n") + 1 for text in texts))


def time_axis(ax: Axes, scenario: Scenario, what: str = "time", upright: bool = False) -> str:
    """Label an axis whose data and limits are in steps, by the clock if a step has a length."""
    axis, label = ax.yaxis if upright else ax.xaxis, f"{what} ({'h:mm:ss' if scenario.map else 'steps'})"
    axis.set_label_text(label, fontsize=FONT_SIZE + 1)
    if scenario.map:
        least = np.ptp(axis.get_view_interval()) * scenario.map.step_seconds / max(6, inches(ax)[0] / 0.75)
        seconds = next((tick for tick in _TICKS if tick >= least), -(-least // 43_200) * 43_200)
        axis.set_major_locator(MultipleLocator(seconds / scenario.map.step_seconds))
        axis.set_major_formatter(FuncFormatter(lambda steps, _: when(scenario, steps)))
    return label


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


def legend(ax: Axes, entries: Mapping[str, Artist], drop: float = 0) -> float:
    """A legend under the axes, `drop` points down, in as many columns as fit. Returns its foot."""
    rows = 0
    if entries:
        widest = (max(map(len, entries)) + sum(map(len, entries)) / len(entries)) * 0.029 + 0.45
        rows = -(-len(entries) // max(1, int(inches(ax)[0] / widest)))
        ax.legend(
            list(entries.values()), list(entries), loc="upper center", bbox_to_anchor=(0.5, 0), frameon=False,
            bbox_transform=offset_copy(ax.transAxes, ax.get_figure(root=True), y=-drop, units="points"),
            ncols=-(-len(entries) // rows), fontsize=FONT_SIZE - 0.5, columnspacing=1.3, handlelength=2.4,
        )  # fmt: skip
    return drop + 13 * rows + 14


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


@cache
def _letters() -> frozenset[int]:
    fonts = (font_manager.get_font(font_manager.findfont(family)) for family in _fonts())
    return frozenset(code for font in fonts for code in font.get_charmap())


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

    def place(self, text: str, spots: Sequence[Point], own: Any = ()) -> Point | None:
        """The spot that covers the least ink, or None if each would cover a label or leave the picture.

        The points of the label's `own` line do not count.
        """
        half, best, least = np.array(self.half(text)), None, np.inf

        def covered(ink: Any, spot: Point) -> int:
            return int((abs(np.reshape(ink, (-1, 2)) - spot) < half + 0.08).all(axis=1).sum())

        for rank, spot in enumerate(spots):
            inside = (half - 0.1 <= spot).all() and (spot + half <= np.add(self.size, 0.1)).all()
            if inside and not (abs(self.boxes[:, :2] - spot) < self.boxes[:, 2:] + half).all(axis=1).any():
                cost = covered(self.ink, spot) - covered(own, spot) + 0.3 * rank
                if cost < least:
                    best, least = spot, cost
        if best is not None:
            self.keep_clear(best, (half[0], half[1]))
        return best
