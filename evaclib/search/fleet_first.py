"""Whole buses first, and then the paths that feed them: a heuristic in the manner of Benders' method.

The master problem sees the fleet as a fluid. Where roads close, the split among the pickups that suits a
fluid may be one that no whole buses can serve. So the joint search chooses the split and the trips, on the
whole network with its times rounded, and the path problem is solved for those totals. The pickup that the
paths leave shortest takes fewer in the next trial. None of this proves anything.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from evaclib.auto import dispatching
from evaclib.auto.dispatching import Answer
from evaclib.backend import tuning
from evaclib.backend.clock import Clock
from evaclib.backend.flows import Ints, ints
from evaclib.backend.paths import distances
from evaclib.errors import NoPlanError, TooLargeError
from evaclib.flow.expanded import Deadlines, Windows
from evaclib.flow.routes import collected
from evaclib.model import Model
from evaclib.model.fleet import Roads
from evaclib.model.network import HALF, Network
from evaclib.paths.departures import Style
from evaclib.results import Flow
from evaclib.search.incumbent import Incumbent
from evaclib.search.on_paths import PathSearch
from evaclib.tours import Tours, leaving_late, timetable


def search(incumbent: Incumbent, paths: PathSearch, clock: Clock) -> None:
    """Offer such plans, while the buses may be what holds the best one back."""
    model, n = incumbent.model, incumbent.model.network
    if not paths.problem.timed or paths.many_trips or paths.many_sources:
        return
    if Windows(n, n.contraflow, Deadlines.at(n, paths.problem.soonest_collection)).arcs > tuning.TIDY_ARCS:
        return
    demand, kept, grace = n.demand, Roads(), 0
    for trial in range(tuning.FLEET_FIRST_TRIALS):
        if clock.expired or not _buses_hold_back(incumbent):
            return
        network = replace(_in_whole_steps(n, grace), demand=demand).keeping(kept)
        answer = _jointly(incumbent, network, trial, clock.aside(0.5, tuning.TRIAL_WORK))
        if answer is None or not (tours := answer.buses.tours):
            rounding_is_to_blame = demand is n.demand and not kept
            demand, kept, grace = n.demand, Roads(), grace + rounding_is_to_blame
            continue
        buses = model.fleet.problem().fed_by(answer.flow, model.fleet.room, rolling=True)
        lanes = model.fleet.lanes_taken(timetable(buses, tours))
        kept |= lanes & model.fleet.without_a_lane(answer.flow)
        left, end, _ = model.evaluate(replace(answer.flow, reversed=()), tours).objective  # at best
        short = _feed(paths, answer.flow, leaving_late(buses, tours, end), lanes, clock.part(0.6))
        if incumbent.best and incumbent.best.objective[:2] <= (left, end):
            return
        if short.any():
            worst, demand = short.argmax(), demand.copy()
            demand[worst] = max(0, collected(n, answer.flow)[worst] - short[worst])


def _buses_hold_back(incumbent: Incumbent) -> bool:
    if (best := incumbent.best) is None or incumbent.left > incumbent.least_left:
        return True
    time = best.objective.clearance_time
    return time > best.flow.last_direct and time > tuning.HOPELESS * incumbent.bound


def _in_whole_steps(network: Network, grace: int) -> Network:
    """The network with its times rounded along the quickest routes. Roads close `grace` steps later."""
    n, links = network, network.contraflow > 0
    since = distances(n.tail[links], n.head[links], n.true_time[links], n.nodes, n.sources[n.supply > 0])
    before = np.nan_to_num(since, posinf=0)[n.tail]
    entered = ints(before + HALF)
    time = ints(before + n.true_time + HALF) - entered
    return replace(n, time=time, true_time=time.astype(float), latest=n.latest + entered - before + grace)


def _jointly(incumbent: Incumbent, network: Network, trial: int, clock: Clock) -> Answer | None:
    buses, partial = incumbent.model.fleet.problem(), incumbent.settings.partial
    with suppress(NoPlanError, TooLargeError):  # that proves nothing of the true network
        return dispatching.jointly(network, buses, incumbent.seed + trial, partial, clock)
    return None


def _feed(paths: PathSearch, flow: Flow, tours: Tours, lanes: Roads, clock: Clock) -> Ints:
    """Offer these tours with few paths that bring each pickup a flow's total, and keep the buses' lanes.

    Returns by how many people each sink falls short, on the paths that come nearest.
    """
    master, shortfalls = paths.problem.master(lanes), []
    n, pickups = master.network, len(paths.model.scenario.pickups)
    demand = np.r_[collected(n, flow)[:pickups], n.demand[pickups:]]
    master = replace(master, network=replace(n, demand=demand))
    paths.borrow(flow)
    for assignment in islice(paths.trials.solutions(master, clock.part(0.7)), tuning.FLEET_FIRST_FEEDS):
        paths.realise(assignment, tours, clock.part(0.8))
        soonest = paths.scheduled(assignment, Style(1, stages=True), clock, hurry=False)
        shortfalls.append(_shortfall(paths.model, soonest.flow, tours))
        if not shortfalls[-1].any():
            break
    return min(shortfalls, key=np.sum, default=0 * demand)


def _shortfall(model: Model, flow: Flow, tours: Tours) -> Ints:
    """At each sink, the most people who are missing when a load's turn comes."""
    arrivals = model.bus_problem(flow).arrivals
    wanted, short = np.zeros((2, len(model.network.sinks)), dtype=np.int64)
    for i, _, people, turn in sorted(chain(*tours), key=lambda load: load.turn or 0):
        wanted[i] += people
        short[i] = max(short[i], wanted[i] - arrivals[i].by(float(turn or 0)))
    return ints(short)
