"""From paths to a result: the lanes to reverse and the capacity saved (Algorithm 1, steps 3 and 4)."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from evaclib.backend.flows import Ints, ints, join
from evaclib.model.network import Network
from evaclib.results import Arrivals, Flow, Lanes, Route
from evaclib.scenario import Pickup, RoadId


class Run(NamedTuple):
    """A temporally repeated path, by numbers: `rate` people leave in each step from first to last."""

    source: int
    sink: int
    links: tuple[int, ...]
    first: int
    last: int
    rate: int


def assemble(network: Network, runs: Iterable[Run], reversals: Ints, saved: bool = True) -> Flow:
    """The result for these runs, which fit a lane plan; it keeps only the reversal that they need.

    To list the `saved` capacity takes a while on a large map.
    """
    n, runs = network, _merged(runs)
    peak = peak_flow(n, runs)
    reversals = lanes_needed(n, peak, reversals)
    routes = tuple(_routes(n, runs))
    reversed_lanes = []
    for link in np.flatnonzero(reversals).tolist():
        road, capacity = n.roads[link], int(reversals[link])
        lanes = road.lanes and -(-capacity * road.lanes // road.capacity)
        reversed_lanes.append(Lanes(road.id, road.tail, road.head, capacity, lanes))
    used = zip(n.roads, (reversals + peak).tolist(), strict=False) if saved else ()
    unused = [
        Lanes(x.id, x.tail, x.head, max(0, x.capacity - k)) for x, k in used if x.capacity or not x.lanes
    ]
    end = max((route.last + route.time for route in routes), default=0)
    return Flow(end, routes, tuple(reversed_lanes), tuple(unused))


def runs_of(network: Network, routes: Iterable[Route]) -> list[Run]:
    """Routes by numbers again. They name their roads, source and end."""
    n, pickups = network, len(network.scenario.pickups)
    sources = {source.name: k for k, source in enumerate(n.scenario.sources)}
    sinks = {(end.name, "") if k < pickups else ("", end.name): k for k, end in enumerate(n.ends)}
    runs = []
    for route in routes:
        roads = zip((n.link_of[str(road)] for road in route.roads), route.path, strict=False)
        links = tuple(_as_driven(n, link, start) for link, start in roads)
        ends = sources[route.source], sinks[route.pickup, route.shelter]
        runs.append(Run(*ends, links, route.first, route.last, route.rate))
    return runs


def _as_driven(n: Network, road: int, start: str) -> int:
    reversed_ = n.widens[road] >= 0 and n.roads[road].tail != start
    return int(n.widens[road]) if reversed_ else road


def collected(network: Network, flow: Flow) -> Ints:
    """How many people a flow brings to each of the network's pickups."""
    people = Counter[tuple[str, str]]()
    for route in flow.routes:
        people[route.pickup, route.shelter] += route.people
    return ints([people[(y.name, "") if isinstance(y, Pickup) else ("", y.name)] for y in network.ends])


def first_arrivals(network: Network, flow: Flow, people: Ints) -> Flow:
    """The part of a flow that brings the first so many people to each sink. The others stay at home."""
    by_sink, kept = defaultdict(list), []
    for run, route in zip(runs_of(network, flow.routes), flow.routes, strict=True):
        by_sink[run.sink].append((run, route.time))
    for sink in np.flatnonzero(people).tolist():
        curve = Arrivals.of((run.first + time, run.last + time, run.rate) for run, time in by_sink[sink])
        end = curve.when(int(people[sink]))
        rest = int(people[sink]) - curve.by(end - 1)  # who come in that last step
        for run, time in by_sink[sink]:
            last = end - time
            if run.first < last:
                kept.append(run._replace(last=min(run.last, last - 1)))
            if rest and run.first <= last <= run.last:
                kept.append(run._replace(first=last, last=last, rate=min(run.rate, rest)))
                rest -= kept[-1].rate
    return assemble(network, kept, network.lane_plan(flow.reversed))


def peak_flow(network: Network, runs: list[Run]) -> Ints:
    """The most people who enter each link in one step."""
    peak = np.zeros_like(network.own)
    legs = [len(run.links) for run in runs]
    if not any(legs):
        return peak
    link = ints([link for run in runs for link in run.links])
    first, last, rate = np.repeat(ints([run[3:] for run in runs]), legs, axis=0).T
    entries = {links: network.entries(ints(links))[:-1] for links in {run.links for run in runs}}
    delay = np.concatenate([entries[run.links] for run in runs])
    link, change = join(link, link), join(rate, -rate)
    order = np.lexsort((change, join(first + delay, last + delay + 1), link))
    np.maximum.at(peak, link[order], np.cumsum(change[order]))
    return peak


def lanes_needed(network: Network, peak: Ints, reversals: Ints) -> Ints:
    """Step 3: hand back every reversed lane that the peak flow can do without."""
    reversals = reversals.copy()
    spare = network.capacity(reversals) - peak
    handed_back = True
    while handed_back:
        handed_back = False
        for link in np.flatnonzero((reversals > 0) & (spare[network.widens] > 0))[::-1].tolist():
            other = network.widens[link]
            needed = network.whole_lanes(max(0, reversals[link] - spare[other]), link, up=True)
            if back := reversals[link] - needed:
                reversals[link] -= back
                spare[link] += back
                spare[other] -= back
                handed_back = True
    return reversals


def lanes_towards(network: Network, flow: Ints) -> Ints:
    """The lane plan that turns every unused road towards an opposite link that `flow` uses."""
    return np.where((flow == 0) & (flow[network.widens] > 0), network.reversible, 0)


def _merged(runs: Iterable[Run]) -> list[Run]:
    """The same flow with one run for each stretch of steps in which a path keeps its rate."""
    by_path = defaultdict(list)
    for run in runs:
        by_path[run[:3]].append(run[3:])
    merged = []
    for path, spans in by_path.items():
        curve = Arrivals.of(spans)
        for (a, before), (b, after) in pairwise(zip(curve.times, curve.totals, strict=True)):
            if after > before:
                merged.append(Run(*path, a + 1, b, (after - before) // (b - a)))
    return sorted(merged, key=lambda run: (run.first, run.source, run.sink, run.links))


def _routes(network: Network, runs: Iterable[Run]) -> Iterator[Route]:
    n, scenario = network, network.scenario

    @cache
    def named(path: tuple[int, ...]) -> tuple[tuple[str, ...], tuple[RoadId, ...], int]:
        links = ints(path)[n.road[ints(path)] >= 0]
        junctions = tuple([n.junctions[node] for node in n.head[links].tolist()])
        return junctions, tuple([n.roads[r].id for r in n.road[links].tolist()]), int(n.entries(links)[-1])

    for run in runs:
        source, end = scenario.sources[run.source], n.ends[run.sink]
        junctions, roads, time = named(run.links)
        pickup, shelter = (end.name, "") if isinstance(end, Pickup) else ("", end.name)
        yield Route((source.at, *junctions), roads, *run[3:], time, source.name, pickup, shelter)
