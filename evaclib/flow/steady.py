"""A valid collection at once, on any network: one static flow, spread over the steps.

It is within a few travel times of the quickest, and needs no time-expanded network.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from evaclib.clock import Clock
from evaclib.flow.expanded import Deadlines, Windows
from evaclib.flow.network import Network
from evaclib.flow.routes import Run, lanes_towards
from evaclib.static_flow import Ints, decompose, ints, join, max_flow, min_cost_flow


class Draft(NamedTuple):
    """A collection, by numbers: when it ends, its runs, and a lane plan that they fit."""

    time: int
    runs: list[Run]
    gave: Ints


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


def steady(network: Network, capacity: Ints, clock: Clock, allowed: int = 0) -> Draft | None:
    """The best of a few steady collections, or None if these capacities leave someone cut off.

    If `allowed` steps leave time to spare, the first that ends within them will do.
    """
    n, steps = network, steps_needed(network, capacity)
    best = None
    for stretch in (1, 1.1, 1.3, 2, 4) if steps else ():  # a slower flow can keep to shorter roads
        if best and (clock.expired or steps * stretch >= best.time or best.time <= allowed):
            break
        draft = _spread(n, capacity, int(steps * stretch))
        best = draft if best is None or draft.time < best.time else best
    return best


def over(network: Network, capacity: Ints, steps: int) -> Ints:
    """How many can enter each link in so many steps; past everyone, it stops counting."""
    return np.minimum(capacity, network.people // steps + 1) * steps


def _spread(network: Network, capacity: Ints, steps: int) -> Draft:
    n, links = network, len(capacity)
    own = over(n, np.minimum(capacity, n.own), steps)
    tail, head, most = n.with_ends(own, n.supply, n.demand)
    cost = join(16 * n.time + 1, np.zeros(len(tail) - links), 16 * n.time + 3)  # reversed lanes cost more
    both = join(tail, n.tail), join(head, n.head), join(most, over(n, capacity, steps) - own)
    flow = min_cost_flow(*both, cost, n.balance(n.people))
    assert flow is not None
    flow[:links] += flow[len(tail) :]
    gave = lanes_towards(n, flow[:links]) * (capacity[n.gives_to] > n.own[n.gives_to])
    paths = decompose(tail, head, flow[: len(tail)], n.nodes, n.nodes + 1)
    paths.sort(key=lambda path: -n.time[path[0][1:-1]].sum())
    horizon = steps + int(n.time[paths[0][0][1:-1]].sum())
    Windows(n, capacity, Deadlines.at(n, horizon)).require_to_fit(n)

    used = np.flatnonzero(flow[:links])
    free = np.repeat(n.capacity(gave)[used, None], 2 * horizon + 2, axis=1)
    runs, end = [], 0
    for leftovers in (False, True):  # first each path's whole rate, then the rest, one person a step
        for arcs, people in paths:
            path, rate = ints(arcs[1:-1]), people % steps if leftovers else people // steps
            if not rate:
                continue
            rows, delay = (
                np.searchsorted(used, path)[:, None],
                (np.cumsum(n.time[path]) - n.time[path])[:, None],
            )
            when = np.arange(1, steps + 1)
            while leftovers:
                when = np.arange(1, free.shape[1] - horizon + steps)
                when = when[(free[rows, delay + when] > 0).all(axis=0)][:rate]
                if len(when) == rate:
                    rate = 1
                    break
                free = np.hstack([free, np.repeat(n.capacity(gave)[used, None], horizon, axis=1)])
            free[rows, delay + when] -= rate
            ends = (arcs[0] - links, arcs[-1] - links - len(n.sources), tuple(path.tolist()))
            for span in np.split(when, np.flatnonzero(np.diff(when) > 1) + 1):
                runs.append(Run(*ends, int(span[0]), int(span[-1]), rate))
            end = max(end, int(when[-1] + n.time[path].sum()))
    return Draft(end, runs, gave)
