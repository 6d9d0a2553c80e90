"""Whole people: the balanced flow is fractional, and this turns it into a few whole flows, each repeated.

The totals by every step stay the same, and no link changes direction, so one lane plan serves them all.
"""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from evaclib.backend import tuning
from evaclib.backend.flows import (
    Ints,
    Paths,
    ints,
    join,
    max_flow,
    min_cost_flow,
    paths_like,
    round_flow,
    whole_flows,
)
from evaclib.flow.routes import Run
from evaclib.model.network import Network


@dataclass(frozen=True, eq=False)
class Region:
    """Part of the network: its links, and for each node the net inflow from outside and the demand."""

    links: Ints
    inflow: Ints
    wanted: Ints

    @cached_property
    def rate(self) -> int:
        """People a step who stay in this region."""
        return int(self.inflow.sum())

    @cached_property
    def demand(self) -> int:
        """People whom its pickups take in all."""
        return int(self.wanted.sum())

    @property
    def full_at(self) -> Fraction:
        """The moment when its pickups are full."""
        return Fraction(self.demand, self.rate)

    def scaled(self, capacity: Ints) -> tuple[Ints, Ints]:
        """Link capacities and node balances for the balanced flow, times `full_at`'s numerator."""
        scale, share = self.full_at.as_integer_ratio()
        most = int(self.inflow[self.inflow > 0].sum())
        ints(2 * most * scale)  # refuses what would overflow
        return np.minimum(capacity[self.links], most) * scale, self.inflow * scale - self.wanted * share


def whole_runs(
    network: Network, capacity: Ints, regions: list[Region], saturated: Ints, horizon: int
) -> tuple[list[Run], Ints]:
    """Runs that collect everyone by `horizon`, and the links that they use.

    In every step the whole maximum flow is found as paths, and those to a full pickup are then left out.
    """
    schedules = [_schedule(network, capacity, region) for region in regions]
    ends = {0, horizon - 1, horizon} | {end for schedule in schedules for end in schedule[0] if end < horizon}
    tail, head, _ = network.with_ends(capacity, network.supply, network.demand)
    links, to_pickups = len(capacity), len(capacity) + len(network.sources)
    room, left, source = network.demand.tolist(), network.people, int(network.supply.argmax())
    runs, used, paths = [], np.zeros(len(tail), dtype=np.int64), Paths()
    for before, last in pairwise(sorted(ends)):
        flow = join(saturated, np.zeros(len(tail) - links))
        flow[links + source] = sum(region.rate for region in regions)
        for lasts, flows, arcs in schedules:
            flow[arcs] = flows[min(bisect_left(lasts, last), len(lasts) - 1)]
        paths = paths_like(paths, tail, head, flow, network.nodes, network.nodes + 1)
        flow[:], steps, sent = 0, last - before, Paths()
        for path, rate in paths:
            pickup = path[-1] - to_pickups
            if rate := min(rate, min(left, room[pickup]) // steps):
                room[pickup] -= rate * steps
                left -= rate * steps
                flow[path] += rate
                sent.append((path, rate))
        if ((tidy := network.own_lanes_first(flow[:links], capacity)) != flow[:links]).any():
            flow[:links] = tidy
            sent = paths_like(sent, tail, head, flow, network.nodes, network.nodes + 1)
        used |= flow > 0
        for path, rate in sent:
            runs.append(
                Run(source, int(path[-1]) - to_pickups, tuple(path[1:-1].tolist()), before + 1, last, rate)
            )
    return runs, used[:links]


def _schedule(network: Network, capacity: Ints, region: Region) -> tuple[list[int], list[Ints], Ints]:
    """One region's whole flows: the last step of each, its values, and the arcs that they are on.

    Its pickups fill after n whole steps and part of another. Rounding the flow of the n steps and that
    of the last step together, as one flow on two copies of the region, gives each pickup its demand.
    """
    scale, share = region.full_at.as_integer_ratio()
    n, nodes = scale // share, network.nodes
    links, value = _direct_flow(network, capacity, region)
    served = np.flatnonzero((region.wanted[network.sinks] > 0) & (network.demand > 0))
    stops, own_node, spare = network.sinks[served], 2 * nodes + served, np.full(len(served), -1)
    demand = network.demand[served].astype(object)
    x, rate = value.astype(object), demand * share  # both times `scale`
    tail, head = network.tail[links], network.head[links]
    rest = demand * scale - rate * n
    rounded = round_flow(
        join(tail, stops, tail + nodes, stops + nodes, stops + nodes),
        join(head, own_node, head + nodes, own_node, spare),
        np.concatenate([x * n, rate * n, x, rest, rate - rest]),
        scale,
    )
    size = len(links) + len(served)
    total, final = rounded[:size], rounded[size : 2 * size]
    final[len(links) :] += rounded[2 * size :]
    parts = list(whole_flows(join(tail, stops), join(head, spare), total, n))
    lasts, flows = accumulate(repeats for _, repeats in parts), (flow for flow, _ in parts)
    return [*lasts, n + 1], [*flows, final], join(links, len(capacity) + len(network.sources) + served)


def _direct_flow(network: Network, capacity: Ints, region: Region) -> tuple[Ints, Ints]:
    """A region's balanced flow, scaled, on few links and few reversed lanes: (links, their flow).

    Slightly uneven costs leave one cheapest flow, which has few fractional links, so few flows repeat.
    """
    links = region.links
    whole, surplus = region.scaled(capacity)
    own, _ = region.scaled(np.minimum(capacity, network.own))
    cost = 256 + links * 2654435761 % 251
    tail, head = network.tail[links], network.head[links]
    widened = np.flatnonzero(whole > own)
    if len(links) > tuning.OWN_LANE_LINKS:  # to save time, turn only lanes that some maximum flow turns
        widened = np.flatnonzero(max_flow(tail, head, whole, surplus).flow > own)
    both = join(tail, tail[widened]), join(head, head[widened]), join(own, (whole - own)[widened])
    found = min_cost_flow(*both, join(cost, 8 * cost[widened]), surplus)
    assert found is not None
    flow = found[: len(links)]
    flow[widened] += found[len(links) :]
    return links[flow > 0], flow[flow > 0]
