"""Flows over time, on roads that take time: the paper's future work, under the literature's names.

Whoever sets out in step t on a path of time τ arrives at t + τ. The sinks are the scenario's pickups.
Times are the roads' whole steps, and contraflow may turn any part of a road, not only whole lanes.

>>> import evaclib as ev
>>> roads = [ev.Road(1, "s", "y", capacity=2, time=3), ev.Road(2, "y", "s", capacity=1, time=3)]
>>> town = ev.Scenario([ev.Source("s", 12)], roads, [ev.Pickup("y")])
>>> [quickest_flow(town, contraflow).collection_time for contraflow in (False, True)]
[9, 7]
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import networkx as nx

from evaclib.algorithms.collection import joined, peak_flow, reverse, transform
from evaclib.algorithms.setting import require_one_sink, require_plain_roads
from evaclib.errors import InputError
from evaclib.results import Flow, Lanes, Route
from evaclib.scenario import Scenario

SOURCE = ("source",)  # a node before all the sources
SINK = ("sink",)  # and one behind all the pickups


def time_expanded_network(scenario: Scenario, T: int) -> Any:
    """The time-expanded network up to time T. Its node (v, t) is junction v in step t."""
    require_plain_roads(scenario, T)
    G, steps = nx.DiGraph(), range(1, T + 1)
    G.add_nodes_from([SOURCE, SINK])
    for a in scenario.roads:
        for t in range(1, T - a.time + 1):
            G.add_edge((a.tail, t), (a.head, t + a.time), capacity=a.capacity)
    for s in scenario.sources:
        G.add_edge(SOURCE, s, capacity=s.evacuees)
        G.add_edges_from((s, (s.at, t)) for t in steps)  # people may set out in any step
    for y in scenario.pickups:
        G.add_edges_from(((y.at, t), y) for t in steps)
        G.add_edge(y, SINK, capacity=scenario.evacuees if y.demand is None else y.demand)
    return G


def path_decomposition(flow: dict[Any, dict[Any, int]]) -> Iterator[tuple[list[Any], int]]:
    """Take a NetworkX flow apart into paths from SOURCE to SINK, each with its rate. Cycles are dropped."""
    left = {(v, w): flow[v][w] - flow[w].get(v, 0) for v in flow for w in flow[v]}
    G = nx.DiGraph([arc for arc in left if left[arc] > 0])
    while SOURCE in G and G.out_degree(SOURCE):
        path = nx.shortest_path(G, SOURCE, SINK)
        rate = min(left[arc] for arc in pairwise(path))
        for arc in pairwise(path):
            left[arc] -= rate
            if left[arc] == 0:
                G.remove_edge(*arc)
        yield path[1:-1], rate


def flow_over_time(flow: dict[Any, dict[Any, int]]) -> Flow:
    """Read a flow in the time-expanded network as routes, each of which is used in one step."""
    routes = []
    for (s, *copies, y), rate in path_decomposition(flow):
        junctions, times = zip(*copies, strict=True)
        routes.append(Route(junctions, (), times[0], times[0], rate, times[-1] - times[0], s.name, y.name))
    return Flow(max((r.last + r.time for r in routes), default=0), tuple(routes))


def maximum_dynamic_flow(scenario: Scenario, T: int, contraflow: bool = False) -> Flow:
    """The most who can arrive by time T, if sources never empty and pickups never fill (Ford and Fulkerson).

    A path of time τ can be repeated in T - τ steps. So pay τ for each road, earn T for each arrival, and
    repeat the paths of the cheapest circulation. With `contraflow`, do so on the network of equation (5).
    """
    require_plain_roads(scenario, T, endless=True)
    u = transform(scenario.roads, contraflow)
    tau = {(a.head, a.tail): a.time for a in scenario.roads}  # for reversed lanes with no opposite road
    tau |= {(a.tail, a.head): a.time for a in scenario.roads}
    G = nx.DiGraph()
    G.add_edges_from((v, w, {"capacity": u[v, w], "weight": tau[v, w]}) for v, w in u)
    for s in scenario.sources:
        nx.add_path(G, [SOURCE, s, s.at])
    for y in scenario.pickups:
        nx.add_path(G, [y.at, y, SINK])
    G.add_edge(SINK, SOURCE, weight=-T)
    routes = []
    for (s, *junctions, y), rate in path_decomposition(nx.min_cost_flow(G)):
        time = sum(tau[arc] for arc in pairwise(junctions))
        if time < T:
            routes.append(Route(tuple(junctions), (), 1, T - time, rate, time, s.name, y.name))
    given = reverse(scenario.roads, peak_flow(tuple(routes)))
    turned = tuple(Lanes(a.id, a.tail, a.head, given[a]) for a in scenario.roads if given[a])
    return Flow(T if routes else 0, tuple(routes), turned)


def quickest_flow(scenario: Scenario, contraflow: bool = False) -> Flow:
    """Everyone from one source, as soon as can be: bisect for the first T whose maximum flow is enough."""
    require_one_sink(scenario, contraflow, one_source=True)
    supply = scenario.at_sources

    def most(T: int) -> int:
        return maximum_dynamic_flow(scenario, T, contraflow).arrivals().by(T)

    ample = supply + sum(a.time for a in scenario.roads)  # one person a step, on the slowest path
    T = bisect_left(range(ample), supply, key=most)
    flow, surplus, routes = maximum_dynamic_flow(scenario, T, contraflow), most(T) - supply, []
    for r in flow.routes:  # the last step has more room than people
        fewer = min(surplus, r.rate)
        routes += [replace(r, last=r.last - 1), replace(r, first=r.last, rate=r.rate - fewer)]
        surplus -= fewer
    return replace(flow, routes=joined([r for r in routes if r.people]))


def earliest_arrival_flow(scenario: Scenario) -> Flow:
    """The most arrivals by every time at once, from any sources to one sink: pickups that never fill.

    Such a flow exists, so it is the one with the least total arrival time. Let arriving at time t cost t.
    """
    require_one_sink(scenario)
    T = 1
    while nx.maximum_flow_value(time_expanded_network(scenario, T), SOURCE, SINK) < scenario.at_sources:
        T *= 2
    G = time_expanded_network(scenario, T)
    for y in scenario.pickups:
        for t in range(1, T + 1):
            G.edges[(y.at, t), y]["weight"] = t
    return flow_over_time(nx.max_flow_min_cost(G, SOURCE, SINK))


def lexicographic_maximum_flow(scenario: Scenario, T: int, ranked: Sequence[str] | None = None) -> Flow:
    """By time T, the most at the first of the `ranked` pickups; subject to that, the most at the second...

    What the sinks can receive together is a polymatroid. On that, any costs that rise with the rank give
    the same totals as serving each sink in turn. By default the ranking is the scenario's order.
    """
    names = [y.name for y in scenario.pickups]
    ranked = names if ranked is None else list(ranked)
    if sorted(ranked) != sorted(names):
        raise InputError(f"ranked must name each of {', '.join(names)} once, not {ranked!r}")
    G = time_expanded_network(scenario, T)
    for y in scenario.pickups:
        G.edges[y, SINK]["weight"] = ranked.index(y.name)
    return flow_over_time(nx.max_flow_min_cost(G, SOURCE, SINK))
