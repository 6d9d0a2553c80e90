"""Charts of arrivals against time, and of clearance time against fleet size."""

import math
from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import Any, cast

from matplotlib.artist import Artist
from matplotlib.axes import Axes

from evaclib.io import wording
from evaclib.results import Arrivals, Flow, Plan
from evaclib.scenario import Scenario
from evaclib.show import style

Result = Flow | Plan
Curve = Mapping[int, Plan | float | None]
_FEW = 45  # up to this many points, each gets a marker


def arrivals(
    scenario: Scenario, result: Result | Mapping[str, Result | Sequence[int]], ax: Axes | None = None
) -> Axes:
    """How many people have been collected, and sheltered, by each time (the paper's equation 6).

    The broad pale line is the most that any flow could have collected, where the result knows it. Several
    results are drawn together if given by label; one may then be a list of totals by step 1, 2, ...
    Markers are whole steps, and the lines between them only guide the eye.

    >>> import evaclib as ev
    >>> town = ev.load("example3")
    >>> _ = arrivals(town, ev.plan(town, "h4"))
    """
    ax = ax or style.panels(1, 6.4, 3.4)[0]
    style.chart(ax, "", wording.unit(scenario)[1])
    results = result if isinstance(result, Mapping) else {"": result}
    end = max([1, *filter(math.isfinite, map(_end, results.values()))])
    there = [run for pickup in scenario.pickups for run in Arrivals.ready(scenario, pickup).runs]
    both = any(isinstance(r, Plan) for r in results.values())
    entries: dict[str, Artist] = {}

    def points(curve: Arrivals, others: Arrivals) -> tuple[list[float], list[int]]:
        whole = range(int(end) + 1) if end <= _FEW else (t for t in curve.times + others.times if 0 < t < end)
        times: list[float] = sorted({0, *whole, end})
        return times, [others.by(time) + curve.by(time) for time in times]

    own = Arrivals.of(there)
    if scenario.departures and scenario.sources:
        ready = Arrivals.of(run for s in scenario.sources for run in Arrivals.ready(scenario, s).runs)
        entries["ready to leave"] = ax.plot(*points(ready, own), color=style.GREY, linestyle=":")[0]
    for k, (label, one) in enumerate(results.items()):
        label, flow = style.literal(label, 40), one.flow if isinstance(one, Plan) else one
        prefix = f"{label}: " if label else ""
        if isinstance(flow, Flow) and flow.most is not None and scenario.sources:
            name = "most possible" if flow.most_is_exact else "upper bound"
            entries[name] = ax.plot(*points(flow.most, own), color=style.PALE, linewidth=6, zorder=1)[0]
        if scenario.sources or scenario.departures or not both:
            listed = () if isinstance(flow, Flow) else (0, *flow)
            curve = flow.arrivals() if isinstance(flow, Flow) else Arrivals(tuple(range(len(listed))), listed)
            look: dict[str, Any] = style.series(k) | ({} if end <= _FEW else {"marker": ""})
            if both:  # a plan's two curves share a colour, and differ in their line
                look["linestyle"] = "-"
            name = label if label and not both else prefix + "collected"
            entries[name] = ax.plot(*points(curve, own), **look)[0]
        if isinstance(one, Plan):
            trips = wording.sheltered(one)
            totals = [0, *accumulate(people for _, people in trips)]
            times = [0, *(time for time, _ in trips), end]
            look = style.series(k if len(results) > 1 else 1)
            look |= {"marker": "", "linestyle": "--", "drawstyle": "steps-post"}
            entries[prefix + "sheltered"] = ax.plot(times, [*totals, totals[-1]], **look)[0]
            if one.left:
                entries["everyone"] = ax.axhline(scenario.evacuees, color=style.INK, linewidth=0.8)
            if (at := one.settings.at) is not None:
                entries["planned again"] = ax.axvline(at, color=style.PINK, linestyle="-.")
    ax.set_ylim(bottom=0, top=max(1, scenario.evacuees) * 1.06)
    ax.set_xlim(left=0)
    style.time_axis(ax, scenario)
    style.legend(ax, entries, drop=32)
    return style.finish(ax)


def _end(result: Result | Sequence[int]) -> float:
    if isinstance(result, Plan):
        return result.clearance_time
    return result.collection_time if isinstance(result, Flow) else len(result)


def fleet(
    curves: Curve | Mapping[str, Curve], ax: Axes | None = None, scenario: Scenario | None = None
) -> Axes:
    """Clearance time against the number of buses, as in Example 3.

    A curve maps fleet sizes to plans or times, as `fleet_curve` returns. Give one, or several by label.
    A size with no plan leaves a gap. With the `scenario`, times are on the clock if a step has a length.

    >>> _ = fleet({1: 8, 2: 5, 3: 5})
    """
    ax = ax or style.panels(1, 6.4, 3.6)[0]
    style.chart(ax, "buses", "clearance time (steps)")
    several = any(isinstance(curve, Mapping) for curve in curves.values())
    labelled = cast(Mapping[str, Curve], curves if several else {"": curves})
    entries: dict[str, Artist] = {}
    for k, (label, curve) in enumerate(labelled.items()):
        sizes = sorted(curve)
        found = (math.nan if curve[n] is None else curve[n] for n in sizes)
        times: list[Any] = [x.clearance_time if isinstance(x, Plan) else x for x in found]
        look: dict[str, Any] = style.series(k) | {"markevery": len(sizes) // _FEW + 1}
        entries[style.literal(label, 40)] = ax.plot(sizes, times, **look)[0]
    ax.set_ylim(bottom=0)
    if scenario:
        style.time_axis(ax, scenario, "clearance time", upright=True)
    style.legend(ax, entries if several else {}, drop=32)
    return style.finish(ax)
