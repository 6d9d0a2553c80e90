"""How far rounding to whole steps has moved the times of the routes that a plan uses."""

import math
from dataclasses import dataclass

from evaclib.itinerary import Itinerary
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

    A flow in format 2 is timed by its routes' own `time`, and one in format 1 by its roads' whole times.
    """
    if not scenario.rounded or not (people := sum(route.people for route in flow.routes)):
        return None
    journeys = []
    for journey in Itinerary.of(scenario, flow).journeys:
        true = sum(leg.time for leg in journey.legs)
        journeys += [(route.people, true, abs(route.time - true)) for route in journey.routes]
    return RouteTimeError(
        sum(n * error for n, _, error in journeys) / people,
        max(error for _, _, error in journeys),
        sum(n * true for n, true, _ in journeys) / people,
        sum(n for n, true, error in journeys if error <= max(1, true / 10)) / people,
    )
