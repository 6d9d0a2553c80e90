"""The bus timetable as a Gantt chart."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple, cast

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.gridspec import GridSpec
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from evaclib.checker import Fault
from evaclib.io.wording import unit, vehicle, when
from evaclib.itinerary import Drive, Itinerary, Tour
from evaclib.results import Plan
from evaclib.scenario import Point, Scenario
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
_APART = 60  # with more buses, bars fill their rows, since thin ones would be finer than a pixel
_LETTER, _LINE = 0.068, 0.14  # inches of a label: the width of a letter, and the row that a line needs


class _Bar(NamedTuple):
    kind: str
    row: int
    start: float
    stop: float
    trip: Drive | None = None  # if it carries people


def gantt(scenario: Scenario, plan: Plan, faults: Iterable[Fault] = (), ax: Axes | None = None) -> Axes:
    """A row for each bus, and a bar for each drive. Trips are labelled where the label fits.

    The plan need not be valid: the trips that `faults` blame are hatched, and the first faults listed.

    >>> import evaclib as ev
    >>> town = ev.load("example2")
    >>> _ = gantt(town, ev.plan(town, "h4"))
    """
    faults, rows = tuple(faults), max(1, len(plan.buses))
    ax = ax or style.panels(1, 7.5, min(6.5, 1.35 + 0.3 * rows + 0.15 * min(4, len(faults))))[0]
    style.chart(ax, "", vehicle(scenario)[0] if rows > _NAMED else "")
    ax.grid(False, axis="y")
    tours, keyed = Itinerary.of(scenario, plan).tours, dict[str, str]()
    bars = list(_bars(tours, plan, faults))
    times = [plan.clearance_time, plan.collection_time, *(bar.stop for bar in bars)]
    end = max(filter(math.isfinite, times), default=0) or 1
    shared = len(ax.get_shared_x_axes().get_siblings(ax)) > 1
    right = max(end * 1.02, ax.get_xlim()[1] if shared else 0)
    ax.set(xlim=(0, right), ylim=(rows + 0.6, 0.4))
    for b, (row, _) in enumerate(tours, 1):
        off = [(0, row.ready), (right if row.until is None else row.until, right)]
        bars += [_Bar("not available", b, start, stop) for start, stop in off if start < stop]
    entries = _draw_bars(ax, scenario, bars, rows, shortest=end / 250)
    if rows <= _NAMED:
        names = list(_row_names(scenario, plan, keyed))
        ax.set_yticks(range(1, len(names) + 1), names)
        width, height = style.inches(ax)
        width -= max(0, _LETTER * max(map(len, names), default=0) - 1.4)  # long names will narrow the axes
        _label_trips(ax, scenario, bars, (width / right, height / rows), keyed)
    else:
        ax.yaxis.set_major_locator(MaxNLocator(8, integer=True))
    if 0 < plan.collection_time < math.inf:
        entries["all collected"] = ax.axvline(plan.collection_time, color=style.INK, ls=":", lw=1, zorder=0.9)
    if plan.settings.at is not None:
        entries["planned again"] = ax.axvline(plan.settings.at, color=style.PINK, linestyle="-.")
    axis = style.time_axis(ax, scenario)
    if math.isfinite(plan.clearance_time):
        last = "last arrival" if plan.left else "all sheltered"
        entries[last] = ax.axvline(plan.clearance_time, color=style.INK, linewidth=1)
        ax.set_xlabel(f"{axis}; clearance time {when(scenario, plan.clearance_time)}")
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


def _bars(tours: list[Tour], plan: Plan, faults: tuple[Fault, ...]) -> Iterator[_Bar]:
    blamed = {(fault.bus, fault.trip) for fault in faults}
    places = {fault.place for fault in faults if fault.bus is None}
    for b, bus in enumerate(plan.buses):
        for k, drive in enumerate(tours[b].drives):
            if drive.loaded:
                wrong = (b, k // 2) in blamed or drive.end[1] in places or bus.depot in places
                yield _Bar("fault" if wrong else "carrying people", b + 1, drive.leave, drive.done, drive)
                continue
            if drive.reach > drive.leave + 1e-9:
                yield _Bar("driving empty", b + 1, drive.leave, drive.reach)
            if drive.done > drive.reach + 1e-9:
                yield _Bar("waiting or boarding", b + 1, drive.reach, drive.done)


def _draw_bars(
    ax: Axes, scenario: Scenario, bars: list[_Bar], rows: int, shortest: float
) -> dict[str, Artist]:
    """Returns the legend's entries. Even a trip that takes no time is drawn the `shortest` length."""
    shapes, entries = defaultdict(list), dict[str, Artist]()
    for kind, row, start, stop, trip in bars:
        half = _BARS[kind][0] if rows <= _APART else 0.5
        stop, top, foot = max(stop, start + shortest) if trip else stop, row - half, row + half
        shapes[kind].append([(start, top), (stop, top), (stop, foot), (start, foot)])
    for kind, (_, look) in _BARS.items():
        if shapes[kind]:
            edge = 0.6 if rows <= _APART or kind == "fault" else 0
            drawn = PolyCollection(shapes[kind], linewidth=edge, rasterized=len(bars) > 3000, **look)
            ax.add_collection(drawn, autolim=False)
            meaning = kind.replace("driving", "driving" if vehicle(scenario)[0] == "bus" else "going")
            entries[meaning.replace("people", unit(scenario)[1])] = Patch(**look)
    return entries


def _row_names(scenario: Scenario, plan: Plan, keyed: dict[str, str]) -> Iterator[str]:
    """Each bus with its kind, or else with its depot if there are several. Tags are added to `keyed`."""
    tags, several = style.tags(scenario), len({bus.depot for bus in plan.buses}) > 1
    for b, bus in enumerate(plan.buses, 1):
        name, tag = bus.kind or (bus.depot if several else ""), tags.get(("depots", bus.depot))
        if not bus.kind and tag and (len(name) > 20 or not style.legible(name)):
            name, keyed[tag] = tag, name
        label = f"{vehicle(scenario)[0]} {b}"
        yield f"{label} ({style.literal(name)})" if name and style.legible(name) else label


def _label_trips(ax: Axes, scenario: Scenario, bars: list[_Bar], cell: Point, keyed: dict[str, str]) -> None:
    """Write each trip's two names if they fit, and else their tags, which are added to `keyed`.

    `cell` is the inches of one step and of one row.
    """
    tags, most_lines = style.tags(scenario), int(cell[1] / _LINE)

    def fitted(a: str, b: str, room: float) -> str:
        forms = f"{a}→{b}", f"{a}→{b}".replace(" + ", " +\n", 1), f"{a}\n→{b}"
        lines = (form.split("\n") for form in forms)
        return next(("\n".join(x) for x in lines if len(x) <= most_lines and max(map(len, x)) < room), "")

    for kind, row, start, stop, trip in bars:
        if not trip:
            continue
        room = (stop - start) * cell[0] / _LETTER
        legible = style.legible(trip.start[1] + trip.end[1])
        text = fitted(style.literal(trip.start[1]), style.literal(trip.end[1]), room) if legible else ""
        a, b = tags.get(trip.start), tags.get(trip.end)
        if not text and a and b and (text := fitted(a, b, room)):
            keyed |= {a: trip.start[1], b: trip.end[1]}
        if text:
            box = {"facecolor": "white", "edgecolor": "none", "pad": 1} if kind == "fault" else None
            look: dict[str, Any] = {"color": style.INK if box else "white", "bbox": box, "linespacing": 1}
            ax.text((start + stop) / 2, row, text, ha="center", va="center", size=style.FONT_SIZE - 2, **look)
