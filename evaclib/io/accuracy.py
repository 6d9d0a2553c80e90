"""How far rounding to whole steps has moved the times of the routes that a plan uses."""

import math
from dataclasses import dataclass

from evaclib.results import Flow, Plan
from evaclib.scenario import Scenario


@dataclass(frozen=True, repr=False)
class RouteTimeError:
    """Rounded against unrounded journey times. It prints as a sentence."""

    mean_steps: float  # the size of the error, averaged over people
    worst_steps: float
    mean_journey: float  # unrounded, in steps
    share_within: float  # of people, whose journey is out by at most 10% or one step

    def __repr__(self) -> str:
        return (
            f"On the routes used, rounding changes a journey by {self.mean_steps:.2f} steps on average and "
            f"{self.worst_steps:.2f} at worst (the mean journey takes {self.mean_journey:.1f}); "
            f"{math.floor(self.share_within * 100)}% of people are within 10% or one step "
            "of their unrounded time."
        )


def route_time_error(scenario: Scenario, flow: Flow | Plan) -> RouteTimeError | None:
    """The rounding error on a valid flow's routes, or None if nothing was rounded or nobody is routed.

    Reversed lanes take the time of the quickest opposite road, before rounding as after it.
    """
    unrounded = scenario.map.unrounded_times if scenario.map else {}
    if not unrounded or not (people := sum(route.people for route in flow.routes)):
        return None
    roads = {str(road.id): road for road in scenario.roads}
    slowest_first = sorted(scenario.roads, key=lambda r: (r.time, unrounded.get(r.id, r.time)), reverse=True)
    quickest = {(road.tail, road.head): road for road in slowest_first}
    journeys = []
    for route in (route for route in flow.routes if route.people):
        used = []
        for k, (a, b) in enumerate(zip(route.path, route.path[1:], strict=False)):
            named = roads[str(route.roads[k])] if route.roads else quickest.get((a, b)) or quickest[b, a]
            used.append(named if named.tail == a else quickest.get((a, b), named))
        true = sum(unrounded.get(road.id, road.time) for road in used)
        journeys.append((route.people, true, abs(sum(road.time for road in used) - true)))
    return RouteTimeError(
        sum(n * error for n, _, error in journeys) / people,
        max(error for _, _, error in journeys),
        sum(n * true for n, true, _ in journeys) / people,
        sum(n for n, true, error in journeys if error <= max(1, true / 10)) / people,
    )
