"""A plan as printable orders: for each neighbourhood, group, pickup and driver, and for the police."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from evaclib.checker import Verdict, judge
from evaclib.io.features import Feature, Layer
from evaclib.results import Plan
from evaclib.scenario import Scenario
from evaclib.show import layout, pages, style
from evaclib.show.atlas import Atlas

_STREETS = 60_000  # in the backgrounds of all the small maps together, which bounds the page's size
_POSTS = 16  # on one map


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
    atlas = Atlas.of(layer) if layout.is_map(scenario) else None
    drives = sum(len({drive.way for drive in tour.drives}) for tour in layer.itinerary.tours)
    maps = 1 + len(routes) + drives + len(layer.posts) // _POSTS
    return pages.render(
        "orders.html",
        layer,
        judge(scenario, plan) if verdict is None else verdict,
        routes_from=routes,
        groups_from=groups,
        leaving=leaving,
        ways={way.subject[0].way: way for way in layer.bus_legs if way.legs},
        districts=list(_districts(layer.posts, atlas)),
        atlas=atlas,
        streets_each=min(1_500, _STREETS // maps),
        colour=style.colour,
        cache=cache,
    )


def _districts(posts: Sequence[Feature], atlas: Atlas | None) -> Iterator[Sequence[Feature]]:
    """The posts, parted at the widest gap near the middle until each part fits one map."""
    if atlas is None or len(posts) <= _POSTS or not all(post.coordinates for post in posts):
        yield from [sorted(posts, key=lambda post: post.subject.number)] if posts else []
        return
    points = atlas.flat([post.coordinates for post in posts])
    along = points[:, np.argmax(np.ptp(points, axis=0))]
    order, quarter = np.argsort(along), len(posts) // 4
    middle = 1 + quarter + np.argmax(np.diff(along[order])[quarter:-quarter])
    for part in sorted(np.split(order, [middle]), key=min):
        yield from _districts([posts[k] for k in sorted(part)], atlas)
