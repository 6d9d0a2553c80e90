"""One integer programme for the whole evacuation: the time-expanded flow tied to the flow of buses."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from evaclib.buses.problem import BusProblem
from evaclib.clock import Clock
from evaclib.fast.fleet_flow import Arc, FleetFlow, any_plan
from evaclib.fast.prices import Need
from evaclib.flow.expanded import Deadlines
from evaclib.flow.lanes import LaneModel
from evaclib.flow.network import Network
from evaclib.flow.repeated import distances
from evaclib.programme import plus
from evaclib.static_flow import ints


def last_departures(network: Network, problem: BusProblem, horizon: int) -> Deadlines:
    """By when people must be at each pickup, to reach its nearest shelter by the horizon."""
    p = problem
    steps = ints([max(0, (horizon - min(row)) // p.step) if min(row) < math.inf else 0 for row in p.out])
    pickups = np.flatnonzero((network.demand > 0) & (steps > 0))
    return Deadlines(pickups, steps[pickups], network.demand[pickups])


def tied(
    network: Network, problem: BusProblem, arcs: list[Arc], needs: Sequence[Need], horizon: int, clock: Clock
) -> tuple[FleetFlow, LaneModel]:
    """The two flows in one programme. At each pickup, the crowd that waits is never negative, and ends at 0."""
    buses = FleetFlow(problem, arcs, needs, timed=True)
    model = buses.model
    roads = LaneModel(model, network, last_departures(network, problem, horizon), clock)
    for i, pickup in enumerate(network.scenario.pickups):
        steps = sorted({0, *buses.leaving[i], *(step for k, step in roads.arrivals if k == i)})
        crowd = [model.variable(problem.people[i] * (step != steps[-1]), whole=False) for step in steps]
        for k, step in enumerate(steps):
            coming = [
                *crowd[max(0, k - 1) : k],
                *([roads.arrivals[i, step]] if (i, step) in roads.arrivals else []),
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
    n, buses, is_open = network, any_plan(problem, needs, clock), network.widest > 0
    model, sent = buses.model, []
    for source, supply in zip(n.sources, n.supply, strict=True):
        far = distances(n.tail[is_open], n.head[is_open], n.time[is_open], n.nodes, ints([source]), ints([0]))
        sent.append([model.variable(supply * (time < np.inf), whole=False) for time in far[n.pickups]])
        model.row(plus(sent[-1]), supply, supply)
    for i, pickup in enumerate(n.scenario.pickups):
        model.row(
            [*buses.leaving[i][0], *plus((row[i] for row in sent), -1)], pickup.evacuees, pickup.evacuees
        )
    if not model.solve(clock):
        clock.check()
        return None
    leaving = [sum(v.solution_value() * k for v, k in buses.leaving[i][0]) for i in range(len(n.pickups))]
    return [
        round(people) - pickup.evacuees for people, pickup in zip(leaving, n.scenario.pickups, strict=True)
    ]
