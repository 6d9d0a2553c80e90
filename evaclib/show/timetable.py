"""The bus timetable as a Gantt chart."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, cast

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.gridspec import GridSpec
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from evaclib.checker import Fault
from evaclib.io.ways import Drive, Ways
from evaclib.io.wording import unit, when
from evaclib.results import Plan
from evaclib.scenario import Scenario
from evaclib.show import style

# Each kind of bar, with half its height.
_BARS: dict[str, tuple[float, dict[str, Any]]] = {
    "driving empty": (0.2, {"facecolor": "#BBBBBB", "edgecolor": "white"}),
    "waiting or boarding": (0.05, {"facecolor": style.ORANGE, "edgecolor": "none"}),
    "carrying people": (0.36, {"facecolor": style.BLUE, "edgecolor": "white"}),
    "not available": (0.42, {"facecolor": "white", "edgecolor": style.PALE, "hatch": "////"}),
    "fault": (0.42, {"facecolor": "#FBE3D3", "edgecolor": style.RED, "hatch": "xxx"}),
}
_NAMED = 24  # up to this many buses, each row is named and its trips are labelled


def gantt(scenario: Scenario, plan: Plan, faults: Iterable[Fault] = (), ax: Axes | None = None) -> Axes:
    """A row for each bus, and a bar for each drive. Trips are labelled where the label fits.

    The plan need not be valid: the trips that `faults` blame are hatched, and the first faults listed.

    >>> import evaclib as ev
    >>> town = ev.load("example2")
    >>> _ = gantt(town, ev.plan(town, "h4"))
    """
    faults, rows = tuple(faults), max(1, len(plan.buses))
    ax = ax or style.panels(1, 7.5, min(6.5, 1.35 + 0.3 * rows + 0.15 * min(4, len(faults))))[0]
    style.chart(ax, "", "bus" if rows > _NAMED else "")
    ax.grid(False, axis="y")
    ways, tags, keyed = Ways.of(scenario), style.tags(scenario), dict[str, str]()
    bars = list(_bars(ways, plan, faults))
    times = [plan.clearance_time, plan.collection_time, *(bar[3] for bar in bars)]
    end = max(filter(math.isfinite, times), default=0) or 1
    ax.set_xlim(0, max(end * 1.02, ax.get_xlim()[1] if ax.get_shared_x_axes().get_siblings(ax)[1:] else 0))
    ax.set_ylim(rows + 0.6, 0.4)
    width, height = style.inches(ax)
    shapes, right = defaultdict(list), ax.get_xlim()[1]
    for b, vehicle in enumerate(map(ways.vehicle, plan.buses), 1):
        off = [(0, vehicle.ready), (right if vehicle.until is None else vehicle.until, right)]
        bars += [("not available", b, start, stop, None) for start, stop in off if start < stop]

    def label(drive: Drive, room: float) -> str:
        """The two names if they fit, and else their tags, which go into the key."""
        names = [("pickups", drive.start), ("shelters", drive.end)]
        whole = "→".join(style.literal(name) for _, name in names)
        for text in [whole, whole.replace(" + ", " +\n", 1)][: 1 + (height / rows > 0.35)]:
            if style.legible(drive.start + drive.end) and room > 0.06 * max(map(len, text.split("\n"))):
                return text
        short = {tags.get(place, ""): place[1] for place in names}
        fits = all(short) and room > 0.06 * len("→".join(short))
        keyed.update(short if fits else {})
        return "→".join(short) if fits else ""

    for kind, row, start, stop, drive in bars:
        half = _BARS[kind][0] if rows <= 60 else 0.5  # thin bars would be finer than a pixel
        stop = max(stop, start + end / 250) if drive else stop  # a trip of no time still shows
        shapes[kind].append(
            [(start, row - half), (stop, row - half), (stop, row + half), (start, row + half)]
        )
        named = rows <= _NAMED and height / rows > 0.15
        if drive and named and (text := label(drive, (stop - start) / right * width)):
            box = {"facecolor": "white", "edgecolor": "none", "pad": 1} if kind == "fault" else None
            ax.text((start + stop) / 2, row, text, ha="center", va="center", bbox=box,
                    color=style.INK if box else "white", fontsize=style.FONT_SIZE - 2)  # fmt: skip
    entries: dict[str, Artist] = {}
    for kind, (_, look) in _BARS.items():
        if shapes[kind]:
            edge = 0.6 if rows <= 60 or kind == "fault" else 0
            ax.add_collection(
                PolyCollection(shapes[kind], linewidth=edge, rasterized=len(bars) > 3000, **look),
                autolim=False,
            )
            entries[kind.replace("people", unit(scenario)[1])] = Patch(**look)
    if 0 < plan.collection_time < math.inf:
        entries["all collected"] = ax.axvline(plan.collection_time, color=style.INK, ls=":", lw=1, zorder=0.9)
    if plan.settings.at is not None:
        entries["planned again"] = ax.axvline(plan.settings.at, color=style.PINK, linestyle="-.")
    axis = style.time_axis(ax, scenario)
    if math.isfinite(plan.clearance_time):
        last = "last arrival" if plan.left else "all sheltered"
        entries[last] = ax.axvline(plan.clearance_time, color=style.INK, linewidth=1)
        ax.set_xlabel(f"{axis}; clearance time {when(scenario, plan.clearance_time)}")
    if rows <= _NAMED:
        several = len({bus.depot for bus in plan.buses}) > 1
        names = []
        for b, bus in enumerate(plan.buses, 1):
            name, tag = bus.kind or bus.depot * several, tags.get(("depots", bus.depot))
            if not bus.kind and tag and (len(name) > 20 or not style.legible(name)):
                name, keyed[tag] = tag, name
            names.append(f"bus {b} ({style.literal(name)})" if name and style.legible(name) else f"bus {b}")
        ax.set_yticks(range(1, len(names) + 1), names)
    else:
        ax.yaxis.set_major_locator(MaxNLocator(8, integer=True))
    style.key(ax, keyed, style.legend(ax, entries, drop=32))
    return style.finish(ax, faults)


def gantts(scenario: Scenario, plans: Mapping[str, Plan]) -> list[Axes]:
    """A new figure with a titled timetable for each of `plans`, on one time axis."""
    heights = [min(3, 0.3 + 0.28 * len(plan.buses)) for plan in plans.values()]
    axes = style.panels(len(plans), 7.5, 0.8 + sum(heights) + 0.35 * len(plans), stacked=True)
    entries: dict[str, Artist] = {}
    axes[0].set_xlim(0, 1.02 * max(plan.clearance_time for plan in plans.values()) or 1)
    cast(GridSpec, axes[0].get_gridspec()).set_height_ratios(heights)
    for ax, (label, plan) in zip(axes, plans.items(), strict=True):
        gantt(scenario, plan, ax=ax).set_xlabel(style.time_axis(ax, scenario) * (ax is axes[-1]))
        title = f"{style.literal(label)}: clearance time {when(scenario, plan.clearance_time)}"
        ax.set_title(title, loc="left", fontsize=style.FONT_SIZE + 1)
        if own := ax.get_legend():
            entries |= {t.get_text(): h for t, h in zip(own.texts, own.legend_handles, strict=True) if h}
            own.remove()
    style.legend(axes[-1], entries, drop=32)
    return [style.finish(ax) for ax in axes]


def _bars(
    ways: Ways, plan: Plan, faults: tuple[Fault, ...]
) -> Iterator[tuple[str, int, float, float, Drive | None]]:
    """Each bar as (kind, row, start, stop), with its drive if that is loaded."""
    blamed = {(fault.bus, fault.trip) for fault in faults}
    places = {fault.place for fault in faults if fault.bus is None}
    for b, bus in enumerate(plan.buses):
        for k, drive in enumerate(ways.drives(plan, bus)):
            if drive.loaded:
                wrong = (b, k // 2) in blamed or drive.end in places or bus.depot in places
                yield "fault" if wrong else "carrying people", b + 1, drive.leave, drive.done, drive
                continue
            if drive.reach > drive.leave + 1e-9:
                yield "driving empty", b + 1, drive.leave, drive.reach, None
            if drive.done > drive.reach + 1e-9:
                yield "waiting or boarding", b + 1, drive.reach, drive.done, None
