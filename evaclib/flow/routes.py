"""From paths to a result: the lanes to reverse and the capacity saved (Algorithm 1, steps 3 and 4)."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from evaclib.backend.flows import Ints, ints, join
from evaclib.flow.network import Network
from evaclib.results import Arrivals, Flow, Lanes, Route
from evaclib.scenario import Pickup


class Run(NamedTuple):
    """A temporally repeated path, by numbers: `rate` people leave in each step from first to last."""

    source: int
    pickup: int
    links: tuple[int, ...]
    first: int
    last: int
    rate: int


def assemble(network: Network, runs: Iterable[Run], gave: Ints) -> Flow:
    """The result for these runs, which fit the lane plan `gave`; it keeps only the reversal they need."""
    runs = _merged(runs)
    peak = peak_flow(network, runs)
    gave = lanes_needed(network, peak, gave)
    roads = network.scenario.roads
    given, used = gave.tolist(), peak.tolist()
    routes = tuple(_route(network, run) for run in runs)
    return Flow(
        max((route.last + route.time for route in routes), default=0),
        routes,
        reversed=tuple(
            Lanes(a.id, a.tail, a.head, given[r], a.lanes and -(-given[r] * a.lanes // a.capacity))
            for r, a in enumerate(roads)
            if given[r]
        ),
        saved=tuple(
            Lanes(a.id, a.tail, a.head, max(0, a.capacity - given[r] - used[r])) for r, a in enumerate(roads)
        ),
    )


def collected(network: Network, flow: Flow) -> Ints:
    """How many people a flow brings to each of the network's pickups."""
    people = Counter[tuple[str, str]]()
    for route in flow.routes:
        people[route.pickup, route.shelter] += route.people
    return ints([people[(y.name, "") if isinstance(y, Pickup) else ("", y.name)] for y in network.ends])


def peak_flow(network: Network, runs: list[Run]) -> Ints:
    """The most people who enter each link in one step."""
    peak = np.zeros_like(network.own)
    legs = [len(run.links) for run in runs]
    if not any(legs):
        return peak
    link = ints([link for run in runs for link in run.links])
    first, last, rate = np.repeat(ints([run[3:] for run in runs]), legs, axis=0).T
    elapsed = join(0, np.cumsum(network.time[link]))
    delay = elapsed[:-1] - np.repeat(elapsed[np.cumsum(legs) - legs], legs)
    link, change = join(link, link), join(rate, -rate)
    order = np.lexsort((change, join(first + delay, last + delay + 1), link))
    np.maximum.at(peak, link[order], np.cumsum(change[order]))
    return peak


def lanes_needed(network: Network, peak: Ints, gave: Ints) -> Ints:
    """Step 3: hand back every reversed lane that the peak flow can do without."""
    gave = gave.copy()
    spare = network.capacity(gave) - peak
    handed_back = True
    while handed_back:
        handed_back = False
        for link in np.flatnonzero((gave > 0) & (spare[network.gives_to] > 0))[::-1].tolist():
            other = network.gives_to[link]
            if back := gave[link] - network.whole_lanes(max(0, gave[link] - spare[other]), link, up=True):
                gave[link] -= back
                spare[link] += back
                spare[other] -= back
                handed_back = True
    return gave


def lanes_towards(network: Network, flow: Ints) -> Ints:
    """The lane plan that turns every unused road towards an opposite link that `flow` uses."""
    return np.where((flow == 0) & (flow[network.gives_to] > 0), network.turnable, 0)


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
    return sorted(merged, key=lambda run: (run.first, run.source, run.pickup, run.links))


def _route(network: Network, run: Run) -> Route:
    scenario, links = network.scenario, ints(run.links)
    links = links[network.road[links] >= 0]
    source, end = scenario.sources[run.source], network.ends[run.pickup]
    path = (source.at, *map(network.junctions.__getitem__, network.head[links].tolist()))
    roads = tuple([scenario.roads[r].id for r in network.road[links].tolist()])
    time = int(network.time[links].sum())
    pickup, shelter = (end.name, "") if run.pickup < len(scenario.pickups) else ("", end.name)
    return Route(path, roads, run.first, run.last, run.rate, time, source.name, pickup, shelter)
