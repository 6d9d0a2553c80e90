"""The time-expanded network: a copy of each junction for every step, and of each link between them.

Copies that nobody can reach in time, or leave in time, are pruned. Nobody waits at a junction.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from evaclib import limits
from evaclib.backend import tuning
from evaclib.backend.clock import Clock
from evaclib.backend.flows import Ints, MaxFlow, decompose, ints, join, max_flow, min_cost_flow, staged_flow
from evaclib.backend.paths import distances
from evaclib.errors import TooLargeError
from evaclib.flow.routes import Run
from evaclib.model.network import Network


class Deadlines(NamedTuple):
    """Up to `amount` people are wanted at `pickup` by `time`. Sorted by pickup, then time."""

    pickup: Ints
    time: Ints
    amount: Ints

    @classmethod
    def at(cls, network: Network, horizon: int) -> Deadlines:
        """Each pickup takes up to its demand, by one horizon or until it closes."""
        pickups = np.flatnonzero(network.demand)
        return cls(pickups, np.minimum(network.closes[pickups], horizon), network.demand[pickups])

    def until(self, step: int) -> Deadlines:
        """Those that fall due by a step."""
        return Deadlines(*(column[self.time <= step] for column in self))


class Windows:
    """The steps in which each junction and link is of use; enough to know the size before building."""

    def __init__(self, network: Network, capacity: Ints, wanted: Deadlines) -> None:
        n, is_open = network, capacity > 0
        tail, head, time = n.tail[is_open], n.head[is_open], n.time[is_open]
        self.horizon = horizon = int(wanted.time.max(initial=0))
        starts = ints([max(1, curve.when(1)) for curve in n.ready])
        since = distances(tail, head, time, n.nodes, n.sources[n.supply > 0], starts[n.supply > 0])
        before = distances(head, tail, time, n.nodes, n.sinks[wanted.pickup], horizon - wanted.time)
        self.first = ints(np.minimum(since, horizon + 1))
        self.last = horizon - ints(np.minimum(before, horizon + 1))
        last_entry = np.minimum(self.last[n.head] - n.time, n.last_entry)
        self.copies = np.maximum(0, last_entry - self.first[n.tail] + 1) * is_open
        self.arcs = int(self.copies.sum())

    def require_to_fit(self, network: Network) -> None:
        """Refuse a network past the limits, with the step length that would fit."""
        factor = max(self.arcs / limits.EXPANDED_ARCS, self.horizon / limits.STEPS)
        if factor > 1:
            factor, roadmap = math.ceil(1.2 * factor), network.scenario.map
            raise TooLargeError(
                f"collection takes about {self.horizon:,} steps, and the time-expanded network would have "
                f"{self.arcs:,} arcs; the limits are {limits.STEPS:,} and {limits.EXPANDED_ARCS:,}. "
                + (
                    f"A step_seconds of {math.ceil(roadmap.step_seconds * factor):,} would fit"
                    if roadmap
                    else f"A step {factor:,} times as long would fit, with times and capacities to match"
                )
            )


class Expanded:
    """Arcs come in this order: roads, departures from sources, arrivals at pickups, waits at pickups
    from one deadline to the next, deadlines to the sink, and then those that supply the sources."""

    def __init__(self, network: Network, capacity: Ints, wanted: Deadlines) -> None:
        self.network, self.link_capacity, self.wanted = network, capacity, wanted
        n, windows = network, Windows(network, capacity, wanted)
        windows.require_to_fit(network)
        first, last, self.horizon = windows.first, windows.last, windows.horizon
        copies = np.maximum(0, last - first + 1)
        zero = np.cumsum(copies) - copies - first  # junction v in step t is node zero[v] + t
        self.source_nodes = int(copies.sum()) + np.arange(len(n.sources))
        self.deadline_nodes = int(copies.sum()) + len(n.sources) + np.arange(len(wanted.time))
        self.sink = int(copies.sum()) + len(n.sources) + len(wanted.time)

        self.link, self.entry = link, entry = _repeated(first[n.tail], windows.copies)
        source, start = _repeated(first[n.sources], copies[n.sources] * (n.supply > 0))
        self.source, self.start = source, start
        same = np.flatnonzero(np.diff(wanted.pickup) == 0)
        opens = first[n.sinks[wanted.pickup]]
        opens[same + 1] = np.maximum(opens[same + 1], wanted.time[same] + 1)
        deadline, self.arrival = _repeated(opens, np.maximum(0, wanted.time - opens + 1))
        self.pickup = wanted.pickup[deadline]
        leaves_from, supplying = self._supply()
        self.tail = join(
            zero[n.tail[link]] + entry,
            leaves_from,
            zero[n.sinks[self.pickup]] + self.arrival,
            self.deadline_nodes[same],
            self.deadline_nodes,
            supplying[0],
        )
        self.head = join(
            zero[n.head[link]] + entry + n.time[link],
            zero[n.sources[source]] + start,
            self.deadline_nodes[deadline],
            self.deadline_nodes[same + 1],
            np.full(len(wanted.time), self.sink),
            supplying[1],
        )
        unlimited = np.full(len(source) + len(deadline) + len(same), n.people)
        self.capacity = join(capacity[link], unlimited, wanted.amount, supplying[2])
        offset = np.cumsum(windows.copies) - windows.copies
        for r, load in n.reserved.items():
            taken = ints(np.ceil(load[first[n.tail[r]] :][: windows.copies[r]]))
            arcs = offset[r] + np.arange(len(taken))
            self.capacity[arcs] = np.maximum(0, self.capacity[arcs] - taken)
        self.balance = np.zeros(max(self.sink + 1, supplying[1].max(initial=0)) + 1, dtype=np.int64)
        self.balance[self.sink : self.sink + 2] = -n.people, n.people
        self.arrivals = slice(len(link) + len(source), len(link) + len(source) + len(deadline))

    def _supply(self) -> tuple[Ints, Ints]:
        """The node that each departure leaves from, and the (tail, head, capacity) of the arcs that fill it.

        A source whose people get ready over time has a queue, with a node for each step.
        """
        n, source, root = self.network, self.source, self.sink + 1
        queued = np.flatnonzero(ints([curve.times[-1] > 1 for curve in n.ready])[source])
        leaves_from, nodes = self.source_nodes[source], root + 1 + np.arange(len(queued))
        ready = ints([n.ready[source[k]].by(self.start[k]) for k in queued.tolist()])
        waits = np.flatnonzero(np.diff(source[queued]) == 0)
        ready[waits + 1] -= ready[waits]
        tail = join(np.full(len(n.sources), root), leaves_from[queued], nodes[waits])
        leaves_from[queued] = nodes
        head = join(self.source_nodes, nodes, nodes[waits + 1])
        most = join(n.supply, ready, np.full(len(waits), n.people))
        return leaves_from, np.stack([tail, head, most])

    def most(self, clock: Clock) -> MaxFlow:
        """The most people who can meet the deadlines."""
        clock.check()
        return max_flow(self.tail, self.head, self.capacity, self.balance, clock)

    def early(self, clock: Clock) -> Ints | None:
        """Everyone's flow, from a few max-flows that each add the people who can arrive a little later."""
        stage = np.zeros_like(self.capacity)
        stage[self.arrivals] = self.arrival * tuning.EARLY_STAGES // (self.horizon + 1)
        flow = staged_flow(self.tail, self.head, self.capacity, self.balance, stage, clock)
        return flow if flow[self.arrivals].sum() == self.network.people else None

    def earliest(self, clock: Clock, roughly: bool = False) -> Ints | None:
        """Everyone's flow with the least total arrival time; among those, with little travel and reversal.

        `roughly` trades the two off, which is much quicker.
        """
        clock.check()
        roads, own = len(self.link), self.network.own[self.link]
        extra = np.flatnonzero(self.capacity[:roads] > own) if roads < tuning.OWN_LANE_ARCS else ints([])
        cost = join(1 + self.network.time[self.link], np.zeros(len(self.tail) - roads))
        # A step in the time of arrival costs more than the other costs of any cycle.
        unit = 1 + 4 * (len(self.balance) + int(self.arrival.max(initial=0))) * int(cost.max(initial=1))
        unit = min(unit, 2**56 // (len(self.balance) * int(self.arrival.max(initial=1))))
        if unit <= 4 * int(cost.max(initial=1)) * len(self.balance):  # no room in 64 bits to break ties
            cost[:], unit = 0, 1
        cost[self.arrivals] = (8 if roughly else unit) * self.arrival
        capacity = join(self.capacity, self.capacity[extra] - own[extra])
        capacity[extra] = own[extra]
        tail, head = join(self.tail, self.tail[extra]), join(self.head, self.head[extra])
        flow = min_cost_flow(tail, head, capacity, join(cost, 3 * cost[extra]), self.balance, clock)
        if flow is not None:
            flow[extra] += flow[len(self.tail) :]
        return flow if flow is None else flow[: len(self.tail)]

    def cut(self, found: MaxFlow) -> tuple[Ints, Ints]:
        """From a minimum cut: the sources not emptied, and for each pickup its last unmet deadline (or 0)."""
        unmet = ~found.side[self.deadline_nodes]
        deadlines = np.zeros(len(self.network.sinks), dtype=np.int64)
        np.maximum.at(deadlines, self.wanted.pickup[unmet], self.wanted.time[unmet])
        return np.flatnonzero(found.side[self.source_nodes]), deadlines

    def cut_links(self, found: MaxFlow) -> Ints:
        """The links with a copy in the minimum cut."""
        roads = len(self.link)
        return np.unique(self.link[found.side[self.tail[:roads]] & ~found.side[self.head[:roads]]])

    def runs(self, flow: Ints, clock: Clock) -> list[Run]:
        """A flow as paths, each of one step."""
        n, roads, flow = self.network, len(self.link), flow[: self.arrivals.stop].copy()
        used = np.flatnonzero(flow[:roads])
        if len(used):
            table = np.zeros((len(n.tail), int(self.entry[used].max()) + 1), dtype=np.int64)
            table[self.link[used], self.entry[used]] = flow[used]
            inside = np.flatnonzero(self.entry < table.shape[1])
            flow[inside] = n.own_lanes_first(table, self.link_capacity)[self.link[inside], self.entry[inside]]
        tail, head = self.tail[: len(flow)].copy(), self.head[: len(flow)].copy()
        tail[roads : self.arrivals.start], head[self.arrivals] = -1, -2
        runs = []
        for arcs, rate in decompose(tail, head, flow, -1, -2, clock.part(0.3)):
            source, step = int(self.source[arcs[0] - roads]), int(self.start[arcs[0] - roads])
            pickup = int(self.pickup[arcs[-1] - self.arrivals.start])
            runs.append(Run(source, pickup, tuple(self.link[arcs[1:-1]].tolist()), step, step, rate))
        clock.reserve(3e-6 * sum(len(run.links) for run in runs))  # to check and write so many
        return runs


def _repeated(first: Ints, count: Ints) -> tuple[Ints, Ints]:
    """Pairs (k, t) for each k, and each of the count[k] steps from first[k] on."""
    which = np.repeat(np.arange(len(count)), count)
    return which, np.arange(len(which)) + (first - np.cumsum(count) + count)[which]
