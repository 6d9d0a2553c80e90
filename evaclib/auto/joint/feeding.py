"""Routing people so that they are at the pickups when the buses want to leave."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from evaclib.backend.clock import Clock, OutOfTime
from evaclib.backend.flows import Ints, ints, join, total_by
from evaclib.errors import InputError
from evaclib.flow.expanded import Deadlines, Expanded, Windows
from evaclib.flow.lanes import repaired
from evaclib.flow.network import Network
from evaclib.flow.routes import assemble
from evaclib.flow.steady import steady
from evaclib.results import Flow

TIDY, _WHOLE = 60_000, 1_200_000  # arcs: the most for a min-cost flow, and for using every road


def deadlines_for(network: Network, pickup: Ints, step: Ints, people: ArrayLike, scale: int = 1) -> Deadlines:
    """Who must come by road for these departures, in whole 1/scale people, after those there at the start."""
    parts = []
    for i, place in enumerate(network.scenario.pickups):
        steps, which = np.unique(step[pickup == i], return_inverse=True)
        leaving = np.bincount(which, np.asarray(people)[pickup == i], len(steps)).cumsum()
        amount = np.diff(ints(np.maximum(0, leaving - place.evacuees) * scale + 1e-3), prepend=0)
        parts.append(np.stack([np.full(len(steps), i), steps, amount])[:, amount > 0])
    return Deadlines(*ints(np.hstack(parts)))


def in_busloads(network: Network, wanted: Deadlines) -> Deadlines:
    """Deadlines for exactly everyone, with each pickup's total rounded to fill its buses if it can be."""
    n, size = network, network.scenario.bus_capacity
    waiting = ints([pickup.evacuees for pickup in n.scenario.pickups])
    share = total_by(wanted.pickup, wanted.amount, len(waiting))
    total = np.clip((share + waiting) // size * size - waiting, 0, n.demand)
    for pool in (share > 0, n.demand > 0):
        while (left := n.people - total.sum()) > 0 and (pool & (total < n.demand)).any():
            i = np.where(pool & (total < n.demand), share - total, -np.inf).argmax()
            total[i] += min(left, n.demand[i] - total[i], size - (total[i] + waiting[i]) % size)
    parts = []
    for i in np.flatnonzero(total):
        here = wanted.pickup == i
        times = wanted.time[here] if here.any() else ints([wanted.time.max(initial=1)])
        so_far = wanted.amount[here].cumsum() / share[i] if here.any() else np.ones(1)
        parts.append(
            np.stack([np.full(len(times), i), times, np.diff(ints(so_far * total[i] + 0.5), prepend=0)])
        )
    return Deadlines(*ints(np.hstack(parts)))


def feed(
    network: Network,
    wanted: Deadlines,
    patience: int,
    clock: Clock,
    lanes: Ints | None = None,
    until: int = 0,
) -> Flow | None:
    """The flow that meets the deadlines most nearly, of those found in time with a delay under `patience`.

    It tries `lanes` if given, or else keeps to the roads of a steady flow, which is quick. Then it
    tries all roads. Deadlines long after both that flow's end and step `until` are brought forward.
    """
    n = replace(network, demand=total_by(wanted.pickup, wanted.amount, len(network.demand)))
    best = None
    with suppress(InputError, OutOfTime):  # too large, or too slow
        draft = steady(n, n.widest, clock, int(np.ptp(wanted.time)))
        if draft is None or wanted.amount.sum() < n.people:
            return None
        if Windows(n, n.widest, Deadlines.at(n, draft.time)).arcs > _WHOLE:  # the steady flow must do
            return assemble(n, draft.runs, draft.gave)
        few = np.zeros(len(n.tail), dtype=bool)
        few[join(*(run.links for run in draft.runs))] = True
        last = max(until, draft.time) + 2 * draft.time
        for gave, roads in ((draft.gave, few) if lanes is None else (lanes, None), (draft.gave, None)):
            delay, before = 0, None
            while delay < min(patience, last + 1):
                later = wanted._replace(time=np.minimum(wanted.time + delay, last))
                if roads is None and Windows(n, n.widest, later).arcs > _WHOLE:
                    break
                if roads is None and not delay:
                    if lanes is None and n.turnable.any():
                        gave = _busier_way(Expanded(n, n.widest, later), clock)
                    graph, found, gave = repaired(n, gave, later, clock)
                else:
                    graph = Expanded(n, n.capacity(gave) * (1 if roads is None else roads), later)
                    found = graph.most(clock)
                if not (late := n.people - found.value):
                    best, patience = (graph, found.flow, gave), delay
                    break
                rate = (before[1] - late) / (delay - before[0]) if before else n.people / draft.time
                before, delay = (delay, late), delay + (math.ceil(late / rate) if rate > 0 else 1 + delay)
    with suppress(OutOfTime):
        if best:
            graph, flow, gave = best
            early = graph.earliest(clock, roughly=True) if len(graph.tail) <= TIDY else None
            return assemble(n, graph.runs(flow if early is None else early, clock), gave)
    return None


def _busier_way(graph: Expanded, clock: Clock) -> Ints:
    """The lane plan that turns each road the way that a max-flow with all lanes open uses more."""
    n, flow = graph.network, graph.most(clock).flow
    total = total_by(graph.link, flow[: len(graph.link)], len(n.tail))
    return np.where(total[n.gives_to] > 2 * total, n.turnable, 0)


def tidied(network: Network, flow: Flow, wanted: Deadlines, clock: Clock) -> Flow:
    """A flow that meets the same deadlines on the same roads, by early and direct routes, time allowing."""
    n, gave = network, network.lane_plan(flow.reversed)
    legs = {leg for route in flow.routes for leg in pairwise(route.path)}
    ends = zip(n.tail.tolist(), n.head.tolist(), strict=True)
    used = np.array([(n.junctions[a], n.junctions[b]) in legs for a, b in ends]) | (n.road < 0)
    with suppress(OutOfTime):
        graph = Expanded(
            n, n.capacity(gave) * used, wanted._replace(time=np.minimum(wanted.time, flow.collection_time))
        )
        if (early := graph.earliest(clock, roughly=True)) is not None:
            return assemble(n, graph.runs(early, clock), gave)
    return flow
