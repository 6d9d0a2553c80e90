"""How many people can be moved, when there is too little room or time for all."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from evaclib.auto.joint.cuts import Cuts
from evaclib.auto.joint.incumbent import JointIncumbent
from evaclib.auto.joint.instance import JointInstance
from evaclib.auto.joint.oracle import FeasibilityOracle
from evaclib.auto.joint.search import improve
from evaclib.backend import tuning
from evaclib.backend.clock import Clock, OutOfTime
from evaclib.backend.flows import ints, max_flow
from evaclib.buses.heuristics import soonest_first
from evaclib.errors import NoPlanError
from evaclib.flow.collection import collect_on
from evaclib.flow.routes import collected
from evaclib.flow.time_varying import most_collected
from evaclib.model.network import Network
from evaclib.problem import BusProblem
from evaclib.results import Flow
from evaclib.tours import carried


def partial_flow(network: Network, buses: BusProblem, clock: Clock, effort: int) -> Flow:
    """The quickest collection of as many as the roads can bring and the shelters can take."""
    most = _by_road(network)
    people = max(0, min(most, sum(buses.room) - sum(buses.people)))
    while True:
        try:
            return collect_on(replace(network, people=people), clock, effort)
        except NoPlanError:  # no one lane plan does what switching lanes would
            people -= 1 + (most - people) // 2


def most_moved(
    network: Network, buses: BusProblem, flow: Flow, seed: int, clock: Clock
) -> tuple[JointIncumbent, int]:
    """A plan for as many people as it can find one for, and a number that no plan exceeds.

    The number lies between what H4 moves before it is stuck and what there is room for. What the exact
    programme leaves open is searched by halves.
    """
    n = network
    direct = n.demand[len(buses.people) :].any()
    most = min(int(n.room.sum()) if direct else sum(buses.room), sum(buses.people) + _by_road(n))
    unit = 1 if direct else buses.least
    orderly = all(kind.least == unit for kind in buses.kinds)  # what serves some number serves fewer too

    after = buses.fed_by(flow, n.room, rolling=True) if n.people else buses
    tours = soonest_first(after) if any(after.people) and after.room else [[] for _ in after.fleet]
    people = carried(after, tours)
    best = JointIncumbent(
        JointInstance(n, buses, sum(people) + int(collected(n, flow)[len(people) :].sum())), flow, seed, clock
    )
    best.keep(flow, best.joint.after(flow, ints(people)), tours)

    if best.joint.moved < most:
        best, most = _exactly(best, buses, most, flow, clock.part(0.5))
    low, high = best.joint.moved // unit, most // unit
    guess = limit = high
    while low < high and not clock.expired:
        share = clock.part(min(0.4, 0.7 / math.log2(high - low + 1)))
        share.work = tuning.PARTIAL_WORK
        trial = JointIncumbent(JointInstance(n, buses, guess * unit), flow, seed, share)
        trial.offer(flow, None, tuning.POLISH)
        improve(trial, first_only=True)
        if trial.tours is not None:
            low, best = guess, trial
        else:
            high = guess - 1
            limit = high if trial.bound == math.inf and (orderly or guess == limit) else limit
        guess = (low + high + 1) // 2 if orderly or high - low > 50 else high
    best.clock = clock
    return best, best.joint.moved + (limit - low) * unit


def _exactly(
    best: JointIncumbent, buses: BusProblem, most: int, flow: Flow, clock: Clock
) -> tuple[JointIncumbent, int]:
    """A plan for more people and a lower limit, from the exact programme if that is small enough."""
    n, joint = best.joint.n, JointInstance(best.joint.n, buses, most)
    joint.spare += most  # anyone may be left
    asking = JointIncumbent(joint, flow, best.seed, clock)
    with suppress(OutOfTime):
        for form, roads in FeasibilityOracle(asking, Cuts(joint, asking.guess(), clock)).timeless(
            tuning.PARTIAL_MOVES, []
        ):
            people = form.count(form.groups, 1, 0)
            form.mip.row(people, most=most)
            form.mip.minimise([(variable, -count) for variable, count in people])
            if form.mip.solve(clock, tuning.PARTIAL_MOVES // 1_000, best.seed):
                objective = form.mip.solver.Objective()
                most, moved = min(most, math.floor(1e-6 - objective.BestBound())), round(-objective.Value())
                if moved > best.joint.moved:
                    trial = JointIncumbent(JointInstance(n, buses, moved), flow, best.seed, clock)
                    trial.realise(form, roads, 10**9, form.last)
                    best = best if trial.tours is None else trial
            if best.joint.moved >= most:
                break
    return best, most


def _by_road(network: Network) -> int:
    if network.last_change:
        return most_collected(network, Clock()) if network.people else 0
    n, wide = network, np.where(network.contraflow > 0, network.people, 0)
    return max_flow(*n.with_ends(wide, n.supply, n.demand), n.balance(n.people)).value
