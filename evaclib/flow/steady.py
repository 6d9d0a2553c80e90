"""A valid collection at once, on any network: one static flow, spread over the steps.

It is within a few travel times of the quickest, and needs no time-expanded network.
"""

from __future__ import annotations

from collections import Counter
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from evaclib.backend.clock import Clock
from evaclib.backend.flows import Ints, Paths, ints, join, max_flow, min_cost_flow, paths_like, whole_flows
from evaclib.flow.expanded import Deadlines, Windows
from evaclib.flow.routes import Run, lanes_towards
from evaclib.model.network import Network

_Path = tuple[int, int, tuple[int, ...]]  # a source, a pickup, and the links between them


class Collection(NamedTuple):
    """A collection, by numbers: when it ends, its runs, and a lane plan that they fit."""

    time: int
    runs: list[Run]
    reversals: Ints


def steps_needed(network: Network, capacity: Ints) -> int:
    """How long collection would take if roads took no time: a lower bound, by Newton's method on cuts."""
    n, steps = network, 1
    while True:
        tail, head, most = n.with_ends(over(n, capacity, steps), n.supply, n.demand)
        found = max_flow(tail, head, most, n.balance(n.people))
        rate = int(capacity[found.side[n.tail] & ~found.side[n.head]].sum())
        if found.value == n.people or not rate:
            return steps if found.value == n.people else 0
        steps += -(-(n.people - found.value) // rate)


def steady(network: Network, capacity: Ints, clock: Clock, allowed: int = 0) -> Collection | None:
    """The best of a few steady collections, or None if these capacities leave someone cut off.

    If `allowed` steps leave time to spare, the first that ends within them will do.
    """
    n, steps = network, steps_needed(network, capacity)
    best = None
    stretches = (1, 1.015, 1.04, 1.1, 1.3, 2, 4) if steps else ()  # a slower flow can keep to shorter roads
    for longer in sorted({int(steps * stretch) for stretch in stretches}):
        if best and (clock.expired or longer >= best.time or best.time <= allowed):
            break
        draft = _spread(n, capacity, longer)
        best = draft if best is None or draft.time < best.time else best
    return best


def over(network: Network, capacity: Ints, steps: int) -> Ints:
    """How many can enter each link in so many steps; past everyone, it stops counting."""
    return np.minimum(capacity, network.people // steps + 1) * steps


def _spread(network: Network, capacity: Ints, steps: int) -> Collection:
    n, links = network, len(capacity)
    own = over(n, np.minimum(capacity, n.own), steps)
    tail, head, most = n.with_ends(own, n.supply, n.demand)
    each = 64 * n.time + 1 + np.arange(links) * 2654435761 % 7  # uneven, so that few links are fractional
    cost = join(each, np.zeros(len(tail) - links), each + 16)  # reversed lanes cost more
    both = join(tail, n.tail), join(head, n.head), join(most, over(n, capacity, steps) - own)
    flow = min_cost_flow(*both, cost, n.balance(n.people))
    assert flow is not None
    flow[:links] += flow[len(tail) :]
    reversals = lanes_towards(n, flow[:links]) * (capacity[n.widens] > n.own[n.widens])
    total = flow[: len(tail)]
    paths = paths_like([], tail, head, total, n.nodes, n.nodes + 1)
    longest = max(int(n.time[path[1:-1]].sum()) for path, _ in paths)
    Windows(n, capacity, Deadlines.at(n, steps + longest)).require_to_fit(n)
    return _in_steps(n, reversals, total, steps, longest)


def _in_steps(n: Network, reversals: Ints, total: Ints, steps: int, longest: int) -> Collection:
    """Send a `total` flow as whole flows, each repeated. Where one gives way to the next, their people
    meet on the roads. Those who do not fit then take the first gaps that all the others have left."""
    links, (tail, head, _) = len(n.tail), n.with_ends(n.own, n.supply, n.demand)
    loading = _Loading(n, np.flatnonzero(total[:links]), n.capacity(reversals), steps + longest + 1)
    start, paths, displaced = 1, Paths(), Counter[_Path]()
    for whole, repeats in whole_flows(tail, np.where(head > n.nodes, n.nodes, head), total, steps):
        paths = paths_like(paths, tail, head, whole, n.nodes, n.nodes + 1)
        for arcs, rate in paths:
            path = int(arcs[0]) - links, int(arcs[-1]) - links - len(n.sources), tuple(arcs[1:-1].tolist())
            displaced[path] += loading.send(path, rate * repeats, range(start, start + repeats), rate)
        start += repeats
    for path in sorted(displaced, key=lambda path: -n.time[list(path[2])].sum()):
        people, when = displaced[path], range(1, start)
        while people:
            people, when = loading.send(path, people, when, people), range(when.stop, 2 * when.stop)
    return Collection(loading.end, loading.runs, reversals)


class _Loading:
    """The runs so far, when they end, and the room that they leave on the `used` links in each step."""

    def __init__(self, network: Network, used: Ints, capacity: Ints, steps: int) -> None:
        self.n, self.used, self.width = network, used, capacity[used, None]
        self.free = np.repeat(self.width, steps, axis=1)
        self.runs, self.end = list[Run](), 0

    def send(self, path: _Path, people: int, steps: range, rate: int) -> int:
        """Send people in the first of these steps with room, at most `rate` in each. Returns the rest."""
        links = ints(path[2])
        times = join(0, np.cumsum(self.n.time[links]))
        if (more := steps.stop + times[-1] - self.free.shape[1]) > 0:
            self.free = np.hstack([self.free, np.repeat(self.width, more, axis=1)])
        rows = np.searchsorted(self.used, links)[:, None]
        entered = rows, times[:-1, None] + np.arange(steps.start, steps.stop)
        room = self.free[entered].min(axis=0, initial=rate)
        sent = np.diff(np.minimum(room.cumsum(), people), prepend=0)
        self.free[entered] -= sent
        for a, b in pairwise(np.flatnonzero(np.diff(sent, prepend=0, append=0)).tolist()):
            if sent[a]:
                self.runs.append(Run(*path, steps[a], steps[b - 1], int(sent[a])))
                self.end = max(self.end, steps[b - 1] + int(times[-1]))
        return people - int(sent.sum())
