"""A plan as printable orders: for each neighbourhood, group, pickup and driver, and for the police."""

from collections import defaultdict
from functools import cache, partial

from evaclib.checker import Verdict, judge
from evaclib.io.features import Layer
from evaclib.itinerary.groups import SHORT_WINDOW, window_of
from evaclib.results import Plan
from evaclib.scenario import Scenario
from evaclib.show import layout, pages, streets, style
from evaclib.show.atlas import atlas_of
from evaclib.show.sketch import Sketch

_SOON = 2  # clearance times; nobody is warned of what closes later
_STREETS = 100_000  # in the backgrounds of all the small maps together, which bounds the page's size


def orders(scenario: Scenario, plan: Plan, verdict: Verdict | None = None) -> str:
    """The orders of a `plan`, as one HTML page. The checker's `verdict` is found if not given.

    >>> import evaclib as ev
    >>> town = ev.load("example3")
    >>> "Leave the depot" in orders(town, ev.plan(town, "h4"))
    True
    """
    layer = Layer.of(scenario, plan)
    routes, groups, leaving = defaultdict(list), defaultdict(list), defaultdict(list)
    for route in layer.routes:
        routes[route.subject.source].append(route)
    for group in layer.itinerary.groups:
        groups[group.journey.source].append(group)
    trips = [(b, trip) for b, bus in enumerate(plan.buses, 1) for trip in bus.trips]
    for b, trip in sorted(trips, key=lambda pair: pair[1].depart):
        leaving[trip.pickup].append((b, trip))
    maps = 1 + len(routes) + len(layer.bus_legs) + len(layer.control.districts)
    streets_each = min(1_500, _STREETS // maps)
    return pages.render(
        "orders.html",
        layer,
        judge(scenario, plan) if verdict is None else verdict,
        routes_from=routes,
        groups_from=groups,
        soon=_SOON * plan.clearance_time,
        short=SHORT_WINDOW * window_of(scenario),
        neighbourhoods={source.name: streets.neighbourhood(scenario, source) for source in scenario.sources},
        leaving=leaving,
        ways={way.subject[0].way: way for way in layer.bus_legs if way.legs},
        new_sketch=partial(Sketch, atlas_of(layer), streets_each) if layout.is_map(scenario) else None,
        backgrounds={},
        colour=style.colour,
        cache=cache,
    )
