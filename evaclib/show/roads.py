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

_MEANINGS = {
    "road": "road: people a step",
    "in use": "in use: people a step",
    "reversed": "reversed lanes",
    "saved": "saved capacity",
    "bus link": "bus link: time",
    "bus trips": "driven: time ×trips",
}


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
    drawing = ax, scenario, where, strands, captions, blamed_roads, blamed_places
    key = draw_diagram(*drawing) if small else draw_map(*drawing, plan)

    entries: dict[str, Artist] = {}
    for table, places in scenario.places.items():
        if places:
            look = style.PLACES[table]
            entries[table[:-1]] = Line2D(
                [], [], ls="", ms=8, marker=look["marker"], mfc=look["facecolor"], mec=look["edgecolor"]
            )
    kinds = {s.kind if small else s.kind.replace("saved", "road") for s in strands}
    kinds |= {*blamed_roads.values(), *blamed_places.values()}
    kinds |= {"closing" for road in scenario.roads if road.closes is not None}
    direct = any(s.kind == "bus trips" and not s.road for s in strands)
    meanings = _MEANINGS
    if not small:
        meanings = {"in use": "in use (wider: more)", "bus trips": "bus trips" + ", direct" * direct}
        meanings |= {"closing": "closed or closing"}
        if plan and scenario.map and len(scenario.sources) > 1:
            meanings["in use"] = "in use, coloured by source"
    if time is not None:
        meanings = meanings | {
            "road": "empty road",
            "in use": "people on the way",
            "bus trips": "loaded buses",
        }
    lines = style.LINES if small else style.MAP_LINES
    meanings = {kind: text.replace("people", unit(scenario)[1]) for kind, text in meanings.items()}
    entries |= {meanings.get(k, k): Line2D([], [], **look) for k, look in lines.items() if k in kinds}
    style.key(ax, key, style.legend(ax, entries))
    return style.finish(ax, faults)
