"""How many people can be moved, when there is too little room or time for all."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from evaclib import limits
from evaclib.auto.first_plan import most_carried
from evaclib.auto.joint.cuts import Cuts
from evaclib.auto.joint.instance import JointInstance
from evaclib.auto.joint.oracle import FeasibilityOracle
from evaclib.auto.joint.search import improve
from evaclib.auto.joint.solution import JointSolution
from evaclib.backend import tuning
from evaclib.backend.clock import Clock, OutOfTime
from evaclib.backend.flows import ints, max_flow
from evaclib.errors import NoPlanError
from evaclib.flow.collection import collect_on
from evaclib.flow.routes import collected
from evaclib.flow.time_varying import most_collected
from evaclib.model.network import Network
from evaclib.problem import BusProblem
from evaclib.results import Flow
from evaclib.tours import Tours, carried


def most_by_road(network: Network, clock: Clock) -> int:
    """A number that no collection exceeds. The first plan starts from it, so it outlasts the time limit."""
    n = network
    if n.last_change and n.people:
        with suppress(OutOfTime):
            return most_collected(n, clock.overtime())
    wide = np.where(n.contraflow > 0, n.people, 0)
    return max_flow(*n.with_ends(wide, n.supply, n.demand), n.balance(n.people)).value


def partial_flow(network: Network, most: int, buses: BusProblem, clock: Clock, effort: int) -> Flow:
    """The quickest collection of as many of `most_by_road` as the shelters can take."""
    people = min(most, sum(buses.room) - sum(buses.people))
    while True:
        try:
            return collect_on(replace(network, people=max(0, people)), clock, effort)
        except NoPlanError:  # no one lane plan does what switching lanes would
            people -= 1 + (most - people) // 2


def most_moved(
    network: Network, by_road: int, buses: BusProblem, flow: Flow, seed: int, clock: Clock
) -> tuple[JointSolution, int]:
    """A plan for as many people as it can find one for, and a number that no plan exceeds.

    The number lies between what the buses fetch of this flow and what there is room for, of those who wait
    and at most so many who come `by_road`. What the exact programme leaves open is searched by halves.
    """
    n = network
    direct = n.demand[len(buses.people) :].any()
    most = min(int(n.room.sum()) if direct else sum(buses.room), sum(buses.people) + by_road)
    unit = 1 if direct else buses.least
    monotone = all(kind.least == unit for kind in buses.kinds)  # what serves some number serves fewer too

    best = _for_the_flow(n, buses, flow, seed, clock.part(0.7))
    if best.joint.moved < most:
        best, most = _exactly(best, buses, most, clock.part(0.5))
    low, high = best.joint.moved // unit, most // unit
    guess = limit = high
    while low < high and not clock.expired:
        share = clock.aside(min(0.4, 0.7 / math.log2(high - low + 1)), tuning.PARTIAL_WORK)
        trial = JointSolution(JointInstance(n, buses, guess * unit), flow, seed)
        trial.dispatch(flow, None, tuning.POLISH, share.part(0.5))
        improve(trial, share, first_only=True)
        if trial.tours is not None:
            low, best = guess, trial
        else:
            high = guess - 1
            if trial.bound == math.inf and (monotone or guess == limit):
                limit = high
        guess = (low + high + 1) // 2 if monotone or high - low > 50 else high
    return best, best.joint.moved + (limit - low) * unit


def _for_the_flow(n: Network, buses: BusProblem, flow: Flow, seed: int, clock: Clock) -> JointSolution:
    """A plan for as many of a flow's people as the buses can fetch, and for those who need no bus."""
    after = buses.fed_by(flow, n.room, rolling=True) if n.people else buses
    tours: Tours = [[] for _ in after.fleet]
    if any(after.people) and after.room:
        tours = most_carried(after.in_ticks()[0], seed, clock)
    people = ints(carried(after, tours))
    moved = int(people.sum() + collected(n, flow)[len(people) :].sum())
    best = JointSolution(JointInstance(n, buses, moved), flow, seed)
    best.keep(flow, best.joint.after(flow, people), tours)
    return best


def _exactly(best: JointSolution, buses: BusProblem, most: int, clock: Clock) -> tuple[JointSolution, int]:
    """A plan for more people and a lower limit, from the exact programme if that is small enough."""
    n, flow, seed = best.joint.n, best.quickest, best.seed
    joint = JointInstance(n, buses, most)
    joint.spare += most  # anyone may be left
    asking = JointSolution(joint, flow, seed)
    oracle = FeasibilityOracle(asking, Cuts(joint, asking.aim, clock))
    with suppress(OutOfTime):
        for form, roads in oracle.timeless(tuning.PARTIAL_MOVES, [], clock):
            people = form.count(form.groups, 1, 0)
            form.mip.row(people, most=most)
            form.mip.minimise([(variable, -count) for variable, count in people])
            if form.mip.solve(clock, tuning.PARTIAL_MOVES // 1_000, seed):
                objective = form.mip.solver.Objective()
                most, moved = min(most, math.floor(1e-6 - objective.BestBound())), round(-objective.Value())
                if moved > best.joint.moved:
                    trial = JointSolution(JointInstance(n, buses, moved), flow, seed)
                    trial.realise(form, roads, limits.STEPS, clock)
                    best = best if trial.tours is None else trial
            if best.joint.moved >= most:
                break
    return best, most
