"""Where a plan's people are: who comes to a pickup, and who is never moved."""

from __future__ import annotations

from collections import Counter

from evaclib.results import Arrivals, Flow, Left, Plan
from evaclib.scenario import Pickup, Scenario


def come_to(scenario: Scenario, flow: Flow, pickup: Pickup) -> Arrivals:
    """Those who have come to a pickup by each step: by road, or as its own evacuees."""
    return Arrivals.of(flow.arrivals(pickup.name).runs + Arrivals.ready(scenario, pickup).runs)


def left_by(scenario: Scenario, plan: Plan) -> tuple[Left, ...]:
    """Those whom a plan does not move."""
    count = Counter({x.name: x.evacuees for x in scenario.sources})
    count.update({y.name: y.evacuees for y in scenario.pickups})
    for route in plan.routes:
        count[route.source] -= route.people
        if route.pickup:
            count[route.pickup] += route.people
    for trip in plan.trips:
        count[trip.pickup] -= trip.people
    return tuple(Left(name, people) for name, people in count.items() if people > 0)
