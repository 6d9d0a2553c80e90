"""An upper bound on the arrivals by given deadlines, which holds for closing roads and unrounded times too.

Nobody enters a road sooner than the nearest source allows, nor later than the deadlines allow. So each road
is of use for a known number of steps, and one static maximum flow on capacity × steps bounds the whole.
"""

from __future__ import annotations

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from evaclib import limits
from evaclib.backend.flows import Ints, Mask, ints, join, max_flow
from evaclib.backend.paths import Graph, Times, distances
from evaclib.flow.network import Network, transform
from evaclib.results import Arrivals
from evaclib.scenario import Scenario

NEAR = 1_500  # junctions kept about the sources, and about the pickups; a cut elsewhere is seldom narrow


class Cut(NamedTuple):
    """A minimum cut: its value, and the links, sources and pickups that limit the flow."""

    people: int
    links: Ints
    sources: Ints
    pickups: Ints


class Throughput:
    """For one network, with every lane open both ways. With `true_times` it follows rule 10: a journey
    may end half a step early, and a road is entered in the nearest step."""

    def __init__(self, network: Network, true_times: bool = False) -> None:
        n = self.n = network
        links, self.half = np.flatnonzero(n.widest > 0), (0.5 + 1e-6) * true_times
        tail, head, time = n.tail[links], n.head[links], (_true_times(n) if true_times else n.time)[links]
        starts = ints([max(1, curve.when(1)) for curve in n.ready])
        since = distances(tail, head, time, n.nodes, n.sources[n.supply > 0], starts[n.supply > 0])
        self.opens = np.ceil(since[n.pickups] - self.half)  # the first arrival at each pickup

        near = np.zeros(n.nodes, dtype=bool)  # all other junctions become one, which only helps the flow
        near[join(n.sources, n.pickups, np.argsort(since, kind="stable")[:NEAR])] = True
        near[np.argsort(distances(head, tail, time, n.nodes, n.pickups), kind="stable")[:NEAR]] = True
        self.node = np.where(near, np.cumsum(near), 0)
        kept = (near[tail] | near[head]) & (since[tail] < np.inf)
        self.links, self.first = links[kept], np.floor(since[tail[kept]] + 0.5 - 1e-6)
        backwards = Graph(head, tail, time, n.nodes)
        onward = (backwards.tree(int(pickup))[0] for pickup in n.pickups)
        rows = np.array([np.r_[row[head[kept]] + time[kept], row[n.sources]] for row in onward])
        rows = rows.reshape(len(n.pickups), len(self.links) + len(n.sources))
        self.from_link, self.from_source = np.split(rows, [len(self.links)], axis=1)  # [pickup, …]

    def cut(self, deadlines: Ints) -> Cut:
        """The most who can reach the pickups by a step each; a step of 0 leaves a pickup out."""
        n, source, sink = self.n, self.node.max() + 1, self.node.max() + 2
        everything = np.arange(len(self.links)), np.arange(len(n.sources))
        roads, supply = (row[0] for row in self._widths(deadlines[None], *everything))
        tail = join(self.node[n.tail[self.links]], 0 * n.sources + source, self.node[n.pickups])
        head = join(self.node[n.head[self.links]], self.node[n.sources], 0 * n.pickups + sink)
        balance = join(np.zeros(source), n.supply.sum() + 1, -n.supply.sum() - 1)
        found = max_flow(tail, head, join(roads, supply, n.demand * (deadlines > 0)), balance)
        parts = np.split(found.side[tail] & ~found.side[head], [len(roads), len(roads) + len(supply)])
        return Cut(found.value, *map(np.flatnonzero, parts))

    def curve(self, group: Mask, horizon: int) -> Arrivals:
        """A bound on the arrivals at these pickups by every step: the least of a few cuts, each of which
        holds at all steps. Past the horizon it says nothing."""
        n, steps = self.n, np.arange(1, horizon + 1)
        everyone = min(n.people, int(n.demand[group].sum()))
        most = np.full(horizon, everyone)
        for step in np.unique(np.geomspace(1, horizon, 4 + int(2 * np.log2(horizon))).astype(int))[::-1]:
            if (cut := self.cut(group * step)).people < most[step - 1]:
                roads, supply = self._widths(steps[:, None] * group, cut.links, cut.sources)
                full = n.demand[cut.pickups] @ group[cut.pickups]
                most = np.minimum(most, roads.sum(axis=1) + supply.sum(axis=1) + full)
        gains = np.diff(join(0, most, everyone)).tolist()
        return Arrivals.of((step, step, gain) for step, gain in enumerate(gains, 1))

    def _widths(self, deadlines: Ints, links: Ints, sources: Ints) -> tuple[Ints, Ints]:
        """For each row of deadlines, how many can use each of these links, and leave each source."""
        n, chosen = self.n, self.links[links]
        enter, leave = np.zeros((len(deadlines), len(links))), np.zeros((len(deadlines), len(sources)))
        for i in np.flatnonzero(deadlines.any(axis=0) & (n.demand > 0)):
            due = np.minimum(deadlines[:, i, None], n.closes[i])
            enter = np.maximum(enter, np.floor(due + 2 * self.half - self.from_link[i, links]))
            leave = np.maximum(leave, np.floor(due + self.half - self.from_source[i, sources]))
        steps = np.maximum(
            0, np.minimum(enter, n.last_entry[chosen] + (self.half > 0)) - self.first[links] + 1
        )
        supply = np.zeros(leave.shape)
        for k, curve in enumerate(n.ready[source] for source in sources):
            supply[:, k] = np.interp(leave[:, k], curve.times, curve.totals) * (leave[:, k] >= 1)
        return ints(np.minimum(steps * n.widest[chosen], n.supply.sum())), ints(np.round(supply))


def collection_bound(scenario: Scenario, reversal: bool) -> int:
    """A step before which no collection of everyone ends, by the roads' true times."""
    n = transform(scenario, reversal)
    roads, everywhere = Throughput(n, scenario.rounded), np.ones_like(n.demand)
    return bisect_left(range(limits.STEPS), n.people, key=lambda step: roads.cut(everywhere * step).people)


def _true_times(n: Network) -> Times:
    """Each link's unrounded time; for reversed lanes, the least that they could take."""
    s = n.scenario
    time = np.r_[[s.true_time(road) for road in s.roads], 0.0][n.road]
    pairs, which = np.unique(n.tail * n.nodes + n.head, return_inverse=True)
    least = np.full(len(pairs), np.inf)
    np.minimum.at(least, which, time)
    return least[which]
