"""Section 3.1: Algorithm 1, the earliest arrival flow from one source, on roads that take no time.

The paper refers Step 2 to Schmidt and Skutella (2014), so its method here is ours. Nothing in it loops
over steps or people (Theorem 3), and its result is temporally repeated (Theorem 4).

>>> import evaclib as ev
>>> [algorithm1(ev.load("example3"), reversal).collection_time for reversal in (False, True)]
[4, 2]
"""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from math import ceil, floor
from typing import Any

import networkx as nx

from evaclib.algorithms.setting import require_the_setting
from evaclib.errors import NoPlanError
from evaclib.results import Flow, Lanes, Route
from evaclib.scenario import Pickup, Road, Scenario

Arcs = dict[tuple[Any, Any], int]  # a whole number for each arc (v, w): its capacity, or its flow
Rates = dict[Pickup, Fraction]  # people a step, into each pickup
SINK = ("sink",)  # a node behind all the pickups; it is no string, so that no junction can share its name


def algorithm1(scenario: Scenario, reversal: bool = True) -> Flow:
    """Algorithm 1: the most arrivals by every step, with lanes turned round if `reversal` allows it."""
    require_the_setting(scenario, buses=False)
    if not any(source.evacuees for source in scenario.sources):
        return Flow()
    s, supply, b = terminals(scenario)
    u_bar = transform(scenario.roads, reversal)  # Step 1
    x = balanced_rates(u_bar, s, b)  # Step 2
    routes = repeated_paths(u_bar, s, supply, b, x)
    c = peak_flow(routes)
    given = reverse(scenario.roads, c)  # Step 3
    kappa = save(scenario.roads, c, given)  # Step 4
    turned = tuple(Lanes(a.id, a.tail, a.head, given[a]) for a in scenario.roads if given[a])
    saved = tuple(Lanes(a.id, a.tail, a.head, kappa[a]) for a in scenario.roads)
    return Flow(max(route.last for route in routes), routes, turned, saved)


def terminals(scenario: Scenario) -> tuple[str, int, dict[Pickup, int]]:
    """The source s, its supply, and the demand b[y] of each pickup that takes anyone."""
    source = max(scenario.sources, key=lambda source: source.evacuees)
    supply = source.evacuees
    b = {y: supply if y.demand is None else min(y.demand, supply) for y in scenario.pickups if y.demand != 0}
    return source.at, supply, b


def transform(roads: tuple[Road, ...], reversal: bool = True) -> Arcs:
    """Step 1, equation (5): each direction is offered its own capacity and that of the opposite road."""
    u_bar: Arcs = Counter()
    for a in roads:
        u_bar[a.tail, a.head] += a.capacity
        if reversal and a.reversible:
            u_bar[a.head, a.tail] += a.capacity
    return u_bar


def network(u: Arcs, s: str, most: Mapping[Pickup, int | Fraction]) -> Any:
    """The roads as a graph, in which at most `most[y]` people pass through pickup y to the sink."""
    G = nx.DiGraph()
    G.add_nodes_from([s, SINK])
    for v, w in u:
        G.add_edge(v, w, capacity=u[v, w], weight=1)
    for y in most:
        G.add_edge(y.at, y)
        G.add_edge(y, SINK, capacity=most[y])
    return G


def balanced_rates(u: Arcs, s: str, b: dict[Pickup, int]) -> Rates:
    """Step 2: the maximum static flow whose ratios of rate to demand, x[y] / b[y], are most even."""
    x: Rates = {}  # the rates that are settled
    while len(x) < len(b):
        rest = slowest = [y for y in b if y not in x]
        while True:
            # Share out the most that the slowest can get, and offer all the rest that ratio too.
            most = nx.maximum_flow_value(network(u, s, x | {y: b[y] for y in slowest}), s, SINK)
            ratio = Fraction(most - sum(x.values()), sum(b[y] for y in slowest))
            offer = x | {y: ratio * b[y] for y in rest}
            value, (_, behind_cut) = nx.minimum_cut(network(u, s, offer), s, SINK)
            if value == sum(offer.values()):
                break
            slowest = [y for y in rest if y.at in behind_cut]  # they cannot all have this ratio
        x |= {y: offer[y] for y in slowest}
    return x


def bends(supply: int, b: dict[Pickup, int], x: Rates) -> list[int]:
    """The steps between which arrivals are steady: 0, and around a pickup's filling or the last arrival."""

    def M(theta: int) -> int:  # the most arrivals by step theta
        return floor(sum(min(theta * x[y], Fraction(b[y])) for y in b))

    if M(supply) < supply:
        raise NoPlanError(f"there are {supply:,} evacuees, but the demands in reach add up to {M(supply)}")
    T = bisect_left(range(supply), supply, key=M)
    full = [b[y] / x[y] for y in b if x[y] and b[y] / x[y] < T]
    return sorted({0, *map(floor, full), *map(ceil, full), T - 1, T})


