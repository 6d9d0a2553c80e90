"""Shortest paths on arrays of arcs. SciPy does the work."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Times = NDArray[np.float64]


class Graph:
    """Arcs from `tail` to `head` between numbered nodes. Of parallel arcs, the quickest counts."""

    def __init__(self, tail: ArrayLike, head: ArrayLike, time: ArrayLike, nodes: int) -> None:
        from scipy.sparse import csr_array

        tail, head = np.asarray(tail, dtype=np.int64), np.asarray(head, dtype=np.int64)
        time = np.asarray(time, dtype=float)
        order = np.argsort(time, kind="stable")
        self._keys, quickest = np.unique((tail * nodes + head)[order], return_index=True)
        self._arcs, self.nodes = order[quickest], nodes
        ends = tail[self._arcs].astype(np.int32), head[self._arcs].astype(np.int32)
        self._matrix = csr_array((time[self._arcs], ends), shape=(nodes, nodes))

    def tree(self, start: int) -> tuple[Times, NDArray[Any]]:
        """The least time from `start` to each node, and the node before each on the way, for `path`."""
        from scipy.sparse.csgraph import dijkstra

        times, before = dijkstra(self._matrix, indices=start, return_predecessors=True)
        return times, before

    def path(self, before: NDArray[Any], end: int) -> list[int]:
        """The arcs from a tree's start to `end`, in order."""
        nodes = [end]
        while before[nodes[-1]] >= 0:
            nodes.append(int(before[nodes[-1]]))
        way = np.array(nodes[::-1])
        return list(self._arcs[np.searchsorted(self._keys, way[:-1] * self.nodes + way[1:])].tolist())


def distances(
    tail: ArrayLike, head: ArrayLike, time: ArrayLike, nodes: int, starts: ArrayLike, delays: ArrayLike = 0
) -> Times:
    """The least time to each node from any of the starts, each after its delay."""
    starts, delays = np.broadcast_arrays(starts, delays)
    arcs = np.r_[tail, np.full(len(starts), nodes)], np.r_[head, starts], np.r_[time, delays]
    return Graph(*arcs, nodes + 1).tree(nodes)[0][:nodes]
