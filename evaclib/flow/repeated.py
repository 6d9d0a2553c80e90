"""What static flows say about flows over time (Ford and Fulkerson, 1962), without expanding the network.

A path of time τ that is repeated in every step brings t − τ people a unit of its rate by time t. The
best such flow is the best of all, if sources never run dry and pickups never fill.
"""

from __future__ import annotations

import math

import numpy as np

from evaclib.backend.clock import Clock
from evaclib.backend.flows import Ints, Mask, ints, join, max_flow, min_cost_flow
from evaclib.backend.paths import Times, distances
from evaclib.flow.expanded import Deadlines
from evaclib.model.network import Network
from evaclib.results import Arrivals


def from_nodes(network: Network, nodes: Ints, among: Mask | bool = True) -> Times:
    """The least time to each node from any of these, with every lane (`among` some links) open both ways."""
    n, links = network, (network.contraflow > 0) & among
    return distances(n.tail[links], n.head[links], n.time[links], n.nodes, nodes)


def in_reach(network: Network, nodes: Ints, among: Mask | bool = True) -> Mask:
    """For each of these nodes and each pickup, whether some lane plan leads from the one to the other."""
    rows = [from_nodes(network, node, among)[network.sinks] < np.inf for node in nodes[:, None]]
    return np.array(rows, dtype=bool).reshape(len(nodes), len(network.sinks))


def most_by(network: Network, capacity: Ints, sources: Ints, deadlines: Ints) -> tuple[int, int]:
    """The most people who can reach the pickups by a deadline each, if these sources never ran dry and
    the others sent everyone at once; and how many more each further step would bring, at least."""
    n, giving = network, np.zeros_like(network.supply)
    giving[sources] = n.supply[sources]
    tail, head, most = n.with_ends(capacity, giving, np.where(deadlines > 0, n.people, 0))
    ample = n.people + int(n.time.sum())  # by then any one path has brought everyone
    cost = join(n.time, np.zeros(len(giving)), -np.minimum(deadlines, ample), 0)
    tail, head, most = join(tail, n.nodes + 1), join(head, n.nodes), join(most, n.people)
    flow = min_cost_flow(tail, head, most, cost, n.balance(0))
    assert flow is not None
    return int((n.supply - giving).sum()) - int(flow.astype(object) @ cost), int(flow[-1])


def delay_needed(
    network: Network, capacity: Ints, sources: Ints, due: Deadlines, people: int, delays: range
) -> int:
    """The first of these delays, or their end, after which so many people can meet one deadline a pickup,
    if these sources never ran dry. `most_by` is convex in time, so Newton's method applies."""

    def most_after(delay: int) -> tuple[int, int]:
        deadlines = np.zeros_like(network.demand)
        deadlines[due.pickup] = np.maximum(0, due.time + delay)
        return most_by(network, capacity, sources, deadlines)

    low, high = delays.start, delays.stop
    if low >= high or most_after(low)[0] >= people:
        return low
    while high - 1 > low:
        most, rate = most_after(high - 1)
        if most < people:
            break
        high -= 1 + (most - people) // rate
    return max(high, low + 1)


def shortest_path_curve(network: Network, capacity: Ints, clock: Clock | None = None) -> Arrivals:
    """The arrivals that successive shortest paths give, up to all who must go.

    With one source and no demand that binds, this is the earliest arrival curve of these capacities
    (Minieka and Wilkinson). Otherwise it is an upper bound on the arrivals by each time.
    """
    n, source, sink = network, network.nodes, network.nodes + 1
    tail, head, room = n.with_ends(capacity, n.supply, n.demand)
    time = join(n.time, np.zeros(len(tail) - len(n.time)))
    tail, head, time, room = join(tail, head), join(head, tail), join(time, -time), join(room, 0 * room)
    potential, runs, end = np.zeros(sink + 1, dtype=np.int64), list[tuple[int, int]](), math.inf
    while True:
        if clock:
            clock.check()
        arcs = np.flatnonzero(room)
        reduced = time[arcs] + potential[tail[arcs]] - potential[head[arcs]]
        far = distances(tail[arcs], head[arcs], reduced, sink + 1, ints([source]), ints([0]))
        if potential[sink] + far[sink] >= end:
            break
        potential += ints(np.minimum(far, far[sink]))
        arcs = arcs[time[arcs] + potential[tail[arcs]] == potential[head[arcs]]]
        found = max_flow(tail[arcs], head[arcs], room[arcs], n.balance(n.people))
        room[arcs] -= found.flow
        room[(arcs + len(room) // 2) % len(room)] += found.flow
        runs.append((int(potential[sink]), found.value))
        end = -(-(n.people + sum(length * rate for length, rate in runs)) // sum(rate for _, rate in runs))
    if not runs:
        return Arrivals()
    spans = [(length + 1, int(end) - 1, rate) for length, rate in runs]
    return Arrivals.of([*spans, (int(end), int(end), n.people - Arrivals.of(spans).totals[-1])])