def whole_people(static: Arcs, s: str, supply: int, b: dict[Pickup, int], lengths: list[int]) -> list[Arcs]:
    """How many enter each arc in each phase. Phase k is a copy of the network, where arriving costs k."""
    G = nx.DiGraph()
    G.add_nodes_from([("start", {"demand": -supply}), (SINK, {"demand": supply})])
    G.add_edges_from((y, SINK, {"capacity": b[y]}) for y in b)
    copies = []
    for k, n in enumerate(lengths):
        copies.append({(v, w): ((v, k), v if w == SINK else (w, k)) for v, w in static})
        G.add_edge("start", (s, k), weight=k)
        G.add_edges_from((*copies[k][a], {"capacity": n * static[a]}) for a in static)
    flow = nx.min_cost_flow(G)
    return [{a: flow[v][w] for a, (v, w) in copy.items()} for copy in copies]


def spread(total: Arcs, n: int) -> Iterator[tuple[Arcs, int]]:
    """Share a phase's flow evenly among its n steps: a few flows of one step, and how often each is used."""
    while n:
        G, demand = nx.DiGraph(), Counter[Any]()  # a flow in G says which arcs round total / n upwards
        for v, w in total:
            G.add_edge(v, w, capacity=int(total[v, w] % n > 0))
            demand.update({v: -(total[v, w] % n), w: total[v, w] % n})
        nx.set_node_attributes(G, {v: demand[v] // n for v in G}, "demand")
        up = nx.min_cost_flow(G)
        flow = {(v, w): total[v, w] // n + up[v][w] for v, w in total}
        repeats = min(total[v, w] % n if up[v][w] else n - total[v, w] % n for v, w in total)
        yield flow, repeats
        total, n = {a: total[a] - repeats * flow[a] for a in total}, n - repeats


def paths(flow: Arcs, s: str) -> Iterator[tuple[tuple[str, ...], str, int]]:
    """Take a static flow apart into paths from s: the junctions of each, its pickup and its rate."""
    flow = dict(flow)
    while any(flow.values()):
        path = nx.shortest_path(nx.DiGraph([a for a in flow if flow[a]]), s, SINK)
        rate = min(flow[a] for a in pairwise(path))
        flow |= {a: flow[a] - rate for a in pairwise(path)}
        *junctions, y, _ = path
        yield tuple(junctions), y.name, rate


def repeated_paths(u: Arcs, s: str, supply: int, b: dict[Pickup, int], x: Rates) -> tuple[Route, ...]:
    """Step 2, in whole people: paths that collect as many by every step as the rates x do."""
    lengths = [last - before for before, last in pairwise(bends(supply, b, x))]
    flow = nx.max_flow_min_cost(network(u, s, x), s, SINK)  # being cheapest, it uses no street both ways
    static = {(v, w): ceil(flow[v][w]) for v in flow for w in flow[v] if flow[v][w]}
    routes, now = [], 0
    for total, n in zip(whole_people(static, s, supply, b, lengths), lengths, strict=True):
        for one_step, repeats in spread(total, n):
            for path, y, rate in paths(one_step, s):
                routes.append(Route(path, (), first=now + 1, last=now + repeats, rate=rate, pickup=y))
            now += repeats
    return joined(routes)


def joined(routes: list[Route]) -> tuple[Route, ...]:
    """The same routes, where each that simply carries on from an earlier one has become part of it."""
    ending: dict[tuple[Any, ...], Route] = {}
    for r in routes:
        earlier = ending.pop((r.path, r.pickup, r.rate, r.first - 1), r)
        ending[r.path, r.pickup, r.rate, r.last] = replace(r, first=earlier.first)
    return tuple(sorted(ending.values(), key=lambda r: (r.first, r.pickup, r.path)))


def peak_flow(routes: tuple[Route, ...]) -> Arcs:
    """c_a: the most people who enter each arc in one step. It can only rise when a route starts."""
    c: Counter[tuple[str, str]] = Counter()
    for theta in {route.first for route in routes}:
        entering: Counter[tuple[str, str]] = Counter()
        for route in routes:
            if route.first <= theta <= route.last:
                entering.update(dict.fromkeys(pairwise(route.path), route.rate))
        c |= entering  # the larger of the two, for each arc
    return c


def reverse(roads: tuple[Road, ...], c: Arcs) -> dict[Road, int]:
    """Step 3: where c_a > u_a, the opposite road a' gives just the difference. A missing road has u_a = 0."""
    u = transform(roads, reversal=False)
    return {a: max(0, c[a.head, a.tail] - u[a.head, a.tail]) for a in roads}


def save(roads: tuple[Road, ...], c: Arcs, given: dict[Road, int]) -> dict[Road, int]:
    """Step 4: the saved capacity κ_a, which a road neither uses nor gives."""
    return {a: a.capacity - given[a] - min(c[a.tail, a.head], a.capacity) for a in roads}
