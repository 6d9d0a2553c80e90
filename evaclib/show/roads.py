"""The picture of the two-part network: a diagram if it is small, and otherwise a map."""

from collections.abc import Iterable
from dataclasses import replace

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from evaclib.checker import Fault, as_planned
from evaclib.io.features import Layer
from evaclib.io.wording import unit, vehicle
from evaclib.results import Bottleneck, Flow, Plan
from evaclib.scenario import Scenario
from evaclib.show import layout, scene, streets, style
from evaclib.show.diagram import draw_diagram

_IN_A_DIAGRAM = {
    "road": "road: people a step",
    "in use": "in use: people a step",
    "reversed": "reversed lanes",
    "saved": "saved capacity",
    "bus link": "bus link: time",
    "bus trips": "driven: time ×trips",
}
_AT_A_TIME = {
    "road": "empty road",
    "in use": "people on the way",
    "bus trips": "loaded buses",
    "hazard": "hazard",
}


def network(
    scenario: Scenario,
    result: Flow | Plan | None = None,
    bottleneck: Bottleneck | None = None,
    faults: Iterable[Fault] = (),
    time: float | None = None,
    ax: Axes | None = None,
    keyed: bool = True,
) -> Axes:
    """The roads and bus links, as in the paper's Figures 1, 3 and 4; with a `result`, as in Figure 5.

    A result splits each road's capacity into what its busiest step uses, what is reversed and what is
    saved. With `time`, the picture shows who is where at that moment. The roads and shelters that a
    `bottleneck` or `faults` blame are highlighted. Past 30 junctions or 60 roads, lines carry no
    numbers, and the picture closes in on a plan. A place whose name finds no room, or no font, gets
    a letter and a number, which a key explains if `keyed`. On a map, those who are left show where they
    came from, and past 12 sources none is named.

    >>> import evaclib as ev
    >>> town = ev.load("example3")
    >>> _ = network(town, ev.collect(town), time=1)
    """
    scenario = as_planned(scenario, result) if result else scenario
    faults, where = tuple(faults), layout.positions(scenario)
    small = scenario.map is None and len(where) <= 30 and len(scenario.roads) <= 60
    where, size = layout.compact(where) if small else (where, (8, 7.5))
    blamed_roads = dict.fromkeys(map(str, bottleneck.roads if bottleneck else ()), "bottleneck")
    blamed_roads |= {fault.road: "fault" for fault in faults if fault.road}
    blamed_places = dict.fromkeys(bottleneck.shelters if bottleneck else (), "bottleneck")
    blamed_places |= {fault.place: "fault" for fault in faults if fault.place}
    ax = ax or style.panels(1, *size)[0]
    ax.set_axis_off()
    shown = scene.Scene(
        scenario, where, [], scene.captions(scenario, result, time), blamed_roads, blamed_places
    )
    if small:
        links = len(scenario.pickups) * (len(scenario.shelters) + len(scenario.depots)) <= 20
        strands = [
            *scene.road_strands(scenario, result, time),
            *scene.bus_strands(scenario, result, time, links),
        ]
        strands = [s for s in strands if s.tail in where and s.head in where and s.tail != s.head]
        key = draw_diagram(ax, replace(shown, strands=strands))
        kinds, looks, meanings = {s.kind for s in strands}, style.LINES, _IN_A_DIAGRAM
    else:
        placed = scenario if where.keys() <= scenario.positions.keys() else replace(scenario, positions=where)
        key, kinds = streets.draw_map(ax, shown, Layer.of(placed, result), time)
        looks, meanings = style.MAP_LINES, _on_a_map(scenario)
    kinds |= {*blamed_roads.values(), *blamed_places.values()}
    meanings = meanings | ({} if time is None else _AT_A_TIME)
    entries = _marks(scenario, left="left" in kinds)
    for kind in (kind for kind in looks if kind in kinds):
        meaning = meanings.get(kind, kind).replace("people", unit(scenario)[1])
        entries[meaning] = Line2D([], [], solid_capstyle="butt", **looks[kind])
    entries |= {
        meanings.get(kind, kind): Patch(**look) for kind, look in style.AREAS.items() if kind in kinds
    }
    drop = style.legend(ax, entries)
    style.key(ax, key if keyed else {}, drop)
    return style.finish(ax, faults)


def _on_a_map(scenario: Scenario) -> dict[str, str]:
    in_use = "by car" if scenario.mixed else "in use"
    return {
        "in use": f"{in_use}, coloured by source" if streets.colours(scenario) else f"{in_use} (wider: more)",
        "reversed": "reversed lanes",
        "bus trips": "bus trips" if scenario.bus_times is None else f"{vehicle(scenario)[0]} trips, direct",
        "hazard": "hazard (darker: sooner)",
        "closing": "closed or closing",
    }


def _marks(scenario: Scenario, left: bool) -> dict[str, Artist]:
    """The legend's entry for each kind of place."""
    entries = dict[str, Artist]()
    for table, look in style.PLACES.items():
        if scenario.places[table]:
            colours = {"mfc": look["facecolor"], "mec": look["edgecolor"]}
            entries[table[:-1]] = Line2D([], [], ls="", ms=8, marker=look["marker"], **colours)
    return entries | ({"left behind": Line2D([], [], ls="", **style.LEFT)} if left else {})
