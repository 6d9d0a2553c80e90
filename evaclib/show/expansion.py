"""A flow over time, drawn on its time-expanded network. Not in the paper, whose roads take no time."""

from collections import Counter
from itertools import product
from math import gcd

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from evaclib.errors import InputError
from evaclib.itinerary import Itinerary
from evaclib.results import Flow
from evaclib.scenario import Scenario
from evaclib.show import layout, style

JUNCTIONS, STEPS = 12, 24
Copy = tuple[str, int]  # a junction in a step


def arcs_used(scenario: Scenario, flow: Flow) -> Counter[tuple[Copy, Copy]]:
    """The people who go from each copy of a junction to another. Parallel roads of one time are added up."""
    used = Counter[tuple[Copy, Copy]]()
    for journey in Itinerary.of(scenario, flow).journeys:
        for leg, enter, leave in zip(journey.legs, journey.entries, journey.exits, strict=True):
            for first, last, rate in journey.runs():
                for step in range(first, last + 1):
                    used[(leg.tail, step + enter), (leg.head, step + leave)] += rate
    return used


def time_expanded(scenario: Scenario, flow: Flow, ax: Axes | None = None) -> Axes:
    """A row for each junction and a column for each step, up to `JUNCTIONS` and `STEPS`."""
    where, end = layout.positions(scenario), max(1, flow.collection_time)
    names = sorted(
        {v for road in scenario.roads for v in (road.tail, road.head)}, key=lambda v: (where[v][0], v)
    )
    if len(names) > JUNCTIONS or end > STEPS:
        raise InputError(
            f"a time-expanded network is drawn only up to {JUNCTIONS} junctions and {STEPS} steps"
        )
    ax = ax or style.panels(1, 7.5, 1.2 + 0.55 * len(names))[0]
    style.chart(ax, "step", "")
    ax.grid(False)
    ax.set(xlim=(0.6, end + 0.4), ylim=(len(names) - 0.6, -0.4), xticks=range(1, end + 1))
    ax.set_yticks(range(len(names)), [style.literal(v, 14) for v in names])
    used = arcs_used(scenario, flow)
    copies = [((r.tail, t), (r.head, t + r.time)) for r in scenario.roads for t in range(1, end - r.time + 1)]
    for arc in dict.fromkeys([*(arc for arc in copies if arc not in used), *used]):
        start, stop = ((t, names.index(v)) for v, t in arc)
        look = {"color": style.BLUE, "lw": 2.2 * used[arc] / max(used.values())} if arc in used else {}
        across, down = stop[0] - start[0], abs(stop[1] - start[1])
        bend = f"arc3,rad={0.13 * (across == 0 or gcd(across, down) > 1)}"  # round the copies in its way
        arrow = {"arrowstyle": "-|>", "color": style.PALE, "lw": 0.7, "connectionstyle": bend, "shrinkB": 4}
        ax.annotate("", stop, start, arrowprops=arrow | look)
    for t, row in product(range(1, end + 1), range(len(names))):
        ax.plot(t, row, "o", markersize=5, color="white", markeredgecolor=style.INK, zorder=4)
    lines = {"copy of a road": (style.PALE, 0.7), "in use (wider: more)": (style.BLUE, 2.2)}
    style.legend(ax, {name: Line2D([], [], color=c, lw=w) for name, (c, w) in lines.items()}, drop=32)
    return style.finish(ax)
