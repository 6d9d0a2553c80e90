"""One integer programme for the whole evacuation: the time-expanded flow tied to the flow of buses."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Sequence

import numpy as np

from evaclib.auto.constraints import Constraint
from evaclib.auto.fleet_flow import Arc, FleetFlow
from evaclib.auto.joint.cuts import Limit
from evaclib.auto.joint.instance import JointInstance
from evaclib.backend.flows import ints
from evaclib.backend.mip import plus
from evaclib.flow.expanded import Deadlines
from evaclib.flow.lanes import LaneModel
from evaclib.model.network import OPEN
from evaclib.quantities import Span


def last_departures(joint: JointInstance, horizon: Span) -> Deadlines:
    """By when people must be at each pickup, to reach its nearest shelter by the horizon."""
    n, p = joint.n, joint.p
    times = [horizon - min(row) if min(row) < math.inf else 0 for row in p.out]
    steps = np.minimum(ints([min(time, OPEN * p.step) // p.step for time in times]), n.closes)
    pickups = np.flatnonzero((n.demand > 0) & (steps > 0))
    return Deadlines(pickups, steps[pickups], n.demand[pickups])


def benders_master(
    joint: JointInstance,
    arcs: list[Arc],
    constraints: Sequence[Constraint],
    limits: Sequence[Limit],
    last: int,
    solver: str = "SCIP",
) -> FleetFlow:
    """The flow of buses alone, with limits in place of the roads: a relaxation, and much quicker to solve."""
    buses, tightest = FleetFlow(joint.p, arcs, constraints, last + 1, solver), dict[tuple[int, ...], int]()
    steps = [sorted(buses.leaving[i]) for i in range(len(joint.own))]
    gone = [buses.gone(i) for i in range(len(joint.own))]
    for deadlines, most in limits:
        due = zip(steps, deadlines.tolist(), strict=True)
        key = tuple(bisect_right(row, step) if step else 0 for row, step in due)  # of each pickup's `gone`
        tightest[key] = min(most, tightest.get(key, most))
    for key, most in tightest.items():
        buses.mip.row(plus(row[k - 1] for row, k in zip(gone, key, strict=True) if k), most=most)
    return buses


def monolithic(
    joint: JointInstance, arcs: list[Arc], constraints: Sequence[Constraint], horizon: Span, last: int
) -> tuple[FleetFlow, LaneModel]:
    """The two flows in one programme. At each pickup, the crowd that waits is never negative.

    Roads are modelled up to step `last`; see `LaneModel`. The constraints say how many must leave in all.
    """
    buses = FleetFlow(joint.p, arcs, constraints, last + 1)
    mip = buses.mip
    roads = LaneModel(mip, joint.n, last_departures(joint, horizon), last, everyone=not joint.spare)
    for i, own in enumerate(joint.own):
        steps = sorted({0, last + 1, *buses.leaving[i], *(step for k, step in roads.arrivals if k == i)})
        there = np.diff([0, *map(own.by, steps[:-1]), own.totals[-1]]).tolist()
        crowd = [mip.variable(joint.moved + joint.spare, whole=False) for _ in steps[:-1]]
        crowd.append(mip.variable(min(joint.spare, own.totals[-1]), whole=False))  # those who are left
        for k, step in enumerate(steps):
            coming = [*crowd[max(0, k - 1) : k], *roads.arrivals[i, step]]
            mip.row([(crowd[k], 1), *buses.leaving[i][step], *plus(coming, -1)], there[k], there[k])
    return buses, roads
