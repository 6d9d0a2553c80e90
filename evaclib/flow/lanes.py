"""Choosing one lane plan for a flow over time: exactly on a small network, and by repair on a large one."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from evaclib.backend.clock import Clock
from evaclib.backend.flows import Ints, Mask, MaxFlow, join, total_by
from evaclib.backend.mip import Mip, Variable, value
from evaclib.backend.paths import distances
from evaclib.flow.expanded import Deadlines, Expanded
from evaclib.flow.repeated import in_reach
from evaclib.model.network import OPEN, Network


class LaneModel:
    """Adds to a programme a flow by the deadlines, of `everyone` or not, with whole variables for lanes.

    The flow itself may be fractional: once the lanes are whole, a whole flow is as good. Only the steps
    up to `last` are expanded. For later deadlines, people may appear in the step after it at any pickup that
    their source can reach, which makes the model a relaxation.
    """

    def __init__(
        self, mip: Mip, network: Network, wanted: Deadlines, last: int, everyone: bool = True
    ) -> None:
        n = network
        graph = Expanded(n, n.contraflow, wanted._replace(time=np.minimum(wanted.time, last)))
        self.network = n
        flows = [mip.variable(most, whole=False) for most in graph.capacity.tolist()]
        net = defaultdict(list)
        for flow, tail, head in zip(flows, graph.tail.tolist(), graph.head.tolist(), strict=True):
            net[tail].append((flow, 1))
            net[head].append((flow, -1))
        self.arrivals: dict[tuple[int, int], list[Variable]] = defaultdict(list)  # by pickup and step
        for i, step, flow in zip(
            graph.pickup.tolist(), graph.arrival.tolist(), flows[graph.arrivals], strict=True
        ):
            self.arrivals[i, step].append(flow)
        if (wanted.time > last).any():
            for node, reached in _late_starts(graph, last):
                for d in np.flatnonzero(reached[wanted.pickup] & (wanted.time > last)):
                    flow = mip.variable(n.people, whole=False)
                    net[node].append((flow, 1))
                    net[graph.deadline_nodes[d]].append((flow, -1))
                    self.arrivals[int(wanted.pickup[d]), last + 1].append(flow)
        for node, balance in enumerate(graph.balance.tolist()):
            mip.row(net[node], *((balance, balance) if everyone else sorted((0, balance))))
        helps = np.flatnonzero((n.reversible > 0) & np.isin(n.widens, graph.link))
        self.reversals: dict[int, Variable] = {
            link: mip.variable(n.reversible[link]) for link in helps.tolist()
        }
        change = defaultdict(list)
        for link, reversals in self.reversals.items():
            if lanes := int(n.lanes[link]):  # it gives ⌊capacity × k ÷ lanes⌋
                mip.row([(mip.variable(lanes), n.own[link]), (reversals, -lanes)], 0, lanes - 1)
            change[link].append((reversals, 1))
            change[int(n.widens[link])].append((reversals, -1))
        for flow, link in zip(flows, graph.link.tolist(), strict=False):
            if link in change:
                mip.row([(flow, 1), *change[link]], most=n.own[link])

    def lane_plan(self) -> Ints:
        """The lane plan of the last solution."""
        reversals = np.zeros_like(self.network.own)
        reversals[list(self.reversals)] = [value(variable) for variable in self.reversals.values()]
        return reversals


def _late_starts(graph: Expanded, last: int) -> list[tuple[int, Mask]]:
    """The nodes from which people may skip to the end of time, each with the pickups that they can reach.

    Whoever needs a road that closes must first get past it, if the steps up to `last` leave room for that.
    """
    n = graph.network
    closing = (n.last_entry < OPEN) & (n.contraflow > 0)
    if not closing.any() or last < settled(n):
        return list(zip(graph.source_nodes.tolist(), in_reach(n, n.sources), strict=True))
    past = np.flatnonzero(closing[graph.link])
    junctions, which = np.unique(join(n.sources, n.head[graph.link[past]]), return_inverse=True)
    reached = in_reach(n, junctions, ~closing)[which]
    return list(dict(zip(join(graph.source_nodes, graph.head[past]).tolist(), reached, strict=True)).items())


def settled(network: Network) -> int:
    """A step by which nothing changes any more, and all who set out before that can be at any pickup."""
    n, links = network, network.contraflow > 0
    backwards = n.head[links], n.tail[links], n.time[links], n.nodes
    times = (distances(*backwards, [sink]) for sink in n.sinks[n.demand > 0].tolist())
    return n.last_change + int(max((time[time < np.inf].max() for time in times), default=0)) + 1


def busier_way(graph: Expanded, flow: Ints) -> Ints:
    """The lane plan that turns each road the way that a flow with all lanes open uses more."""
    n = graph.network
    total = total_by(graph.link, flow[: len(graph.link)], len(n.tail))
    return np.where(total[n.widens] > 2 * total, n.reversible, 0)


def best_lanes(network: Network, horizon: int, earliest: bool, clock: Clock) -> tuple[Ints | None, bool]:
    """A lane plan that collects everyone by the horizon, and whether that answer is proven.

    With `earliest` it has the least total arrival time too.
    """
    mip = Mip()
    lanes = LaneModel(mip, network, Deadlines.at(network, horizon), horizon)
    mip.minimise([(flow, time) for (_, time), (flow,) in lanes.arrivals.items()] if earliest else [])
    found = mip.solve(clock, nodes=500)
    return lanes.lane_plan() if found else None, mip.optimal or mip.infeasible


def repaired(
    network: Network, reversals: Ints, wanted: Deadlines, clock: Clock
) -> tuple[Expanded, MaxFlow, Ints]:
    """The most who meet the deadlines, after turning idle lanes towards the minimum cut while that helps."""
    n, before = network, -1
    while True:
        graph = Expanded(n, n.capacity(reversals), wanted)
        found = graph.most(clock)
        if found.value in (n.people, before) or not n.reversible.any():
            return graph, found, reversals
        before, roads = found.value, len(graph.link)
        peak, in_cut = np.zeros_like(reversals), np.zeros(len(reversals), dtype=bool)
        np.maximum.at(peak, graph.link, found.flow[:roads])
        in_cut[graph.cut_links(found)] = True
        in_cut |= (graph.link_capacity == 0) & _starts_cut(graph, found)
        spare, mended = np.where(in_cut, 0, graph.link_capacity - peak), reversals.copy()
        for link in np.flatnonzero((n.reversible > 0) & (in_cut != in_cut[n.widens])).tolist():
            other = n.widens[link]
            if in_cut[link]:
                lanes = n.whole_lanes(max(0, reversals[link] - spare[other]), link, up=True)
            else:
                lanes = n.whole_lanes(min(n.reversible[link], reversals[link] + spare[link]), link, up=False)
            change = lanes - reversals[link]
            mended[link] += change
            spare[other if in_cut[link] else link] -= abs(change)
        if (mended == reversals).all():
            return graph, found, reversals
        reversals = mended


def _starts_cut(graph: Expanded, found: MaxFlow) -> np.ndarray:
    """Links, open or not, whose tail is on the supply side of the cut in more steps than their head."""
    n, roads = graph.network, len(graph.link)
    reached, copies = np.zeros(n.nodes), np.ones(n.nodes)
    for junctions, nodes in ((n.tail, graph.tail), (n.head, graph.head)):
        reached += np.bincount(junctions[graph.link], found.side[nodes[:roads]], n.nodes)
        copies += np.bincount(junctions[graph.link], minlength=n.nodes)
    return np.asarray((reached / copies)[n.tail] > (reached / copies)[n.head] + 0.5)
