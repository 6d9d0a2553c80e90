"""The plot of a sweep's table."""

from typing import Any

from matplotlib.axes import Axes

from evaclib.errors import InputError
from evaclib.scenario import Scenario
from evaclib.show import style

_SETTINGS = ("buses", "evacuees", "method", "dispatch", "reversal", "paths", "partial", "seed")


def sweep(
    table: Any,
    x: str | None = None,
    y: str = "clearance_time",
    ax: Axes | None = None,
    scenario: Scenario | None = None,
) -> Axes:
    """A sweep's result `y` against the setting `x`: by default the first that varies in its `table`.

    There is a curve for each combination of the other settings; more than seven are hard to tell apart.
    Seeds are averaged, with a bar from the least to the most. A point with an unfinished row is left out.
    With the `scenario`, times are on the clock if a step has a length.
    """
    varied = [key for key in _SETTINGS if key in table and table[key].nunique() > 1]
    if table.seed.nunique() > 1:  # what only follows the seed, as in generated scenarios, is no setting
        varied = [key for key in varied if key == "seed" or table.groupby("seed")[key].nunique().max() > 1]
    x = x or (varied + ["method"])[0]
    results = [key for key in table.select_dtypes("number") if key not in _SETTINGS]
    if x not in _SETTINGS or x not in table or y not in results:
        raise InputError(f"x must be one of {', '.join(_SETTINGS)}, and y one of {', '.join(results)}")
    ax = ax or style.panels(1, 6.8, 3.8)[0]
    averaged = "seed" in varied and x != "seed"
    timed = "time" in y or y == "lower_bound"  # a measure of the user's own may be anything
    style.chart(ax, x, y.replace("_", " ") + " (steps)" * timed + "\nmean and range over seeds" * averaged)
    numeric, others = x in ("buses", "evacuees", "seed"), [key for key in varied if key not in (x, "seed")]
    places = sorted(set(table[x])) if numeric else list(dict.fromkeys(table[x]))
    table = table.assign(value=table[y].astype(float).where(table.status == "done"))
    curves = table.groupby(others, sort=False) if others else [((), table)]
    curves = [(values, rows) for values, rows in curves if rows.value.notna().any()]
    step = (places[-1] - places[0]) / 150 * averaged if numeric else 0.5 / max(1, len(curves))
    entries = {}
    for k, (values, rows) in enumerate(curves):
        points = rows.groupby(x).value
        mean = points.mean().where(points.count() == points.size()).reindex(places)
        at = [(p if numeric else n) + step * (k - (len(curves) - 1) / 2) for n, p in enumerate(places)]
        look: dict[str, Any] = style.series(k) | ({} if numeric else {"linestyle": ""})
        label = ", ".join(_label(key, value) for key, value in zip(others, values, strict=True))
        entries[label] = ax.plot(at, mean, **look)[0]
        if averaged:
            low, high = (end.reindex(places).where(mean.notna()) for end in (points.min(), points.max()))
            ax.vlines(at, low, high, color=look["color"], linewidth=1, alpha=0.6)
    if not numeric:
        ax.set_xticks(range(len(places)), [_label(x, place) for place in places])
        ax.set_xlim(-0.5, len(places) - 0.5)
    if missing := int((table.status != "done").sum()):
        ax.set_title(f"unfinished rows, not drawn: {missing:,}", loc="right", fontsize=style.FONT_SIZE - 1)
    ax.set_ylim(min(0, 1.04 * table.value.fillna(0).min()), max(1, 1.04 * ax.get_ylim()[1]))
    if scenario and scenario.map and timed:
        style.time_axis(ax, scenario, y.replace("_", " ") + ", mean and range" * averaged, upright=True)
    style.legend(ax, dict(entries) if others else {}, drop=32)
    return style.finish(ax)


def _label(key: str, value: Any) -> str:
    if key == "reversal":
        return "reversal" if value else "no reversal"
    return style.literal(value, 24) if key in ("method", "dispatch") else f"{key} {value}"
