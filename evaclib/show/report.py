"""One HTML page about a plan. It holds its own pictures, map and script, so it opens offline."""

import base64
import io
import re
import warnings
from collections import defaultdict
from collections.abc import Callable
from functools import partial

from matplotlib import rc_context
from matplotlib.figure import Figure

from evaclib.checker import Verdict, judge
from evaclib.io import wording
from evaclib.io.features import Layer
from evaclib.itinerary import Itinerary
from evaclib.results import Bottleneck, Plan
from evaclib.scenario import Scenario
from evaclib.show import arrivals, gantt, layout, network, pages, streets
from evaclib.show.zoomable import zoomable

_ROWS = 2_000  # of a table; the CSV files hold the rest
_WIDTH = 6.9  # inches: a picture is then not shrunk on A4 paper, where its smallest letters have 7 points
_NOT_XML = re.compile(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]")  # forbidden even in a name


def report(
    scenario: Scenario,
    plan: Plan,
    cause: Bottleneck | None = None,
    verdict: Verdict | None = None,
    unplanned: Plan | None = None,
) -> str:
    """The page for a planner: summary, map, arrivals, queues, timetable, lanes and assumptions.

    It says what holds the `plan` back if given that `cause`, and what the town does `unplanned` if given
    that. The checker's `verdict` is found if not given.
    """
    verdict = judge(scenario, plan) if verdict is None else verdict
    scenario = scenario.with_buses(plan.settings.buses or None) if scenario.depots else scenario
    plans = {"unplanned": unplanned, "this plan": plan} if unplanned else {"this plan": plan}
    layer, real = Layer.of(scenario, plan), layout.is_map(scenario)
    milestones = {"unplanned": wording.milestones(Itinerary(scenario, unplanned))} if unplanned else {}
    milestones["this plan"] = wording.milestones(layer.itinerary)
    colours = streets.colours(scenario)
    curves = dict(reversed(plans.items())) if unplanned else plan
    pictures = {
        "network": _picture(8 if real else 5, partial(network, scenario, plan, cause, keyed=False)),
        "arrivals": _picture(3.4, partial(arrivals, scenario, curves)),
    }
    if plan.trips:
        pictures["gantt"] = _picture(min(7, 1.8 + 0.28 * len(plan.buses)), partial(gantt, scenario, plan))
    departures = defaultdict(list)
    for row in scenario.departures:
        departures[row.place].append(row)
    settings = {k: x for k, x in vars(plan.settings).items() if k not in ("at", "partial", "calibrated")}
    return pages.render(
        "report.html",
        layer,
        verdict,
        cause=cause,
        pictures=pictures,
        zoomable=zoomable(layer) if real else None,
        colours={streets.neighbourhood(scenario, x): colours[x.name] for x in scenario.sources if colours},
        plans=plans,
        milestones=milestones,
        trips=[(b, k, t) for b, bus in enumerate(plan.buses, 1) for k, t in enumerate(bus.trips, 1)],
        rounding=wording.rounding(scenario, plan) if verdict else "",
        departures=departures,
        settings=[f"{key} {value}".lower() for key, value in settings.items() if value is not None],
        most=_ROWS,
    )


def _picture(height: float, draw: Callable[..., object]) -> str:
    """A picture as a data address. In SVG the browser draws the text, so names show in any script it has."""
    data = io.BytesIO()
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "evaclib"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(figsize=(_WIDTH, height), layout="constrained")
        draw(ax=figure.subplots())
        figure.savefig(data, format="svg", dpi=160, metadata={"Date": None}, bbox_inches="tight")
    image = _NOT_XML.sub(b"", data.getvalue())
    image = image.replace(b"'DejaVu Sans'", b"'DejaVu Sans', Verdana, sans-serif")
    return f"data:image/svg+xml;base64,{base64.b64encode(image).decode()}"
