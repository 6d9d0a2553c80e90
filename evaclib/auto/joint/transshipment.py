"""Routing people so that they are at the pickups when the buses want to leave."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from evaclib import limits
from evaclib.auto.constraints import Fractional
from evaclib.auto.joint.instance import JointInstance
from evaclib.backend import tuning
from evaclib.backend.clock import Clock, OutOfTime
from evaclib.backend.flows import Ints, ints, join, total_by
from evaclib.errors import NoPlanError, TooLargeError
from evaclib.flow.deadlines import Attempt, attempts
from evaclib.flow.expanded import Deadlines, Expanded, Windows
from evaclib.flow.lanes import busier_way
from evaclib.flow.routes import assemble
from evaclib.flow.steady import Collection, steady
from evaclib.flow.time_varying import any_collection
from evaclib.model.network import Network
from evaclib.results import Flow


def deadlines_for(
    joint: JointInstance, pickup: Ints, step: Ints, people: ArrayLike, scale: int = 1
) -> Deadlines:
    """Who must come by road for these departures, in whole 1/scale people, besides those who need none."""
    parts = [np.zeros((3, 0))]
    for i in np.unique(pickup).tolist():
        own = joint.own[i]
        steps, which = np.unique(step[pickup == i], return_inverse=True)
        leaving = np.bincount(which, np.asarray(people)[pickup == i], len(steps)).cumsum()
        by_road = np.maximum.accumulate(leaving - np.interp(steps, own.times, own.totals))
        in_all = leaving.max(initial=0) - max(0, own.totals[-1] - joint.spare)
        amount = np.diff(ints(np.maximum(0, np.minimum(by_road, in_all)) * scale + 1e-3), prepend=0)
        parts.append(np.stack([np.full(len(steps), i), steps, amount])[:, amount > 0])
    return Deadlines(*ints(np.hstack(parts)))


def in_busloads(joint: JointInstance, plan: Fractional) -> tuple[Ints, Deadlines]:
    """From a fractional plan: how many leave each pickup, rounded to fill its buses if that can be, and the
    deadlines for those who come by road."""
    size, waiting, most = joint.p.capacity, joint.waiting, ints(joint.p.people)
    share = np.bincount(plan.pickup, plan.people, len(most)) + 1e-6
    total = np.clip(ints(share) // size * size, np.maximum(0, waiting - joint.spare), most)
    for pool in (share > 0.01, most > 0):
        while (left := joint.moved - total.sum()) > 0:
            coming = joint.n.people - np.maximum(0, total - waiting).sum()
            room = np.minimum(most, np.maximum(total, waiting) + coming) - total
            if not (pool & (room > 0)).any():
                break
            i = np.where(pool & (room > 0), share - total, -np.inf).argmax()
            total[i] += min(left, room[i], size - total[i] % size)
    used = share > 0.01
    scale = np.where(used, total / (share - 1e-6 + 1e-12), 0)
    steps, unused = ints(plan.time // joint.p.step), np.flatnonzero(~used)
    people = np.r_[plan.people * scale[plan.pickup], total[unused]]
    steps = join(steps, np.full(len(unused), steps.max(initial=1)))  # an unused pickup's people come last
    return total, deadlines_for(joint, join(plan.pickup, unused), steps, people)


def feed(
    network: Network,
    wanted: Deadlines,
    patience: int,
    clock: Clock,
    lanes: Ints | None = None,
    until: int = 0,
) -> Flow | None:
    """The flow that meets the deadlines most nearly, of those found in time with a delay under `patience`.

    Where there is no time for any of those, a steady flow brings the right numbers to each pickup.
    Deadlines long after both that flow's end and step `until` are brought forward.
    """
    demand = total_by(wanted.pickup, wanted.amount, len(network.demand))
    n, draft, best = replace(network, demand=demand, people=int(demand.sum())), None, None
    if not n.people:
        return assemble(n, [], 0 * n.own)
    if (demand > network.demand).any():
        return None
    with suppress(NoPlanError, TooLargeError, OutOfTime):
        allowed = min(int(np.ptp(wanted.time)), limits.STEPS)
        draft = any_collection(n, clock, lanes) if n.last_change else steady(n, n.contraflow, clock, allowed)
        if draft and Windows(n, n.contraflow, Deadlines.at(n, draft.time)).arcs <= tuning.FEED_ARCS:
            for sooner in _ever_sooner(n, wanted, draft, patience, lanes, until, clock.part(0.6)):
                best = sooner
            if best is None:
                return None
    if best:
        _, graph, found, reversals = best
        with suppress(OutOfTime):
            small = len(graph.tail) <= tuning.TIDY_ARCS
            early = graph.earliest(clock, roughly=True) if small else graph.early(clock)
            flow = found.flow if early is None else early
            return assemble(n, graph.runs(flow, clock.parent or clock), reversals)
    return draft and assemble(n, draft.runs, draft.reversals)


def _ever_sooner(
    n: Network,
    wanted: Deadlines,
    draft: Collection,
    patience: int,
    lanes: Ints | None,
    until: int,
    clock: Clock,
) -> Iterator[Attempt]:
    """Flows for everyone, each with less delay than the one before.

    It tries `lanes` if given, or else the roads of the draft, which is quick. Then it tries all roads.
    """
    last = max(until, draft.time) + 2 * draft.time
    wanted = wanted._replace(time=np.minimum(wanted.time, np.minimum(n.closes[wanted.pickup], last)))
    delays, reversals = range(min(patience, last + 1)), draft.reversals if lanes is None else lanes
    roads = np.full(len(n.tail), lanes is not None)
    roads[join(*(run.links for run in draft.runs))] = True
    for attempt in attempts(n, wanted, delays, reversals, clock, n.capacity(reversals) * roads):
        if attempt.met:
            delays = range(attempt.delay)
            yield attempt
    if delays and Windows(n, n.contraflow, wanted).arcs <= tuning.FEED_ARCS:
        if n.reversible.any():
            contraflow = Expanded(n, n.contraflow, wanted)
            reversals = busier_way(contraflow, contraflow.most(clock).flow)
        yield from (attempt for attempt in attempts(n, wanted, delays, reversals, clock) if attempt.met)
