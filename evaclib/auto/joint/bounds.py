"""A bound on every valid plan of a scenario, for plans that were made on a simpler network."""

from __future__ import annotations

import math
from contextlib import suppress
from fractions import Fraction

from evaclib.auto.joint.cuts import Cuts
from evaclib.auto.joint.town import Town
from evaclib.backend import tuning
from evaclib.backend.clock import Clock, OutOfTime
from evaclib.errors import InputError
from evaclib.flow.network import transform
from evaclib.flow.throughput import fractional
from evaclib.problem import BusProblem
from evaclib.quantities import exact, plain
from evaclib.results import Plan
from evaclib.scenario import Scenario


def lower_bound(scenario: Scenario, reversal: bool, plan: Plan, clock: Clock) -> float:
    """No valid plan that moves as many people as this one ends sooner. On a map it counts true times.

    Buses are given the quickest roads, and evacuees every lane in both directions.
    """
    moved = scenario.evacuees - sum(left.people for left in plan.left)
    if not moved:
        return 0
    buses = BusProblem.of(scenario, rolling=True)
    town = Town(transform(scenario, reversal), buses, moved, fractional(scenario))
    end = math.ceil(Fraction(exact(plan.clearance_time)) / town.tick)
    cuts = Cuts(town, end, clock)
    bound = cuts.soonest()
    if bound < end and not clock.expired:
        lp = cuts.relaxation(bound)
        with suppress(OutOfTime, InputError):  # a network too large to expand gives no more cuts
            lp.advance(end, tuning.BOUND_WORK, clock)
            while lp.grid.finer and lp.bound < end and not clock.expired:
                lp = lp.refined(end, cuts.trips)
                lp.advance(end, tuning.BOUND_WORK, clock)
        bound = lp.bound
    return min(plan.clearance_time, plain(bound * town.tick))
