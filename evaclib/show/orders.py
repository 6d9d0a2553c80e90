"""A plan as printable orders: a page for each neighbourhood, each pickup, each driver and the police."""

from collections import defaultdict
from typing import Any

from evaclib.checker import Verdict, judge
from evaclib.io.directions import Directions, Stretch
from evaclib.io.ways import Drive, Journey
from evaclib.results import Arrivals, Bus, Plan
from evaclib.scenario import Scenario
from evaclib.show import layout, pages, style
from evaclib.show.atlas import Atlas

_STREETS = 40_000  # in the backgrounds of all the small maps together, which bounds the page's size


def orders(scenario: Scenario, plan: Plan, verdict: Verdict | None = None) -> str:
    """The orders of a `plan`, as one HTML page. The checker's `verdict` is found if not given.

    >>> import evaclib as ev
    >>> town = ev.load("example3")
    >>> "Leave the depot" in orders(town, ev.plan(town, "h4"))
    True
    """
    directions = Directions(scenario)
    journeys, leaving = defaultdict(list), defaultdict(list)
    for journey in directions.ways.journeys(plan.flow):
        journeys[journey.source].append(journey)
    trips = [(b, trip) for b, bus in enumerate(plan.buses, 1) for trip in bus.trips]
    for b, trip in sorted(trips, key=lambda pair: pair[1].depart):
        leaving[trip.pickup].append((b, trip))
    turned = {(lanes.head, lanes.tail) for lanes in plan.reversed}
    gave = {str(lanes.road) for lanes in plan.reversed}

    def tour(bus: Bus) -> tuple[list[Drive], dict[Any, int]]:  # its drives, and a number for each way
        drives = list(directions.ways.drives(plan, bus))
        ways = dict.fromkeys(drive.way for drive in drives if drive.legs)
        return drives, {way: number for number, way in enumerate(ways, 1)}

    def oncoming(stretch: Stretch) -> bool:  # some of its lanes are turned against a bus
        roads = (leg.road for leg in stretch.legs)
        return any(str(road.id if road.along is None else road.along) in gave for road in roads)

    def side_streets(corridor: list[tuple[Stretch, str]]) -> list[str]:
        own = [name for stretch, _ in corridor for name in stretch.names]
        inner = [leg.head for stretch, _ in corridor for leg in stretch.legs][:-1]
        return list(dict.fromkeys(name for junction in inner for name in directions.crossing(junction, own)))

    return pages.render(
        "orders.html",
        directions,
        plan,
        judge(scenario, plan) if verdict is None else verdict,
        journeys_from=journeys,
        leaving=leaving,
        junctions={(table, p.name): p.at for table, places in scenario.places.items() for p in places},
        spells=_spells,
        reversed_on=lambda legs: any((leg.tail, leg.head) in turned for leg in legs),
        oncoming=oncoming,
        tour=tour,
        side_streets=side_streets,
        atlas=Atlas(directions) if layout.is_map(scenario) else None,
        streets_each=min(1_500, _STREETS // (1 + len(journeys) + len(plan.buses) + len(plan.reversed) // 4)),
        colour=style.colour,
    )


def _spells(journey: Journey) -> list[tuple[int, int, int, int]]:
    """Each spell as (first, last, rate, people). The few who remain for a last step join the one before."""
    spells: list[tuple[int, int, int, int]] = []
    for first, last, rate in Arrivals.of((r.first, r.last, r.rate) for r in journey.routes).runs:
        spells.append((first, last, rate, rate * (last - first + 1)))
    if len(spells) > 1 and spells[-2][1] + 1 == first == last and rate < spells[-2][2]:
        spells[-2:] = [(spells[-2][0], last, spells[-2][2], spells[-2][3] + rate)]
    return spells
