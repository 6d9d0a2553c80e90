"""Whole buses first, and then the paths that feed them: a heuristic in the manner of Benders' method.

The master problem sees the fleet as a fluid. Where roads close, the split among the pickups that suits a
fluid may be one that no whole buses can serve. So the joint search chooses the split and the trips, on the
whole network with its times rounded, and the path problem is solved for those totals. If few paths cannot
bring people in time, the next trial has a tighter network. None of this proves anything.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from evaclib.auto import dispatching
from evaclib.auto.dispatching import Answer
from evaclib.backend import tuning
from evaclib.backend.clock import Clock, OutOfTime
from evaclib.backend.flows import Ints, ints
from evaclib.backend.paths import distances
from evaclib.errors import NoPlanError, TooLargeError
from evaclib.flow.expanded import Deadlines, Windows
from evaclib.flow.routes import collected, runs_of
from evaclib.model import Model
from evaclib.model.fleet import Roads
from evaclib.model.network import HALF, Network
from evaclib.paths.departures import Style
from evaclib.results import Flow
from evaclib.search.incumbent import Incumbent
from evaclib.search.on_paths import PathSearch
from evaclib.tours import Tours, leaving_late, timetable


def search(incumbent: Incumbent, paths: PathSearch, clock: Clock) -> None:
    """Offer such plans, until the paths have kept up with the buses."""
    model, n = incumbent.model, incumbent.model.network
    if not paths.problem.timed or paths.many_trips or paths.many_sources:
        return
    if Windows(n, n.contraflow, Deadlines.at(n, paths.problem.soonest_collection)).arcs > tuning.TIDY_ARCS:
        return
    grace = 0
    network = whole = _in_whole_steps(n, grace)
    for trial in range(tuning.FLEET_FIRST_TRIALS):
        if clock.expired or incumbent.settled:
            return
        answer = _jointly(incumbent, network, trial, clock.optional(0.4, tuning.TRIAL_WORK))
        if answer is None or not (tours := answer.buses.tours):
            if network is whole:  # so the rounding may be to blame
                grace += 1
            network = whole = _in_whole_steps(n, grace)
            continue
        buses = model.fleet.problem().fed_by(answer.flow, model.fleet.room, rolling=True)
        lanes, totals = model.fleet.lanes_taken(timetable(buses, tours)), collected(n, answer.flow)
        late = leaving_late(buses, tours, max(answer.buses.time, answer.flow.last_direct))
        paths.borrow(answer.flow)
        flow, short = _feed(paths, totals, late, lanes, clock.part(0.6))
        if not short.any():
            return
        if trial % 2 == 0 and collected(n, flow).sum() == n.people:
            network = _on_the_roads_of(flow, whole).keeping(lanes)
        else:  # the pickup that is shortest takes fewer
            demand, worst = network.demand.copy(), short.argmax()
            demand[worst] = max(0, totals[worst] - short[worst])
            network = replace(whole, demand=demand).keeping(lanes)


def _in_whole_steps(network: Network, grace: int) -> Network:
    """The network with its times rounded along the quickest routes. Roads close `grace` steps later."""
    n, links = network, network.contraflow > 0
    since = distances(n.tail[links], n.head[links], n.true_time[links], n.nodes, n.sources[n.supply > 0])
    before = np.nan_to_num(since, posinf=0)[n.tail]
    entered = ints(before + HALF)
    time = ints(before + n.true_time + HALF) - entered
    return replace(n, time=time, true_time=time.astype(float), latest=n.latest + entered - before + grace)


def _on_the_roads_of(flow: Flow, network: Network) -> Network:
    """The network in which all other roads are shut."""
    is_open = network.road < 0
    is_open[[link for run in runs_of(network, flow.routes) for link in run.links]] = True
    return replace(network, latest=np.where(is_open, network.latest, -1))


def _jointly(incumbent: Incumbent, network: Network, trial: int, clock: Clock) -> Answer | None:
    buses, partial = incumbent.model.fleet.problem(), incumbent.settings.partial
    with suppress(NoPlanError, TooLargeError, OutOfTime):  # that proves nothing of the true network
        return dispatching.jointly(network, buses, incumbent.seed + trial, partial, clock)
    return None


def _feed(paths: PathSearch, totals: Ints, tours: Tours, lanes: Roads, clock: Clock) -> tuple[Flow, Ints]:
    """Offer these tours with few paths that bring each pickup its total, and keep the buses' lanes.

    Returns the flow that comes nearest to feeding them, and its `_shortfall`.
    """
    master, found = paths.problem.master(lanes), []
    n, pickups = master.network, len(paths.model.scenario.pickups)
    master = replace(master, network=replace(n, demand=np.r_[totals[:pickups], n.demand[pickups:]]))
    for assignment in islice(paths.trials.solutions(master, clock.part(0.7)), tuning.FLEET_FIRST_FEEDS):
        paths.realise(assignment, tours, clock.part(0.8))
        soonest = paths.scheduled(assignment, Style(1, stages=True), clock, hurry=False).flow
        found.append((soonest, short := _shortfall(paths.model, soonest, tours)))
        if not short.any():
            break
    return min(found, key=lambda pair: pair[1].sum())


def _shortfall(model: Model, flow: Flow, tours: Tours) -> Ints:
    """At each sink, the most people who are missing when a load's turn comes."""
    arrivals = model.bus_problem(flow).arrivals
    wanted, short = np.zeros((2, len(model.network.sinks)), dtype=np.int64)
    for i, _, people, turn in sorted(chain(*tours), key=lambda load: load.turn or 0):
        wanted[i] += people
        short[i] = max(short[i], wanted[i] - arrivals[i].by(float(turn or 0)))
    return ints(short)
