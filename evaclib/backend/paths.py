"""Shortest paths on arrays of arcs. SciPy does the work."""

from __future__ import annotations

import heapq
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from evaclib.backend import tuning

Times = NDArray[np.float64]
Numbers = NDArray[np.int64]


def distances(
    tail: ArrayLike, head: ArrayLike, time: ArrayLike, nodes: int, starts: ArrayLike, delays: ArrayLike = 0
) -> Times:
    """The least time to each node from any of the starts, each after its delay."""
    starts, delays = np.broadcast_arrays(starts, delays)
    tails, heads = np.r_[tail, np.full(len(starts), nodes)], np.r_[head, starts]
    costs = np.r_[time, delays].astype(float)
    if len(costs) <= tuning.FEW_ARCS:
        return _bellman_ford(tails.astype(int), heads.astype(int), costs, nodes)[:nodes]

    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    order = np.argsort(tails, kind="stable")
    rows = np.searchsorted(tails[order], np.arange(nodes + 2)).astype(np.int32)
    arcs = costs[order], heads[order].astype(np.int32), rows
    times: Times = dijkstra(csr_array(arcs, shape=(nodes + 1, nodes + 1)), indices=nodes)[:nodes]
    return times


def _bellman_ford(tail: Numbers, head: Numbers, time: Times, root: int) -> Times:
    times: Times = np.r_[np.full(root, math.inf), 0]
    while (times[tail] + time < times[head]).any():
        np.minimum.at(times, head, times[tail] + time)
    return times


class Tree(NamedTuple):
    """The best way on from each link: its `cost` from entering that link, and the `next` link or -1."""

    cost: Times
    next: Numbers

    def path(self, link: int) -> list[int]:
        """The links from this one to the end."""
        links, following = [], self.next.item
        while link >= 0:
            links.append(link)
            link = following(link)
        return links

    def total(self, values: Times) -> Times:
        """The sum of the links' values along the way from each, by pointer doubling."""
        total, ahead = values.copy(), self.next.copy()
        while len(going := np.flatnonzero(ahead >= 0)):
            total[going] += total[ahead[going]]
            ahead[going] = ahead[ahead[going]]
        return total


class TurnGraph:
    """The line graph of some links, in which a turn can be priced or banned. Searches run backwards.

    Turn k leads from link `before[k]` into link `after[k]`.
    """

    def __init__(self, tail: Numbers, head: Numbers, nodes: int) -> None:
        self.tail, self.head, self.nodes = tail, head, nodes
        by_head = np.argsort(head, kind="stable")
        first = np.searchsorted(head[by_head], np.arange(nodes + 1))
        count = np.diff(first)[tail]
        self._rows = np.r_[0, np.cumsum(count)]
        self.after = np.repeat(np.arange(len(tail)), count)
        self.before = by_head[np.arange(len(self.after)) + (first[tail] - self._rows[:-1])[self.after]]
        self.u_turn = tail[self.before] == head[self.after]

    def among(self, pairs: ArrayLike) -> NDArray[np.bool_]:
        """Which turns are among these (link, next link)."""
        before, after = np.asarray(pairs, dtype=np.int64).reshape(-1, 2).T
        return np.isin(self.before * len(self.tail) + self.after, before * len(self.tail) + after)

    def cheapest(self, cost: Times, turn_cost: Times, end_cost: Times) -> Tree:
        """Dijkstra's tree, where each link and turn has a cost, and so has ending at each node."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        root, last = len(cost), np.flatnonzero(end_cost[self.head] < math.inf)
        costs = np.r_[cost[self.before] + turn_cost, cost[last] + end_cost[self.head[last]]]
        arcs = (
            costs,
            np.r_[self.before, last].astype(np.int32),
            np.r_[self._rows, len(costs)].astype(np.int32),
        )
        graph = csr_array(arcs, shape=(root + 1, root + 1))
        least, following = dijkstra(graph, indices=root, return_predecessors=True, limit=1e300)
        following = following[:root].astype(np.int64)
        return Tree(least[:root], np.where((following < 0) | (following == root), -1, following))

    def latest(self, time: Times, turn_time: Times, end_by: Times, last_entry: Times) -> Tree:
        """The tree of the latest safe departures: its cost is minus the last moment to enter each link.

        One must reach a node by its `end_by`, and enter no link after its `last_entry`.
        """
        cost = -np.minimum(end_by[self.head] - time, last_entry)
        if (last_entry >= end_by.max(initial=0)).all():  # nothing closes in time to matter
            end = max(0.0, end_by.max(initial=0))
            tree = self.cheapest(time, turn_time, end - end_by)
            return Tree(tree.cost - end, tree.next)
        queue = [(cost.item(link), link) for link in np.flatnonzero(cost < math.inf).tolist()]
        heapq.heapify(queue)
        least: list[float] = cost.tolist()
        following = [-1] * len(least)
        rows, before = self._rows.tolist(), self.before.tolist()
        delay, floor = (time[self.before] + turn_time).tolist(), (-last_entry).tolist()
        while queue:
            label, link = heapq.heappop(queue)
            for turn in range(rows[link], rows[link + 1]) if label == least[link] else ():
                other = before[turn]
                if (candidate := max(label + delay[turn], floor[other])) < least[other]:
                    least[other], following[other] = candidate, link
                    heapq.heappush(queue, (candidate, other))
        return Tree(np.array(least), np.array(following, dtype=np.int64))

    def first_links(self, tree: Tree, starts: Numbers) -> NDArray[Any]:
        """The best link by which to leave each of these nodes; -1 if none leads anywhere."""
        leaving = np.flatnonzero(np.isin(self.tail, starts) & (tree.cost < math.inf))
        best = np.full(self.nodes, -1)
        worst_first = leaving[np.argsort(tree.cost[leaving], kind="stable")[::-1]]
        best[self.tail[worst_first]] = worst_first
        return best[starts]
