"""Pictures of replays: how the clearance time spreads, and where the time goes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm
from matplotlib.ticker import PercentFormatter

from evaclib.itinerary import shape
from evaclib.scenario import Map, RoadId, Scenario
from evaclib.show import layout, style
from evaclib.show.roads import network


def spread(replays: Mapping[str, Any], ax: Axes | None = None) -> Axes:
    """The share of replays in which everyone is sheltered by each time, for results of `simulate`.

    A curve stops short of 100% if some replays leave people behind. One replay alone also gets the curve
    for 90% of the people.
    """
    ax = ax or style.panels(1, 7, 3.6)[0]
    style.chart(ax, "", "share of replays")
    curves: dict[str, Sequence[float | None]] = {}
    for label, x in replays.items():
        curves[label] = [None if left else time for time, left in zip(x.clearance_times, x.left, strict=True)]
        if len(replays) == 1:
            curves = {"everyone is sheltered": curves[label], "90% are sheltered": x.times_90}
    promises = sorted({x.planned for x in replays.values()})
    seen = [*promises, *(time for times in curves.values() for time in times if time is not None)]
    start, end = 0.95 * min(seen), 1.03 * max(seen) or 1
    entries: dict[str, Artist] = {}
    for k, (label, times) in enumerate(curves.items()):
        done = sorted(time for time in times if time is not None)
        shares = [n / len(times) for n in (*range(len(done) + 1), len(done))]
        look: dict[str, Any] = style.series(k) | {"marker": "", "drawstyle": "steps-post"}
        entries[style.literal(label, 50)] = ax.plot([start, *done, end], shares, **look)[0]
    for time in promises:
        entries["promised"] = ax.axvline(time, color=style.GREY, linewidth=0.8, zorder=1)
    ax.set(xlim=(start, end), ylim=(-0.02, 1.02), yticks=[0, 0.25, 0.5, 0.75, 1])
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    style.time_axis(ax, next(iter(replays.values())).scenario)
    style.legend(ax, entries, drop=32)
    return style.finish(ax)


def delays(scenario: Scenario, lost: Mapping[RoadId, float], ax: Axes | None = None) -> Axes:
    """The streets, each darker and wider the more steps all vehicles together have `lost` on it."""
    name, unit = ("minutes", scenario.map.step_seconds / 60) if scenario.map else ("steps", 1)
    scenario = replace(scenario, map=scenario.map or Map(geographic=False))  # as streets, not as a diagram
    ax, most = network(scenario, ax=ax), max(lost.values(), default=1) * unit
    amounts = {road: lost.get(road.id, 0) * unit for road in scenario.roads}
    roads = sorted((road for road in amounts if amounts[road] > most / 300), key=amounts.__getitem__)
    widths = [1.5 + 12 * (amounts[road] / most) ** 0.5 for road in roads]
    where = layout.positions(scenario)
    shapes = [shape(scenario, road) or (where[road.tail], where[road.head]) for road in roads]
    lines = LineCollection(shapes, linewidths=widths, capstyle="round", zorder=2)
    lines.set(array=[amounts[road] for road in roads], cmap="plasma_r", norm=LogNorm(most / 300, most))
    ax.add_collection(lines, autolim=False)
    ax.figure.colorbar(lines, ax=ax, shrink=0.6, label=f"{name} lost, by all vehicles together", format="%g")
    return style.finish(ax)
