"""One HTML page about a plan. It holds its own pictures and no script, so it opens offline."""

import base64
import io
import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from html import escape
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evaclib.checker import check
from evaclib.io.accuracy import route_time_error
from evaclib.io.outputs import clock, reversals, timetable
from evaclib.results import Bottleneck, Plan, brief, counted
from evaclib.scenario import Scenario
from evaclib.show import arrivals, gantt, network

_ROWS = 2_000  # of a table; the CSV files hold the rest
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 56rem;
       margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h1 { margin-bottom: .5rem } h2 { margin: 2rem 0 .5rem; border-bottom: 1px solid #ccc }
dl { display: flex; flex-wrap: wrap; gap: .6rem }
dl div { flex: 1 1 8rem; background: #f1f5f8; padding: .6rem .9rem }
dt, small { font-size: .85rem; color: #555 } dd { margin: 0; font-size: 1.4rem; font-weight: 600 }
img { width: 100% } summary { cursor: pointer; padding: .3rem 0 } .table { overflow-x: auto }
table { border-collapse: collapse; width: 100%; font-size: .9rem; font-variant-numeric: tabular-nums }
th, td { text-align: left; padding: .2rem .6rem; border-bottom: 1px solid #e2e2e2 } .n { text-align: right }
.caution { border-left: 4px solid #D55E00; padding-left: .8rem; white-space: pre-line }
"""
_CAUTION = (
    "This plan is for study, not for running an emergency. The model leaves out congestion, how people "
    "behave, the time it takes to reverse a lane, and buses and evacuees sharing a road."
)


def report(scenario: Scenario, plan: Plan, cause: Bottleneck | None = None) -> str:
    """The page: summary, map, arrivals, Gantt chart, tables and assumptions. Long tables are cut short."""
    verdict = check(scenario, plan)
    sentences = [repr(plan), repr(plan.flow) if plan.routes else "", cause.sentence if cause else ""]
    if scenario.map:
        sentences.insert(0, f"Below, times are in steps of {scenario.map.step_seconds:g} seconds.")
    real = bool(verdict and scenario.map and scenario.positions)
    drawn = _close_up(scenario, plan) if real else replace(scenario, map=None)  # a diagram shows numbers
    error = route_time_error(scenario, plan) if verdict else None
    assumed = [*scenario.notes, *plan.notes, repr(error) if error else "", *_settings(scenario, plan)]
    tall = min(7, 1.8 + 0.28 * len(plan.buses))
    big = len(scenario.roads) + 3 * len(plan.trips) > 20_000
    lanes, trips = reversals(scenario, plan), timetable(scenario, plan)
    title = escape(f"Evacuation plan: {scenario.name}")
    parts = [
        f"<h1>{title}</h1>",
        _figures(scenario, plan),
        *(f"<p>{escape(sentence)}</p>" for sentence in sentences if sentence),
        "<p>The plan passed the independent check.</p>" if verdict else "",
        f'<p class="caution">{escape(_CAUTION if verdict else repr(verdict))}</p>',
        "<h2>Map</h2>",
        _picture("The network, with the routes used and the lanes reversed", 9 if real else 5.5, big,
                 lambda ax: network(drawn, plan, bottleneck=cause, ax=ax)),
        "<h2>Arrivals</h2>",
        _picture("People collected and sheltered by each time", 3.6, big,
                 lambda ax: arrivals(scenario, plan, ax=ax)),
        _table(*_places(scenario, plan)),
        "<h2>Buses</h2>",
        _picture("A Gantt chart of each bus's trips", tall, big, lambda ax: gantt(scenario, plan, ax=ax)),
        _folded(f"The timetable: {counted(len(trips[1]), 'trip')}", *trips),
        "<h2>Lanes to reverse</h2>",
        "<p>Each road gives this capacity, in people a step, to the opposite direction throughout.</p>"
        + _folded(counted(len(lanes[1]), "road"), lanes[0][:6], [row[:6] for row in lanes[1]])
        if plan.reversed else "<p>None.</p>",
        "<h2>Assumptions</h2>",
        "<ul>" + "".join(f"<li>{escape(sentence)}</li>" for sentence in assumed if sentence) + "</ul>",
        f"<p><small>Map data: {escape(scenario.map.credit)}</small></p>"
        if scenario.map and scenario.map.credit else "",
    ]  # fmt: skip
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{title}</title>\n<style>{_STYLE}</style>\n</head>\n<body>\n"
        + "\n".join(filter(None, parts))
        + "\n</body>\n</html>\n"
    )


def _close_up(scenario: Scenario, plan: Plan) -> Scenario:
    """The part of a map where the plan happens, with a margin. The whole of a region would dwarf it."""
    at, used = scenario.positions, {trip.shelter for trip in plan.trips}
    places = (*scenario.sources, *scenario.pickups, *scenario.depots)
    names = {p.at for p in places} | {z.at for z in scenario.shelters if z.name in used}
    names |= {junction for route in plan.routes for junction in route.path}
    names |= {end for lanes in plan.reversed for end in (lanes.tail, lanes.head)}
    if len(scenario.roads) < 1_000 or not names or not names <= at.keys():
        return scenario
    xs, ys = zip(*(at[name] for name in names), strict=True)
    x, y = (min(xs) + max(xs)) / 2, (min(ys) + max(ys)) / 2
    reach = 0.65 * max(max(xs) - min(xs), max(ys) - min(ys))
    near = {name for name, (a, b) in at.items() if max(abs(a - x), abs(b - y)) <= reach}
    shelters = tuple(z for z in scenario.shelters if z.at in near)
    stops = {place.name for place in (*scenario.pickups, *scenario.depots, *shelters)}
    times = scenario.bus_times and {
        pair: t for pair, t in scenario.bus_times.items() if stops.issuperset(pair)
    }
    roads = tuple(road for road in scenario.roads if road.tail in near and road.head in near)
    return replace(scenario, roads=roads, shelters=shelters, bus_times=times)


def _figures(scenario: Scenario, plan: Plan) -> str:
    def time(steps: float) -> str:
        if scenario.map is None:
            return f"{brief(steps)} <small>steps</small>"
        return f"{clock(steps, scenario.map.step_seconds)} <small>h:min:s</small>"

    figures = {
        "All sheltered after": time(plan.clearance_time),
        "All at pickups after": time(plan.collection_time),
        "People": f"{scenario.evacuees:,}",
        "Buses used": f"{len(plan.buses):,} <small>of {plan.settings.buses or scenario.buses:,}</small>",
        "Roads reversed": f"{len(plan.reversed):,}",
    }
    return "<dl>" + "".join(f"<div><dt>{k}</dt><dd>{v}</dd></div>" for k, v in figures.items()) + "</dl>"


def _settings(scenario: Scenario, plan: Plan) -> list[str]:
    given = [f"{key} {value}".lower() for key, value in vars(plan.settings).items() if value is not None]
    return [
        f"A bus holds {counted(scenario.bus_capacity, 'person', 'people')}. In steps, boarding takes "
        f"{brief(scenario.boarding_time)} and unloading {brief(scenario.unloading_time)}.",
        f"Settings: {', '.join(given)}." if given else "",
    ]


def _places(scenario: Scenario, plan: Plan) -> tuple[list[str], list[list[Any]]]:
    left: Counter[str] = Counter()
    housed: Counter[str] = Counter()
    for trip in plan.trips:
        left[trip.pickup] += trip.people
        housed[trip.shelter] += trip.people
    rows: list[list[Any]] = [["source", x.name, x.evacuees, None] for x in scenario.sources]
    rows += [["pickup", x.name, left[x.name], None] for x in scenario.pickups if left[x.name]]
    rows += [["shelter", x.name, housed[x.name], x.capacity] for x in scenario.shelters if housed[x.name]]
    return ["kind", "place used", "people", "room"], rows


def _picture(text: str, height: float, raster: bool, draw: Callable[[Axes], object]) -> str:
    """An embedded picture. In SVG the browser draws the text, so names show in any script it has."""
    data = io.BytesIO()
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "evaclib"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(figsize=(9, height), layout="constrained")
        draw(figure.subplots())
        figure.savefig(data, format="png" if raster else "svg", dpi=160, metadata={"Date": None})
    image = data.getvalue()
    if not raster:
        image = re.sub(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]", b"", image)  # XML forbids these, even in a name
        image = image.replace(b"'DejaVu Sans'", b"'DejaVu Sans', Verdana, sans-serif")
    kind = "png" if raster else "svg+xml"
    return f'<img alt="{escape(text)}" src="data:image/{kind};base64,{base64.b64encode(image).decode()}">'


def _folded(summary: str, header: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    return (
        f"<details{' open' * (len(rows) <= 15)}><summary>{summary}</summary>{_table(header, rows)}</details>"
    )


def _table(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    numeric = [not any(isinstance(row[k], str) for row in rows) for k in range(len(header))]

    def line(tag: str, cells: Iterable[Any]) -> str:
        texts = ("" if x is None else escape(x) if isinstance(x, str) else brief(x) for x in cells)
        starts = (f'<{tag} class="n">' if right else f"<{tag}>" for right in numeric)
        return (
            "<tr>" + "".join(f"{a}{text}</{tag}>" for a, text in zip(starts, texts, strict=True)) + "</tr>\n"
        )

    body = line("th", (word.replace("_", " ") for word in header)) + "".join(
        line("td", r) for r in rows[:_ROWS]
    )
    more = f"<p>And {len(rows) - _ROWS:,} more rows.</p>" if len(rows) > _ROWS else ""
    return f'<div class="table"><table>\n{body}</table></div>{more}'
