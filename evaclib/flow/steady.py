"""A valid collection at once, on any network: one static flow, spread over the steps.

It is within a few travel times of the quickest, and needs no time-expanded network.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from evaclib.backend.clock import Clock
from evaclib.backend.flows import Ints, Paths, join, max_flow, min_cost_flow, paths_like, whole_flows
from evaclib.flow.expanded import Deadlines, Windows
from evaclib.flow.routes import Run, lanes_towards
from evaclib.model.network import Network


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
    meet on the roads, and some then leave later."""
    links, (tail, head, _) = len(n.tail), n.with_ends(n.own, n.supply, n.demand)
    used = np.flatnonzero(total[:links])
    width, start, end = n.capacity(reversals)[used, None], 1, 0
    free, runs, paths = np.repeat(width, 2 * (steps + longest) + 2, axis=1), [], Paths()
    for whole, repeats in whole_flows(tail, np.where(head > n.nodes, n.nodes, head), total, steps):
        paths = paths_like(paths, tail, head, whole, n.nodes, n.nodes + 1)
        for arcs, rate in paths:
            path, people, first = arcs[1:-1], rate * repeats, start
            rows = np.searchsorted(used, path)[:, None]
            delay = (np.cumsum(n.time[path]) - n.time[path])[:, None]
            ends = (int(arcs[0]) - links, int(arcs[-1]) - links - len(n.sources), tuple(path.tolist()))
            while people:
                when = np.arange(first, first + repeats + 30)
                if when[-1] + delay.max(initial=0) >= free.shape[1]:
                    free = np.hstack([free, np.repeat(width, free.shape[1] + len(when), axis=1)])
                    continue
                room = free[rows, delay + when].min(axis=0, initial=n.people)
                room[:repeats] = np.minimum(room[:repeats], rate)
                sent = np.diff(np.minimum(room.cumsum(), people), prepend=0)
                free[rows, delay + when] -= sent
                edges = np.flatnonzero(np.diff(sent, prepend=0, append=0)).tolist()
                runs += [
                    Run(*ends, first + a, first + b - 1, int(sent[a])) for a, b in pairwise(edges) if sent[a]
                ]
                people, first = people - int(sent.sum()), first + len(when)
            end = max(end, runs[-1].last + int(n.time[path].sum()))
        start += repeats
    return Collection(end, runs, reversals)
