"""Choosing one lane plan for a flow over time: exactly on a small network, and by repair on a large one."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from evaclib.backend.clock import Clock
from evaclib.backend.flows import Ints, MaxFlow
from evaclib.backend.mip import Mip, Variable, value
from evaclib.flow.expanded import Deadlines, Expanded
from evaclib.flow.network import Network
from evaclib.flow.repeated import in_reach


class LaneModel:
    """Adds to a programme a flow of everyone by the deadlines, with the lane plan as whole variables.

    The flow itself may be fractional: once the lanes are whole, a whole flow is as good. Only the steps
    up to `last` are expanded. For later deadlines, people may appear in the step after it at any pickup that
    their source can reach, which makes the model a relaxation.
    """

    def __init__(self, model: Mip, network: Network, wanted: Deadlines, last: int) -> None:
        n = network
        graph = Expanded(n, n.widest, wanted._replace(time=np.minimum(wanted.time, last)))
        self.network = n
        flows = [model.variable(most, whole=False) for most in graph.capacity.tolist()]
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
            for k, d in np.argwhere(in_reach(n)[:, wanted.pickup] & (wanted.time > last)):
                flow = model.variable(n.supply[k], whole=False)
                net[graph.source_nodes[k]].append((flow, 1))
                net[graph.deadline_nodes[d]].append((flow, -1))
                self.arrivals[int(wanted.pickup[d]), last + 1].append(flow)
        for node, balance in enumerate(graph.balance.tolist()):
            model.row(net[node], balance, balance)
        helps = np.flatnonzero((n.turnable > 0) & np.isin(n.gives_to, graph.link))
        self.gave: dict[int, Variable] = {link: model.variable(n.turnable[link]) for link in helps.tolist()}
        change = defaultdict(list)
        for link, gave in self.gave.items():
            change[link].append((gave, 1))
            change[int(n.gives_to[link])].append((gave, -1))
        for flow, link in zip(flows, graph.link.tolist(), strict=False):
            if link in change:
                model.row([(flow, 1), *change[link]], most=n.own[link])

    def lane_plan(self) -> Ints:
        """The lane plan of the last solution."""
        gave = np.zeros_like(self.network.own)
        gave[list(self.gave)] = [value(variable) for variable in self.gave.values()]
        return gave


def best_lanes(network: Network, horizon: int, earliest: bool, clock: Clock) -> tuple[Ints | None, bool]:
    """A lane plan that collects everyone by the horizon, and whether that answer is proven.

    With `earliest` it has the least total arrival time too.
    """
    model = Mip()
    lanes = LaneModel(model, network, Deadlines.at(network, horizon), horizon)
    model.minimise([(flow, time) for (_, time), (flow,) in lanes.arrivals.items()] if earliest else [])
    found = model.solve(clock, nodes=500)
    return lanes.lane_plan() if found else None, model.optimal or model.infeasible


def repaired(network: Network, gave: Ints, wanted: Deadlines, clock: Clock) -> tuple[Expanded, MaxFlow, Ints]:
    """The most who meet the deadlines, after turning idle lanes towards the minimum cut while that helps."""
    n, before = network, -1
    while True:
        graph = Expanded(n, n.capacity(gave), wanted)
        found = graph.most(clock)
        if found.value in (n.people, before) or not n.turnable.any():
            return graph, found, gave
        before, roads = found.value, len(graph.link)
        peak, in_cut = np.zeros_like(gave), np.zeros(len(gave), dtype=bool)
        np.maximum.at(peak, graph.link, found.flow[:roads])
        in_cut[graph.cut_links(found)] = True
        in_cut |= (graph.link_capacity == 0) & _starts_cut(graph, found)
        spare, turned = np.where(in_cut, 0, graph.link_capacity - peak), gave.copy()
        for link in np.flatnonzero((n.turnable > 0) & (in_cut != in_cut[n.gives_to])):
            other = n.gives_to[link]
            change = (
                -min(gave[link], spare[other]) if in_cut[link] else min(n.own[link] - gave[link], spare[link])
            )
            turned[link] += change
            spare[other if in_cut[link] else link] -= abs(change)
        if (turned == gave).all():
            return graph, found, gave
        gave = turned


def _starts_cut(graph: Expanded, found: MaxFlow) -> np.ndarray:
    """Links, open or not, whose tail is on the supply side of the cut in more steps than their head."""
    n, roads = graph.network, len(graph.link)
    reached, copies = np.zeros(n.nodes), np.ones(n.nodes)
    for junctions, nodes in ((n.tail, graph.tail), (n.head, graph.head)):
        reached += np.bincount(junctions[graph.link], found.side[nodes[:roads]], n.nodes)
        copies += np.bincount(junctions[graph.link], minlength=n.nodes)
    return np.asarray((reached / copies)[n.tail] > (reached / copies)[n.head] + 0.5)
