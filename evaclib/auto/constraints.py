"""What every plan must do when the arrivals at the pickups are fixed."""

from __future__ import annotations

from functools import partial

import numpy as np

from evaclib.auto.duals import Need
from evaclib.auto.fleet_flow import Arc, FleetFlow
from evaclib.auto.relaxation import Departures, Relaxation
from evaclib.problem import BusProblem


def totals(problem: BusProblem) -> list[Need]:
    """Each pickup is emptied, in enough trips, and the last of them waits for its last arrival."""
    p, needs = problem, []
    for i, people in enumerate(p.people):
        if people:
            needs.append(Need(((i, 0),), people, exact=True))
            if not p.full_loads:
                needs.append(Need.trips(((i, 0),), people, p.capacity))
            if p.gradual:
                needs += after(p, i, p.arrivals[i].when(people))
    return needs


def after(problem: BusProblem, i: int, step: int) -> list[Need]:
    """Those who reach pickup i in this step or later cannot leave before it."""
    p, since = problem, ((i, step * problem.step),)
    people = p.people[i] - p.arrivals[i].by(step - 1)
    return [Need.trips(since, people, p.capacity), *[Need(since, people)] * (not p.full_loads)]


def broken(problem: BusProblem, plan: Departures) -> list[Need]:
    """For each pickup, the need that a fractional plan misses by most: in trips, or else in people."""
    p, needs = problem, []
    for i in range(len(p.people) * p.gradual):
        here = plan.pickup == i
        steps, which = np.unique(plan.time[here] // p.step, return_inverse=True)
        to_come = p.people[i] - np.array([p.arrivals[i].by(step) for step in steps])
        trips, people = (np.bincount(which, x[here], len(steps)) for x in (plan.buses, plan.people))
        short = np.ceil(to_come / p.capacity) - (trips.sum() - trips.cumsum())
        short_people = (to_come - (people.sum() - people.cumsum())) / p.capacity
        for kind, miss in enumerate([short, short_people][: 2 - p.full_loads]):
            if len(steps) and miss.max() > 1e-3:
                arrived = p.people[i] - int(to_come[miss.argmax()])
                needed = (p.people[i] - arrived - 1) % p.capacity + 1 if kind == 0 else 1
                needs.append(after(p, i, p.arrivals[i].when(arrived + needed))[kind])
                break
    return needs


def relaxed(problem: BusProblem, bound: int, longest: int) -> Relaxation:
    """The linear programme for a problem with fixed arrivals."""
    p = problem
    return Relaxation(p, totals(p), partial(broken, p), bound, longest, sum(p.loads))


def exact_flow(lp: Relaxation, arcs: list[Arc]) -> FleetFlow:
    """The flow of buses on these arcs, in which nobody leaves before arriving."""
    p = lp.grid.p
    flow = FleetFlow(p, arcs, lp.needs.all, p.gradual * max(curve.times[-1] for curve in p.arrivals))
    for i, curve in enumerate(p.arrivals if p.gradual else ()):
        flow.gone(i, curve.by)
    return flow
