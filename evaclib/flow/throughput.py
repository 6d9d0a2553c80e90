"""An upper bound on the arrivals by given deadlines, which holds for closing roads and unrounded times too.

Nobody enters a road sooner than the nearest source allows, nor later than the deadlines allow. So each road
is of use for a known number of steps, and one static maximum flow on capacity × steps bounds the whole.
It holds for the plans that keep to the junctions' limits, as all of format 3 must.
"""

from __future__ import annotations

from bisect import bisect_left
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from evaclib import limits
from evaclib.backend.flows import Ints, Mask, ints, join, max_flow
from evaclib.backend.paths import Times, distances
from evaclib.model.network import Network
from evaclib.results import Arrivals


class Cut(NamedTuple):
    """A minimum cut: its value, and the links, sources and pickups that limit the flow."""

    people: int
    links: Ints
    sources: Ints
    sinks: Ints


class Throughput:
    """For one network, with every lane open both ways. By true times, a journey may end half a step early,
    and a road is entered in the nearest step. To be quicker, it may heed only so many junctions."""

    def __init__(self, network: Network, junctions: int | None = None) -> None:
        n = self.n = network
        links, self.half = np.flatnonzero(n.contraflow > 0), (0.5 + 1e-6) * n.fractional
        tail, head, time = n.tail[links], n.head[links], n.true_time[links]
        starts = ints([max(1, curve.when(1)) for curve in n.ready])
        since = distances(tail, head, time, n.nodes, n.sources[n.supply > 0], starts[n.supply > 0])
        self.opens = np.ceil(since[n.sinks] - self.half)  # the first arrival at each pickup

        near = np.zeros(n.nodes, dtype=bool)  # all other junctions become one, which only helps the flow
        for far in (since, distances(head, tail, time, n.nodes, n.sinks)):
            near[np.argsort(far, kind="stable")[:junctions]] = True
        near[join(n.sources, n.sinks)] = True
        self.node = np.where(near, np.cumsum(near), 0)
        kept = (near[tail] | near[head]) & (since[tail] < np.inf)
        self.links, self.first = links[kept], np.floor(since[tail[kept]] + 0.5 - 1e-6)
        self.giving_way = np.full(len(n.own), np.inf)
        self.giving_way[list(n.giving_way)] = list(n.giving_way.values())
        self._backwards, self._kept = (head, tail, time), kept
        self._onward = lru_cache(8)(self._times_onward)

    def _times_onward(self, delays: tuple[int, ...]) -> tuple[Times, Times]:
        """The least time from entering each link, and from each source, to a pickup plus its delay."""
        n, (head, _, time), delay = self.n, self._backwards, ints(delays)
        far = distances(*self._backwards, n.nodes, n.sinks[delay >= 0], delay[delay >= 0])
        return far[head[self._kept]] + time[self._kept], far[n.sources]

    def cut(self, deadlines: Ints) -> Cut:
        """The most who can reach the pickups by a step each; a step of 0 leaves a pickup out."""
        n, source, sink = self.n, self.node.max() + 1, self.node.max() + 2
        everything = np.arange(len(self.links)), np.arange(len(n.sources))
        (roads,), (supply,) = self._widths(*self._in_time(deadlines), *everything)
        tail = join(self.node[n.tail[self.links]], 0 * n.sources + source, self.node[n.sinks])
        head = join(self.node[n.head[self.links]], self.node[n.sources], 0 * n.sinks + sink)
        balance = join(np.zeros(source), n.supply.sum() + 1, -n.supply.sum() - 1)
        found = max_flow(tail, head, join(roads, supply, n.demand * (deadlines > 0)), balance)
        parts = np.split(found.side[tail] & ~found.side[head], [len(roads), len(roads) + len(supply)])
        return Cut(found.value, *map(np.flatnonzero, parts))

    def _in_time(self, deadlines: Ints) -> tuple[Ints, Ints]:
        """The last step in which any pickup can be reached, and how much sooner each must be; -1 if never."""
        due = np.minimum(deadlines, self.n.closes) * (self.n.demand > 0)
        last = due.max(initial=0, keepdims=True)
        return last, np.where(due > 0, last - due, -1)

    def value(self, cut: Cut, deadlines: Ints) -> int:
        """That of a cut for other deadlines."""
        return int(self.bound(cut, *self._in_time(deadlines))[0])

    def curve(self, group: Mask, horizon: int) -> Arrivals:
        """A bound on the arrivals at these pickups by every step: the least of a few cuts, each of which
        holds at all steps. Past the horizon it says nothing."""
        n, delays = self.n, np.where(group & (self.n.demand > 0), 0, -1)
        steps = np.minimum(np.arange(1, horizon + 1), n.closes[group].max(initial=0))
        everyone = min(n.people, int(n.demand[group].sum()))
        most = np.full(horizon, everyone)
        for step in np.unique(np.geomspace(1, horizon, 4 + int(2 * np.log2(horizon))).astype(int))[::-1]:
            if (cut := self.cut(group * step)).people < most[step - 1]:
                most = np.minimum(most, self.bound(cut, steps, delays))
        gains = np.diff(join(0, most, everyone)).tolist()
        return Arrivals.of((step, step, gain) for step, gain in enumerate(gains, 1))

    def bound(self, cut: Cut, steps: Ints, delays: Ints) -> Ints:
        """A cut's value at each of some steps, for the sinks whose delay is not negative."""
        roads, supply = self._widths(steps, delays, cut.links, cut.sources)
        return ints(
            roads.sum(axis=1) + supply.sum(axis=1) + self.n.demand[cut.sinks] @ (delays[cut.sinks] >= 0)
        )

    def _widths(self, due: Ints, delays: Ints, links: Ints, sources: Ints) -> tuple[Ints, Ints]:
        """For each of some last deadlines, how many can use each of these links, and leave each source."""
        n, chosen, (from_link, from_source) = self.n, self.links[links], self._onward(tuple(delays.tolist()))
        enter = np.floor(due[:, None] + 2 * self.half - from_link[links])
        leave = np.maximum(0, np.floor(due[:, None] + self.half - from_source[sources]))
        steps = np.maximum(0, np.minimum(enter, n.last_entry[chosen]) - self.first[links] + 1)
        supply = np.zeros(leave.shape)
        for k, curve in enumerate(n.ready[source] for source in sources):
            supply[:, k] = np.interp(leave[:, k], curve.times, curve.totals) * (leave[:, k] >= 1)
        passing = (steps + 1) * self.giving_way[chosen]  # the far end may be reached in one more step
        widths = np.minimum(steps * n.contraflow[chosen], passing)
        return ints(np.minimum(widths, n.supply.sum())), ints(np.round(supply))


def collection_bound(network: Network) -> int:
    """A step before which no collection of its people ends, by Newton's method on cuts."""
    n, step = network, int(network.people > 0)
    roads = Throughput(n)
    while step < limits.STEPS and (cut := roads.cut(np.full(len(n.sinks), step))).people < n.people:

        def enough(later: int, cut: Cut = cut) -> bool:
            return roads.value(cut, np.full(len(n.sinks), later)) >= n.people

        step = bisect_left(range(limits.STEPS), True, step + 1, key=enough)
    return step
