"""One integer programme for the whole evacuation: the time-expanded flow tied to the flow of buses."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Sequence

import numpy as np

from evaclib.auto.duals import Need
from evaclib.auto.fleet_flow import Arc, FleetFlow, any_plan
from evaclib.auto.joint.cuts import Limit
from evaclib.backend.clock import Clock, OutOfTime
from evaclib.backend.flows import ints
from evaclib.backend.mip import plus
from evaclib.flow.expanded import Deadlines
from evaclib.flow.lanes import LaneModel
from evaclib.flow.network import Network
from evaclib.flow.repeated import in_reach
from evaclib.problem import BusProblem


def last_departures(network: Network, problem: BusProblem, horizon: int) -> Deadlines:
    """By when people must be at each pickup, to reach its nearest shelter by the horizon."""
    p = problem
    steps = ints([max(0, (horizon - min(row)) // p.step) if min(row) < math.inf else 0 for row in p.out])
    pickups = np.flatnonzero((network.demand > 0) & (steps > 0))
    return Deadlines(pickups, steps[pickups], network.demand[pickups])


def limited(
    problem: BusProblem, arcs: list[Arc], needs: Sequence[Need], limits: Sequence[Limit], last: int
) -> FleetFlow:
    """The flow of buses alone, with limits in place of the roads: a relaxation, and much quicker to solve."""
    buses, tightest = FleetFlow(problem, arcs, needs, last + 1), dict[tuple[int, ...], int]()
    steps = [sorted(buses.leaving[i]) for i in range(len(problem.people))]
    gone = [buses.gone(i) for i in range(len(problem.people))]
    for deadlines, most in limits:
        key = tuple(
            bisect_right(row, step) * (step > 0) for row, step in zip(steps, deadlines.tolist(), strict=True)
        )
        tightest[key] = min(most, tightest.get(key, most))
    for key, most in tightest.items():
        buses.model.row(plus(row[k - 1] for row, k in zip(gone, key, strict=True) if k), most=most)
    return buses


def tied(
    network: Network, problem: BusProblem, arcs: list[Arc], needs: Sequence[Need], horizon: int, last: int
) -> tuple[FleetFlow, LaneModel]:
    """The two flows in one programme. At each pickup, the crowd that waits is never negative, and ends at 0.

    Roads are modelled up to step `last`; see `LaneModel`.
    """
    buses = FleetFlow(problem, arcs, needs, last + 1)
    model = buses.model
    roads = LaneModel(model, network, last_departures(network, problem, horizon), last)
    for i, pickup in enumerate(network.scenario.pickups):
        steps = sorted({0, *buses.leaving[i], *(step for k, step in roads.arrivals if k == i)})
        crowd = [model.variable(problem.people[i] * (step != steps[-1]), whole=False) for step in steps]
        for k, step in enumerate(steps):
            coming = [
                *crowd[max(0, k - 1) : k],
                *roads.arrivals[i, step],
            ]
            there = pickup.evacuees * (step == 0)
            model.row([(crowd[k], 1), *buses.leaving[i][step], *plus(coming, -1)], there, there)
    return buses, roads


def servable_shares(
    network: Network, problem: BusProblem, needs: Sequence[Need], clock: Clock
) -> list[int] | None:
    """How many to send to each pickup so that the buses can move them all, however slowly.

    None if that is proven impossible. It matters where pairs are missing, or loads must be full.
    """
    n, buses = network, any_plan(problem, needs, clock)
    model, sent = buses.model, []
    for pickups, supply in zip(in_reach(n), n.supply, strict=True):
        sent.append([model.variable(supply * near, whole=False) for near in pickups])
        model.row(plus(sent[-1]), supply, supply)
    for i, pickup in enumerate(n.scenario.pickups):
        model.row(
            [*buses.leaving[i][0], *plus((row[i] for row in sent), -1)], pickup.evacuees, pickup.evacuees
        )
    if not model.solve(clock):
        if not model.infeasible:
            raise OutOfTime
        return None
    leaving = [sum(v.solution_value() * k for v, k in buses.leaving[i][0]) for i in range(len(n.pickups))]
    return [
        round(people) - pickup.evacuees for people, pickup in zip(leaving, n.scenario.pickups, strict=True)
    ]
