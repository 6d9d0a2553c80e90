"""The picture of the two-part network: a diagram if it is small, and otherwise a map."""

from collections.abc import Iterable

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from evaclib.checker import Fault
from evaclib.io.wording import unit
from evaclib.results import Bottleneck, Flow, Plan
from evaclib.scenario import Scenario
from evaclib.show import layout, scene, style
from evaclib.show.diagram import draw_diagram
from evaclib.show.streets import draw_map

_IN_A_DIAGRAM = {
    "road": "road: people a step",
    "in use": "in use: people a step",
    "reversed": "reversed lanes",
    "saved": "saved capacity",
    "bus link": "bus link: time",
    "bus trips": "driven: time ×trips",
}
_AT_A_TIME = {"road": "empty road", "in use": "people on the way", "bus trips": "loaded buses"}


def network(
    scenario: Scenario,
    result: Flow | Plan | None = None,
    bottleneck: Bottleneck | None = None,
    faults: Iterable[Fault] = (),
    time: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The roads and bus links, as in the paper's Figures 1, 3 and 4; with a `result`, as in Figure 5.

    A result splits each road's capacity into what its busiest step uses, what is reversed and what is
    saved. With `time`, the picture shows who is where at that moment. The roads and shelters that a
    `bottleneck` or `faults` blame are highlighted. Past 30 junctions or 60 roads, lines carry no
    numbers, and the picture closes in on a plan. A place whose name finds no room, or no font, gets
    a letter and a number, which a key explains.

    >>> import evaclib as ev
    >>> town = ev.load("example3")
    >>> _ = network(town, ev.collect(town), time=1)
    """
    faults, plan = tuple(faults), result if isinstance(result, Plan) else None
    where = layout.positions(scenario)
    small = scenario.map is None and len(where) <= 30 and len(scenario.roads) <= 60
    links = small and len(scenario.pickups) * (len(scenario.shelters) + len(scenario.depots)) <= 20
    strands = [
        *scene.road_strands(scenario, result.flow if isinstance(result, Plan) else result, time),
        *scene.bus_strands(scenario, plan, time, unused=links, on_streets=not small),
    ]
    strands = [s for s in strands if s.tail in where and s.head in where and s.tail != s.head]
    where, size = layout.compact(where) if small else (where, (8, 7.5))
    blamed_roads = dict.fromkeys(map(str, bottleneck.roads if bottleneck else ()), "bottleneck")
    blamed_roads |= {fault.road: "fault" for fault in faults if fault.road}
    blamed_places = dict.fromkeys(bottleneck.shelters if bottleneck else (), "bottleneck")
    blamed_places |= {fault.place: "fault" for fault in faults if fault.place}
    ax = ax or style.panels(1, *size)[0]
    ax.set_axis_off()
    captions = scene.captions(scenario, result, time)
    shown = scene.Scene(scenario, where, strands, captions, blamed_roads, blamed_places)
    key = draw_diagram(ax, shown) if small else draw_map(ax, shown, plan)
    meanings = (_IN_A_DIAGRAM if small else _on_a_map(shown, plan)) | ({} if time is None else _AT_A_TIME)
    style.key(ax, key, style.legend(ax, _entries(shown, small, meanings)))
    return style.finish(ax, faults)


def _on_a_map(shown: scene.Scene, plan: Plan | None) -> dict[str, str]:
    coloured = plan and shown.scenario.map and len(shown.scenario.sources) > 1
    direct = any(s.kind == "bus trips" and not s.road for s in shown.strands)
    return {
        "in use": "in use, coloured by source" if coloured else "in use (wider: more)",
        "reversed": "reversed lanes",
        "bus trips": "bus trips, direct" if direct else "bus trips",
        "closing": "closed or closing",
    }


def _entries(shown: scene.Scene, small: bool, meanings: dict[str, str]) -> dict[str, Artist]:
    """The legend: each kind of place and of line that the picture has."""
    scenario, entries = shown.scenario, dict[str, Artist]()
    for table, look in style.PLACES.items():
        if scenario.places[table]:
            colours = {"mfc": look["facecolor"], "mec": look["edgecolor"]}
            entries[table[:-1]] = Line2D([], [], ls="", ms=8, marker=look["marker"], **colours)
    kinds = {s.kind if small else s.kind.replace("saved", "road") for s in shown.strands}
    kinds |= {*shown.blamed_roads.values(), *shown.blamed_places.values()}
    kinds |= {"closing" for road in scenario.roads if road.closes is not None}
    for kind, look in (style.LINES if small else style.MAP_LINES).items():
        if kind in kinds:
            meaning = meanings.get(kind, kind).replace("people", unit(scenario)[1])
            entries[meaning] = Line2D([], [], solid_capstyle="butt", **look)
    return entries
